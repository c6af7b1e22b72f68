"""`reduce`: its arguments, and the Reduction that it returns."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.box import Amplitude, as_box
from ...analysis.measures import MEASURES
from ...analysis.parameter_box import in_the_middle
from ...analysis.simulation.signals import InputLike
from ...core.system import BilinearSystem, SystemLike, as_any_system
from ...forms.states import as_states, highest_term
from ...support.checks import as_band, as_choice, as_count, as_flag, as_positive
from ...support.errors import BilinlabError, BilinlabWarning
from ...support.matrices import frozen
from ...support.types import Array, Band
from ..reduction import Reduction
from .engine import Outcome, two_steps
from .goal import MAX_ORDER, METHODS, Goal
from .ranges import as_request, guessed_band, reduce_over_ranges
from .ranges.cases import Model
from .remarks import problems, remarks

LOST_RESIDUAL = 1e-8  # a condition that holds to fewer digits is not listed


def reduce(
    fom: SystemLike,
    band: Band | None = None,
    tol: float | None = None,
    order: int | None = None,
    *,
    amplitude: Amplitude | None = None,
    x0: ArrayLike | None = None,
    signals: Sequence[InputLike] | InputLike | None = None,
    end: float | None = None,
    measure: str = "pointwise",
    method: str = "auto",
    executor: Executor | None = None,
    per_output: bool = False,
    keep_symmetry: bool = False,
) -> Reduction:
    """Reduce a system on a band of frequencies, with points that the program chooses.

    The reduced model keeps the structure of the full one. With an `amplitude`, the search aims at
    the error in time of each output y_i, for inputs within that amplitude and the band::

        max_t |y_i(t) − ŷ_i(t)| / max_t |y_i(t)|

    It simulates steps, switching signals and waves, none of which builds the bases. The divisor
    is at least 0.1% of that output's peak under the largest step. A system that `simulate` refuses
    is judged by its transfer functions at constant inputs instead, and the result says so.

    Without an amplitude, the search aims at the larger of the two errors below, which describe
    small inputs. They are in spectral norms, for all frequencies of either sign in the band::

        max ‖G1(iω) − Ĝ1(iω)‖ / ‖G1(iω)‖
        max ‖G2(iω1, iω2) − Ĝ2(iω1, iω2)‖ / ‖G2(iω1, iω2)‖

    Near a zero of G2 the divisor is at least 1% of the largest ‖G2‖ within a factor 1.25 in each
    frequency, and for G1 it is at least 0.01%. The maxima are taken on a grid that is refined
    around resonances and peaks of the error. All these errors are measurements, and no bounds.

    If `fom` has parameters, so has the reduced model, and `tol` holds across their ranges. The
    search adds values where the error is largest, and tries the result on others.

    A model of more than 500 states is first replaced by an intermediate one, which takes a few
    factorisations. The search runs on that, and the full model confirms it at a few further
    points. The same call always gives the same result.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model. A reduction stands for its reduced model.
    band : (float, float), optional
        The frequencies ``(lo, hi)`` in rad/s, with ``0 < lo < hi``. By default
        `bilinlab.lab.guess_band` chooses them, which takes 22 factorisations.
    tol : float, optional
        The largest relative error, below 1: in time with an `amplitude`, and otherwise of G1 and
        G2. Pass `tol`, `order` or both.
    order : int, optional
        The reduced order; together with `tol`, the largest order allowed. With `tol` alone the
        order is at most 200.
    amplitude : float, (float, float), or a list of m of these, optional
        The range ``(lo, hi)`` of each input. One pair serves all inputs, and a number a means
        ``(-a, a)``. G1 and G2 are then reported, but not held to `tol`. Models that are stable
        across the range are preferred. A part of it in which `fom` is unstable is left out.
    x0 : array_like, shape (n,) or (2, n), or a list of these, optional
        The initial states, each as for `simulate`. `tol` then also holds in time from
        each: with an `amplitude` under its inputs, and otherwise for u = 0.
        `Reduction.reduce_state` gives the reduced model's initial state.
    signals : list of inputs, optional
        Your own inputs, for which `tol` shall hold too. Each stays within `amplitude`, and is a
        function of time, a constant, or samples at evenly spaced times from 0 to `end`.
    end : float, optional
        The time up to which `tol` shall hold. By default it is one period of the band's lowest
        frequency, or less if the model rings for thousands of steps.
    measure : {"pointwise", "peak"}, default "pointwise"
        Whether each error is divided by the response at that place, as above, or by the largest
        response in the band. Use "peak" if the response falls to rounding level.
    method : {"auto", "greedy", "compression"}, default "auto"
        The greedy search adds interpolation points where the error is largest. Compression
        keeps the dominant directions of the solutions at all samples; it promises no
        interpolation conditions, but is often more accurate. "auto" tries both, but above 2000
        states only compression, since the greedy search factorises the full model at each step.
        With an `amplitude`, parameters or `x0` there is only compression.
    executor : concurrent.futures.Executor, optional
        Where independent factorisations of the full model run in parallel.
    per_output : bool, default False
        Whether to measure each output against its own size, and so hold `tol` for each. By
        default all share one norm, in which a small output counts for little. An `amplitude`
        always holds `tol` for each output.
    keep_symmetry : bool, default False
        Whether to project with W = V only, which keeps matrices symmetric and definite.

    Returns
    -------
    Reduction
        The reduced model is its ``rom``. Its ``errors`` are the measured errors, its
        ``output_errors`` those of each output alone, and ``sampled`` the frequencies of the grid.
        ``converged`` is False if `tol` is not assured, and ``notes`` has all else to know.

    Raises
    ------
    SingularError
        If no projection is regular in the band, or if a large model has neither B nor C.

    Warns
    -----
    BilinlabWarning
        If `tol` is not met, if the grid could not be refined as far as needed, or if the full model
        does not confirm the errors or is unstable within `amplitude`. The best model that was
        found is still returned.

    See Also
    --------
    interpolate : Reduce with points of your own choice.

    Examples
    --------
    >>> from bilinlab import reduce
    >>> from bilinlab.examples import heated_rod
    >>> result = reduce(heated_rod(100), band=(0.1, 100), tol=1e-3, amplitude=(0, 0.5))
    >>> result.converged, result.errors["time"] <= 1e-3
    (True, True)
    >>> result = reduce(heated_rod(100), band=(0.01, 100), tol=1e-3)
    >>> result.converged, max(result.errors.values()) <= 1e-3
    (True, True)
    """
    fom = as_any_system(fom, "fom")
    if tol is None and order is None:
        raise BilinlabError("tol and order are both missing; pass one, as in tol=1e-4 or order=12.")
    if tol is not None and as_positive(tol, "tol") >= 1:
        raise BilinlabError(f"tol is {tol}; it is a relative error, so pass a value below 1.")
    if amplitude is None and signals is not None:
        raise BilinlabError("signals need an amplitude; pass one.")
    if amplitude is None and end is not None and x0 is None:
        raise BilinlabError(
            "end is given, but simulations need an amplitude; pass amplitude or x0."
        )
    has_ranges = amplitude is not None or x0 is not None or bool(fom.parameters)
    if has_ranges and method == "greedy":
        raise BilinlabError(
            'method is "greedy", which matches one G1 and G2 only; with an amplitude, parameters '
            "or x0, leave it out."
        )
    model = Model(fom, _as_initial_states(x0, fom))
    box = None if amplitude is None else as_box(amplitude, fom.inputs)
    end = None if end is None else as_positive(end, "end")
    goal = Goal(
        tol=0.0 if tol is None else as_positive(tol, "tol"),
        order=min(MAX_ORDER, fom.order)
        if order is None
        else as_count(order, "order", most=fom.order),
        measure=as_choice(measure, "measure", MEASURES),
        method=as_choice(method, "method", METHODS),
        per_output=as_flag(per_output, "per_output"),
        keep_symmetry=as_flag(keep_symmetry, "keep_symmetry"),
        band=guessed_band(model) if band is None else as_band(band),  # last, as it takes time
    )

    if has_ranges:
        request = as_request(model, goal, box, signals, end)
        result, found = reduce_over_ranges(model, request, executor)
    else:
        result, found = _reduce_for_small_inputs(fom, goal, executor)
    for problem in found:
        warnings.warn(problem, BilinlabWarning, stacklevel=2)
    said = [*found, *result.remarks]
    if band is None:
        lo, hi = goal.band
        said.append(f"No band was given, so it was guessed: {lo:g} to {hi:g} rad/s.")
    has_promised = goal.tol > 0 or has_ranges
    return replace(result, remarks=tuple(said), converged=not (has_promised and found))


def _as_initial_states(x0: ArrayLike | None, fom: BilinearSystem) -> Array:
    if x0 is None:
        return np.empty((0, 1, fom.order))
    d, _ = highest_term(in_the_middle(fom))
    states = as_states(x0, d, fom.order)
    if fom.is_real and np.iscomplexobj(states):  # so that the reduced model is real too
        return np.concatenate([states.real, states.imag])
    return states


def _reduce_for_small_inputs(
    fom: BilinearSystem, goal: Goal, executor: Executor | None
) -> tuple[Reduction, list[str]]:
    """The reduction that fits G1 and G2, and its problems."""
    outcome = two_steps(fom, goal, executor)
    result = _without_lost_conditions(_as_reduction(fom, outcome))
    found = problems(goal, outcome, error=max(result.errors.values()))
    return replace(result, remarks=tuple(remarks(fom, result, outcome))), found


def _as_reduction(fom: BilinearSystem, outcome: Outcome) -> Reduction:
    """Project the full model, and measure the very model that the user gets."""
    candidate, samples = outcome.fit
    rom = fom.project(outcome.V, outcome.W)
    errors, by_output = samples.all_errors(rom)
    return Reduction(
        method=candidate.method,
        fom=fom,
        rom=rom,
        V=frozen(outcome.V),
        W=frozen(outcome.W),
        right=candidate.right,
        left=candidate.left,
        history=candidate.history,
        errors=errors.by_name(),
        output_errors=by_output,
        measure=samples.goal.measure,
        band=samples.goal.band,
        sampled=samples.omega,
        intermediate_order=None if outcome.reference.is_exact else samples.system.order,
    )


def _without_lost_conditions(result: Reduction) -> Reduction:
    checks = zip(result.conditions, result.verify(), strict=True)
    lost = [condition for condition, check in checks if not check.residual <= LOST_RESIDUAL]
    return replace(result, lost=frozenset(lost))
