"""The slider panel, as programs see it."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

import ipywidgets as W
import numpy as np
from numpy.typing import ArrayLike

from ..analysis.band import guess_band
from ..analysis.box import Amplitude, Box, as_box
from ..analysis.measures import MEASURES
from ..analysis.parameter_box import ParameterBox, in_the_middle
from ..analysis.simulation.signals import InputLike, Signal, as_times
from ..batch.parameters import SIDES
from ..core.chains import Chain, ChainsLike, as_chains
from ..core.system import BilinearSystem, SystemLike, as_any_system
from ..forms.states import is_driven
from ..io.disk import as_path
from ..io.recognition import Choices, Names, Unknowns, as_choices
from ..methods.automatic import reduce
from ..methods.interpolation import interpolate
from ..methods.reduction import Reduction
from ..support.checks import as_band, as_choice, as_count, as_reals
from ..support.errors import BilinlabError, StructureError
from ..support.types import Array, Band
from .parameter_panel import ParameterPanel
from .state.opening import TIMES, Start, chains_of, default_times, start, start_from_file
from .state.session import Model, Session
from .state.settings import Settings
from .state.worker import Task
from .widgets import sentences
from .widgets.controls import Controls
from .widgets.elements import close_all
from .widgets.layout import PanelLayout
from .widgets.views import Views

MAX_GRID = 10_000
PARAMETRIC_TOLERANCE = 1e-3
INTERPOLATED_CORNERS = 4
HIGHEST_STARTING_ORDER = 24  # beside a given reduction; a higher one would delay the opening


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
    amplitude: Amplitude | None = None,
    order: int | None = None,
) -> Panel | ParameterPanel:
    """Open a panel of sliders for the reduced order and the interpolation points of a system.

    Whenever a slider moves, the panel interpolates again and redraws G1, the errors of G1 and G2,
    and the poles. The time response follows in the background. A click in an error plot adds a
    chain at that place. The panel shows as the value of a notebook's cell.

    A model with parameters gets a slider for each parameter instead. Pass its `Reduction`, or the
    full model, which is then reduced to the tolerance 1e-3, or along `chains` at the corners.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model. A reduction without parameters stands for its reduced model, which
        is then reduced further. `Reduction.explore` shows it beside its own full model instead.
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
    amplitude : float, (float, float), or a list of m of these, optional
        The range of the inputs, as for `reduce`. The poles then start at its corner farthest from
        zero. By default they start at u = 0, and their slider reaches the largest value of `u`.
    order : int, optional
        The order to start at, as with `Panel.set_order`. Without `chains`, the panel starts with
        one chain in the middle of the band, and chooses the other points by the error.

    Returns
    -------
    Panel or ParameterPanel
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
    given_model, fom = fom, as_any_system(fom, "fom")
    order = None if order is None else as_count(order, "order", most=fom.order)
    side = as_choice(side, "side", SIDES)
    grid = as_count(grid, "grid", least=2, most=MAX_GRID)
    measure = as_choice(measure, "measure", MEASURES)
    given = as_chains(chains, "chains")
    box = None if amplitude is None else as_box(amplitude, fom.inputs)
    result = given_model if isinstance(given_model, Reduction) and fom.parameters else None
    band = band if band is not None or result is None else result.band
    band = guess_band(in_the_middle(fom)) if band is None else as_band(band)
    times = None if t is None else as_times(t)
    if fom.parameters:
        times = default_times(band) if times is None else times
        Signal(u, times, fom.inputs)(times[:1])
        if order is not None and (result or given):
            raise BilinlabError(
                "order is given for a model with parameters, whose chains or bases fix the order "
                "already; pass the full model without chains."
            )
        result = result or _reduced(fom, band, given, side, amplitude, measure, order)
        return ParameterPanel(result, np.geomspace(*band, grid), u, times, measure, name)

    session = Session(fom, band, grid, measure)
    session.is_reduced_already = isinstance(given_model, Reduction)
    return _opened(start(session, given, side, u, times, name, order), box, order)


