"""Step 2: search and refine in turns, until the error also holds between the searched samples."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.stability import stability_or_unknown
from ...support.errors import SingularError, StructureError
from ...support.progress import open_ended
from .candidates import Candidate, Standard, projected
from .compression import Compression
from .directions import Directions, Dissipative, OneSided, TwoSided, snapshots_of
from .goal import ACCEPTED_SHARE, SEARCH_SHARE
from .greedy import greedy
from .intermediate import Intermediate
from .refinement import ROUNDING_ERROR, add_resonances, bisect, validate
from .samples import Samples

ROUNDS = 8
# A model that misses the aim is searched for anew only if refining raised its error by this factor.
SURPRISE = 1.25
# With a pointwise error above this, the search has only compared noise.
NOISE = 100
# The greedy search factorises the full model at every step, so "auto" leaves it out above this.
GREEDY_ORDER = 2000


class Fit(NamedTuple):
    """The chosen model, with the samples on which its errors were measured."""

    candidate: Candidate
    samples: Samples


def fit(reference: Intermediate) -> Fit:
    """The best model for the goal of the intermediate model."""
    goal, model = reference.goal, reference.model
    samples = reference.sample(goal.first_grid(goal.order // (model.inputs + model.outputs) // 2))
    add_resonances(samples)
    with open_ended("Searching") as report:
        search = _Search(reference, samples, report)
        found = search.best(guess=None)
        if found.worst > NOISE and goal.measure == "pointwise":
            # Fit what can be fitted, and report what was asked.
            samples.goal = replace(goal, measure="peak")
            found = search.validated(search.best(guess=None))
            samples.goal = goal
            return Fit(replace(found, errors=samples.errors(found.rom)), samples)
        return Fit(search.validated(found), samples)


class _Search:
    """The methods, tried on samples that grow."""

    def __init__(
        self, reference: Intermediate, samples: Samples, report: Callable[[], None]
    ) -> None:
        self.reference = reference
        self.samples = samples
        self.report = report
        self.goal = reference.goal
        self.standard = Standard(SEARCH_SHARE * self.goal.tol, reference.instability)

    def validated(self, found: Candidate) -> Candidate:
        """Refine the samples for `found`, and search again while they show it to be worse."""
        accepted = replace(self.standard, aim=ACCEPTED_SHARE * self.goal.tol)
        bisect(self.samples)
        rejected: list[Candidate] = []
        for _ in range(ROUNDS):
            searched_error = found.worst
            try:
                found = replace(found, errors=validate(self.samples, found.rom))
            except SingularError:  # a new sample has met a pole of this model
                found = self.best(guess=found.rom.order)
                continue
            if found.worst <= max(accepted.aim, ROUNDING_ERROR):
                return found
            is_the_best_there_is = searched_error > self.standard.aim
            if is_the_best_there_is and found.worst <= SURPRISE * searched_error:
                # The grid has grown since the others were rejected, so they are measured again.
                return self._best_of([found, *map(self._measured_again, rejected)], accepted)
            rejected.append(found)
            found = self.best(guess=found.rom.order)

        self.samples.is_resolved = False  # each refinement has shown something new
        return self._best_of(list(map(self._measured_again, rejected or [found])), accepted)

    def best(self, guess: int | None) -> Candidate:
        """The best model on the present samples. `guess` is the order of an earlier search."""
        goal, system = self.goal, self.reference.system
        found = [] if goal.method == "greedy" else self._compressed(guess)
        if goal.method == "greedy" or (goal.method == "auto" and system.order <= GREEDY_ORDER):
            most = self._useful_order(found)
            found.append(greedy(system, self.samples, self.standard, most, self.report))
        if self.reference.is_exact and goal.order == system.order:
            found.append(self._the_model_itself(found))
        return self._best_of(found, self.standard)

    def _compressed(self, guess: int | None) -> list[Candidate | None]:
        """The best model of each kind of compression that may help."""
        found: list[Candidate | None] = []

        def try_kind(directions: Directions) -> None:
            most = self._useful_order(found)
            search = Compression(self.samples, directions, self.standard, self.report)
            found.append(search.best(most if most < self.goal.order else guess, most))

        model, snapshots = self.samples.system, snapshots_of(self.samples)
        try_kind(OneSided(snapshots, self.goal.order))
        if self.goal.keep_symmetry:
            return found
        two_sided = TwoSided(snapshots, self.goal.order, model.K, self.goal.frequency_at(1 / 2))
        try_kind(two_sided)
        if self._is_spoilt_by_instability(found) and stability_or_unknown(model).stable:
            with suppress(StructureError):
                try_kind(Dissipative(model, two_sided))
        return found

    def _useful_order(self, found: list[Candidate | None]) -> int:
        """A larger model than one that meets the standard would lose anyway."""
        good = [each.rom.order for each in found if each and self.standard.is_met_by(each)]
        return min(good, default=self.goal.order)

    def _is_spoilt_by_instability(self, found: list[Candidate | None]) -> bool:
        best = min(filter(None, found), key=self.standard.rank, default=None)
        if best is None:
            return False
        has_given_up_states = self.goal.tol == 0 and best.rom.order < self.goal.order
        return has_given_up_states or self.standard.lacks_stability(best)

    def _the_model_itself(self, found: list[Candidate | None]) -> Candidate | None:
        """The last resort. It is not for a response that is noise, which no model should copy."""
        others = list(filter(None, found))
        if any(self.standard.is_met_by(each) for each in others):
            return None
        if others and min(each.worst for each in others) > NOISE:
            return None
        identity = np.eye(self.goal.order)
        return projected(
            "the model itself", self.reference.system, identity, identity, self.samples
        )

    def _measured_again(self, candidate: Candidate) -> Candidate | None:
        try:
            return replace(candidate, errors=self.samples.errors(candidate.rom))
        except SingularError:
            return None

    @staticmethod
    def _best_of(candidates: list[Candidate | None], standard: Standard) -> Candidate:
        best = min(filter(None, candidates), key=standard.rank, default=None)
        if best is None:
            raise SingularError(
                "fom has no usable reduced model: its response vanishes in the band, or every "
                "projection is singular there. Check B and C, or change band or order."
            )
        return best
