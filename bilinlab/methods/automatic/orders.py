"""The search for the least order that all error measures accept on their training sets.

The error does not fall steadily with the order. So the orders are tried upwards, in steps that
shrink as the error nears the aim, and only the last step is bisected.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...algebra.orthonormal import DEPENDENT, orthonormalise
from ...algebra.parameters import Values
from ...analysis.parameter_box import in_the_middle
from ...core.chains import Chain
from ...support.errors import ConvergenceError, SingularError, StructureError
from ...support.types import Array
from ..reduction import Step
from .algebraic_part import AlgebraicPart
from .frequency_error import FrequencyError
from .greedy import greedy
from .pod import Balanced, Bases, Dissipative, Galerkin, Pod, Snapshots, joined
from .scenarios import Model
from .stability_map import Instability, StabilityMap, instability
from .surrogate import Surrogate
from .tuning import TUNING

LEAST_ERROR = 1e-12  # below it, rounding decides
USABLE_ERROR = 0.1  # stability is not worth trading such a model for one with an error of 1
WEIGHT_RANGE = 1e16
MOST_DECADES = 3  # of a lacking error that make the order grow faster
FINEST_SHARE = 0.02  # of the order, to which it is bisected
FINALISTS = 3  # of the models that miss the aim, which are measured in full
ITSELF = "the model itself"
GREEDY = "greedy interpolation"
NO_MODEL = (
    "fom has no usable reduced model: its response vanishes in the band, or every projection is "
    "singular there. Check B and C, or change band or order."
)


class ErrorMeasure(Protocol):
    """What the engine asks of `FrequencyError` and of `TimeError`."""

    def error(self, rom: Model, give_up_above: float = np.inf) -> float:
        """The largest error in the training set, or the first that is too large."""

    def enrich(self, rom: Model, allowed: float) -> float:
        """The largest error in a validation set. Where it is too large, the training set grows."""

    def snapshots(self) -> Snapshots:
        """The states of the training set."""

    def confirm(self, rom: Model, allowed: float) -> float:
        """The surrogate error where `rom` is worst. If that is too large, the surrogate grows."""

    def values(self) -> list[Values]:
        """Those of the parameters in the training set."""


@dataclass(eq=False)
class Candidate:
    """A reduced model. Its `error` is only a lower bound if it is above the aim."""

    method: str
    bases: Bases  # of the surrogate or, for a model that interpolates, of the full model
    rom: Model
    error: float
    is_stable: bool = True
    right: tuple[Chain, ...] = ()
    left: tuple[Chain, ...] = ()
    #: The steps of the greedy search, if that made the model.
    history: tuple[Step, ...] = ()

    @property
    def interpolates(self) -> bool:
        """Whether the greedy search made it."""
        return self.method == GREEDY

    @property
    def score(self) -> float:
        """The error by which models that miss the aim are compared."""
        for_stability, for_conditions = TUNING.worths
        score = max(self.error, LEAST_ERROR)
        if not self.is_stable:
            score = min(for_stability * score, 1) if score < USABLE_ERROR else for_stability * score
        return score if self.interpolates else for_conditions * score


class Search:
    """The kinds of POD and the greedy search, tried on the measures as they are."""

    def __init__(
        self,
        surrogate: Surrogate,
        measures: Sequence[ErrorMeasure],
        stability: StabilityMap,
        report: Callable[[Step], None],
    ) -> None:
        self._surrogate = surrogate
        self._problem = problem = surrogate.problem
        self._measures = measures
        self._stability = stability
        self._report = report
        self._aim = problem.shares.aim * problem.tol
        self._tried: dict[tuple[Pod, int], Candidate] = {}
        # Weights serve to flatten the error over frequency.
        first, *others = measures
        self._in_frequency = first if isinstance(first, FrequencyError) and not others else None

        self._fixed = span_of(np.hstack([surrogate.model.state_vectors, surrogate.conserved]))
        if self._fixed.shape[1] >= problem.order:
            self._fixed = span_of(surrogate.model.state_vectors)
        self._least = max(self._fixed.shape[1], 1)
        self._kinds: dict[Pod, Bases] = {}
        self._algebraic: AlgebraicPart | None = None
        self._may_stabilise = not problem.keep_symmetry
        if problem.method != "greedy":
            self._add_kinds()

    def best(self, start: int) -> Candidate:
        """The smallest model from this order on that meets the aim, or else the best one."""
        problem, found = self._problem, []
        if self._kinds:
            found.append(self._by_pod(start))
        if problem.has_one_scenario and problem.method != "compression":
            passed = [each.rom.order for each in found if self._passes(each)]
            found += self._by_interpolation(most=min(passed, default=problem.order))
        if not found:
            raise SingularError(NO_MODEL)
        best = min(found, key=self._rank)
        may_be_whole = self._surrogate.is_exact and problem.order == problem.fom.order
        is_noise = TUNING.noise < best.error < np.inf  # which no model should copy
        if may_be_whole and not (self._passes(best) or is_noise or problem.is_late()):
            identity = np.eye(problem.order)
            return Candidate(ITSELF, Bases(identity, identity), self._surrogate.model, error=0.0)
        if best.error == np.inf and not problem.is_about_time:
            raise SingularError(NO_MODEL)
        return best

    def _add_kinds(self) -> None:
        problem, model = self._problem, self._surrogate.model
        parts = [measure.snapshots() for measure in self._measures]
        snapshots = parts[0] if self._in_frequency else joined(parts)
        middle, omega = in_the_middle(model.system), problem.goal.frequency_at(1 / 2)
        if problem.separation is not None:
            with suppress(ConvergenceError, np.linalg.LinAlgError):
                system = model.in_scenario(problem.middle)
                self._algebraic = AlgebraicPart(system, snapshots, omega)
                snapshots = self._algebraic.proper
        self._even = np.ones((2, snapshots.X.shape[1]))
        self._add_kind(Galerkin(snapshots, self._fixed, problem.order))
        # With an initial state in W too, two sides can make N huge, which only large inputs show.
        if not problem.keep_symmetry and (problem.amplitude or len(model.states) == 0):
            self._add_kind(Balanced(snapshots, self._fixed, problem.order, middle.K, omega))

    def _add_kind(self, kind: Pod) -> None:
        bases = kind.bases(self._even)
        if self._algebraic is not None:
            bases = self._algebraic.added_to(
                bases, self._fixed.shape[1], self._problem.keep_symmetry
            )
        if bases.V.shape[1] > 0:
            self._kinds[kind] = bases

    def _add_stabilised(self) -> None:
        """Add, once, the kind that is stable at rest by construction, where there is one."""
        problem = self._problem
        if self._may_stabilise and self._surrogate.conserved.size == 0:
            at_rest = problem.scenario(problem.parameters.middle, problem.box.rest)
            model = self._surrogate.model
            if instability(model, at_rest, problem.least_growth) is Instability.NONE_KNOWN:
                with suppress(StructureError):
                    self._add_kind(Dissipative(model.in_scenario(at_rest), list(self._kinds)[-1]))
        self._may_stabilise = False

    def _by_pod(self, start: int) -> Candidate:
        """The least model that passes or, if there is none, the best of those that were tried."""
        problem = self._problem
        most = min(problem.order, max(bases.V.shape[1] for bases in self._kinds.values()))
        if problem.tol and (found := self._upwards(min(max(start, self._least), most), most)):
            return found
        # After the time limit, one last try goes higher: far higher if no model is usable yet.
        if problem.tol and problem.is_late():
            above = max(order for _, order in self._tried) + TUNING.orders_for_stability
            is_usable = any(each.error < USABLE_ERROR for each in self._tried.values())
            most = min(
                above if is_usable else max(above, problem.fom.order // TUNING.last_try), most
            )
        self._downwards(most)
        return self._least_bad()

    def _least_bad(self) -> Candidate:
        """The errors so far are lower bounds, so the most promising models are measured in full."""
        tried = list(self._tried.values())
        finalists = sorted(tried, key=lambda each: each.score)[:FINALISTS]
        finalists.append(min(tried, key=lambda each: each.error))
        if self._problem.is_late():  # there is time for few, and the last ones are the largest
            finalists = [*finalists[:1], *tried[-2:]]
        for each in dict.fromkeys(finalists):
            each.error = self._error(each.rom, give_up_above=np.inf)
            each.is_stable = self._stability.is_kept_by(each.rom)
        return min(finalists, key=lambda each: each.score)

    def _upwards(self, start: int, most: int) -> Candidate | None:
        """The least model that passes, if there is one.

        Each kind has a next order of its own, so that one that lags behind is tried less often.
        """
        following = dict.fromkeys(self._kinds, start)
        while (order := min(following.values())) <= most:
            if self._tried and self._problem.is_late():
                return None
            kind = min(following, key=following.__getitem__)
            candidate = self._try(kind, order, give_up_above=self._aim)
            if self._passes(candidate):
                return self._lowered(candidate, kind, start)

            # One model can diverge although its neighbours are good, so the best so far counts.
            least = min(each.error for (made_by, _), each in self._tried.items() if made_by is kind)
            lacking = min(np.log10(max(least / self._aim, 1)), MOST_DECADES)
            step = max(1, round(order * np.dot(TUNING.growth, [1, lacking])))
            following[kind] = order + step if order == most else min(order + step, most)
            following |= {new: order for new in self._kinds if new not in following}
        return None

    def _lowered(self, best: Candidate, winner: Pod, start: int) -> Candidate:
        """The least model that passes, between the last inaccurate one of each kind and `best`."""
        for kind in sorted(self._kinds, key=lambda each: each is not winner):
            # At equal order, a Galerkin projection is better, since it keeps symmetry.
            enough = best.rom.order + (isinstance(kind, Galerkin) and kind is not winner)
            inaccurate = [
                order
                for (each, order), candidate in self._tried.items()
                if each is kind and order < enough and candidate.error > self._aim
            ]
            too_low = max([start - 1, *inaccurate])
            order = (too_low + enough) // 2 if kind is winner else enough - 1
            while order > too_low and enough - too_low > FINEST_SHARE * enough:
                if self._problem.is_late():
                    return best
                candidate = self._try(kind, order, give_up_above=self._aim)
                if candidate.error > self._aim:
                    too_low = order
                else:  # if it is unstable, a lower order may still be stable
                    enough = order
                if self._passes(candidate):
                    best = candidate
                order = (too_low + enough) // 2
        return best

    def _downwards(self, most: int) -> None:
        """Try the highest order and, while the most accurate model is unstable, the next lower."""
        for order in range(most, max(most - TUNING.orders_for_stability, self._least - 1), -1):
            done: dict[Pod, Candidate] = {}
            while left := [kind for kind in self._kinds if kind not in done]:
                done[left[0]] = self._try(left[0], order, give_up_above=np.inf)
            best = min(done.values(), key=lambda each: each.error)
            if best.is_stable or best.error > TUNING.noise or self._problem.is_late():
                return

    def _try(self, kind: Pod, order: int, give_up_above: float) -> Candidate:
        """One model, measured from the cheapest test to the most expensive, as far as it passes."""
        if self._in_frequency is None:
            candidate = self._measured(kind, self._kinds[kind].first(order), give_up_above)
        else:
            hopeless = TUNING.gain_of_weights * give_up_above
            candidate = self._reweighted(self._in_frequency, kind, order, hopeless)
        if candidate.error <= give_up_above or candidate.error == np.inf:
            candidate.is_stable = self._stability.is_kept_by(candidate.rom)
        if not candidate.is_stable:
            self._add_stabilised()
        self._tried[kind, order] = candidate
        return candidate

    def _reweighted(
        self, measure: FrequencyError, kind: Pod, order: int, hopeless: float
    ) -> Candidate:
        """Shift weight to the scenarios and frequencies with large errors."""
        weights = self._even.copy()
        trials = [self._measured(kind, self._kinds[kind].first(order), hopeless)]
        while len(trials) < TUNING.reweightings and not self._problem.is_late():
            error = trials[-1].error
            if not self._aim < error <= min(hopeless, WEIGHT_RANGE):
                break
            shares = np.maximum(measure.profile(trials[-1].rom) / error, 1 / WEIGHT_RANGE)
            weights *= shares**TUNING.reweighting_power
            trials.append(self._measured(kind, kind.bases(weights).first(order), hopeless))
        return min(trials, key=lambda trial: trial.error)

    def _measured(self, kind: Pod, bases: Bases, give_up_above: float) -> Candidate:
        rom = self._surrogate.model.project(*bases)
        error = self._error(rom, give_up_above)
        self._report(Step(rom.order, error))
        return Candidate(kind.name, bases, rom, error)

    def _error(self, rom: Model, give_up_above: float) -> float:
        worst = 0.0
        for measure in self._measures:
            if worst <= give_up_above and worst < np.inf:
                worst = max(worst, measure.error(rom, give_up_above))
        return worst

    def _by_interpolation(self, most: int) -> list[Candidate]:
        """The best model of the greedy search, if that is asked for or affordable."""
        problem, full = self._problem, self._surrogate.full
        largest_full, largest_reduced = TUNING.greedy_orders
        is_skipped = full.order > largest_full or most > largest_reduced or problem.is_late()
        is_skipped |= self._fixed.size > 0  # its basis would not conserve a sum
        if self._in_frequency is None or (is_skipped and problem.method != "greedy"):
            return []

        (samples,) = self._in_frequency.training.values()
        found: list[Candidate] = []
        for V, system, errors, right, left in greedy(full.system, samples, most):
            rom = Model.at_rest(system)
            found.append(Candidate(GREEDY, Bases(V, V), rom, errors.worst, right=right, left=left))
            self._report(Step(rom.order, errors.worst))
            # If only the order is given, the last model is the one that was asked for.
            passes = errors.worst <= self._aim and self._stability.is_kept_by(rom)
            best = found[-1] if passes or not problem.tol else min(found, key=lambda c: c.error)
            if passes or best not in found[-TUNING.greedy_patience :] or problem.is_late():
                break
        if not found:
            return []
        best.is_stable = self._stability.is_kept_by(best.rom)
        best.history = tuple(Step(each.rom.order, each.error) for each in found)
        return [best]

    def _passes(self, candidate: Candidate) -> bool:
        return candidate.is_stable and candidate.error <= self._aim

    def _rank(self, candidate: Candidate) -> tuple[float, ...]:
        """Lower is better. Within the aim: stable, small, symmetric, and then interpolating."""
        if candidate.error > self._aim:
            return 1, candidate.score
        V, W = candidate.bases
        order = candidate.rom.order
        return 0, not candidate.is_stable, order, W is not V, not candidate.interpolates


def span_of(vectors: Array) -> Array:
    """An orthonormal basis of the columns, of which there may be none."""
    columns = [x for x in vectors.T if x.any()]
    if not columns:
        return np.empty((len(vectors), 0))
    return orthonormalise(columns, DEPENDENT)
