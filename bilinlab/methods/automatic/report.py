"""The Reduction that the engine's outcome gives."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.linalg as la

from ...algebra.functions import MatrixFunction, Term
from ...analysis.parameter_box import in_the_middle
from ...analysis.stability import stability_at
from ...core.system import BilinearSystem
from ...forms.states import highest_term, is_differential_algebraic
from ...support.errors import SingularError, StructureError
from ...support.executors import one_blas_thread
from ...support.matrices import dense, frozen, is_hermitian, multiply
from ...support.types import Array
from ..reduction import Reduction
from .engine import Outcome
from .orders import ITSELF
from .pod import Bases
from .problem import Problem
from .refinement import ROUNDING_ERROR, add_resonances, validate
from .samples import Samples
from .scenarios import Model, Scenario
from .surrogate import Surrogate
from .tuning import TUNING

LOST_RESIDUAL = 1e-8  # a condition that holds to fewer digits is not listed
WELL_CONDITIONED = 1e3


def as_reduction(outcome: Outcome) -> Reduction:
    """Project the full model, and gather what has been measured."""
    problem, winner, in_time = outcome.problem, outcome.winner, outcome.in_time
    fom, bases = problem.fom.system, outcome.bases
    if winner.method != ITSELF:
        bases = _well_conditioned(fom, bases, problem.keep_symmetry)
    rom = fom.project(*bases)
    if problem.is_differential_algebraic:
        rom = _with_zeros_of(winner.rom.system, rom)
    # With one scenario it costs little to measure the very model that the user gets.
    measured = replace(winner.rom, system=rom) if problem.has_one_scenario else winner.rom
    errors, output_errors = _errors(outcome, measured)
    values = [each for measure in outcome.measures for each in measure.values() if each]
    result = Reduction(
        method=winner.method,
        fom=fom,
        rom=rom,
        V=frozen(bases.V),
        W=frozen(bases.W),
        right=winner.right,
        left=winner.left,
        history=winner.history or tuple(outcome.history),
        errors=errors,
        output_errors=output_errors,
        measure=problem.goal.measure,
        band=problem.goal.band,
        intermediate_order=outcome.surrogate_order,
        end=None if in_time is None else in_time.sets.end,
        values=tuple({tuple(each.items()): each for each in values}.values()),
    )
    if problem.has_one_scenario and outcome.in_frequency is not None:
        (samples,) = outcome.in_frequency.training.values()
        return _without_lost_conditions(replace(result, sampled=samples.omega))
    if problem.amplitude is None:
        return result

    box = problem.amplitude
    if None in problem.starts:
        errors = errors | _errors_for_small_inputs(outcome, in_the_middle(rom))
    return replace(
        result,
        errors=errors,
        amplitude=frozen(np.column_stack([box.lo, box.hi])),
        under_input=stability_at(rom, box.typical_inputs(TUNING.reported_corners)),
    )


def _well_conditioned(fom: BilinearSystem, bases: Bases, keep_symmetry: bool) -> Bases:
    """Bases of the same model in which the matrix beside the highest derivative is harmless."""
    middle = in_the_middle(fom)
    try:
        _, E = highest_term(middle)
    except StructureError:
        return bases
    V, W = bases
    reduced = W.conj().T @ multiply(E, V)
    if np.linalg.cond(reduced) <= WELL_CONDITIONED or is_differential_algebraic(middle):
        return bases
    with suppress(np.linalg.LinAlgError):
        if W is V and (keep_symmetry or is_hermitian(E)):
            # First the columns are scaled alike, so that a small one keeps its digits.
            scales = 1 / np.sqrt(abs(reduced.diagonal()))
            values, vectors = la.eigh(scales[:, None] * (reduced + reduced.conj().T) / 2 * scales)
            V = (V * scales) @ (vectors / np.sqrt(abs(values)))
            return Bases(V, V)
        V, W = (side / la.norm(side, axis=0) for side in (V, W))
        U, values, Zh = la.svd(W.conj().T @ multiply(E, V))
        if values[-1] > 0:
            return Bases(V @ Zh.conj().T / np.sqrt(values), W @ U / np.sqrt(values))
    return bases


def _with_zeros_of(measured: BilinearSystem, rom: BilinearSystem) -> BilinearSystem:
    """The same model without the rounding errors that would make its singular E regular."""
    pairs = zip(rom.K.terms, measured.K.terms, strict=True)
    K = MatrixFunction(tuple(Term(f, M * (dense(known) != 0)) for (f, M), (_, known) in pairs))
    return BilinearSystem(K=K, N=rom.N, B=rom.B, C=rom.C, D=rom.D)


def _errors(outcome: Outcome, rom: Model) -> tuple[dict[str, float], Array | None]:
    """Those that the tolerance refers to, by name, and the largest of each output."""
    problem, in_time, in_frequency = outcome.problem, outcome.in_time, outcome.in_frequency
    errors: dict[str, float] = {}
    by_output = [np.zeros(rom.system.outputs)]
    if in_time is not None:
        over_peaks, absolute = in_time.errors_by_peak(rom)
        errors["time"] = float(over_peaks.max())
        if problem.atol is not None:
            errors["absolute"] = float(absolute.max())
        by_output.append(over_peaks)
    if in_frequency is None or not problem.reports_transfer_functions:
        return errors, np.max(by_output, axis=0)

    for scenario, samples in in_frequency.training.items():
        reduced = rom.in_scenario(scenario)
        try:
            levels = samples.errors(reduced)
        except SingularError:
            return errors | {"constant inputs" if problem.amplitude else "G1": np.inf}, None
        named = {"constant inputs": levels.worst} if problem.amplitude else levels.by_name()
        if scenario.start is None or (in_time is None and None not in problem.starts):
            errors |= {name: max(error, errors.get(name, 0)) for name, error in named.items()}
        if in_time is None or problem.amplitude is None:
            by_output.append(samples.output_errors(reduced))
    return errors, np.max(by_output, axis=0)


def _errors_for_small_inputs(outcome: Outcome, rom: BilinearSystem) -> dict[str, float]:
    """The errors of G1 and G2 in the middle of the parameters. The surrogate may grow for them."""
    problem, surrogate = outcome.problem, outcome.surrogate
    middle = Model.at_rest(in_the_middle(problem.fom.system))
    if problem.is_late():
        return {}
    plain = Problem(middle, problem.goal, halfway=problem.deadline)
    scenario = Scenario(problem.parameters.middle)
    surrogate.aim_at(plain, [scenario])
    # A wide surrogate is dense, and so costs more than a full model that is not too large.
    is_wide = surrogate.model.order > TUNING.small_order
    if is_wide and surrogate.full.order <= TUNING.small_for_simulations:
        return _measured_against(surrogate.full, surrogate, scenario, rom)

    accuracy = TUNING.change_share * TUNING.rough_error
    for _ in range(TUNING.surrogate_rounds):
        surrogate.improve(accuracy)
        if problem.is_late():
            return {}
        errors = _measured_against(surrogate.model, surrogate, scenario, rom)
        # The surrogate's `error` is that before its last shift, and the present one is far smaller.
        accuracy = max(min(errors.values()), problem.tol, ROUNDING_ERROR)
        if surrogate.error <= accuracy or not surrogate.can_improve:
            break
    return errors


def _measured_against(
    reference: Model, surrogate: Surrogate, scenario: Scenario, rom: BilinearSystem
) -> dict[str, float]:
    """The errors of G1 and G2 on a grid with the resonances of the surrogate."""
    goal = surrogate.problem.goal
    # These errors are only reported, so their peaks are followed only if that is cheap.
    allowed = 0 if reference.order <= TUNING.small_order else np.inf
    with one_blas_thread():
        try:
            samples = Samples(reference.in_scenario(scenario), goal.first_grid(), goal)
            add_resonances(samples, surrogate.model.poles(scenario))
            return validate(samples, rom, allowed).by_name()
        except SingularError:
            return {"G1": np.inf}


def _without_lost_conditions(result: Reduction) -> Reduction:
    checks = zip(result.conditions, result.verify(), strict=True)
    lost = [condition for condition, check in checks if not check.residual <= LOST_RESIDUAL]
    return replace(result, lost=frozenset(lost))
