"""The widgets of a panel for one full model: their layout, and their link to the workbench."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path

import ipywidgets as W
import numpy as np

from ...analysis.measures import MEASURES
from ...analysis.simulation.signals import Signal
from ...io.files import save
from ...io.recognition import Choices
from ...plots.export import export
from ...support.bars import bar_html
from ...support.errors import BilinlabError
from ...support.kernel import answers_the_browser
from ...support.types import Array
from ..state.focus import Focus
from ..state.opening import Start
from ..state.settings import Settings, rounded, widest_gap
from ..state.workbench import Edit, Workbench
from . import sentences
from .controls import Controls
from .elements import NATURAL_WIDTH, Tabs, button, menu, number_field, row, set_visible
from .file_tab import FileTab
from .order_control import OrderControl
from .pole_tab import PoleTab
from .time_tab import TimeTab
from .views import Views

STARTING_TOLERANCE = 1e-4
LOOKS = 200  # at the given input, to find its size
ALL = "all"  # in a menu, None would stand for no choice
# Below these widths, in pixels, the plots move under the controls.
CONTROLS_WIDTH = 310
PLOTS_WIDTH = 330
TEXT_LINES = {"max_height": "40px", "overflow": "auto", "flex": "none"}  # two, and then it scrolls
MESSAGE = {"max_height": "150px", "overflow": "auto", "flex": "1 1 0"}  # an error must show whole


class PanelLayout:
    """Shows a `Workbench` of its own, and passes the user's actions on to it."""

    def __init__(self, start: Start, open_model: Callable[[Path, Choices], None]) -> None:
        session = start.session
        self.bench = Workbench(session, start.model, display=self)
        self.controls = Controls(session.band, start.presets, self._on_edit)
        self.order = OrderControl(session.fom.order, moved=self._on_order)
        self.views = Views(session, clicked=self.add_point)
        self.files = FileTab(self._save, self._export, open_model)
        self.heading = W.HTML(
            sentences.heading(start.name, session), layout=TEXT_LINES | {"max_height": "60px"}
        )
        self.status = W.HTML(layout={"flex": "none"})
        self.message = W.HTML(layout=MESSAGE)
        self.time_status = W.HTML(layout=TEXT_LINES)
        self.time = TimeTab(self.views, self.time_status, start.u, start.t)
        self.poles = PoleTab(self.views, _largest_input(start))
        self._code = W.HTML()
        self._make_buttons()
        self._make_menus()
        self.children = self._arrange()
        self.show_settings()
        self.show_model()

    def _make_buttons(self) -> None:
        bench = self.bench
        self.undo = button("Undo", "Take back the last change", partial(bench.undo, ask_first=True))
        self.redo = button("Redo", "Make that change again", partial(bench.redo, ask_first=True))
        self.pin = button(
            "Pin", "Keep this model in the plots, to compare the next with it", bench.pin
        )
        self.restore = button("Restore", "Go back to the points of the pinned model", bench.restore)
        self.add = button("Add", "Add a chain in the widest gap", self.add_point)
        self.add_best = button(
            "Add best", "Add the chain that lowers the largest error most", bench.add_best
        )
        self.fill = button("Fill until the error is", "Keep adding the best chain", self._fill)
        self.tolerance = number_field(STARTING_TOLERANCE, "The error that Fill aims at")
        self.compute = button("Compute", "Compute this large model", self._confirm)
        self.cancel = button("Cancel", "Stop, and return to the model on show", bench.cancel)

    def _make_menus(self) -> None:
        session = self.bench.session
        self.overlay = W.Checkbox(
            description="FOInt (unstructured)",
            tooltip="Also interpolate the first-order form at the same points, as the paper's "
            "rival FOInt does. That loses the structure.",
            indent=False,
            disabled=session.companion is None,
            layout=NATURAL_WIDTH,
        )
        self.measure = menu(
            "Error",
            "Divide each error by the response at the same place (pointwise), or by the largest "
            "response (peak)",
            MEASURES,
        )
        self.measure.value = session.measure
        self.output = _channel_menu("Output", session.fom.outputs)
        self.input = _channel_menu("Input", session.fom.inputs)
        set_visible(self.overlay, session.companion is not None)
        set_visible(self.controls.tangential, max(session.fom.inputs, session.fom.outputs) > 1)
        self.overlay.observe(self._on_overlay, "value")
        for each in (self.measure, self.output, self.input):
            each.observe(self._on_focus, "value")

    def _arrange(self) -> list[W.Widget]:
        adding = row(self.add, self.add_best, self.fill, self.tolerance)
        points = W.VBox(
            [self.order.slider, self.order.plot, adding, self.controls.titles, self.controls.rows]
        )
        controls = {"Points": points, "Method": self.controls.method, "Files": self.files.box}
        plots = self.views.plots
        views = {
            "G1": plots["G1"],
            "G2": plots["G2"],
            "Time": self.time.box,
            "Poles": self.poles.box,
            "Code": self._code,
        }
        self.control_tabs = Tabs(controls, flex=f"1 1 {CONTROLS_WIDTH}px")
        self.plot_tabs = Tabs(views, flex=f"1.2 1 {PLOTS_WIDTH}px")
        history = (self.undo, self.redo, self.pin, self.restore)
        return [
            self.heading,
            self.status,
            row(*history, self.measure, self.output, self.input, self.overlay),
            row(self.control_tabs, self.plot_tabs),
            W.HBox([self.compute, self.cancel, self.message], layout={"min_height": "32px"}),
            self.time_status,
        ]

    # What the user does

    def add_point(self, *omegas: float, ask_first: bool = True) -> None:
        """Add a chain at these frequencies or, without any, in the widest gap."""

        def edit(settings: Settings) -> Settings:
            chosen = omegas or [widest_gap(settings.chains, self.bench.session.band)]
            return settings.adding(*(1j * rounded(omega) for omega in chosen))

        self.bench.change(edit, ask_first=ask_first)

    def settle(self) -> None:
        """Wait for the model, as a program expects. An interrupt cancels it."""
        try:
            self.bench.worker.wait()
            self.poles.worker.wait()
        except KeyboardInterrupt:
            self.bench.cancel()
            raise

    def _on_edit(self, edit: Edit, dragged: W.Widget | None) -> None:
        is_a_person = answers_the_browser()
        self.bench.change(edit, dragged, ask_first=is_a_person)
        if not is_a_person:
            self.settle()

    def _on_order(self, order: int) -> None:
        self.bench.set_order(order, dragged=self.order.slider)
        if not answers_the_browser():
            self.settle()

    def _on_overlay(self, _: object) -> None:
        if self.overlay.value != self.bench.wants_rival:
            self.bench.wants_rival = self.overlay.value
            self._on_edit(lambda settings: settings, dragged=None)

    def _on_focus(self, _: object) -> None:
        output, chosen_input = (
            None if m.value == ALL else m.value for m in (self.output, self.input)
        )
        self.bench.look_at(Focus(self.measure.value, output, chosen_input))

    def _fill(self) -> None:
        try:
            self.bench.fill(self.tolerance.value)
        except BilinlabError as error:
            self.show_problem(error)

    def _confirm(self) -> None:
        self.show_progress("Computing", 0)
        self.bench.compute()

    def _save(self, path: Path) -> None:
        save(self.bench.model.result, path)

    def _export(self, path: Path) -> None:
        plots = list(self.views.plots.values())
        if self.plot_tabs.bar.selected_index >= len(plots):
            raise BilinlabError("No plot is on show; choose one of the tabs beside Code.")
        export(plots[self.plot_tabs.bar.selected_index].figure(), path)

    # What the workbench reports

    def show_settings(self) -> None:
        """Move the controls to the present settings."""
        history = self.bench.history
        self.time.give_way()
        self.controls.show(history.present)
        self.overlay.value = self.bench.wants_rival
        self.undo.disabled = not history.past
        self.redo.disabled = not history.future

    def show_model(self) -> None:
        """Draw the last good model."""
        bench = self.bench
        others = [bench.pinned, bench.computed.rival]
        if bench.session.given is not None:
            others.append(bench.session.given)
        self.order.show(bench)
        self.views.show(bench.model, others, bench.focus)
        self.poles.show([bench.model, *others], bench.focus)
        self.status.value = sentences.status(bench.session, bench.model, bench.focus)
        code = escape(sentences.code(bench.session, bench.model))
        self._code.value = f'<pre class="tex2jax_ignore mathjax_ignore">{code}</pre>'
        self.restore.disabled = bench.pinned is None
        self.pin.description = f"Unpin order {bench.pinned.order}" if bench.pinned else "Pin"
        # While the controls are ahead of the model, the message says why, and must stay.
        if bench.history.present == bench.model.settings:
            self.say(
                sentences.plain(" ".join([bench.computed.verdict, *bench.computed.remarks]).strip())
            )
        roms = [None if each is None else each.result.rom for each in (bench.model, *others)]
        self.time.show(roms, bench.focus)

    def show_question(self, order: int) -> None:
        """Ask before a large model is computed."""
        question = f"These settings give up to order {order}, which may take long."
        if order > self.bench.session.fom.order:
            question += f" The full model has only {self.bench.session.fom.order} states."
        self.say(f"<b>{question}</b> {self._what_is_shown()}", self.compute, self.cancel)

    def show_progress(self, label: str, fraction: float) -> None:
        """Show slow work, and offer to cancel it."""
        self.time.give_way()
        self.say(f"{bar_html(label, fraction)} {self._what_is_shown()}", self.cancel)

    def show_problem(self, error: Exception) -> None:
        """Show why there is no new model."""
        self.say(sentences.problem(error, "The figures show the last good model."))

    def say(self, html: str, *buttons: W.Button) -> None:
        """Replace the message, and the buttons beside it."""
        self.message.value = html
        for each in (self.compute, self.cancel):
            set_visible(each, each in buttons)

    def _what_is_shown(self) -> str:
        return f"The figures still show order {self.bench.model.order}."


def _largest_input(start: Start) -> Array:
    """Of each input, the value of the largest size in the time response."""
    m = start.session.fom.inputs
    try:
        values = Signal(start.u, start.t, m)(start.t[:: max(1, len(start.t) // LOOKS)]).real
    except Exception:  # the user's function has failed, and the time response will say how
        return np.ones(m)
    return np.array([rounded(channel[abs(channel).argmax()]) for channel in values.T])


def _channel_menu(kind: str, count: int) -> W.Dropdown:
    options = [(ALL, ALL), *((str(i + 1), i) for i in range(count))]
    widget = menu(
        kind, f"Plot and measure one {kind.lower()}, or all together in the 2-norm", options
    )
    set_visible(widget, count > 1)
    return widget
