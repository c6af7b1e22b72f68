"""The error measure at sharp resonances, which stands for waves that outlast any test signal."""

from __future__ import annotations

from itertools import product

import numpy as np

from ...analysis.states import linear_response
from ...support.errors import SingularError
from ...support.types import Array
from .frequency_error import FrequencyError
from .resonances import Resonances, sharp_frequencies
from .samples import Goal, ratio, sizes_of
from .scenarios import Model, Scenario
from .stability_map import poles_in
from .surrogate import Surrogate
from .tuning import TUNING


class ResonanceError(FrequencyError):
    """The error in frequency by one `goal`. Its validation screens the peaks at all corners."""

    def __init__(self, surrogate: Surrogate, resonances: Resonances, goal: Goal) -> None:
        self._goal = goal
        self._frequencies = dict(resonances.frequencies)
        self._peaks: dict[Scenario, Array] = {}
        self._resolved = resonances.sharpest
        self._most_neighbours = max(resonances.affordable, TUNING.joining)
        self._examined = set(map(surrogate.problem.key, resonances.scenarios))
        super().__init__(surrogate, resonances.sharpest)

    def confirm(self, rom: Model, allowed: float) -> float:
        """The surrogate error where `rom` is worst, and at the corners that validation added."""
        errors = [super().confirm(rom, allowed)]
        for scenario in self.training:
            if scenario not in self._resolved:
                errors.append(self._surrogate.confirm_a_resonance(scenario, self._goal, allowed))
        return max(errors)

    def _goal_in(self, scenario: Scenario) -> Goal:
        return self._goal

    def _suspects(self, rom: Model, allowed: float) -> list[Scenario]:
        others = [each for each in self._frequencies if each not in self.training]
        errors = {each: self._error_at_the_peaks(each, rom) for each in others}
        if max(errors.values(), default=0) <= allowed:
            errors |= {each: self._error_at_the_peaks(each, rom) for each in self._new_neighbours()}
        worst = sorted(errors, key=errors.__getitem__, reverse=True)
        failed = sum(error > allowed for error in errors.values())
        return worst[: np.clip(failed, TUNING.joining, TUNING.joining_corners)]

    def _new_neighbours(self) -> list[Scenario]:
        """Those that have sharp modes, half way along each axis from the training set.

        A pole that is fitted in a scenario can drift away as soon as one input moves.
        """
        problem = self._problem
        neighbours = problem.distinct(
            problem.towards_an_end(scenario, axis, end, share=1 / 2)
            for scenario, axis, end in product(reversed(self.training), problem.axes, (0, 1))
        )
        new = [each for each in neighbours if problem.key(each) not in self._examined]
        for scenario in new[: self._most_neighbours]:
            if problem.is_late():
                break
            self._examined.add(problem.key(scenario))
            omega = sharp_frequencies(poles_in(self._model, scenario), problem.least_growth)
            if len(omega) > 0:
                self._frequencies[scenario] = omega
        return [each for each in new if each in self._frequencies]

    def _error_at_the_peaks(self, corner: Scenario, rom: Model) -> float:
        """That at the very frequencies of the sharp modes, which is enough to rank the corners."""
        if self._problem.is_late():
            return 0.0
        omega = self._frequencies[corner]
        points = self._problem.least_growth + 1j * omega  # beside an undamped pole
        try:
            if corner not in self._peaks:
                self._peaks[corner] = linear_response(self._model.in_scenario(corner), points, None)
            G, H = self._peaks[corner], linear_response(rom.in_scenario(corner), points, None)
        except SingularError:
            return np.inf
        divisors = self._goal.least_divisors(omega)
        if self._goal.measure == "pointwise":
            divisors = np.maximum(divisors, sizes_of(G, per_output=True))
        return float(ratio(sizes_of(G - H, per_output=True), divisors).max())