def explore_reduction(
    result: Reduction,
    band: Band | None,
    u: InputLike | None,
    t: ArrayLike | None,
    grid: int,
    name: str,
) -> Panel | ParameterPanel:
    """What `Reduction.explore` returns."""
    fom = result.fom
    if fom is None:
        raise StructureError("This reduction has no full model; pass its rom to bl.lab.explore.")
    if not is_driven(fom):
        raise StructureError(
            "The panel starts from rest, and B is zero, so nothing would move. Use compare with "
            "u, t and x0."
        )
    box = None if result.amplitude is None else Box(*result.amplitude.T)
    if u is None:
        u = 1.0 if box is None else box.farthest
    if t is None and result.end is not None:
        t = np.linspace(0, result.end, TIMES)
    if fom.parameters:
        return explore(result, band, u=u, t=t, grid=grid, measure=result.measure, name=name)

    grid = as_count(grid, "grid", least=2, most=MAX_GRID)
    band = (result.band or guess_band(fom)) if band is None else as_band(band)
    times = None if t is None else as_times(t)
    session = Session(fom, band, grid, result.measure)
    session.keep_beside(result)
    chains, side = chains_of(result)
    order = None if chains else min(result.rom.order, HIGHEST_STARTING_ORDER)
    return _opened(start(session, chains, side, u, times, name, order), box, order)


def _opened(beginning: Start, box: Box | None, order: int | None) -> Panel:
    # A bad input fails here, and not in a thread.
    Signal(beginning.u, beginning.t, beginning.session.fom.inputs)(beginning.t[:1])
    panel = Panel(*beginning)
    if order is not None:
        panel.set_order(order)
    if box is not None:
        panel._layout.poles.move_to(box.farthest)
    return panel


