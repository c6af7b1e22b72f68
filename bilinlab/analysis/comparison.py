"""Reduced models beside the full one, in the paper's three errors: of G1, of G2, and in time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ..core.system import BilinearSystem, SystemLike, as_system
from ..forms.states import as_state, highest_term
from ..support.checks import as_choice, as_flag, require_shape
from ..support.errors import BilinlabError
from ..support.limits import COMPLEX_BYTES, REAL_BYTES, require_memory
from ..support.tables import Table
from ..support.types import Array, Band, Row
from .band import logarithmic_grid, off_the_poles
from .error_tables import error_table
from .frequency import frequency_response
from .measures import MEASURES, norms, relative
from .simulation import Trajectory, simulate
from .simulation.signals import InputLike
from .stability import stability_or_unknown

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

DEFAULT_BAND = (1e-2, 1e2)


@dataclass(frozen=True, eq=False)
class Response:
    """One model's part of a `Comparison`: its response, and its errors relative to the full model.

    Attributes
    ----------
    system : BilinearSystem
        The model.
    magnitude : ndarray, shape (grid,)
        The norm ‖G1(iω)‖₂ at the frequencies of the comparison.
    trajectory : Trajectory or None
        The output in time, or None if nothing was simulated.
    g1_error : ndarray, shape (grid,)
        The relative error of G1(iω).
    g2_error : ndarray, shape (grid, grid)
        The relative error of G2(iω1, iω2), with ω1 along the first axis.
    time_error : ndarray of shape (len(t),), or None
        The relative error of the output. It is NaN after either model has diverged.
    full_diverged_at : float or None
        The time at which the full model diverged, if it did.
    measure : {"pointwise", "peak"}
        What the errors are relative to.
    linear : bool
        Whether this model and the full one are both linear, and so have no G2.
    g2_mixed_error : ndarray of shape (grid, grid), or None
        The relative error of G2(iω1, -iω2), if `compare` was asked for it.

    Examples
    --------
    >>> from bilinlab import compare, first_order
    >>> fom = first_order(A=-1, N=0.5, B=1, C=1)
    >>> rom = first_order(A=-1, N=0.5, B=1, C=1.1)
    >>> response = compare(fom, {"10% off": rom}, grid=3)["10% off"]
    >>> response.g1_error.round(3)
    array([0.1, 0.1, 0.1])
    >>> response.summary()["order"]
    1
    """

    system: BilinearSystem
    magnitude: Array
    trajectory: Trajectory | None
    g1_error: Array
    g2_error: Array
    time_error: Array | None
    full_diverged_at: float | None = None
    measure: str = "pointwise"
    linear: bool = False
    g2_mixed_error: Array | None = None

    def summary(self) -> Row:
        """The largest errors and the stability, as plain values.

        Returns
        -------
        dict
            It holds the ``"order"``, the largest errors of ``"G1"`` and ``"G2"``, and the
            stability of the ``"linear part"``. A simulation adds the largest error in
            ``"time"`` and the ``"time, median"``, for which errors after a divergence count as
            infinite, and the times ``"first error > 1"`` and ``"diverged at"``, which are None
            if that never happened. If the full model diverged, the errors end at the time that
            ``"full model diverged at"`` gives. ``"measure"`` says what the errors are relative
            to, and ``"linear"`` is present and True if there is no G2.
        """
        row: Row = {
            "order": self.system.order,
            "G1": float(self.g1_error.max()),
            "G2": float(self.g2_error.max()),
        }
        if self.g2_mixed_error is not None:
            row["G2, mixed signs"] = float(self.g2_mixed_error.max())
        row["linear part"] = stability_or_unknown(self.system).verdict
        row |= self._summary_in_time()
        row["measure"] = self.measure
        if self.linear:
            row["linear"] = True
        return row

    def _summary_in_time(self) -> Row:
        if self.trajectory is None or self.time_error is None:
            return {}
        errors = np.nan_to_num(self.time_error, nan=np.inf, posinf=np.inf)
        times = self.trajectory.t
        if self.full_diverged_at is not None:  # from there on, there is nothing to compare with
            comparable = times <= self.full_diverged_at
            errors, times = errors[comparable], times[comparable]
        times_astray = times[errors > 1]
        row: Row = {
            "time": float(errors.max()) if len(errors) else None,
            "time, median": float(np.median(errors)) if len(errors) else None,
            "first error > 1": float(times_astray[0]) if len(times_astray) else None,
            "diverged at": self.trajectory.diverged_at,
        }
        if self.full_diverged_at is not None:
            row["full model diverged at"] = self.full_diverged_at
        return row


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The responses of a full model and of reduced ones, as `compare` returns them.

    It prints as a table of the largest errors, and ``comparison[name]`` is the `Response` of
    one reduced model.

    Attributes
    ----------
    omega : ndarray, shape (grid,)
        The frequencies in rad/s. One that met an undamped pole has been moved a little.
    full : Response
        The response of the full model. Its errors are those against itself.
    models : dict of str to Response
        The responses of the reduced models, by name.

    Examples
    --------
    >>> from bilinlab import compare, first_order
    >>> fom = first_order(A=-1, N=0.5, B=1, C=1)
    >>> rom = first_order(A=-1, N=0.6, B=1, C=1)
    >>> comparison = compare(fom, {"other N": rom}, grid=20)
    >>> comparison["other N"].g2_error.shape
    (20, 20)
    >>> [(row["model"], round(row["G1"], 3), round(row["G2"], 3)) for row in comparison.rows()]
    [('other N', 0.0, 0.2)]
    """

    omega: Array
    full: Response
    models: dict[str, Response]

    def __getitem__(self, name: str) -> Response:
        return self.models[name]

    def rows(self) -> list[Row]:
        """The summaries of the reduced models, as plain values.

        Returns
        -------
        list of dict
            For each model, its name under ``"model"`` and the entries of `Response.summary`.
        """
        return [{"model": name, **model.summary()} for name, model in self.models.items()]

    def table(self) -> Table:
        """The summaries of the reduced models, for reading.

        Returns
        -------
        Table
            The `rows`, without the columns that are empty for every model.
        """
        return error_table(self.rows())

    def figure(self, kind: str, outputs: Sequence[str] | None = None) -> Figure:
        """One of the three figures that the paper shows for each example.

        Parameters
        ----------
        kind : {"time", "G1", "G2", "G2 mixed"}
            What to draw: the outputs with their errors, the norms of G1 with their errors, or
            a map of the error of G2 for each model. ``"time"`` needs a simulation, and
            ``"G2 mixed"`` needs ``mixed_signs=True``.
        outputs : sequence of str, optional
            A name for each output, to label its lines in time. Several outputs are called
            y1, y2 and so on by default.

        Returns
        -------
        plotly.graph_objects.Figure
            The figure, which a notebook shows by itself.
        """
        from ..plots.figures import comparison_figure

        return comparison_figure(self, kind, outputs)

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def compare(
    fom: SystemLike,
    roms: SystemLike | Mapping[str, SystemLike],
    band: Band = DEFAULT_BAND,
    grid: int = 200,
    u: InputLike | None = None,
    t: ArrayLike | None = None,
    rtol: float = 1e-7,
    measure: str = "pointwise",
    *,
    mixed_signs: bool = False,
    x0: ArrayLike | None = None,
) -> Comparison:
    """The relative errors of reduced models in G1, in G2 and, given an input, in time.

    These are the three errors of the paper's numerical examples. With a hat for the reduced
    model::

        ‖G1(iω) - Ĝ1(iω)‖₂ / ‖G1(iω)‖₂
        ‖G2(iω1, iω2) - Ĝ2(iω1, iω2)‖₂ / ‖G2(iω1, iω2)‖₂
        ‖y(t) - ŷ(t)‖₂ / ‖y(t)‖₂

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model, with m inputs and p outputs.
    roms : BilinearSystem, Reduction, or a dict of these by name
        The reduced models, each with m inputs and p outputs too. A single one gets the name
        "reduced".
    band : (float, float), optional
        The lowest and the highest frequency, in rad/s. If you leave it out and pass a single
        result of `reduce`, it is that result's band.
    grid : int, optional
        The number of frequencies, which are spaced logarithmically. G2 is evaluated at all
        pairs of them.
    u : callable, float, or array_like of shape (m,) or (len(t), m), optional
        The input, as for `simulate`. Without `u` and `t`, nothing is simulated.
    t : array_like, shape (len(t),), optional
        The output times, as for `simulate`.
    rtol : float, optional
        The tolerance of the simulations. Errors in time below it are not reliable.
    measure : {"pointwise", "peak"}, optional
        Whether to divide each error by the full model's response at the same point, as above,
        or by the largest value of that response. ``"peak"`` suits a response that passes
        through zero or falls to rounding level.
    mixed_signs : bool, default False
        Whether to measure G2(iω1, -iω2) too. A real input excites it as much as G2(iω1, iω2), but
        the paper does not show it. It gets the column "G2, mixed signs" and the figure "G2 mixed".
    x0 : array_like, shape (n,) or (2, n), optional
        The initial state of `fom`, as for `simulate`. Each of `roms` must then be a `Reduction`,
        and starts from its `reduce_state`.

    Returns
    -------
    Comparison
        The responses and errors of all models, with a table and figures of them.

    Raises
    ------
    BilinlabError
        If `roms` is empty, if a model has other numbers of inputs or outputs than `fom`, or if
        only one of `u` and `t` is given.

    Examples
    --------
    The second state of this system is fast and weakly excited, so little is lost without it.

    >>> import numpy as np
    >>> from bilinlab import compare, first_order
    >>> fom = first_order(A=np.diag([-1, -100]), N=0.5 * np.eye(2), B=[1, 0.1], C=[1, 1])
    >>> rom = first_order(A=-1, N=0.5, B=1, C=1)
    >>> compare(fom, rom, band=(0.1, 1))
    model    order  G1 error  G2 error  linear part  measure
    reduced  1      1.41e-03  2.00e-05  stable       pointwise
    """
    fom = as_system(fom, "fom")
    measure = as_choice(measure, "measure", MEASURES)
    mixed_signs = as_flag(mixed_signs, "mixed_signs")
    if isinstance(getattr(roms, "rom", roms), BilinearSystem):
        if band is DEFAULT_BAND:
            band = getattr(roms, "band", None) or band
        roms = {"reduced": cast(SystemLike, roms)}
    logarithmic = logarithmic_grid(band, grid)
    if not isinstance(roms, Mapping) or not roms:
        raise BilinlabError(
            'roms is empty, or no model and no dict; pass one, or {"name": rom, ...}.'
        )
    if (u is None) != (t is None):
        raise BilinlabError("Only one of u and t is given; pass both, or neither.")
    systems = {str(name): as_system(rom, f"roms[{name!r}]") for name, rom in roms.items()}
    for name, rom in systems.items():
        require_shape(f"G1 of roms[{name!r}]", rom.D.shape, fom.D.shape, "like that of fom")

    _require_memory_for_g2(fom, len(logarithmic), len(systems), mixed_signs)
    if x0 is not None and u is None:
        raise BilinlabError("x0 is given without u and t; pass these too, as in u=0.")
    starts = {systems[str(name)]: _start(rom, name, fom, x0) for name, rom in roms.items()}

    def evaluate(system: BilinearSystem, omega: Array) -> _Values:
        G2 = frequency_response(system, omega, omega)
        G1 = frequency_response(system, omega)
        mixed = frequency_response(system, omega, -omega) if mixed_signs else None
        start = starts.get(system, x0)
        trajectory = None if u is None or t is None else simulate(system, u, t, rtol, x0=start)
        return _Values(system=system, G1=G1, G2=G2, G2_mixed=mixed, trajectory=trajectory)

    def on_the_grid(omega: Array) -> Comparison:
        reference = _Reference(evaluate(fom, omega), measure)
        full = reference.response_of(reference.values)
        models = {
            name: full if rom is fom else reference.response_of(evaluate(rom, omega))
            for name, rom in systems.items()
        }
        return Comparison(omega=omega, full=full, models=models)

    return off_the_poles(on_the_grid, logarithmic, [fom, *systems.values()])


