"""A small model that stands in for the full one in all scenarios, from few factorisations.

It is a Galerkin projection onto one rational Krylov space, which holds the right and the left
vectors of all shifts. So it keeps symmetry and definiteness. Each new shift goes to the scenario
and frequency with the largest residual, which takes no solve with the full model. How much that
shift changes the transfer functions tells how wrong the surrogate was before it.
"""

from __future__ import annotations

from collections.abc import Hashable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg as la

from ...analysis.parameter_box import in_the_middle
from ...core.system import BilinearSystem
from ...forms.states import highest_term, is_differential_algebraic
from ...structure.monomials import expand
from ...support.errors import SingularError, StructureError
from ...support.executors import spread
from ...support.progress import progress
from ...support.types import Array
from .conserved import conserved_vectors
from .moments import Moments, MomentTask
from .pod import TINY
from .problem import Problem
from .refinement import ROUNDING_ERROR, add_resonances
from .samples import Goal, Samples, signs_of
from .scenarios import Model, Scenario
from .shifts import Shifts, highest_apart
from .signals import CANCELLED, FLOOR
from .subspace import NEW_DIRECTION, Subspace
from .tuning import TUNING
from .units import better_units


@dataclass
class _Source:
    """The full model in one scenario, with its shifts and its last known residual."""

    scenario: Scenario
    system: BilinearSystem
    shifts: Shifts
    #: The size of each output at the lowest frequency, and so about that under a step.
    step_sizes: Array
    residual: float = np.inf