def _reduced(
    fom: BilinearSystem,
    band: tuple[float, float],
    chains: list[Chain],
    side: str,
    amplitude: Amplitude | None,
    measure: str,
    order: int | None,
) -> Reduction:
    """A reduction of a model with parameters, for a user who has brought none."""
    if not chains:
        tol = PARAMETRIC_TOLERANCE if order is None else None
        return reduce(fom, band, tol, order, amplitude=amplitude, measure=measure)
    at = ParameterBox(fom.parameters).typical(INTERPOLATED_CORNERS)
    right = None if side == "left" else chains
    return interpolate(fom, right, left=None if side == "right" else chains, at=at)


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
        self._layout = PanelLayout(Start(session, model, presets, u, t, name), self._begin_to_open)
        super().__init__(self._layout.children)
        self.add_class("bilinlab")

    @property
    def result(self) -> Reduction:
        """The last good reduction."""
        return self._layout.bench.model.result

    @property
    def code(self) -> str:
        """Python that rebuilds `result` from `fom`."""
        return sentences.code(self._layout.bench.session, self._layout.bench.model)

    @property
    def settings(self) -> Settings:
        """The points, derivative orders and side that the controls show."""
        return self._layout.bench.history.present

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._layout.bench.change(lambda _: settings)
        self._layout.settle()

    @property
    def controls(self) -> Controls:
        """The sliders, fields and menus of the points and the method."""
        return self._layout.controls

    @property
    def views(self) -> Views:
        """The plots: ``G1``, ``G2``, ``time`` and ``poles`` give each as a plotly figure."""
        return self._layout.views

    @property
    def overlay(self) -> W.Checkbox:
        """Whether FOInt, the interpolation of the first-order companion form, is drawn too."""
        return self._layout.overlay

    @property
    def amplitude(self) -> W.FloatText:
        """The constant input at which the poles are shown; of several, the largest one."""
        return self._layout.poles.amplitude

    @property
    def status(self) -> W.HTML:
        """The line of text with the order and the errors."""
        return self._layout.status

    @property
    def message(self) -> W.HTML:
        """The line of text with notes and problems."""
        return self._layout.message

    @property
    def time_status(self) -> W.HTML:
        """The line of text with the state of the time response."""
        return self._layout.time_status

    def add_point(self, *omegas: float) -> None:
        """Add a chain on the imaginary axis.

        Parameters
        ----------
        *omegas : float
            The frequency of each level in rad/s, which is rounded to three digits. The last one
            also serves any further levels. Without frequencies, the chain goes into the middle
            of the widest gap that the chains' first points leave on the logarithmic axis.
        """
        try:
            frequencies = as_reals(omegas, "omegas").tolist() if omegas else []
        except BilinlabError as error:
            self._layout.show_problem(error)
            return
        self._layout.add_point(*frequencies, ask_first=False)
        self._layout.settle()

    def add_best(self) -> None:
        """Add the chain that does most against the largest error.

        Up to four chains are tried, at the frequencies where the errors of G1 and G2 peak.
        """
        self._layout.bench.add_best()
        self._layout.settle()

    def fill(self, tol: float) -> None:
        """Keep adding the best chain until the largest error on the panel's grids is `tol`.

        The present chains stay. The message says whether `tol` was reached.

        Parameters
        ----------
        tol : float
            The relative error of G1 and G2, in the measure and the channel on show.
        """
        self._layout.bench.fill(tol)
        self._layout.settle()

    def set_order(self, order: int) -> None:
        """Move the slider Order.

        A higher order adds points where the error is largest. A lower one takes the last points
        away: first those that were added like this, and then your own. Until you edit the points,
        each order always gives the same model.

        Parameters
        ----------
        order : int
            The reduced order. A point and its conjugate take two states, so the model may have
            one state less. If it is further off, the message says why.

        Examples
        --------
        >>> import bilinlab as bl
        >>> panel = bl.lab.explore(bl.examples.mass_spring(20), (0.1, 10), [(1j, 2j)], grid=20)
        >>> panel.set_order(10)
        >>> panel.result.rom.order, panel.result.right[0]
        (10, Chain([1j, 2j]))
        >>> panel.close()
        """
        self._layout.bench.set_order(order)
        self._layout.settle()

    def undo(self) -> None:
        """Take back the last change of the points or the method. A whole drag is one change."""
        self._layout.bench.undo()
        self._layout.settle()

    def redo(self) -> None:
        """Make the last undone change again."""
        self._layout.bench.redo()
        self._layout.settle()

    def pin(self) -> None:
        """Keep the current model in the figures, or release the one that is kept."""
        self._layout.bench.pin()

    def restore(self) -> None:
        """Go back to the points and the method of the pinned model, if there is one."""
        self._layout.bench.restore()
        self._layout.settle()

    def load(
        self,
        path: str | os.PathLike[str],
        names: Names | None = None,
        *,
        forced: Unknowns | None = None,
        observed: Unknowns | None = None,
        mirror: bool | None = None,
    ) -> None:
        """Replace the full model by the one in a file, and start anew with a guessed band.

        Parameters
        ----------
        path : str or path-like
            What `bilinlab.load` takes. If it fails, the message says why, and the model stays.
        names : dict, optional
            Which variable plays which role, as for `bilinlab.load`.
        forced, observed : int or list of int, optional
            The unknowns that stand for B and for C, likewise.
        mirror : bool, optional
            Whether triangular matrices are halves of symmetric ones, likewise.
        """
        old_layout = self._layout  # its worker opens the file, and then replaces it
        self._begin_to_open(as_path(path), as_choices(names, forced, observed, mirror))
        old_layout.settle()

    def wait(self) -> None:
        """Block until the model is computed and the time response is drawn."""
        self._layout.settle()
        self._layout.time.wait()

    def close(self) -> None:
        """Stop the work in the background, and remove the panel from the notebook."""
        layout = getattr(self, "_layout", None)  # Python also closes a panel that it failed to make
        if layout is not None:
            _retire(layout)
            layout.time.wait()
        super().close()

    def __repr__(self) -> str:
        order = self._layout.bench.session.fom.order
        return f"<Panel of sliders for a system of order {order}; it needs a kernel>"

    def _begin_to_open(self, path: Path, choices: Choices) -> None:
        bench = self._layout.bench
        work = partial(
            start_from_file, path, choices, len(bench.session.omega), bench.focus.measure
        )
        bench.worker.submit(Task(f"Opening {path.name}", work, self._switch))

    def _switch(self, opened: tuple[Start, list[str]]) -> None:
        beginning, notices = opened
        old, self._layout = self._layout, PanelLayout(beginning, self._begin_to_open)
        self.children = self._layout.children
        if notices:
            self._layout.say(sentences.plain(" ".join(notices)))
        _retire(old)


def _retire(layout: PanelLayout) -> None:
    layout.bench.worker.cancel()
    layout.poles.worker.cancel()
    layout.time.stop()
    for child in layout.children:
        close_all(child)
