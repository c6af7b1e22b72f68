"""The error measure at sharp resonances, which stands for waves that outlast any test signal."""

from __future__ import annotations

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

NEIGHBOUR = 0.1  # of the way from a corner to the opposite one


class ResonanceError(FrequencyError):
    """The error in frequency by one `goal`. Its validation screens the peaks at all corners."""

    def __init__(self, surrogate: Surrogate, resonances: Resonances, goal: Goal) -> None:
        self._goal = goal
        self._frequencies = dict(resonances.frequencies)
        self._peaks: dict[Scenario, Array] = {}
        self._resolved = resonances.sharpest
        self._most_neighbours = max(resonances.affordable, 1)
        self._with_a_neighbour: set[Scenario] = set()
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
        self._add_neighbours()
        others = [corner for corner in self._frequencies if corner not in self.training]
        errors = {corner: self._error_at_the_peaks(corner, rom) for corner in others}
        worst = sorted(others, key=errors.__getitem__, reverse=True)
        failed = sum(error > allowed for error in errors.values())
        return worst[: np.clip(failed, TUNING.joining, TUNING.joining_corners)]

    def _add_neighbours(self) -> None:
        """A pole that is fitted at one scenario can be in the wrong place just beside it."""
        problem = self._problem
        for scenario in list(self.training)[-self._most_neighbours :]:
            if scenario not in self._with_a_neighbour and not problem.is_late():
                self._with_a_neighbour.add(scenario)
                near = problem.across(scenario, NEIGHBOUR)
                omega = sharp_frequencies(poles_in(self._model, near), problem.least_growth)
                if len(omega) > 0 and problem.key(near) != problem.key(scenario):
                    self._frequencies[near] = omega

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
