"""The panel in JupyterLab, used with a mouse and a keyboard at 1366 × 768."""

import urllib.error
import urllib.request

import numpy as np
import pytest
import scipy.io
from browser import (
    chromium_page,
    command,
    current_notebook,
    drag,
    find_panel,
    jupyterlab,
    run_notebook,
    scroll_to,
    start_notebook,
    wait_for_kernel,
    write_notebook,
)
from playwright.sync_api import expect

import bilinlab as bl

pytestmark = pytest.mark.slow
expect.set_options(timeout=30_000)

START = "import bilinlab as bl"
CHAIN = "bl.lab.explore(bl.examples.mass_spring(200), (0.01, 100), [(0.3j, 0.3j), (1j, 2j)])"
ERRORS = "plot => String(plot.data[2].y)"
CLICK_DELAY = 1200  # milliseconds; well beyond the time that a click waits for a second one


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with jupyterlab(tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture(scope="module")
def context():
    """All pages share one browser, whose cache then has JupyterLab's scripts."""
    with chromium_page() as blank:
        yield blank.context


@pytest.fixture
def page(lab, context, request):
    workspace = f"/lab/workspaces/{request.node.name[-30:]}/tree/00_index.ipynb?"
    with context.new_page() as page:
        page.goto(lab.url.replace("/?", workspace))
        yield page
        page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")


@pytest.fixture
def open_panel(lab, page, request):
    def run(source=CHAIN):
        name = f"{request.node.name}.ipynb"
        write_notebook(lab, name, START, source)
        return run_notebook(page, name)

    return run


def tab(panel, name):
    panel.get_by_role("tab", name=name).click()


def press(panel, name):
    panel.get_by_role("button", name=name, exact=True).click()


def shown_plot(panel):
    return panel.locator(":not(.bilinlab-small-plot) > .js-plotly-plot:visible")


def fields(panel):
    return panel.locator(".bilinlab-list input[type=number]")


def expect_points(panel, *numbers):
    """The fields hold these frequencies and real parts, in turns."""
    expect(fields(panel)).to_have_count(len(numbers))
    for field, number in zip(fields(panel).all(), numbers, strict=True):
        expect(field).to_have_value(number)


def type_into(field, text):
    field.fill(text)
    field.press("Enter")


def set_slider(panel, label, value):
    """Type into the readout, as a user may."""
    tab(panel, "Method")
    type_into(panel.locator(".widget-slider", has_text=label).locator(".widget-readout"), value)


def place_in_error_plot(panel, share):
    box = shown_plot(panel).locator(".nsewdrag").last.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def wait_for_plot(panel, condition):
    panel.page.wait_for_function(condition, arg=shown_plot(panel).element_handle())


def test_the_server_asks_for_its_token(lab):
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{lab.address}/api/contents"
        )


def test_the_quick_start_fits_and_survives_a_reload(lab, page):
    sizes = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda m: sizes.append(len(m))))
    panel = run_notebook(page, "01_quick_start.ipynb")
    expect(panel).to_contain_text("The time response is up to date")
    expect(panel).to_contain_text("order 12 of 1000")
    for name in ("G2", "Time", "Poles", "G1"):
        tab(panel, name)
        expect(shown_plot(panel).locator(".main-svg").first).to_be_visible()
        assert panel.bounding_box()["height"] <= 650
    assert sum(size > 1e6 for size in sizes) == 1  # the library, for all five plots

    before = shown_plot(panel).evaluate(ERRORS)
    drag(panel.locator(".bilinlab-list .noUi-handle").first, pixels=-15)
    wait_for_plot(panel, f"plot => ({ERRORS})(plot) != '{before}'")
    expect(panel).to_contain_text("The time response is up to date")
    moved, values = shown_plot(panel).evaluate(ERRORS), fields(panel).first.input_value()
    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    assert (lab.folder / "01_quick_start.ipynb").stat().st_size < 1e6

    page.reload()
    wait_for_kernel(page, "01_quick_start.ipynb")
    panel = find_panel(page)
    assert shown_plot(panel).evaluate(ERRORS) == moved
    expect(fields(panel).first).to_have_value(values)
    expect(fields(panel).nth(4)).to_have_value("0.3")
    tab(panel, "G2")
    expect(shown_plot(panel).locator(".heatmaplayer image")).to_be_visible()
    press(panel, "Add")
    expect(panel).to_contain_text("order 16 of 1000")
    assert sum(size > 1e6 for size in sizes) == 2  # once more, for the new page

    # A later panel in the same page, from another kernel, uses the same copy.
    page.evaluate("() => { window.first = window.bilinlab.Plotly }")
    write_notebook(lab, "later.ipynb", START, CHAIN)
    later = run_notebook(page, "later.ipynb")
    expect(shown_plot(later).locator(".scatterlayer .js-line")).to_have_count(3)
    assert page.evaluate("window.first === window.bilinlab.Plotly")


