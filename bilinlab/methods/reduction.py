"""The record that every reduction method returns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.parameters import Values
from ..analysis.box import Box
from ..analysis.parameter_box import in_the_middle
from ..analysis.simulation.signals import InputLike
from ..analysis.stability import Stability, StabilityUnderInput, stability_across
from ..core.chains import Chain, distinct_points
from ..core.conditions import Condition, matched_from_both_sides, promised
from ..core.system import BilinearSystem
from ..forms.states import as_written, projected_state
from ..structure.notation import formula_of_K, ranges_text
from ..support.checks import as_array, require_shape
from ..support.errors import StructureError
from ..support.tables import Table
from ..support.types import Array, Band
from .parametric import at_each, quietly_at
from .verification import Verification, verify

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from ..lab import Panel, ParameterPanel


class Step(NamedTuple):
    """One entry in the history of an iterative method.

    Attributes
    ----------
    order : int
        The order of the model at this step.
    error : float
        What the method tries to make small: the largest relative error for `reduce`, and the
        largest relative move of a pole for `birka`.

    Examples
    --------
    >>> import bilinlab as bl
    >>> result = bl.reduce(bl.examples.heated_rod(20), (0.1, 10), tol=1e-3, method="greedy")
    >>> last = result.history[-1]
    >>> last.order == result.rom.order, last.error < 1e-3
    (True, True)
    """

    order: int
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A reduced model, how it was made, and what it promises.

    Every function that takes a system also takes a `Reduction`, and uses its reduced model.

    Attributes
    ----------
    method : str
        The name of the method.
    fom : BilinearSystem or None
        The full model, or None for a model that was built from samples alone.
    rom : BilinearSystem
        The reduced model, of order r.
    V : ndarray, shape (n, r), or None
        The right basis, if the method has bases.
    W : ndarray, shape (n, r), or None
        The left basis.
    right : tuple of Chain
        The right chains that the model interpolates, with the conjugates that were added.
    left : tuple of Chain
        The left chains, likewise.
    dropped : int
        How many columns were left out of the bases as redundant.
    remarks : tuple of str
        What the method has to say. `notes` has these, and a word on instability.
    errors : dict of float
        The errors that the method measured, by name.
    history : tuple of Step
        An iterative method's error measure, step by step.
    converged : bool
        False if a tolerance was not met or is not assured, or if the errors do not hold for all of
        the amplitude that was given.
    hsv : ndarray, shape (n,), or None
        The Hankel singular values, from balanced truncation.
    sampled : ndarray, shape (frequencies,), or None
        The frequencies at which `reduce` measured its errors.
    lost : frozenset of Condition
        The conditions that `reduce` found drowned in rounding, and so does not list.
    measure : {"pointwise", "peak"}
        What the `errors` in frequency are relative to, as in `compare`. An error in time is
        relative to the peak of its output.
    band : (float, float) or None
        The band of `reduce` in rad/s, whether it was given or guessed.
    output_errors : ndarray, shape (p,), or None
        For `reduce`, the largest error of each output, relative to that output alone.
    intermediate_order : int or None
        The order of the surrogate that stood in for a large full model, if one did.
    amplitude : ndarray, shape (m, 2), or None
        The range of each input for which `reduce` measured its error. It is the amplitude that
        was given, less any part in which the full model is unstable.
    end : float or None
        The time up to which `reduce` simulated, if it did.
    under_input : StabilityUnderInput or None
        The stability of the reduced model at constant inputs across `amplitude`.
    values : tuple of dict
        The values of the parameters at which `interpolate` matched, or `reduce` built its bases.
    x0 : ndarray, shape (r,) or (2, r), or None
        The reduced state for the first initial state that `reduce` was given.

    Examples
    --------
    >>> import bilinlab as bl
    >>> bl.interpolate(bl.examples.mass_spring(50), right=[(0.1j, 0.2j)])
    Reduction    structured interpolation
    order        4 (from 50)
    K(s)         s**2 M + s D + K
    conditions   4 (Theorem 1)
    linear part  stable
    """

    method: str
    fom: BilinearSystem | None
    rom: BilinearSystem
    V: Array | None = None
    W: Array | None = None
    right: tuple[Chain, ...] = ()
    left: tuple[Chain, ...] = ()
    dropped: int = 0
    remarks: tuple[str, ...] = ()
    errors: dict[str, float] = field(default_factory=dict)
    history: tuple[Step, ...] = ()
    converged: bool = True
    hsv: Array | None = None
    sampled: Array | None = None
    lost: frozenset[Condition] = frozenset()
    measure: str = "pointwise"
    band: tuple[float, float] | None = None
    output_errors: Array | None = None
    intermediate_order: int | None = None
    amplitude: Array | None = None
    end: float | None = None
    under_input: StabilityUnderInput | None = None
    values: tuple[Values, ...] = ()
    x0: Array | None = None

    @property
    def points(self) -> tuple[complex, ...]:
        """The distinct interpolation points or, for a compressed model, the sampled ones."""
        points = distinct_points(self.right + self.left)
        if not points and self.sampled is not None:
            return tuple(dict.fromkeys((1j * self.sampled).tolist()))
        return tuple(points)

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """Every condition that the theorems promise, each once."""
        mimo = self.rom.inputs > 1 or self.rom.outputs > 1
        found = promised(self.right, self.left, mimo)
        if self.values:
            found = tuple(
                at_each(found, matched_from_both_sides(self.right, self.left), self.values)
            )
        return tuple(condition for condition in found if condition not in self.lost)

    @cached_property
    def stability(self) -> Stability:
        """The stability of the reduced model's linear part; with parameters, across their box."""
        return stability_across(self.rom)

    @property
    def stable(self) -> bool | None:
        """Whether the linear part is asymptotically stable; None if that cannot be decided."""
        return self.stability.stable

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about this model."""
        notes = self.remarks
        if self.stability.is_marginal:
            notes += (f"The reduced model's linear part is marginal: {self.stability.detail}.",)
        elif self.stable is False:
            notes += (f"The reduced model's linear part is {self.stability}.",)
        if self.under_input is not None and len(self.under_input.growing) > 0:
            notes += (f"The reduced model is {self.under_input}.",)
        return notes

    def verify(self) -> Verification:
        """Measure every condition on the full and on the reduced model.

        Returns
        -------
        Verification
            One `Check` for each entry of `conditions`. Its ``worst`` is the largest residual.
            If there is no condition, it prints as the reason.

        Examples
        --------
        >>> import bilinlab as bl
        >>> bl.interpolate(bl.examples.mass_spring(50), [(0.1j, 0.2j)]).verify().worst < 1e-12
        True
        """
        if self.fom is not None and self.conditions:
            return verify(self.fom, self.rom, self.conditions)
        nothing = Verification()
        nothing.why_empty = f"There is nothing to verify: {self._why_nothing_is_verified()}"
        return nothing

    def _why_nothing_is_verified(self) -> str:
        if self.fom is None:
            return "the model was built from samples, so there is no full model to compare with."
        if self.right or self.left:
            cause = "all interpolation conditions were lost to rounding"
        elif self.method == "structured interpolation":
            cause = "the model was not interpolated at these values of its parameters"
        else:
            cause = f"{self.method} promises no interpolation conditions"
        return f"{cause}. `compare` measures the errors of such a model."

    def figure(self, band: Band | None = None, *, grid: int = 200) -> Figure:
        """The norm of G1 for the full and the reduced model, and the relative error between them.

        With parameters, the models are shown at the middle of their ranges. Without a full model,
        this is the Bode plot of the reduced one. `compare` has the figures of G2 and of time.

        Parameters
        ----------
        band : (float, float), optional
            The frequencies in rad/s. By default they are those of `reduce`, or else guessed.
        grid : int, default 200
            The number of frequencies. Each costs one factorisation of the full model.

        Returns
        -------
        plotly.graph_objects.Figure
            The figure, which a notebook shows by itself.

        Examples
        --------
        >>> import bilinlab as bl
        >>> result = bl.interpolate(bl.examples.mass_spring(50), [(0.1j, 0.2j)])
        >>> [line.name for line in result.figure((0.01, 10)).data]
        ['full model', 'order 4', 'order 4']
        """
        from ..plots.responses import reduction_figure

        return reduction_figure(self, band, grid)

    def explore(
        self,
        band: Band | None = None,
        *,
        u: InputLike | None = None,
        t: ArrayLike | None = None,
        grid: int = 200,
        name: str = "",
    ) -> Panel | ParameterPanel:
        """Open the slider panel on the full model, with this reduced model in every plot.

        It is called "your result" there, and never changes. The sliders move a second model. That
        starts from the same chains if the controls can hold them, and otherwise from points that
        the panel chooses, at the same order or at most 24. With parameters, the sliders are those
        of the parameters. The time response starts from rest; `compare` takes an initial state.

        Parameters
        ----------
        band : (float, float), optional
            The frequencies in rad/s. By default they are those of `reduce`, or else guessed.
        u : callable, float or array_like, shape (len(t), m), optional
            The input of the time response. By default it is a step to the corner of `amplitude`
            that is farthest from zero, or else a unit step.
        t : array_like, shape (len(t),), optional
            The times of the time response. By default they reach `end`, or else ``1 / band[0]``.
        grid : int, default 200
            The number of frequencies for G1.
        name : str, optional
            A title for the panel.

        Returns
        -------
        Panel or ParameterPanel
            The widget, as from `bilinlab.lab.explore`.

        Examples
        --------
        >>> import bilinlab as bl
        >>> result = bl.balanced_truncation(bl.examples.heat_plate(5), order=6)
        >>> panel = result.explore(band=(0.1, 100), grid=20)
        >>> panel.result.fom is result.fom
        True
        >>> panel.close()
        """
        from ..lab.panel import explore_reduction

        return explore_reduction(self, band, u, t, grid, name)

    def at(self, /, **values: float) -> Reduction:
        """The reduction of the ordinary system for given values of the parameters.

        It keeps the bases, and so can map states. Its `errors` are still those of the whole box.

        Parameters
        ----------
        **values : float
            A value for each parameter, as for `BilinearSystem.at`.

        Returns
        -------
        Reduction
            The same with both models at these values. It lists the conditions that hold there.

        Examples
        --------
        >>> import bilinlab as bl
        >>> fom = bl.first_order(A=bl.Parameter("a", -2, -1), B=1, C=1)
        >>> bl.interpolate(fom, [1], at={"a": -1}).at(a=-1.5).rom.transfer(0.5).real
        array([[0.5]])
        """
        rom = self.rom.at(**values)
        fom = None if self.fom is None else quietly_at(self.fom, values)
        fixed = replace(self, fom=fom, rom=rom, values=())
        is_matched = values in self.values or not values
        return fixed if is_matched else replace(fixed, right=(), left=())

    def reduce_state(self, x0: ArrayLike) -> Array:
        """The state of the reduced model that stands for a state of the full one.

        With E the matrix beside the highest derivative, it is (Wᴴ E V)⁻¹ Wᴴ E x0. That is exact for
        the states that `reduce` was given. For others, nothing is promised.

        Parameters
        ----------
        x0 : array_like, shape (n,), or a pair of these for second order
            The state, as `simulate` takes it.

        Returns
        -------
        ndarray, shape (r,) or (2, r)
            The `x0` for a simulation of the reduced model.

        Examples
        --------
        >>> import numpy as np
        >>> import bilinlab as bl
        >>> warm = np.linspace(0, 1, 30)
        >>> result = bl.reduce(bl.examples.heated_rod(30), (0.1, 10), 1e-2, x0=warm)
        >>> np.allclose(result.lift_states(result.reduce_state(warm)), warm)
        True
        """
        if self.fom is None or self.V is None or self.W is None:
            raise StructureError(f"{self.method} has no bases, so it cannot map x0; leave it out.")
        return as_written(projected_state(in_the_middle(self.fom), self.V, self.W, x0))

    def lift_states(self, states: ArrayLike) -> Array:
        """The states V x of the full model that states x of the reduced one stand for.

        The errors of a reduction are those of its outputs. The states can be less accurate.

        Parameters
        ----------
        states : array_like, shape (..., r)
            Reduced states along the last axis, such as the `x` of a `Trajectory`.

        Returns
        -------
        ndarray, shape (..., n)
            The full states.

        Examples
        --------
        >>> import bilinlab as bl
        >>> result = bl.interpolate(bl.examples.heated_rod(30), [(1j, 2j)])
        >>> trajectory = bl.simulate(result, 0.1, [0, 1, 2], states=True)
        >>> result.lift_states(trajectory.x).shape
        (3, 30)
        """
        if self.V is None:
            raise StructureError(f"{self.method} has no bases, so it has no full states.")
        reduced = np.atleast_1d(as_array(states, "states", finite=False))
        shape = (*reduced.shape[:-1], self.rom.order)
        require_shape("states", reduced.shape, shape, "with the reduced order last")
        return reduced @ self.V.T

    def _table(self) -> Table:
        origin = "" if self.fom is None else f" (from {self.fom.order})"
        if self.fom is not None and self.intermediate_order is not None:
            origin = f" (from {self.fom.order}, through {self.intermediate_order})"
        theorems = ", ".join(sorted({condition.theorem for condition in self.conditions}))
        rows: list[tuple[str, object]] = [
            ("order", f"{self.rom.order}{origin}"),
            ("K(s)", formula_of_K(self.rom)),
            ("conditions", f"{len(self.conditions)} ({theorems})" if theorems else "none"),
            ("linear part", "marginal" if self.stability.is_marginal else self.stability.verdict),
        ]
        if self.rom.parameters:
            rows.append(("parameters", ranges_text(self.rom)))
        if self.amplitude is not None:
            until = "" if self.end is None else f", until t = {self.end:.4g}"
            rows.append(("amplitude", f"{Box(*self.amplitude.T)}{until}"))
            rows.append(("under input", self.under_input))
        elif self.end is not None:
            rows.append(("simulated", f"until t = {self.end:.4g}"))
        rows += [(self._title_of(name), error) for name, error in self.errors.items()]
        if self.output_errors is not None and len(self.output_errors) > 1:
            worst = int(self.output_errors.argmax())
            rows.append(("worst output", f"{self.output_errors[worst]:.2e} (output {worst + 1})"))
        rows += [("note", note) for note in self.notes]
        return Table(("Reduction", self.method), rows)

    def _title_of(self, error: str) -> str:
        if error == "time":
            return "time error (peak)"
        if error == "absolute":
            return "time error (absolute)"
        if error == "constant inputs":
            return f"error at constant inputs ({self.measure})"
        return f"{error} error ({self.measure})"

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()
