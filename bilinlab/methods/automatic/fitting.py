"""Step 2: search and refine in turns, until the error also holds between the searched samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ...analysis.stability import stability_or_unknown
from ...support.errors import SingularError, StructureError
from ...support.progress import progress
from .candidates import Candidate, Standard, projected
from .compression import Compression
from .directions import Directions, Dissipative, OneSided, TwoSided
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
HALF_WAY = 50  # models; the search cannot know how many it will try, so its bar slows down


class Fit(NamedTuple):
    """The chosen model, with the samples on which its errors were measured."""

    candidate: Candidate
    samples: Samples


def fit(reference: Intermediate) -> Fit:
    """The best model for the goal of the intermediate model."""
    goal, model = reference.goal, reference.model
    samples = reference.sample(goal.first_grid(goal.order // (model.inputs + model.outputs) // 2))
    add_resonances(samples)
    with progress("Searching") as report:
        tried = count()
        search = _Search(reference, samples, lambda: report(1 - 1 / (1 + next(tried) / HALF_WAY)))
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
        earlier: list[Candidate] = []
        for _ in range(ROUNDS):
            try:
                checked = replace(found, errors=validate(self.samples, found.rom))
            except SingularError:  # a new sample has met a pole of this model
                found = self.best(guess=found.rom.order)
                continue
            is_as_searched = (
                found.worst > self.standard.aim and checked.worst <= SURPRISE * found.worst
            )
            if checked.worst <= max(accepted.aim, ROUNDING_ERROR) or is_as_searched:
                if not earlier or checked.worst <= accepted.aim:
                    return checked
                earlier.append(checked)
                break
            earlier.append(checked)
            found = self.best(guess=found.rom.order)

        # The grid has grown since these were validated, so they are measured again.
        again = [self._measured_again(each) for each in earlier or [found]]
        return self._best_of(again, accepted)

    def best(self, guess: int | None) -> Candidate:
        """The best model on the present samples. `guess` is the order of an earlier search."""
        goal, standard = self.goal, self.standard
        found: list[Candidate | None] = []

        def useful_order() -> int:
            """A larger model than one that meets the standard would lose anyway."""
            good = [each.rom.order for each in found if each and standard.is_met_by(each)]
            return min(good, default=goal.order)

        if goal.method != "greedy":
            for directions in self._kinds_of_compression(found):
                most = useful_order()
                start = most if most < goal.order else guess
                found.append(
                    Compression(self.samples, directions, standard, self.report).best(start, most)
                )
        is_greedy_cheap = self.reference.system.order <= GREEDY_ORDER
        if goal.method == "greedy" or (goal.method == "auto" and is_greedy_cheap):
            found.append(
                greedy(self.reference.system, self.samples, standard, useful_order(), self.report)
            )
        if self.reference.is_exact and goal.order == self.reference.system.order:
            found.append(self._the_model_itself(found))
        return self._best_of(found, standard)

    def _kinds_of_compression(self, found: list[Candidate | None]) -> Iterator[Directions]:
        """Each kind in turn. The last is for when instability has spoilt what was `found`."""
        yield OneSided(self.samples, self.goal.order)
        if self.goal.keep_symmetry:
            return
        two_sided = TwoSided(self.samples, self.goal.order)
        yield two_sided
        best = min(filter(None, found), key=self.standard.rank, default=None)
        if best is None:
            return
        has_given_up_states = self.goal.tol == 0 and best.rom.order < self.goal.order
        needs_help = self.standard.lacks_stability(best) or has_given_up_states
        if needs_help and stability_or_unknown(self.samples.system).stable:
            with suppress(StructureError):
                yield Dissipative(self.samples, two_sided)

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
