"""The engine of `reduce`: one loop for all that can be asked of it.

A *scenario* is one ordinary system: the model at values of its parameters, at a constant input, and
perhaps from an initial state. At a *corner*, each of these is at an end of its range. A *goal* says
on which band an error counts, and relative to what.

1. A few factorisations of the full model give a *surrogate*, which is small and far more accurate
   than `tol`. It works on scaled unknowns, its `units`, and the further work is done on it. For an
   error in time, a rough one first shows how fast the model is, and the last vectors are for inputs
   that vary. Its *stability map* says where the full model is stable. If that is only a part of the
   inputs, `surrogate.problem` is narrowed. A surrogate is *faithful* unless it grows where the full
   model does not. A *modest* full model is small enough to have all its poles found, and to take
   the place of an unfaithful surrogate.
2. Each *error measure* of the table below holds a training set. Its snapshots give bases, by POD.
3. The search finds the least order whose error in the training sets is below the *aim*, a share of
   `tol`. With one scenario it also tries greedy interpolation.
4. Each measure tries that model on a validation set, in which a larger share is *allowed*. What it
   fails joins the training set, and the work goes back to 2. If it passes, and the full model has
   sharp resonances, it must also be stable at their corners.
5. The full model confirms the surrogate where the reduced model is worst. The *room* for the
   surrogate error is half of the share that validation leaves. Wherever `confirm` finds a larger
   error, it extends the surrogate, and the work goes back to 1.

==============================  =================  ==============================================
If this holds for the problem   the measure is     and its training set has
==============================  =================  ==============================================
`simulates`                     `TimeError`        test signals
`reports_transfer_functions`    `FrequencyError`   scenarios and frequencies
`covers_periodic_inputs`        `ResonanceError`   sharp resonances, on which long waves can dwell
==============================  =================  ==============================================

A problem `is_about_time` if it has an amplitude or an initial state. It then `simulates`, unless
the kind of system forbids that. Each extension of a surrogate makes `surrogate.model` a new object.
After `run`, `report` builds the result, and `remarks.problems` decides whether it has converged.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from ...support.executors import one_blas_thread
from ...support.progress import progress
from ..reduction import Step
from .feedback import add_feedback
from .first_look import map_stability, take_a_first_look
from .frequency_error import FrequencyError
from .levels import where_the_surrogate_is_wrong
from .orders import USABLE_ERROR, Candidate, ErrorMeasure, Search
from .pod import Bases
from .problem import Problem
from .refinement import ROUNDING_ERROR
from .resonance_error import ResonanceError
from .resonances import Resonances
from .samples import Goal
from .stability_map import StabilityMap, ringing_poles
from .surrogate import Surrogate
from .time_error import TimeError
from .tuning import TUNING


@dataclass
class Outcome:
    """The chosen model, and all that measured it."""

    problem: Problem
    surrogate: Surrogate
    stability: StabilityMap
    in_frequency: FrequencyError | None
    in_time: TimeError | None
    resonances: Resonances | None
    winner: Candidate = field(init=False)
    #: Those of the winner, for the full model as it was given.
    bases: Bases = field(init=False)
    surrogate_order: int | None = None
    history: list[Step] = field(default_factory=list)
    #: How much larger the errors may be against the full model than against the surrogate.
    surrogate_error: float = 0.0
    #: False if every validation set has shown something new.
    has_settled: bool = False
    #: Whether the time limit ended the work.
    is_cut_short: bool = False

    @property
    def target(self) -> float:
        """What the surrogate error is compared with: `tol`, or the error if that is larger."""
        return max(self.problem.tol, min(self.winner.error, 1), 2 * ROUNDING_ERROR)

    @property
    def unit(self) -> float:
        """What an error of 1 in the measures is as a relative one. Only atol makes it differ."""
        return 1.0 if self.in_time is None else self.in_time.relative_unit()

    @property
    def measures(self) -> list[ErrorMeasure]:
        """Those that the problem asks for, with the cheaper first."""
        return [each for each in (self.in_time, self.in_frequency) if each is not None]


def run(problem: Problem, executor: Executor | None) -> Outcome:
    """The least model that meets the tolerance, or else the best one.

    If only an order is given, `problem.tol` is 0.
    """
    surrogate = Surrogate(problem, executor)
    if problem.is_about_time:
        take_a_first_look(surrogate)
    # `expected` is the relative error of the result, and `accuracy` is asked of the surrogate.
    expected = problem.tol or TUNING.rough_error
    accuracy = TUNING.change_share * expected

    for _ in range(TUNING.surrogate_rounds):
        first_error = _improve(surrogate, accuracy, expected)
        outcome = _with_measures(surrogate, accuracy)
        with one_blas_thread():
            _search_and_validate(outcome)
        is_done = _confirm(outcome, first_error)
        outcome.is_cut_short = problem.is_late() or (problem.is_past_halfway() and not is_done)
        if is_done or outcome.is_cut_short:
            break

        expected = outcome.target * outcome.unit
        accuracy = min(accuracy / TUNING.tightening, TUNING.change_share * expected)
        if not problem.tol:  # the error may have been small only because the surrogate was
            accuracy = min(accuracy, surrogate.error / TUNING.tightening)
    return outcome


def _improve(surrogate: Surrogate, accuracy: float, expected: float) -> float:
    """Step 1, until the full model agrees in new scenarios. Returns the surrogate error there."""
    problem, random = surrogate.problem, np.random.default_rng(surrogate.model.order)
    room = problem.shares.room * expected
    # A given order needs more vectors than that to pick from.
    least_order = 0 if problem.tol else 2 * problem.order
    for _ in range(TUNING.surrogate_rounds):
        surrogate.improve(accuracy, least_order)
        if problem.reports_transfer_functions and surrogate.is_modest:
            for scenario in problem.extremes():
                omega = abs(ringing_poles(surrogate.full, scenario).imag)
                surrogate.resolve_resonances(scenario, omega, problem.goal_in(scenario), room)
        suspects = where_the_surrogate_is_wrong(surrogate, room, random)
        error = surrogate.confirm_at_largest_residual(room, suspects)
        if error <= room or not surrogate.can_improve or problem.is_past_halfway():
            break
    add_feedback(surrogate)
    return 0.0 if surrogate.is_exact else error


def _with_measures(surrogate: Surrogate, accuracy: float) -> Outcome:
    """Step 2: the measures that the problem asks for, each with its first training set."""
    # The signals must see the resonances that the surrogate gains, so they are simulated again.
    # That ends, since a surrogate grows only up to its largest order.
    model = None
    while surrogate.model is not model:
        stability = map_stability(surrogate, accuracy)
        if surrogate.problem.simulates and surrogate.is_modest and not stability.is_faithful:
            surrogate.become_exact()  # the full model would have to be simulated anyway
            stability = map_stability(surrogate, accuracy)
        problem, model = surrogate.problem, surrogate.model
        with one_blas_thread():
            in_time = TimeError(surrogate, stability.is_faithful) if problem.simulates else None
            resonances, periodic_goal = _resolve_resonances(surrogate, in_time)

    scenarios = problem.training_set()
    if in_time is not None and in_time.has_snapshots:  # or else all bases come from the frequencies
        scenarios = list(filter(problem.measures_in_frequency, scenarios))
        scenarios = scenarios if problem.reports_transfer_functions else []
    in_frequency: FrequencyError | None = None
    with one_blas_thread():
        if scenarios:
            in_frequency = FrequencyError(surrogate, scenarios)
        elif resonances is not None and periodic_goal is not None:
            in_frequency = ResonanceError(surrogate, resonances, periodic_goal)
    return Outcome(problem, surrogate, stability, in_frequency, in_time, resonances)


def _resolve_resonances(
    surrogate: Surrogate, in_time: TimeError | None
) -> tuple[Resonances | None, Goal | None]:
    """Make the surrogate right at the resonances that only a long wave shows.

    Returns them, and how the error is measured there.
    """
    problem = surrogate.problem
    if in_time is None or not problem.covers_periodic_inputs or problem.is_late():
        return None, None
    resonances = Resonances(surrogate)
    if not resonances.frequencies:
        return resonances, None
    goal = in_time.goal_for_periodic_inputs(np.hstack(list(resonances.frequencies.values())))
    room = problem.shares.room * problem.tol
    for corner in resonances.sharpest:
        known = resonances.frequencies[corner] if corner is resonances.of_the_full_model else None
        surrogate.resolve_resonances(corner, known, goal, room)
    return resonances, goal


def _search_and_validate(outcome: Outcome) -> None:
    """Steps 3 and 4, until a validation set shows nothing new."""
    problem, surrogate, in_frequency = outcome.problem, outcome.surrogate, outcome.in_frequency
    aim = problem.shares.aim * problem.tol
    rounds = TUNING.validation_rounds + TUNING.rounds_per_parameter * len(problem.parameters)
    with progress("Searching") as show:

        def report(step: Step) -> None:
            outcome.history.append(step)
            least = min(max(each.error, aim) for each in outcome.history)
            show(
                max(np.log(least) / np.log(aim), 0) if aim else 0,
                f"order {step.order}, error {step.error:.2g}",
            )

        def search(start: int) -> Candidate:
            return Search(surrogate, outcome.measures, outcome.stability, report).best(start)

        winner = search(start=1)
        # A huge pointwise error means that the response falls to rounding level, which no model can
        # fit. The search then aims at the peak error, and the report measures as it was asked to.
        fits_peaks = problem.has_one_scenario and winner.error > TUNING.noise
        if in_frequency is not None and fits_peaks and problem.goal.measure == "pointwise":
            in_frequency.measure_by("peak")
            winner = search(start=1)

        for rounds_left in reversed(range(rounds)):
            outcome.winner, outcome.has_settled = _validated(outcome, winner)
            if problem.is_late() or _is_accepted(outcome) or rounds_left == 0:
                break
            winner = search(start=outcome.winner.rom.order)
            # If the new model is no better, the old one goes on: a validation ends at its first
            # failures, and so has not shown all.
            if not outcome.has_settled and outcome.winner.error <= winner.error:
                winner = outcome.winner
        if in_frequency is not None and fits_peaks:
            in_frequency.measure_by(problem.goal.measure)

    V, W = outcome.winner.bases
    if not outcome.winner.interpolates:  # the greedy search works on the full model
        lifted = surrogate.lift(V)
        V, W = lifted, lifted if W is V else surrogate.lift(W)
    outcome.bases = Bases(*surrogate.units.in_own_units(V, W))
    outcome.surrogate_order = None if surrogate.is_exact else surrogate.model.order


def _validated(outcome: Outcome, winner: Candidate) -> tuple[Candidate, bool]:
    """The model with its error in new validation sets, and whether these showed nothing new."""
    aim, allowed = (share * outcome.problem.tol for share in outcome.problem.shares)
    if outcome.problem.is_about_time and 0 < allowed < USABLE_ERROR / outcome.unit < winner.error:
        return winner, True  # no validation would make it worth using
    bound = allowed if winner.error <= aim else TUNING.surprise * winner.error
    bound = max(bound, allowed, ROUNDING_ERROR)
    error = 0.0
    # The measure that has set the order is the most likely to fail, and one failure is enough.
    for measure in sorted(outcome.measures, key=lambda each: -each.error(winner.rom)):
        if error <= bound:
            error = max(error, measure.enrich(winner.rom, bound))
    return replace(winner, error=error), error <= bound


def _is_accepted(outcome: Outcome) -> bool:
    """Whether validation showed nothing new, and the winner keeps stable at the resonances too."""
    winner, resonances = outcome.winner, outcome.resonances
    if outcome.has_settled and winner.is_stable and resonances is not None:
        winner.is_stable = not outcome.stability.learns_from(winner.rom, resonances.scenarios)
        return winner.is_stable
    return outcome.has_settled


def _confirm(outcome: Outcome, first_error: float) -> bool:
    """Step 5: measure the surrogate error, and say whether the work is done."""
    surrogate, searched, target = outcome.surrogate, outcome.surrogate.model, outcome.target
    room = outcome.problem.shares.room * target
    found = [first_error / outcome.unit]
    if surrogate.error / outcome.unit > target:  # unsettled, so only its last change is known
        found.append(surrogate.error / outcome.unit)
    found += [measure.confirm(outcome.winner.rom, room) for measure in outcome.measures]
    outcome.surrogate_error = max(found)

    # If tol was missed, a better surrogate helps only if it is the main cause.
    harmless = target / 2 if 0 < outcome.problem.tol < target else room
    can_do_better = surrogate.can_improve or surrogate.model is not searched
    return outcome.surrogate_error <= harmless or not can_do_better