class Surrogate:
    """`model` stands in for `full`, which is the problem's model in better `units`.

    A model whose solves are cheap is its own surrogate. `can_improve` turns false once the
    surrogate is exact or has reached the largest order.
    """

    def __init__(self, problem: Problem, executor: Executor | None = None) -> None:
        goal, fom = problem.goal, problem.fom
        self.units = better_units(problem)
        self.full = self.units.model
        self.model = self.full
        self.can_improve = not _is_small(problem)
        self._largest_order = _largest_order(problem)
        self._executor = executor
        self._random = np.random.default_rng(0)
        self._subspace = (
            Subspace(self.full.system, self.units.partition) if self.can_improve else None
        )
        self._shifts: dict[Hashable, Shifts] = {}
        self._sources: dict[Hashable, _Source] = {}
        # Simulations are expensive, so they get only the directions that matter. The errors go
        # with the square of the share that is left out.
        self._least_share = NEW_DIRECTION
        if problem.amplitude is not None:
            self._least_share = TUNING.change_share * (problem.tol or TUNING.error_without_tol)
        self._conserved = np.empty((fom.order, 0))
        if fom.order <= TUNING.cheap_order:
            systems = [self.full.system.at(**values) for values in problem.parameters.typical(2)]
            self._conserved = conserved_vectors(systems, problem.box.middle, goal.band[0])
        if self._subspace is not None:
            self._subspace.extend(np.hstack([self.full.state_vectors, self._conserved]))
        self.aim_at(problem)

    @classmethod
    def for_band(cls, fom: BilinearSystem, band: tuple[float, float], measure: str) -> Surrogate:
        """The surrogate for G1 and G2 of an ordinary system."""
        return cls(Problem(Model.at_rest(fom), Goal(band, measure)))

    @property
    def is_exact(self) -> bool:
        """Whether `model` is the full one itself."""
        return self._subspace is None

    @property
    def is_modest(self) -> bool:
        """Whether the full model is more than `model`, but all its poles are cheap to find."""
        return self.can_improve and self.full.order <= TUNING.modest_order

    @property
    def error(self) -> float:
        """An estimate of the surrogate error: how much the last shifts have changed the model."""
        quiet = min(TUNING.quiet_shifts, len(self._training))
        return 0.0 if self.is_exact else max(*self._changes[-quiet:], ROUNDING_ERROR)

    @property
    def conserved(self) -> Array:
        """The vectors of the conserved sums, for `model`."""
        return self.coordinates(self._conserved)

    @property
    def shifts(self) -> list[complex]:
        """Those of the first scenario."""
        return self._training[0].shifts.used

    def lift(self, V: Array) -> Array:
        """A basis of `model` as one of the full model."""
        return V if self._subspace is None else self._subspace.lift(V)

    def coordinates(self, X: Array) -> Array:
        """Vectors of the full model, projected onto the basis of `model`."""
        return X if self._subspace is None else self._subspace.coordinates(X)

    def aim_at(self, problem: Problem, scenarios: list[Scenario] | None = None) -> None:
        """Serve another problem for the same model from now on, with the basis so far.

        By default, the `scenarios` are its training set.
        """
        self.problem = problem
        self._sources = {}
        self._training = [
            self._source(scenario) for scenario in scenarios or problem.training_set()
        ]
        self._changes = [np.inf]
        first = self._training[0]
        if not first.shifts.used:
            goal = problem.wide_goal_in(first.scenario)
            factor = 1j if self.is_exact else 1
            found = self._add_shifts(
                first, [factor * goal.frequency_at(share) for share in TUNING.first_shifts]
            )
            fits_g2 = not all(moments.g2_vanishes for moments in found)
            self.problem = replace(problem, goal=replace(problem.goal, fits_g2=fits_g2))
            if not fits_g2 and problem.bilinear and problem.parameters and not problem.amplitude:
                (values,) = problem.parameters.random(1, self._random)
                elsewhere = self.full.in_scenario(replace(first.scenario, values=values))
                moments = MomentTask(elsewhere, count=2)(1j * goal.frequency_at(1 / 2))
                self.problem = replace(self.problem, has_g2_elsewhere=not moments.g2_vanishes)

    def become_exact(self) -> None:
        """Drop the basis. The full model is its own surrogate from now on."""
        self._subspace = None
        self.model = self.full
        self.can_improve = False

    def improve(self, accuracy: float, least_order: int = 0) -> None:
        """Add shifts until the last ones change the model by at most `accuracy`."""
        self._least_share = max(min(self._least_share, accuracy), NEW_DIRECTION)
        accuracy = max(accuracy, ROUNDING_ERROR)
        with progress("Surrogate") as report:
            while self.can_improve and (self.error > accuracy or self._wants_more(least_order)):
                if self.problem.is_past_halfway():
                    return
                report(np.log(np.clip(self.error, accuracy, 1)) / np.log(accuracy))
                source, samples, residuals = self._worst_source()
                shift = source.shifts.following(samples.omega, residuals)
                if shift is None:  # nothing but rounding is left
                    self._changes += [0.0] * TUNING.quiet_shifts
                    return
                before = self.model.order
                (moments,) = self._add_shifts(source, [shift])
                if self.model.order == before and not shift.imag:
                    continue  # a real shift cannot see a resonance, so this tells nothing
                if shift.imag:
                    self._remove_residual(
                        source.scenario, samples.goal, shift, moments, residuals.max()
                    )
                self._changes.append(self._change(source, samples, accuracy))

    def confirm(
        self, scenario: Scenario, samples: Samples, ranking: Array, allowed: float
    ) -> float:
        """The error against the full model, at the samples of `model` with the highest `ranking`.

        No shift lies there yet. If the error is above `allowed`, these frequencies join the basis.
        """
        if self.is_exact:
            return 0.0
        source, chosen = self._source(scenario), self._places(scenario, samples, ranking)
        try:
            error = samples.error_at(chosen, source.system, self._executor)
        except SingularError:  # the full model has a pole there, and the surrogate has not
            error = np.inf
        error *= self._weights(samples)[chosen].max()
        if error > allowed and self.can_improve:
            self._training.append(source)
            self._add_shifts(source, source.shifts.on_the_axis(samples.omega[chosen]))
            self._changes.append(error)
        return error

    def confirm_at_largest_residual(self, allowed: float, suspects: list[Scenario]) -> float:
        """`confirm` where the residual is largest, in these scenarios or else in a few new ones."""
        if self.is_exact:
            return 0.0
        if not suspects:
            others = self.problem.validation_set(self._random)
            picks = self._random.permutation(len(others))[: TUNING.random_inputs]
            suspects = [others[i] for i in picks]
        sampled = [(scenario, self.sample(scenario)) for scenario in suspects]
        rankings = [self._residuals(*pair).max(axis=0) for pair in sampled]
        worst = int(np.argmax([ranking.max() for ranking in rankings]))
        return self.confirm(*sampled[worst], rankings[worst], allowed)

    def resolve_resonances(
        self, scenario: Scenario, omega: Array | None, goal: Goal, allowed: float
    ) -> None:
        """Add shifts at resonances, until `model` is wrong there by at most `allowed`.

        `omega` are those of the full model, if they are known. The surrogate may lack some.
        """
        truth = None
        if omega is not None:
            lo, hi = goal.band
            omega = np.union1d(goal.first_grid(), omega[(lo < omega) & (omega < hi)])
            truth = Samples(self.full.in_scenario(scenario), omega, goal)
        before = 0
        while self.can_improve and self.model.order > before and not self.problem.is_past_halfway():
            before = self.model.order
            if truth is None:
                self.confirm_a_resonance(scenario, goal, allowed)
            else:
                self._correct_resonances(scenario, truth, allowed)

    def confirm_a_resonance(self, scenario: Scenario, goal: Goal, allowed: float) -> float:
        """`confirm` a strong resonance with a large residual. It stands for several true ones."""
        if self.is_exact:
            return 0.0
        samples = Samples(self.model.in_scenario(scenario), goal.first_grid(), goal)
        add_resonances(samples, self.model.poles(scenario))
        residuals = np.minimum(self._residuals(scenario, samples), 1)
        doubts = (samples.relative_sizes() * residuals).max(axis=0)
        return self.confirm(scenario, samples, doubts, allowed) if doubts.max() > allowed else 0.0

    def extend(self, task: MomentTask, shifts: list[complex]) -> list[Moments]:
        """Factorise the task's system at these shifts, and add its vectors."""
        found = spread(task, shifts, self._executor, "Factorising")
        for moments in found:
            self._add_vectors(moments.vectors)
        return found

    def sample(self, scenario: Scenario) -> Samples:
        """`model` on a grid of all frequencies that matter."""
        goal = self.problem.wide_goal_in(scenario)
        omega = goal.first_grid()
        if self.problem.amplitude and not self.problem.reports_transfer_functions:
            # As in time, an output needs no relative accuracy far below its largest step.
            largest = np.max([source.step_sizes for source in self._training], axis=0)
            goal = replace(goal, least_divisor=FLOOR * largest)
        if self.problem.simulates:  # many coarse grids that differ make up for a fine one
            omega = np.geomspace(*goal.band, len(omega) // 3)
            omega[1:-1] *= (omega[1] / omega[0]) ** self._random.uniform(-1 / 2, 1 / 2)
        return Samples(self.model.in_scenario(scenario), omega, goal)

    def add_states(self, states: Array, share: float) -> None:
        """Add the directions in which the basis lacks more than this share of these full states."""
        U, lacking, _ = la.svd(states - self.lift(self.coordinates(states)), full_matrices=False)
        self._add_vectors(U[:, lacking > share * la.norm(states, axis=0).max()])

    def _remove_residual(
        self, scenario: Scenario, goal: Goal, shift: complex, moments: Moments, before: float
    ) -> None:
        """Take more of the moments, if what was left out keeps the residual at the shift high."""
        omega = np.array([abs(shift)])
        with suppress(SingularError):
            while self.can_improve and self._least_share > NEW_DIRECTION:
                there = Samples(self.model.in_scenario(scenario), omega, goal)
                if self._residuals(scenario, there).min() <= TUNING.weakness * before:
                    return
                self._least_share /= TUNING.tightening
                self._add_vectors(moments.vectors)

    def _correct_resonances(self, scenario: Scenario, truth: Samples, allowed: float) -> None:
        """Add shifts where `model` differs most from these samples of the full model."""
        with suppress(SingularError):
            errors = truth.errors(self.model.in_scenario(scenario)).profiles().max(axis=0)
            source, worst = self._source(scenario), self._places(scenario, truth, errors)
            omega = truth.omega[worst[errors[worst] > allowed]]
            self._add_shifts(source, source.shifts.on_the_axis(omega))

    def _places(self, scenario: Scenario, samples: Samples, ranking: Array) -> Array:
        """The indices of the unused samples that rank highest, as many as are worth a solve."""
        ranking = np.where(self._source(scenario).shifts.is_unused(samples.omega), ranking, -1)
        if self.full.order > TUNING.cheap_order:
            return np.array([ranking.argmax()])
        # Sampling all resonances of a wide surrogate costs more than many factorisations.
        if samples.goal.is_for_long_waves:
            count = 1 + self.model.order // TUNING.vectors_per_shift
            return highest_apart(samples.omega, ranking, count, TUNING.reach_at_a_resonance)
        count = TUNING.cheap_confirmations if self.problem.has_one_scenario else 1
        return highest_apart(samples.omega, ranking, count, TUNING.reach_of_a_shift)

    def _add_vectors(self, vectors: Array) -> None:
        """Extend the basis by vectors of the full model."""
        subspace, full = self._subspace, self.full
        if subspace is None or vectors.size == 0 or subspace.width > self._largest_order:
            return
        subspace.extend(vectors, self._least_share)
        self.model = full.with_vectors(subspace.model(), subspace.coordinates(full.state_vectors))
        if TUNING.useless_share * full.order < subspace.width and full.order <= self._largest_order:
            self.become_exact()
        elif subspace.width > self._largest_order:
            self.can_improve = False

    def _source(self, scenario: Scenario) -> _Source:
        key = self.problem.fom.key(scenario)
        if key not in self._sources:
            system = self.full.in_scenario(scenario)
            shifts = self._shifts.setdefault(key, Shifts(signs_of(system)))
            self._sources[key] = _Source(scenario, system, shifts, np.zeros(system.outputs))
        return self._sources[key]

    def _wants_more(self, least_order: int) -> bool:
        width, weakest = TUNING.weak_resonances
        is_cheap = self.full.order <= TUNING.cheap_order and self.model.order < width
        looks_closely = is_cheap and not self.problem.is_about_time and self.error > weakest
        return self.model.order < least_order or looks_closely

    def _worst_source(self) -> tuple[_Source, Samples, Array]:
        """A scenario with nearly the largest residual, with its samples and residuals.

        Residuals tend to fall as the basis grows, so only the largest needs to be up to date.
        """
        fresh: list[tuple[_Source, Samples, Array]] = []
        while True:
            stalest = max(self._training, key=lambda source: source.residual)
            for source, samples, residuals in fresh:
                if source.residual >= TUNING.weakness * stalest.residual:
                    return source, samples, residuals
            samples = self.sample(stalest.scenario)
            fresh.append((stalest, samples, self._renew_residual(stalest, samples)))

    def _renew_residual(self, source: _Source, samples: Samples) -> Array:
        """Keep the largest residual at the unused frequencies, and return all of them."""
        residuals = self._residuals(source.scenario, samples)
        residuals *= source.shifts.is_unused(samples.omega)
        source.residual = residuals.max()
        if samples.goal.per_output:
            source.step_sizes = samples.sizes(per_output=True)[0][0, 0]
        return residuals

    def _residuals(self, scenario: Scenario, samples: Samples) -> Array:
        if self._subspace is None:
            return np.zeros((1, len(samples.omega)))
        system, B = self.full.system.at(**scenario.values), self._source(scenario).system.B
        residuals = self._subspace.residuals(system, B, scenario.u, samples)
        return np.nan_to_num(residuals, nan=1 / TINY) * self._importance(samples)

    def _change(self, source: _Source, before: Samples, accuracy: float) -> float:
        """How far `model` is from an earlier one."""
        if self.is_exact:
            return 0.0
        samples = self.sample(source.scenario)
        self._renew_residual(source, samples)
        try:
            errors = samples.errors(before.system).profiles().max(axis=0)
            change = (errors * self._weights(samples)).max()
            # Only now is it worth looking between the samples, unless `resolve_resonances` will.
            if change <= accuracy and not self.problem.covers_periodic_inputs:
                poles = self.model.poles(source.scenario)
                add_resonances(samples, poles, up_to=self.problem.highest_frequency)
                errors = samples.errors(before.system).profiles().max(axis=0)
        except SingularError:
            return np.inf
        return float((errors * self._weights(samples)).max())

    def _importance(self, samples: Samples) -> Array:
        """A weight for each frequency: 1 up to the highest, and then the spectrum of a jump."""
        if samples.goal.is_for_long_waves:  # its divisors have that spectrum already
            return np.ones(len(samples.omega))
        return np.minimum(1, self.problem.highest_frequency / samples.omega)

    def _weights(self, samples: Samples) -> Array:
        """What turns an error at each frequency into one of a signal that has only this one."""
        importance = self._importance(samples)
        if samples.goal.measure != "peak" or self.problem.amplitude is None:
            return importance
        (sizes,), (peaks,) = samples.sizes(per_output=True), samples.floors(per_output=True)
        shares = np.maximum(sizes, samples.goal.least_divisor) / np.maximum(peaks, TINY)
        shares = np.where(sizes < CANCELLED * peaks, 1, shares)
        weakest = np.maximum(shares.min(axis=(0, 2)), FLOOR)
        return np.where(samples.omega <= self.problem.goal.band[1], 1 / weakest, 1) * importance

    def _add_shifts(self, source: _Source, shifts: list[complex]) -> list[Moments]:
        source.shifts.used += shifts
        least, most = TUNING.moments
        count = TUNING.vectors_per_shift // (source.system.inputs + source.system.outputs)
        count = int(np.clip(count, least, most if self.problem.has_one_scenario else most // 2))
        return self.extend(MomentTask(source.system, count), shifts)


def _largest_order(problem: Problem) -> int:
    """Beyond it, a surrogate stops growing. In a simulation, each unknown may be several states."""
    d = highest_term(in_the_middle(problem.fom.system))[0] if problem.simulates else 1
    return max(TUNING.largest_surrogate // d, 2 * problem.order)


def _is_small(problem: Problem) -> bool:
    """Whether the model is its own surrogate."""
    system = problem.fom.system
    most = TUNING.modest_order if problem.has_one_scenario else TUNING.small_order
    if problem.simulates and any(
        delay for _, delay in expand(in_the_middle(system).K, "K", "reduce")
    ):
        most //= TUNING.delay_line_lengths[0]  # each state may need a delay line
    # A projection costs algebraic equations many digits, so it waits until twice the order.
    with suppress(StructureError):
        if system.order <= 2 * most and is_differential_algebraic(in_the_middle(system)):
            return True
    # Its solves must cost little more than those of a dense model that is always small.
    entries = in_the_middle(system).K.solver.entries or system.order**2
    return system.order <= most and entries <= 2 * TUNING.small_order**2
