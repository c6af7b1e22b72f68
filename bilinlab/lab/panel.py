"""The slider panel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from html import escape
from time import monotonic
from typing import Any

import ipywidgets as W
import numpy as np

from ..analysis.measures import MEASURES
from ..analysis.simulation import Trajectory
from ..analysis.simulation.signals import Signal, as_times
from ..batch.parameters import SIDES
from ..core.chains import as_chains
from ..core.system import BilinearSystem, as_system
from ..methods.reduction import Reduction
from ..support.checks import as_band, as_choice, as_count
from ..support.errors import BilinlabError
from ..support.executors import one_blas_thread
from ..support.progress import listening
from .background import Simulations
from .controls import MAX_LEVEL, Controls, button
from .session import Model, Session
from .settings import PRESETS, Settings, defaults, guess_band, rounded
from .views import MODELS, Resizer, Views, in_batch

STYLE = """<style>
.bilinlab .widget-html-content {line-height: 1.45}
.bilinlab .widget-hslider .widget-readout {min-width: 58px; font-size: 12px}
.bilinlab .widget-hslider .slider-container {margin-right: 4px; min-width: 40px; flex: 1 1 40px}
.bilinlab .widget-checkbox, .bilinlab .widget-hslider {align-items: center}
.bilinlab .widget-tab-contents {padding: 6px !important}
.bilinlab pre {margin: 0; padding: 6px; overflow-x: auto; background: var(--jp-layout-color2)}
.bilinlab .problem {border-left: 4px solid #D55E00; padding-left: 8px}
</style>"""


def explore(
    fom: BilinearSystem,
    band: Any = None,
    chains: Any = None,
    side: str = "right",
    *,
    u: Any = 1.0,
    t: Any = None,
    grid: int = 200,
    measure: str = "pointwise",
    name: str = "",
) -> "Panel":
    """A panel of sliders for the interpolation points of any system.

    Parameters
    ----------
    band : (lo, hi) in rad/s, optional
        By default, the decades in which |G1| bends.
    chains, side
        Where to start: chains of one length and one set of derivative orders, on the "right",
        the "left" or "two-sided". By default, three chains across the band.
    u, t
        As for `simulate`. By default a unit step, up to the time 1 / lo.
    grid : int
        Frequencies for G1; the G2 map has a quarter as many each way.
    measure : "pointwise" or "peak"
    name : str
        A title.
    """
    fom, side = as_system(fom, "fom"), as_choice(side, "side", SIDES)
    grid, measure = as_count(grid, "grid", 2, 10_000), as_choice(measure, "measure", MEASURES)
    band = guess_band(fom) if band is None else as_band(band)
    t = np.linspace(0, 1 / band[0], 401) if t is None else as_times(t)
    Signal(u, t, fom.inputs)(t[:1])  # a bad input should fail here, not later in a thread
    session = Session(fom, band, grid, measure)
    *modest, last = starts = [replace(start, side=side) for start in defaults(fom, band)]
    if given := as_chains(chains, "chains"):
        orders = given[0].derivatives
        if len(orders) > MAX_LEVEL or any(
            c.derivatives != orders or c.direction or any(c.weights) for c in given
        ):
            raise BilinlabError(
                f"chains must share one length (at most {MAX_LEVEL}) and one set of derivative "
                "orders, and have no directions; use `interpolate` for anything else."
            )
        modest, last = [], Settings(tuple(chain.points for chain in given), orders, side)
    presets = {"Across the band": starts[0]} | PRESETS
    for settings in modest:
        with suppress(BilinlabError):
            return Panel(session, session.build(settings), presets, u, t, name)
    return Panel(session, session.build(last), presets, u, t, name)


class Panel(W.VBox):
    """What `explore` returns. `result` is the current reduction, and `code` rebuilds it."""

    def __init__(
        self,
        session: Session,
        model: Model,
        presets: dict[str, Settings],
        u: Any,
        t: Any,
        name: str,
    ) -> None:
        self._session, self._model, self.settings = session, model, model.settings
        self._pinned: Model | None = None
        self.controls = Controls(session.band, presets, self._change)
        self.views = Views(session, self.add_point)
        self.status, self.message, self.time_status, self._code = (W.HTML() for _ in range(4))
        self._bar = W.FloatProgress(max=1, layout={"width": "120px", "visibility": "hidden"})
        self._simulations = Simulations(
            session.fom, u, t, self._report, self._simulated, self._failed
        )
        self._live = not in_batch()

        self.overlay = W.Checkbox(description="FOInt", indent=False, layout={"width": "80px"})
        self.overlay.disabled = session.companion is None
        self.overlay.tooltip = "Interpolate the first-order companion form, where there is one"
        self.overlay.observe(lambda _: self._change(lambda settings: settings), "value")
        self._pin = button("Pin", "Keep this model, to compare it with the next", self.pin)
        actions = [
            button("Add", "Add a chain in the widest gap", self.add_point),
            button("Add best", "Add the chain that lowers the largest error most", self.add_best),
            self._pin,
            self.overlay,
        ]
        tabs = W.Tab([self.controls.rows, self.controls.method], titles=["Points", "Settings"])

        def row(*columns: tuple[list[W.Widget], int]) -> W.HBox:
            boxes = [
                W.VBox(w, layout={"flex": f"1 1 {px}px", "min_width": "0"}) for w, px in columns
            ]
            return W.HBox(boxes, layout={"flex_flow": "row wrap"})

        super().__init__(
            [
                W.HTML(
                    f"{STYLE}<b>{_text(name)}</b>", layout={"display": None if name else "none"}
                ),
                self.status,
                row(([W.HBox(actions), tabs], 400), ([self.views.G1], 400)),
                self.message,
                row(([self.views.G2], 380), ([self.views.time], 420)),
                W.HBox([self.time_status, self._bar]),
                self._code,
                Resizer(),
            ]
        )
        self.add_class("bilinlab")
        self.controls.show(self.settings)
        self._draw(model)

    @property
    def result(self) -> Reduction:
        """The last good reduction."""
        return self._model.result

    @property
    def code(self) -> str:
        """Python that rebuilds `result` from `fom`."""
        return self._model.code

    def add_point(self, *omegas: float) -> None:
        """Add a chain at these frequencies; by default in the widest gap."""

        def edit(settings: Settings) -> Settings:
            band = self._session.band
            taken = np.sort(np.log([*band, *(np.clip(abs(c[0]), *band) for c in settings.points)]))
            widest = np.diff(taken).argmax()
            chosen = omegas or [np.exp(taken[widest : widest + 2].mean())]
            return settings.adding(*(1j * rounded(w) for w in chosen))

        self._change(edit)

    def add_best(self) -> None:
        """Add the chain that does most against the largest error."""
        self._change(lambda _: self._session.improved(self._model))

    def pin(self) -> None:
        """Keep the current model in the figures, or release the one that is kept."""
        self._pinned = None if self._pinned else self._model
        self._pin.description = f"Unpin order {self.result.rom.order}" if self._pinned else "Pin"
        with self._guard():
            self._draw(self._model)

    def wait(self) -> None:
        """Block until the time response is drawn."""
        self._simulations.wait()

    def close(self) -> None:
        if simulations := getattr(self, "_simulations", None):
            simulations.close()
        super().close()

    def __repr__(self) -> str:
        return (
            f"<Panel of sliders for a system of order {self._session.fom.order}; it needs a kernel>"
        )

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Show errors, which JupyterLab would hide in its log, and the progress of slow work."""
        start = monotonic()

        def report(label: str, fraction: float) -> None:
            self._simulations.pause()
            if monotonic() - start > 0.5:
                self.message.value = f'{label} <progress value="{fraction}"></progress>'

        self._simulations.pause()
        try:
            with listening(report), one_blas_thread():
                yield
        except Exception as error:
            self.message.value = _problem(error, " The figures show the last good model.")

    def _change(self, edit: Callable[[Settings], Settings]) -> None:
        with self._guard():
            self.settings = edit(self.settings)
            self.controls.show(self.settings)
            self._draw(self._session.build(self.settings))

    def _draw(self, model: Model) -> None:
        result, session, rival = model.result, self._session, None
        residual, notes = result.verify().worst, [_text(note) for note in result.notes]
        try:
            rival = session.first_order(model.settings) if self.overlay.value else None
            curves = session.curves(rival) if rival else None
        except BilinlabError as error:
            rival = curves = None
            notes.append(_problem(error, " FOInt is not shown."))
        self._model = model
        self.views.show(model, [self._pinned.curves if self._pinned else None, curves])
        self.status.value = (
            f"<b>order {result.rom.order}</b> of {session.fom.order} · largest error: "
            f"G1 {model.curves.error.max():.1e}, G2 {model.error_map.max():.1e} · linear part "
            f"{result.stability.verdict} · worst residual {residual:.0e} in "
            f"{len(result.conditions)} conditions"
        )
        self.message.value = " ".join(notes)
        self._code.value = f"<pre>{escape(model.code)}</pre>"
        if self._live:
            self._report("The time response is out of date", 0)
            kept = self._pinned.result if self._pinned else None
            self._simulations.request([r.rom if r else None for r in (result, kept, rival)])

    def _report(self, label: str, fraction: float) -> None:
        self.time_status.value, self._bar.value = label, fraction
        self._bar.layout.visibility = "visible"

    def _simulated(self, full: Trajectory, reduced: list[Trajectory | None]) -> None:
        self.views.show_time(full, reduced)
        ends = [
            f"The {name} model diverges at t = {trajectory.diverged_at:.3g}."
            for name, trajectory in zip(("full", *MODELS), (full, *reduced), strict=True)
            if trajectory and trajectory.diverged
        ]
        self.time_status.value = " ".join(["The time response is up to date.", *ends])
        self._bar.layout.visibility = "hidden"

    def _failed(self, error: Exception) -> None:
        self.time_status.value, self._bar.layout.visibility = _problem(error), "hidden"


def _text(text: object) -> str:
    return f'<span class="tex2jax_ignore mathjax_ignore">{escape(str(text))}</span>'


def _problem(error: Exception, consequence: str = "") -> str:
    kind = "" if isinstance(error, BilinlabError) else f"{type(error).__name__}: "
    return f'<div class="problem">{_text(f"{kind}{error}{consequence}")}</div>'