def _require_memory_for_g2(fom: BilinearSystem, grid: int, models: int, mixed_signs: bool) -> None:
    """Both models' G2, their difference and a copy are held at once, and the errors of all."""
    values = 4 * COMPLEX_BYTES * fom.outputs * fom.inputs**2
    errors = REAL_BYTES * (models + 2)
    size = grid**2 * (values + errors) * (2 if mixed_signs else 1)
    require_memory(size, f"grid: G2 at {grid} × {grid} frequencies", "Use a smaller grid")


def _start(
    rom: SystemLike, name: str, fom: BilinearSystem, x0: ArrayLike | None
) -> ArrayLike | None:
    """The initial state of one of the models."""
    if x0 is None or rom is fom:
        return x0
    if not hasattr(rom, "reduce_state"):
        raise BilinlabError(
            f"roms[{name!r}] has no bases that map x0; pass its whole Reduction, or that at(...)."
        )
    d, _ = highest_term(fom)
    is_of_the_companion_form = d > 1 and highest_term(as_system(rom, name))[0] == 1
    return rom.reduce_state(as_state(x0, d, fom.order).ravel() if is_of_the_companion_form else x0)


class _Values(NamedTuple):
    """What is computed for each model."""

    system: BilinearSystem
    G1: Array  # (grid, p, m)
    G2: Array  # (grid, grid, p, m²)
    G2_mixed: Array | None
    trajectory: Trajectory | None


