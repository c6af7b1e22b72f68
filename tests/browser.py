"""JupyterLab on loopback, driven by Chromium."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import nbformat
import pytest
from playwright.sync_api import sync_playwright

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


class Lab(NamedTuple):
    address: str
    url: str  # with the token
    folder: Path  # of the notebooks


@contextmanager
def chromium_page():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("no Chromium on PATH; install it, or set CHROMIUM to a browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(60_000)
        yield context.new_page()
        browser.close()


@contextmanager
def jupyterlab(folder):
    """Run `bilinlab lab` with settings of its own."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex(16)
    own = {f"JUPYTER_{kind}_DIR": str(folder / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    settings = folder / "CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    command = [
        *(sys.executable, "-m", "bilinlab", "lab", "--dir", str(folder / "notebooks")),
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"),
        # These would ask the internet for news, updates and extensions.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
    ]
    with (folder / "server.log").open("w") as log:
        environment = os.environ | own | {"JUPYTER_TOKEN": token}
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0 or server.poll() is not None:
                    break
            time.sleep(0.1)
        assert server.poll() is None, (folder / "server.log").read_text()
        address = f"http://127.0.0.1:{port}"
        yield Lab(address, url=f"{address}/?token={token}", folder=folder / "notebooks")
    finally:
        server.terminate()
        server.wait(60)


def command(page, name, **arguments):
    page.evaluate("([n, a]) => { jupyterapp.commands.execute(n, a) }", [name, arguments])


def wait_for_kernel(page, name):
    ready = """name => {
        const context = window.jupyterapp?.shell.currentWidget?.sessionContext;
        return context?.path == name && context.session?.kernel?.connectionStatus == 'connected';
    }"""
    page.wait_for_function(ready, arg=name)
    page.evaluate("jupyterapp.restored.then(() => {})")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.session.kernel.info")


def scroll_to(page, text):
    """Bring the cell with this text into sight: JupyterLab draws only those that are."""
    page.evaluate(
        """async text => {
            const notebook = jupyterapp.shell.currentWidget.content;
            const index = notebook.widgets.findIndex(
                cell => cell.model.sharedModel.source.includes(text));
            notebook.activeCellIndex = index;
            await notebook.scrollToItem(index, 'start');
        }""",
        text,
    )


def current_notebook(page):
    return page.locator("#" + page.evaluate("jupyterapp.shell.currentWidget.id"))


def find_panel(page):
    scroll_to(page, "lab.explore(")
    panel = current_notebook(page).locator(".bilinlab")
    panel.evaluate("node => node.scrollIntoView()")
    panel.locator(".js-plotly-plot .main-svg").first.wait_for()
    return panel


def start_notebook(page, name):
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext")
    page.evaluate("jupyterapp.restored.then(() => {})")
    command(page, "docmanager:open", path=name)
    wait_for_kernel(page, name)


def run_notebook(page, name):
    """Open a notebook, run it, and return its panel."""
    start_notebook(page, name)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    return find_panel(page)


def write_notebook(lab, name, *sources):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, lab.folder / name)


def drag(handle, pixels):
    box = handle.bounding_box()
    mouse, x, y = handle.page.mouse, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    mouse.move(x, y)
    mouse.down()
    mouse.move(x + pixels, y, steps=4)
    mouse.up()
