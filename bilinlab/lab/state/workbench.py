"""The state of a panel and all that changes it, without the widgets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

from ...support.checks import as_count, as_positive
from ...support.errors import BilinlabError
from . import search
from .focus import Focus
from .history import History
from .orders import Orders
from .session import Model, Session
from .settings import Settings
from .worker import Task, Worker

#: A change: it takes the present settings, and returns the new ones.
Edit: TypeAlias = Callable[[Settings], Settings]
#: It adds chains to a model, and says how that went.
Search: TypeAlias = Callable[[Session, Model, Focus], tuple[Model, str]]

LARGE_ORDER = 150  # from here on a model takes seconds, and the user is asked first
LOST_RESIDUAL = 1e-6  # a condition with a larger residual is worth a remark
LARGE_RESIDUAL = (
    "A condition has a large relative residual: either rounding has spoilt it, or the value that "
    "it matches is almost zero."
)


class Display(Protocol):
    """What a workbench tells its panel."""

    def show_settings(self) -> None:
        """The settings or their history have changed."""

    def show_model(self) -> None:
        """The models or the focus have changed."""

    def show_question(self, order: int) -> None:
        """The settings would give this large order, and wait for `compute` or `cancel`."""

    def show_progress(self, label: str, fraction: float) -> None:
        """Slow work is under way."""

    def show_problem(self, error: Exception) -> None:
        """The work has failed, and the last good model stays."""


class Computed(NamedTuple):
    """A model that is ready to be drawn, with FOInt if that was asked for."""

    model: Model
    rival: Model | None = None
    remarks: tuple[str, ...] = ()
    verdict: str = ""  # of a search, which holds for the focus that it had


class Workbench:
    """The settings run ahead of the model, which is computed in the background."""

    def __init__(self, session: Session, model: Model, display: Display) -> None:
        self.session = session
        self.history = History(model.settings)
        self.computed = Computed(model, remarks=model.result.notes)
        self.pinned: Model | None = None
        self.focus = Focus(session.measure)
        self.orders = Orders(session, model, self.focus)
        #: What the slider Order asks for, until something else changes the settings.
        self.asked_order: int | None = None
        self.wants_rival = False
        self.worker = Worker(report=display.show_progress, failed=display.show_problem)
        self._display = display
        self._history_on_show = self.history.copy()  # what Cancel returns to

    @property
    def model(self) -> Model:
        """The last good model."""
        return self.computed.model

    def change(self, edit: Edit, dragged: object = None, ask_first: bool = False) -> None:
        """Edit the settings, and compute their model."""
        with self.worker.lock:
            self.history.record(edit(self.history.present), dragged)
            self._follow_history(ask_first)

    def undo(self, ask_first: bool = False) -> None:
        """Return to the settings before the last change."""
        with self.worker.lock:
            self.history.undo()
            self._follow_history(ask_first)

    def redo(self, ask_first: bool = False) -> None:
        """Make the last undone change again."""
        with self.worker.lock:
            self.history.redo()
            self._follow_history(ask_first)

    def restore(self) -> None:
        """Return to the settings of the pinned model, if there is one."""
        pinned = self.pinned
        if pinned is not None:
            self.change(lambda _: pinned.settings)

    def compute(self) -> None:
        """Compute the model of the present settings, whatever its order."""
        settings = self.history.present
        label = f"Computing up to order {self.session.order_of(settings)}"
        self.worker.submit(Task(label, partial(self._build, settings), self._adopt))

    def cancel(self) -> None:
        """Stop the work, and let the controls return to the model on show."""
        with self.worker.lock:
            self.worker.cancel()
            self.asked_order = None
            self.history = self._history_on_show.copy()
            self.history.record(self.model.settings)  # a drag may have got further
            self.wants_rival = self.computed.rival is not None
            self._display.show_settings()
            self._display.show_model()

    def add_best(self) -> None:
        """Add the chain that lowers the largest error most."""
        self._search("Looking for the best chain", search.with_best_chain)

    def set_order(self, order: int, dragged: object = None) -> None:
        """Add or take away points until the order is `order`, or as near below as can be."""

        def reach(session: Session, model: Model, focus: Focus) -> tuple[Model, str]:
            return self._orders_around(model).reach(order, model, focus)

        order = as_count(order, "order", most=self.session.fom.order)
        self._search(f"Going to order {order}", reach, asked_order=order, dragged=dragged)

    def fill(self, tol: float) -> None:
        """Add chains until the largest error is `tol`."""
        self._search("Filling", partial(search.filled, tol=as_positive(tol, "tol")))

    def pin(self) -> None:
        """Keep the model on show, or release the one that is kept."""
        with self.worker.lock:
            self.pinned = self.model if self.pinned is None else None
            self._display.show_model()

    def look_at(self, focus: Focus) -> None:
        """Show another channel or measure."""
        with self.worker.lock:
            self.focus = focus
            self.computed = self.computed._replace(verdict="")
            self._orders_around(self.model).visit(self.model, focus)
            self._display.show_model()

    def _follow_history(self, ask_first: bool) -> None:
        self.asked_order = None
        self._display.show_settings()
        try:
            order = self.session.order_of(self.history.present)
        except BilinlabError as error:  # such as a point at infinity
            self.worker.cancel()
            self._display.show_problem(error)
            return
        if ask_first and order > max(LARGE_ORDER, self.session.order_of(self.model.settings)):
            self.worker.cancel()
            self._display.show_question(order)
        else:
            self.compute()

    def _build(self, settings: Settings) -> Computed:
        return self._completed(self.session.build(settings))

    def _completed(self, model: Model) -> Computed:
        """Do here all that takes time, since drawing cannot be cancelled."""
        remarks = model.result.notes
        if model.residual > LOST_RESIDUAL:
            remarks += (LARGE_RESIDUAL,)
        if not self.wants_rival:
            return Computed(model, remarks=remarks)
        try:
            return Computed(model, self.session.build(model.settings, first_order=True), remarks)
        except BilinlabError as error:
            return Computed(model, remarks=(*remarks, f"FOInt is not shown: {error}"))

    def _search(
        self, label: str, improve: Search, asked_order: int | None = None, dragged: object = None
    ) -> None:
        """Let `improve` go on from the present settings, unless the user changes them meanwhile."""

        def work() -> tuple[Settings, Computed]:
            settings, model = self.history.present, self.model
            if model.settings != settings:
                model = self.session.build(settings)
            model, verdict = improve(self.session, model, self.focus)
            return settings, self._completed(model)._replace(verdict=verdict)

        def done(found: tuple[Settings, Computed]) -> None:
            began_with, computed = found
            if began_with == self.history.present:
                self.history.record(computed.model.settings, dragged)
                self._display.show_settings()
                self._adopt(computed)

        with self.worker.lock:
            self.asked_order = asked_order
            self.worker.submit(Task(label, work, done))

    def _orders_around(self, model: Model) -> Orders:
        """The visited orders. They start anew with a model that does not belong to them."""
        with self.worker.lock:
            if model.settings not in self.orders:
                self.orders = Orders(self.session, model, self.focus)
            return self.orders

    def _adopt(self, computed: Computed) -> None:
        self.computed = computed
        self._orders_around(computed.model).visit(computed.model, self.focus)
        if computed.model.settings == self.history.present:
            self._history_on_show = self.history.copy()
        self._display.show_model()
