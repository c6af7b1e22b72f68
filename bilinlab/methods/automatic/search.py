"""`reduce`: its arguments, and the Reduction that it returns."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from time import monotonic

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.band import guess_band
from ...analysis.box import Amplitude, as_box
from ...analysis.measures import MEASURES
from ...analysis.parameter_box import in_the_middle
from ...analysis.simulation import simulate
from ...analysis.simulation.equations import Equations
from ...analysis.simulation.signals import InputLike, Signal
from ...core.system import BilinearSystem, SystemLike, as_any_system
from ...forms.realisation import needs_realisation
from ...forms.states import as_states, as_written, highest_term, is_driven
from ...support.checks import as_band, as_choice, as_count, as_flag, as_positive, as_reals
from ...support.errors import BilinlabError, BilinlabWarning, StructureError
from ...support.matrices import frozen
from ...support.types import Array, Band
from ..reduction import Reduction
from .engine import run
from .orders import span_of
from .own_signals import own_signals
from .problem import MAX_ORDER, Problem
from .remarks import problems, remarks
from .report import as_reduction
from .samples import Goal
from .scenarios import Model, Scenario
from .separation import separation_of

METHODS = ("auto", "greedy", "compression")
TOL_BESIDE_ATOL = 1e-3  # only the unit in which the measures count, if atol stands alone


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
    atol: ArrayLike | None = None,
    time_limit: float | None = None,
) -> Reduction:
    """Reduce a system on a band of frequencies, with points that the program chooses.

    The reduced model keeps the structure of the full one. With an `amplitude`, the search aims at
    the error in time of each output y_i, for inputs within that amplitude and the band::

        max_t |y_i(t) − ŷ_i(t)| / max_t |y_i(t)|

    It simulates steps, switching signals and waves, and tries the result on new ones. The divisor
    is at least 0.1% of that output's peak under the largest step. A system that `simulate` refuses
    is measured by its transfer functions at constant inputs instead, and the result says so.

    Without an amplitude, the search aims at the larger of the two errors below, which describe
    small inputs. They are in spectral norms, for all frequencies of either sign in the band::

        max ‖G1(iω) − Ĝ1(iω)‖ / ‖G1(iω)‖
        max ‖G2(iω1, iω2) − Ĝ2(iω1, iω2)‖ / ‖G2(iω1, iω2)‖

    Near a zero of G2 the divisor is at least 1% of the largest ‖G2‖ within a factor 1.25 in each
    frequency, and for G1 it is at least 0.01%. The maxima are taken on a grid that is refined
    around resonances and peaks of the error. All these errors are measurements, and no bounds.

    If `fom` has parameters, so has the reduced model, and `tol` holds across their ranges. The
    search adds values where the error is largest, and tries the result on others.

    A large model is first replaced by a surrogate, which takes a few factorisations. The search
    runs on that, and the full model confirms it at a few further points. Without a `time_limit`,
    the same call always gives the same result.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model. A reduction stands for its reduced model.
    band : (float, float), optional
        The frequencies ``(lo, hi)`` in rad/s, with ``0 < lo < hi``. By default
        `bilinlab.lab.guess_band` chooses them, which takes 22 factorisations.
    tol : float, optional
        The largest relative error, below 1: in time with an `amplitude`, and otherwise of G1 and
        G2. Pass at least one of `tol`, `atol` and `order`.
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
        `Reduction.reduce_state` gives the reduced model's initial states, and its ``x0`` is the
        first. If B is zero, the default is the model's own ``x0``.
    signals : list of inputs, optional
        Your own inputs, for which `tol` shall hold too. Each stays within `amplitude`, and is a
        function of time, a constant, or samples at evenly spaced times from 0 to `end`.
    end : float, optional
        The time up to which `tol` shall hold. By default it is one period of the band's lowest
        frequency, or less if the model rings for thousands of periods.
    measure : {"pointwise", "peak"}, default "pointwise"
        Whether each error is divided by the response at that place, as above, or by the largest
        response in the band. Use "peak" if the response falls to rounding level.
    method : {"auto", "greedy", "compression"}, default "auto"
        The greedy search adds interpolation points where the error is largest. Compression
        keeps the dominant directions of the solutions at all samples; it promises no
        interpolation conditions, but is often more accurate. "auto" tries both, but only
        compression for a large full or reduced order, where the greedy search is slow.
        With an `amplitude`, parameters or `x0` there is only compression.
    executor : concurrent.futures.Executor, optional
        Where independent factorisations of the full model run in parallel.
    per_output : bool, default False
        Whether to measure each output against its own size, and so hold `tol` for each. By
        default all share one norm, in which a small output counts for little. An `amplitude`
        always holds `tol` for each output.
    keep_symmetry : bool, default False
        Whether to project with W = V only, which keeps matrices symmetric and definite.
    atol : float or array_like of shape (p,), optional
        The largest error in time, in the outputs' own units. It needs an `amplitude` or `x0`.
        Together with `tol`, each output may meet either on each signal. The result has it as
        ``errors["absolute"]``.
    time_limit : float, optional
        The seconds after which the best model so far is returned, with its measured error and
        ``converged=False``. A factorisation or a simulation that has begun is finished first.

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
        does not confirm the errors or is unstable within `amplitude`, or if the time is up. The
        best model that was found is still returned.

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
    started = monotonic()
    fom = as_any_system(fom, "fom")
    if x0 is None and not is_driven(fom):  # nothing else can move it
        x0 = fom.x0
    if tol is None and order is None and atol is None:
        raise BilinlabError("tol and order are both missing; pass one, as in tol=1e-4 or order=12.")
    if tol is not None and as_positive(tol, "tol") >= 1:
        raise BilinlabError(f"tol is {tol}; it is a relative error, so pass a value below 1.")
    if amplitude is None and signals is not None:
        raise BilinlabError("signals need an amplitude; pass one.")
    for name, value in (("end", end), ("atol", atol)):
        if value is not None and amplitude is None and x0 is None:
            raise BilinlabError(
                f"{name} is given, but simulations need an amplitude; pass amplitude or x0."
            )
    if method == "greedy" and (amplitude is not None or x0 is not None or fom.parameters):
        raise BilinlabError(
            'method is "greedy", which matches one G1 and G2 only; with an amplitude, parameters '
            "or x0, leave it out."
        )

    states = _as_initial_states(x0, fom)
    is_split = fom.is_real and np.iscomplexobj(states)  # so that the reduced model is real too
    model = Model(fom, np.concatenate([states.real, states.imag]) if is_split else states)
    most = min(MAX_ORDER, fom.order) if order is None else as_count(order, "order", most=fom.order)
    if (least := span_of(model.state_vectors).shape[1]) > most:
        raise BilinlabError(f"x0 alone takes {least} states; pass an order of at least that.")
    seconds = np.inf if time_limit is None else as_positive(time_limit, "time_limit")
    has_only_atol = tol is None and atol is not None
    tol = TOL_BESIDE_ATOL if has_only_atol else tol
    problem = Problem(
        model,
        tol=0.0 if tol is None else as_positive(tol, "tol"),
        order=most,
        method=as_choice(method, "method", METHODS),
        keep_symmetry=as_flag(keep_symmetry, "keep_symmetry"),
        amplitude=None if amplitude is None else as_box(amplitude, fom.inputs),
        atol=None if atol is None else _as_atol(atol, fom.outputs),
        has_only_atol=has_only_atol,
        given_end=None if end is None else as_positive(end, "end"),
        halfway=started + seconds / 2,
        deadline=started + seconds,
        goal=Goal(
            measure=as_choice(measure, "measure", MEASURES),
            per_output=as_flag(per_output, "per_output"),
            band=_guessed_band(model) if band is None else as_band(band),  # last, as it takes time
        ),
    )
    if problem.is_about_time:
        problem = _ready_to_simulate(problem, signals)
    elif atol is not None:
        raise BilinlabError("atol is given, but x0 is zero, so nothing moves; pass an amplitude.")

    outcome = run(problem, executor)
    result = as_reduction(outcome)
    if len(states) > 0:
        result = replace(result, x0=frozen(result.reduce_state(as_written(states[0]))))
    found = problems(outcome, result)
    for each in found:
        warnings.warn(each, BilinlabWarning, stacklevel=2)
    said = [*found, *remarks(outcome, result)]
    if band is None:
        lo, hi = problem.goal.band
        said.append(f"No band was given, so it was guessed: {lo:g} to {hi:g} rad/s.")
    has_promised = problem.tol > 0 or not problem.has_one_scenario or outcome.is_cut_short
    return replace(result, remarks=tuple(said), converged=not (has_promised and found))