def test_a_click_adds_a_chain_and_a_double_click_does_not(page, open_panel):
    panel = open_panel()
    expect(panel).to_contain_text("The time response is up to date")
    for name, order in (("G1", 8), ("G2", 12)):
        tab(panel, name)
        wait_for_plot(panel, "plot => plot.layout?.xaxis.range[0] < -1.9")
        (left, y), (right, _) = place_in_error_plot(panel, 0.4), place_in_error_plot(panel, 0.8)
        page.mouse.move(left, y - 30)
        page.mouse.down()
        page.mouse.move(right, y + 30, steps=5)
        page.mouse.up()
        wait_for_plot(panel, "plot => plot.layout.xaxis.range[0] > -1")
        page.wait_for_timeout(CLICK_DELAY)
        page.mouse.dblclick(right, y, delay=40)
        wait_for_plot(panel, "plot => plot.layout.xaxis.range[0] < -1.9")
        page.wait_for_timeout(CLICK_DELAY)
        expect(panel).to_contain_text(f"order {order} of 200")

        page.mouse.move(*place_in_error_plot(panel, 0.1 if name == "G1" else 0.2), steps=5)
        page.wait_for_timeout(300)
        page.mouse.down()
        page.mouse.up()
        expect(panel).to_contain_text(f"order {order + 4} of 200")


def test_fields_show_the_models_points(open_panel):
    panel = open_panel()
    expect_points(panel, "0.3", "0", "0.3", "0", "1", "0", "2", "0")
    type_into(fields(panel).nth(0), "0.123456")
    type_into(fields(panel).nth(1), "-0.00056")
    tab(panel, "Code")
    expect(panel.locator("pre")).to_contain_text("Chain([-0.00056+0.123456j, 0.3j])")
    type_into(fields(panel).nth(1), "0")
    expect(panel.locator("pre")).to_contain_text("Chain([0.123456j, 0.3j])")
    expect_points(panel, "0.123456", "0", "0.3", "0", "1", "0", "2", "0")


def test_hand_placed_points_survive(open_panel):
    panel = open_panel()
    placed = ("0.3", "0", "0.3", "0", "1", "0", "2", "0")
    press(panel, "Pin")
    for label, fewer, order in (("Number of chains", "1", 4), ("Points in a chain", "1", 4)):
        set_slider(panel, label, fewer)
        expect(panel).to_contain_text(f"order {order} of 200")
        set_slider(panel, label, "2")
        expect(panel).to_contain_text("order 8 of 200")
        expect_points(panel, *placed)

    tab(panel, "Points")
    panel.get_by_role("button", name="✕").first.click()
    expect_points(panel, *placed[4:])
    press(panel, "Undo")
    expect_points(panel, *placed)
    press(panel, "Redo")
    expect_points(panel, *placed[4:])
    press(panel, "Restore")
    expect_points(panel, *placed)

    # Quick changes must not be answered with the sliders' own steps.
    press(panel, "Add")
    expect(fields(panel)).to_have_count(12)
    for name in ["✕", "✕", "Undo", "Undo", "Undo"]:
        panel.get_by_role("button", name=name).first.dispatch_event("click")
        panel.page.wait_for_timeout(60)
    panel.page.wait_for_timeout(1000)
    expect_points(panel, *placed)
    expect(panel.get_by_role("button", name="Redo")).to_be_enabled()

    set_slider(panel, "Number of chains", "8")
    tab(panel, "Points")
    expect(fields(panel)).to_have_count(32)
    press(panel, "Add")
    expect(fields(panel)).to_have_count(36)
    expect(fields(panel).last).to_be_in_viewport()


