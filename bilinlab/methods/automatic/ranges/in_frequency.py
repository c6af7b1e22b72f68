"""The errors of a reduced model's transfer functions, in cases that are added where it fails."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ....algebra.parameters import Values
from ....analysis.frequency import times
from ....analysis.stability import rough_poles
from ....core.system import BilinearSystem
from ....support.errors import SingularError
from ....support.types import Array
from ..refinement import add_resonances, validate
from ..samples import Samples
from .cases import Case, Model, distinct_cases
from .request import Request

CLEAR_PEAK = 1.2  # times the value at the end of the band
WORST_CASES = 3  # of the many that are tried, these may join the bases
# From each of those, the search for a larger error takes steps of these shares of a range.
CLIMBING_STEPS = (1 / 50, 1 / 100, 1 / 200, 1 / 400)


class InFrequency:
    """The transfer functions of the reference `model` in some cases, which can be added."""

    def __init__(self, model: Model, request: Request) -> None:
        self.model = model
        self._request = request
        cases = distinct_cases(request.first_cases(), model.system)
        self.sampled = [(case, self.sample(case)) for case in cases]

    @property
    def judged(self) -> list[tuple[Case, Samples]]:
        """Those of the `sampled` cases whose errors count."""
        return [pair for pair in self.sampled if self._request.is_judged_in_frequency(pair[0])]

    def sample(self, case: Case, with_resonances: bool = True) -> Samples:
        """The reference in one case."""
        goal = self._request.goal_in(case)
        samples = Samples(self.model.in_case(case), goal.first_grid(), goal)
        if with_resonances:
            add_resonances(samples)
        return samples

    def main_resonance(self, case: Case) -> float | None:
        """The frequency at which the outputs move fastest in this case, if that is a resonance."""
        samples = self.sample(case)
        poles = rough_poles(samples.system)
        if poles is not None and not _any_swings(poles):
            return None
        G = times(samples.system.C, samples.points, samples.X)
        speeds = abs(samples.points * abs(G).max(axis=(0, 2)))
        is_a_peak = speeds.max() > CLEAR_PEAK * speeds[-1]
        return float(abs(samples.points[speeds.argmax()])) if is_a_peak else None

    def error(self, rom: Model, give_up_above: float = np.inf) -> float:
        """The largest error, or the first that is too large."""
        worst = 0.0
        for case, samples in self.judged:
            worst = max(worst, samples.worst_error(rom.in_case(case)))
            if worst > give_up_above:
                break
        return worst

    def refine(self, rom: Model, fresh: list[Case], allowed: float) -> list[Case]:
        """Resolve the error of `rom` between the frequencies, and add the cases where it fails.

        Of many values of the parameters, only the worst are looked at closely. They are returned.
        """
        for case, samples in self.judged:
            _resolve(samples, rom.in_case(case))
        fresh = distinct_cases(fresh, self.model.system)
        if self._request.parameters:
            fresh = self._worst_of(fresh, rom, allowed)
        elif self.model.system.is_linear or not self._request.has_amplitude:
            return []  # they are those that have been sampled
        for case in fresh:
            samples = self.sample(case)
            if self._request.is_judged_in_frequency(case):
                _resolve(samples, rom.in_case(case))
            if samples.worst_error(rom.in_case(case)) > allowed:
                self.add(case, samples)
        return fresh

    def add(self, case: Case, samples: Samples | None = None) -> None:
        """Let a case build the bases and be judged, unless it does already."""
        if all(case.key != other.key for other, _ in self.sampled):
            self.sampled.append((case, samples or self.sample(case)))

    def values(self) -> list[Values]:
        """Those of the parameters in the sampled cases, each once."""
        return list({tuple(case.values.items()): case.values for case, _ in self.sampled}.values())

    def _worst_of(self, cases: list[Case], rom: Model, allowed: float) -> list[Case]:
        """The cases with the largest errors, each moved to where its error is larger still.

        Resonances and notches move with the parameters, and give the error narrow peaks there.
        """
        poles = rough_poles(self.model.in_case(self._request.middle))
        is_resonant = poles is not None and _any_swings(poles)
        has_notches = is_resonant and self._request.goal_in(cases[0]).measure == "pointwise"

        @cache
        def measured(case: Case, closely: bool) -> float:
            samples, reduced = self.sample(case, with_resonances=is_resonant), rom.in_case(case)
            if closely:
                _resolve(samples, reduced)
            return samples.worst_error(reduced)

        rough_error_in = partial(measured, closely=False)
        error_in = partial(measured, closely=has_notches)
        worst = sorted(cases, key=lambda case: -rough_error_in(case))[:WORST_CASES]
        if not is_resonant or rough_error_in(worst[0]) > allowed:
            return worst
        worst = sorted(cases, key=error_in, reverse=True)[:WORST_CASES]
        for step in CLIMBING_STEPS:
            for i, case in enumerate(worst):
                nearby = self._request.parameters.near(case.values, step)
                worst[i] = max([case, *(replace(case, values=v) for v in nearby)], key=error_in)
        return sorted(worst, key=error_in, reverse=True)


def _any_swings(poles: Array) -> bool:
    """Whether one of the poles swings more than it decays."""
    return bool((abs(poles.imag) > abs(poles.real)).any())


def _resolve(samples: Samples, rom: BilinearSystem) -> None:
    with suppress(SingularError):  # `worst_error` will meet that pole too
        validate(samples, rom)