def _as_initial_states(x0: ArrayLike | None, fom: BilinearSystem) -> Array:
    if x0 is None:
        return np.empty((0, 1, fom.order))
    d, _ = highest_term(in_the_middle(fom))
    return as_states(x0, d, fom.order)


def _as_atol(atol: ArrayLike, outputs: int) -> Array:
    values = as_reals(atol, "atol")
    if len(values) not in (1, outputs) or values.min() <= 0:
        raise BilinlabError(
            f"atol is {values.tolist()}; pass one positive number, or one for each of the "
            f"{outputs} outputs."
        )
    return np.broadcast_to(values, outputs)


def _guessed_band(model: Model) -> tuple[float, float]:
    """That in the middle of the parameters; if B is zero, that of the first initial state."""
    anywhere = Problem(model, Goal(band=(1, 1)))
    return guess_band(
        model.in_scenario(Scenario(anywhere.parameters.middle, start=anywhere.starts[0]))
    )


def _ready_to_simulate(
    problem: Problem, signals: Sequence[InputLike] | InputLike | None
) -> Problem:
    """The problem with the user's signals, and with the reason if nothing can be simulated."""
    system, reason, has_constraints = in_the_middle(problem.fom.system), "", False
    separation = None
    try:
        if needs_realisation(system):  # each simulation would take a fit and many more states
            raise StructureError("reduce does not simulate fractional or rational terms")
        has_constraints = Equations(system, Signal(0.0, np.ones(1), system.inputs)).mass is None
        if has_constraints:  # only a simulation shows an impulse
            with warnings.catch_warnings(action="ignore", category=BilinlabWarning):
                simulate(system, problem.box.farthest, [0, 1 / problem.goal.band[1]], rtol=1e-4)
            separation = separation_of(system)
    except StructureError as error:
        reason = str(error).partition(". ")[0] + "."  # the cause without its remedy

    has_states = len(problem.fom.states) > 0
    given = {"x0": has_states, "signals": signals is not None, "atol": problem.atol is not None}
    for name in given:
        if reason and given[name]:
            raise StructureError(f"{name} cannot be used. {reason} Leave {name} out.")
    if has_states and has_constraints:
        raise StructureError("x0 cannot be used, since E (or M) is singular. Leave x0 out.")
    problem = replace(
        problem,
        reason_for_refusal=reason,
        is_differential_algebraic=has_constraints,
        separation=separation,
    )
    if signals is None:
        return problem
    own = own_signals(signals, problem.box, problem.goal.band, problem.end, bool(problem.given_end))
    return replace(problem, own_signals=own)