def test_a_large_order_is_announced_and_can_be_cancelled(open_panel):
    plate = "bl.examples.heat_plate(70, inputs=4)"
    panel = open_panel(f"bl.lab.explore({plate}, (0.1, 100), [(1j, 1j), (9j, 9j)], grid=20)")
    set_slider(panel, "Points in a chain", "4")
    expect(panel).to_contain_text("give up to order 1360")
    press(panel, "Compute")
    expect(panel).to_contain_text("Computing up to order 1360")
    press(panel, "Cancel")
    expect(panel).not_to_contain_text("Computing")
    expect(fields(panel)).to_have_count(8)
    set_slider(panel, "Points in a chain", "1")
    expect(panel).to_contain_text("order 16 of 4900")


def test_a_narrow_page_and_the_dark_theme(page, open_panel):
    panel = open_panel()
    command(page, "application:toggle-right-area")
    page.wait_for_timeout(1000)
    assert panel.bounding_box()["width"] < 800
    assert panel.bounding_box()["height"] <= 650
    ground = "plot => getComputedStyle(plot.querySelector('.main-svg')).backgroundColor"
    assert shown_plot(panel).evaluate(ground) == "rgb(255, 255, 255)"
    try:
        command(page, "apputils:change-theme", theme="JupyterLab Dark")
        wait_for_plot(panel, f"plot => ({ground})(plot) == 'rgb(33, 33, 33)'")
        assert "255" in shown_plot(panel).evaluate("plot => plot.data[0].line.color")
    finally:
        command(page, "apputils:change-theme", theme="JupyterLab Light")
        wait_for_plot(panel, f"plot => ({ground})(plot) == 'rgb(255, 255, 255)'")


def test_a_linear_file_is_uploaded_and_saved(lab, open_panel, tmp_path):
    panel = open_panel()
    ballast = np.random.default_rng(0).integers(256, size=12_000_000, dtype="uint8")  # above 10 MB
    matrices = {"A": -np.diag(np.arange(1.0, 31)), "B": np.ones((30, 1)), "C": np.ones((1, 30))}
    scipy.io.savemat(tmp_path / "<b>lags.mat", matrices | {"photo": ballast})
    tab(panel, "Files")
    panel.locator("input[type=file]").set_input_files(tmp_path / "<b>lags.mat")
    expect(panel).to_contain_text("<b>lags.mat n=30, m=1, p=1, linear: K(s) = s E - A")
    tab(panel, "G2")
    expect(shown_plot(panel)).to_contain_text("The system is linear")
    tab(panel, "Files")
    press(panel, "Save")
    expect(panel).to_contain_text("Wrote reduced_model.npz")
    assert bl.load(lab.folder / "reduced_model.npz").order == 6
    (lab.folder / "reduced_model.npz").unlink()


def test_your_model_takes_an_upload_and_names_its_measures(lab, page, tmp_path):
    bl.save(
        bl.first_order(A=-np.diag(np.arange(1.0, 41)), B=np.ones(40), C=np.ones(40)),
        tmp_path / "a.mat",
    )
    run_notebook(page, "07_your_model.ipynb")
    scroll_to(page, "lab.Upload(")
    notebook = current_notebook(page)
    notebook.locator(".jp-mod-active input[type=file]").set_input_files(tmp_path / "a.mat")
    expect(notebook).to_contain_text("Saved as uploads/a/a.mat")
    scroll_to(page, "source = upload.path")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-below')")
    outputs = page.evaluate("JSON.stringify(jupyterapp.shell.currentWidget.model.toJSON())")
    for text in (
        "n=40, m=1, p=1, linear",
        "G1 error (pointwise)",
        "largest peak error",
    ):
        assert text in outputs
    expect(find_panel(page)).to_contain_text("of 40 · largest pointwise error: G1")
    (lab.folder / "reduced_model.npz").unlink()