class _Reference:
    """The values of the full model, and their norms, which serve for every reduced model."""

    def __init__(self, values: _Values, measure: str) -> None:
        self.values = values
        self.measure = measure
        self.g1_sizes = norms(values.G1)
        self.g2_sizes = norms(values.G2)

    def response_of(self, model: _Values) -> Response:
        """A model's response, with its errors."""
        full = self.values.trajectory
        return Response(
            system=model.system,
            magnitude=norms(model.G1),
            trajectory=model.trajectory,
            g1_error=relative(norms(model.G1 - self.values.G1), self.g1_sizes, self.measure),
            g2_error=relative(norms(model.G2 - self.values.G2), self.g2_sizes, self.measure),
            g2_mixed_error=self._mixed_error(model.G2_mixed),
            time_error=self._time_error(model.trajectory),
            full_diverged_at=None if full is None else full.diverged_at,
            measure=self.measure,
            linear=model.system.is_linear and self.values.system.is_linear,
        )

    def _mixed_error(self, G2: Array | None) -> Array | None:
        full = self.values.G2_mixed
        if G2 is None or full is None:
            return None
        return relative(norms(G2 - full), norms(full), self.measure)

    def _time_error(self, trajectory: Trajectory | None) -> Array | None:
        if trajectory is None or self.values.trajectory is None:
            return None
        # As a matrix of one column, an output has its Euclidean norm for a spectral norm.
        y = self.values.trajectory.y[..., None]
        return relative(norms(trajectory.y[..., None] - y), norms(y), self.measure)
