"""How long a slider keeps the user waiting: in the kernel, and up to the paint in Chromium."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bilinlab import lab
from bilinlab.examples import heated_rod, mass_spring
from bilinlab.lab.state.settings import PRESETS
from bilinlab.lab.widgets.controls import STEPS_PER_DECADE
from tests import browser

from .timing import Rows, best, require_agreement, waiting

MOVES = 21
NOTEBOOKS = ("03_mass_spring_siso.ipynb", "04_heated_rod.ipynb", "05_mass_spring_mimo.ipynb")
# A frame is painted after its animation callbacks, and before the timers that these set.
WATCH = """plot => {
    addEventListener("mousemove", (event) => (window.moved = event.timeStamp), true);
    plot.on("plotly_afterplot", () =>
        requestAnimationFrame(() => setTimeout(() => (window.wait = performance.now() - moved))));
}"""


def panels() -> Iterator[tuple[str, lab.Panel]]:
    """One for each of the paper's experiments."""
    models = mass_spring(), heated_rod(), mass_spring(mimo=True)
    for (name, settings), fom in zip(PRESETS.items(), models, strict=True):
        band = (1e-4, 1e4) if "rod" in name else (1e-2, 1e2)
        panel = lab.explore(fom, band, settings.points, settings.side)
        yield name.removeprefix("Paper: "), panel
        panel.close()


def point_slider() -> Rows:
    for name, panel in panels():
        slider = panel.controls.sliders[1, 0]
        times = []
        for step in np.linspace(-1, 1, MOVES) * STEPS_PER_DECADE:
            omega = 10 ** (round(step) / STEPS_PER_DECADE)
            times.append(best(partial(setattr, slider, "value", round(step)), 1)[0])
            require_agreement(panel.result.right[2].points[0].imag, omega, 1e-2)
        yield waiting(f"Point, in the kernel: {name}", times, target=0.1)


def order_slider() -> Rows:
    for name, panel in panels():
        start = panel.result.rom.order
        times = []
        for order in [*range(start + 2, start + 10, 2), *range(start + 6, 3, -2)]:
            times.append(best(partial(panel.set_order, order), 1)[0])
            require_agreement(panel.result.rom.order, order, 0)
        yield waiting(f"Order, in the kernel: {name}", times, target=0.1)


def drag_to_paint() -> Rows:
    with (
        TemporaryDirectory() as folder,
        browser.jupyterlab(Path(folder)) as server,
        browser.chromium_page() as page,
    ):
        page.goto(server.url)
        for name, notebook in zip(PRESETS, NOTEBOOKS, strict=True):
            panel = browser.run_notebook(page, notebook)
            panel.get_by_text("The time response is up to date").wait_for()
            panel.locator(":not(.bilinlab-small-plot) > .js-plotly-plot").first.evaluate(WATCH)
            box = panel.locator(".bilinlab-list .noUi-handle").nth(2).bounding_box()
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            page.mouse.move(x, y)
            page.mouse.down()
            times = []
            for move in range(1, MOVES + 1):
                page.evaluate("window.wait = null")
                page.mouse.move(x - 2 * move - 2, y)
                times.append(page.wait_for_function("window.wait").json_value() / 1000)
            page.mouse.up()
            yield waiting(f"Point, up to the paint: {name.removeprefix('Paper: ')}", times)


CASES = [point_slider, order_slider, drag_to_paint]