def test_the_amplitude_moves_a_pole_across_the_axis(open_panel):
    chains = "bl.log_chains(3, (-4, 4), (-4, 4))"
    panel = open_panel(f"bl.lab.explore(bl.examples.mass_spring(), (0.01, 100), {chains}, u=200)")
    panel.get_by_label("FOInt").check()
    tab(panel, "Poles")
    expect(panel).to_contain_text("At u = 0: reduced stable (-0.0258), FOInt stable (-0.0271).")
    drag(panel.locator(".noUi-handle:visible").last, 300)
    expect(panel).to_contain_text("At u = 200: reduced stable (-0.0258), FOInt unstable (+0.233).")


def test_a_parameter_moves_the_reduced_curve_before_the_full_one(open_panel):
    panel = open_panel(
        "rod = bl.examples.heated_rod(30_000).matrices()\n"
        "fom = bl.time_delay(**rod | {'tau': bl.Parameter('tau', 0.5, 2)})\n"
        "bl.lab.explore(fom, (0.1, 100), u=0.1)"
    )
    expect(panel).to_contain_text("The largest peak error is")
    drag(panel.locator(".noUi-handle"), 200)
    expect(panel).to_contain_text("The grey curve is for tau = 1.")
    expect(panel).not_to_contain_text("The grey curve")
    expect(panel.locator(".widget-readout")).to_have_text("2.00")


ARRIVED = """panel => {
    const order = panel.querySelector(".bilinlab-order .widget-readout").innerText;
    return panel.innerText.includes(`order ${order} of 200`);
}"""


def test_the_order_slider_follows_a_drag_and_the_keys(page, open_panel):
    panel = open_panel()
    handle = panel.locator(".bilinlab-order .noUi-handle")
    drag(handle, pixels=30)
    readout = panel.locator(".bilinlab-order .widget-readout")
    expect(readout).not_to_have_text("8")
    page.wait_for_function(ARRIVED, arg=panel.element_handle())
    order = int(readout.inner_text())
    handle.press("ArrowLeft")
    expect(panel).to_contain_text(f"order {order - 2} of 200")
    dots = panel.locator(".bilinlab-small-plot .scatterlayer .trace").first.locator(".point")
    expect(dots).to_have_count((order - 6) // 2)
    type_into(readout, "8")
    expect_points(panel, "0.3", "0", "0.3", "0", "1", "0", "2", "0")


def test_a_restart_leaves_one_calm_line(page, open_panel):
    panel = open_panel()
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.session.kernel.restart()")
    expect(panel.locator(".jupyter-widgets:visible")).to_have_count(0)
    assert "Run the cell again" in panel.evaluate("p => getComputedStyle(p, '::before').content")


def test_long_work_shows_one_bar_that_vanishes(lab, page):
    work = """
import pathlib, time
from bilinlab.support.progress import progress
for name in ("first", "second"):
    with progress(f"<{name}>") as report, progress("inner") as inner:
        while not pathlib.Path(name).exists():
            inner(0.5)
            time.sleep(0.05)
"""
    write_notebook(lab, "bars.ipynb", "import os; del os.environ['BILINLAB_PROGRESS']", work)
    start_notebook(page, "bars.ipynb")
    command(page, "notebook:run-all-cells")
    notebook = current_notebook(page)
    for name in ("first", "second"):
        expect(notebook.locator(".jp-OutputArea").last).to_have_text(f"<{name}>")
        expect(notebook.locator("progress")).to_have_count(1)
        (lab.folder / name).touch()
    expect(notebook.locator("progress")).to_have_count(0)
    outputs = page.evaluate("jupyterapp.shell.currentWidget.model.toJSON().cells[1].outputs")
    assert [output["data"] for output in outputs] == [{}]
