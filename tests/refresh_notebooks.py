"""Execute the notebooks in place, which renews the outputs that nbval compares.

Each figure and each panel gets a picture, for viewers that run no JavaScript. Give parts of the
notebooks' names to refresh only some. The manual's pictures are renewed too, and "manual" picks
those of its own examples.
"""

import base64
import io
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import plotly.graph_objects as go
from browser import chromium_page, jupyterlab, run_notebook
from PIL import Image
from playwright.sync_api import expect
from test_manual import PAGES, run_examples

from bilinlab.batch.experiments import EXPERIMENTS
from bilinlab.batch.notebooks import shipped
from bilinlab.batch.report import PLOTLY_MIME
from bilinlab.batch.runner import Job, execute
from bilinlab.io.disk import write_text
from bilinlab.plots.export import picture

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
KEPT_METADATA = ("tags", "bilinlab", "jupyter")
PICTURE_WIDTH = 930  # as wide as a panel
LARGE_PICTURE = 60_000  # bytes
PICTURES = Path(__file__).parents[1] / "docs/pictures"
MARK_AS_PICTURE = """panel => {
    const note = document.createElement("b");
    note.textContent = "This is a picture. Run the cell to use the panel.";
    note.style = "position: absolute; right: 6px; bottom: 4px; color: #D55E00";
    return panel.appendChild(note);
}"""


def tidied(text):
    """An executed notebook without the timings and versions that change from run to run."""
    notebook = nbformat.reads(text, as_version=4)
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {key: cell.metadata[key] for key in KEPT_METADATA if cell.metadata.get(key)}
    for data in displayed(notebook):
        data.pop(WIDGET_VIEW, None)  # without its state, it would show as an error
    return notebook


def displayed(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return [output.data for output in outputs if "data" in output]


def compact(png):
    """A large picture with 256 colours, which take a third of the room."""
    if len(png) < LARGE_PICTURE:
        return png
    file = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(256).save(file, "PNG", optimize=True)
    return file.getvalue()


def panel_picture(page, path):
    panel = run_notebook(page, path.name)
    expect(panel.locator("progress")).to_have_count(0, timeout=120_000)
    note = panel.evaluate_handle(MARK_AS_PICTURE)
    png = panel.screenshot()
    if path.stem.endswith("heated_rod"):
        note.evaluate("note => note.remove()")
        write_manual_panel(panel)
    return png


def write_manual_panel(panel):
    """The manual shows a panel whose slider Order has been used."""
    readout = panel.locator(".bilinlab-order .widget-readout")
    for order in (4, 6, 8, 10, 12, 14):
        readout.fill(str(order))
        readout.press("Enter")
        expect(panel).to_contain_text(f"order {order} of")
    expect(panel).to_contain_text("The time response is up to date", timeout=120_000)
    readout.blur()
    panel.locator(".bilinlab-list").evaluate("list => list.scrollTo(0, 0)")
    panel.screenshot(path=PICTURES / "panel.png")


def figure_picture(figure):
    return compact(picture(go.Figure(figure), "png", PICTURE_WIDTH, scale=1))


def refresh_manual():
    with TemporaryDirectory() as folder, chdir(folder):  # the examples write files
        for page in PAGES:
            text = page.read_text("utf-8")
            if ">>> figure =" in text:
                for file, figure in run_examples(text, str(page)).items():
                    (page.parent / file).write_bytes(figure_picture(figure))


def refresh(name, path, page):
    outcome = execute(Job(source=path.read_text("utf-8"), parameters={}), label=name)
    if outcome.error:
        sys.exit(f"{path.name}: {outcome.error}")
    notebook = tidied(outcome.notebook)
    numbers = list(EXPERIMENTS[name].figure_numbers) if name in EXPERIMENTS else []
    for data in displayed(notebook):
        if PLOTLY_MIME in data:
            png = figure_picture(data[PLOTLY_MIME])
            if numbers:
                (PICTURES / f"figure_{numbers.pop(0)}.png").write_bytes(png)
        elif data.get("text/plain", "").startswith("<Panel"):
            png = compact(panel_picture(page, path))
        else:
            continue
        data["image/png"] = base64.b64encode(png).decode()
    write_text(path, nbformat.writes(notebook) + "\n")


if __name__ == "__main__":
    wanted = sys.argv[1:]
    with TemporaryDirectory() as folder, jupyterlab(Path(folder)) as lab, chromium_page() as page:
        page.goto(lab.url)
        for name, path in shipped().items():
            if not wanted or any(part in name for part in wanted):
                refresh(name, path, page)
    if not wanted or "manual" in wanted:
        refresh_manual()
