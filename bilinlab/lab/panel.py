"""The slider panel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from html import escape
from time import monotonic

import ipywidgets as W
import numpy as np
from numpy.typing import ArrayLike

from ..analysis.measures import MEASURES
from ..analysis.simulation import Trajectory
from ..analysis.simulation.signals import InputLike, Signal, as_times
from ..batch.parameters import SIDES
from ..core.chains import ChainsLike, as_chains
from ..core.system import SystemLike, as_system
from ..methods.reduction import Reduction
from ..support.checks import as_band, as_choice, as_count
from ..support.errors import BilinlabError
from ..support.executors import one_blas_thread
from ..support.progress import listening
from ..support.types import Array, Band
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
    fom: SystemLike,
    band: Band | None = None,
    chains: ChainsLike | None = None,
    side: str = "right",
    *,
    u: InputLike = 1.0,
    t: ArrayLike | None = None,
    grid: int = 200,
    measure: str = "pointwise",
    name: str = "",
) -> Panel:
    """Open a panel of sliders for the interpolation points of a system.

    Whenever a slider moves, the panel interpolates again and redraws G1, its error and the
    error of G2. The time response follows in the background. A click in an error plot adds a
    chain at that place. The panel shows as the value of a notebook's cell.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model. A reduction stands for its reduced model.
    band : (float, float), optional
        The frequencies ``(lo, hi)`` to show, in rad/s. By default `guess_band` chooses them.
    chains : list of Chain or of tuples of points, optional
        The chains to start from. They must share one length, of at most four points, and one
        set of derivative orders, and have no tangential directions. By default the panel starts
        with three chains across the band, or with fewer if the system is too small for those.
    side : {"right", "left", "two-sided"}, default "right"
        Whether the chains span V, W or both.
    u : callable, float or array_like, shape (len(t), m), default 1.0
        The input of the time response, as for `simulate`. The default is a unit step.
    t : array_like, shape (len(t),), optional
        The times of the time response. By default they are 401 times from 0 to ``1 / lo``.
    grid : int, default 200
        The number of frequencies for G1. The map of G2 has a quarter as many each way.
    measure : {"pointwise", "peak"}, default "pointwise"
        Whether each error is divided by the response at that place or by the largest response.
    name : str, optional
        A title for the panel.

    Returns
    -------
    Panel
        The widget. Its `result` is the current reduction.

    Raises
    ------
    BilinlabError
        If the sliders cannot represent `chains`, or no model can be built from them.

    Examples
    --------
    >>> import bilinlab as bl
    >>> fom = bl.examples.mass_spring(20)
    >>> panel = bl.lab.explore(fom, band=(0.1, 10), chains=[(1j, 2j)], grid=20)
    >>> panel.result.rom.order
    4
    >>> panel.close()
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
    """The panel of sliders. Call `explore` to get one; it supplies the arguments below.

    The current reduction is `result`, and `code` is the Python that rebuilds it. The methods do
    what the buttons do. If a change gives no model, for instance because a point is a pole,
    nothing is raised: the panel shows the reason and keeps the last good model.

    Parameters
    ----------
    session : Session
        The full model with its samples of G1 and G2.
    model : Model
        The reduced model to start from, with its errors.
    presets : dict of str to Settings
        The entries of the menu of presets.
    u : callable, float or array_like, shape (len(t), m)
        The input of the time response, as for `simulate`.
    t : ndarray, shape (len(t),)
        The times of the time response.
    name : str
        The title, which may be empty.

    Attributes
    ----------
    settings : Settings
        The points, derivative orders and side that the controls show.
    controls : Controls
        The sliders and menus.
    views : Views
        The three plotly figures ``G1``, ``G2`` and ``time``.
    overlay : ipywidgets.Checkbox
        Whether FOInt, the interpolation of the first-order companion form, is drawn too.
    status : ipywidgets.HTML
        The line of text with the order and the errors.
    message : ipywidgets.HTML
        The line of text with notes and problems.
    time_status : ipywidgets.HTML
        The line of text with the state of the time response.

    Examples
    --------
    >>> import bilinlab as bl
    >>> fom = bl.examples.mass_spring(20)
    >>> panel = bl.lab.explore(fom, band=(0.1, 10), chains=[(1j, 2j)], grid=20)
    >>> panel.add_point(0.2, 0.5)
    >>> panel.result.rom.order
    8
    >>> print(panel.code)
    import bilinlab as bl
    chains = [
        bl.Chain([1j, 2j]),
        bl.Chain([0.2j, 0.5j]),
    ]
    result = bl.interpolate(fom, right=chains)
    >>> panel.close()
    """

    def __init__(
        self,
        session: Session,
        model: Model,
        presets: dict[str, Settings],
        u: InputLike,
        t: Array,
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
        """Add a chain on the imaginary axis.

        Parameters
        ----------
        *omegas : float
            The frequency of each level in rad/s, which is rounded to three digits. The last one
            also serves any further levels. Without frequencies, the chain goes into the middle
            of the widest gap that the chains' first points leave on the logarithmic axis.
        """

        def edit(settings: Settings) -> Settings:
            band = self._session.band
            taken = np.sort(np.log([*band, *(np.clip(abs(c[0]), *band) for c in settings.points)]))
            widest = np.diff(taken).argmax()
            chosen = omegas or [np.exp(taken[widest : widest + 2].mean())]
            return settings.adding(*(1j * rounded(w) for w in chosen))

        self._change(edit)

    def add_best(self) -> None:
        """Add the chain that does most against the largest error.

        Up to four chains are tried, at the frequencies where the errors of G1 and G2 peak.
        """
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
        """Stop the simulation in the background, and remove the panel from the notebook."""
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
