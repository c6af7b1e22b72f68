"""The resonances that only a wave at their own frequency shows, and where they are sharp.

A long wave, or one of its harmonics, can dwell on such a resonance. The test signals cannot do so
for each mode in each scenario, so `ResonanceError` measures it in frequency.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable

import numpy as np

from ...support.types import Array
from .refinement import rounded
from .scenarios import Scenario
from .stability_map import poles_in, rings
from .surrogate import Surrogate
from .tuning import TUNING

LIFETIMES = 5  # after these, a mode has died away
MORE_CORNERS = 4  # that begin the training set, beside the one that rings longest
SLOPE_STEP = 1e-4  # the share of a range over which the slope of a pole is taken
LEAST_SLOPE = 1e-3  # an axis that changes a rate of decay by a smaller share has no say
# An overdamped mode must lose nearly all its decay to become sharp. Half leaves room for curvature.
LEAST_LOSS = 0.5


def sharp_poles(poles: Array, least_rate: float) -> Array:
    """Those whose peak is far higher than what a step shows of them."""
    return poles[radians(poles, least_rate) > LIFETIMES * TUNING.sharpness]


def radians(poles: Array, least_rate: float) -> Array:
    """For how long each mode rings, but at most until the time 1 / least_rate."""
    return abs(poles.imag) / np.maximum(-poles.real / LIFETIMES, least_rate)


class Resonances:
    """The sharp modes of a surrogate, searched for at the corners of the inputs and parameters.

    A mode may be sharp, or be excited, at one corner only. So all corners are examined where that
    is cheap. Where it is not, the slopes of the poles must point the way. Sharp modes are followed
    to some scenarios inside the ranges too.
    """

    def __init__(self, surrogate: Surrogate) -> None:
        self._model = surrogate.model
        self._problem = problem = surrogate.problem
        self._poles: dict[Hashable, Array] = {}
        self._examined: set[Hashable] = set()
        #: Those of the sharp modes, in each examined scenario that has any.
        self.frequencies: dict[Scenario, Array] = {}

        likely, scenarios = self._corners_to_examine()
        count = 2 ** len(problem.axes)
        has_rung = any(rings(poles).any() for poles in self._poles.values())
        #: The number of all corners, if one that was left out may have a sharp peak; or else 0.
        self.corners_in_doubt = count if has_rung and not self._has_all_corners(scenarios) else 0
        if any(len(sharp_poles(self.poles(each), problem.least_growth)) > 0 for each in likely):
            inside = [each.from_rest() for each in problem.validation_set(np.random.default_rng(6))]
            scenarios = problem.distinct(scenarios + inside[: self.affordable()])

        #: The corner, if any, that gets the poles of the full model. The surrogate may lack some.
        self.of_the_full_model = likely[0] if surrogate.is_modest else None
        for each in scenarios:
            is_checked = each is self.of_the_full_model
            self.examine(each, poles_in(surrogate.full, each) if is_checked else None)
        #: Those that were examined first, if any has a sharp mode. Most of them are corners.
        self.scenarios = scenarios if self.frequencies else []
        #: Those at which the modes promise to be sharpest.
        self.sharpest = [each for each in likely if each in self.frequencies]
        self.sharpest = self.sharpest or list(self.frequencies)[:1]

    def examine(self, scenario: Scenario, poles: Array | None = None) -> None:
        """Add the `frequencies` of a new scenario. By default the poles are the surrogate's."""
        if (key := self._problem.fom.key(scenario)) in self._examined:
            return
        self._examined.add(key)
        least_rate = self._problem.least_growth
        sharp = sharp_poles(self.poles(scenario) if poles is None else poles, least_rate)
        if len(sharp) > 0:
            widths = np.maximum(abs(sharp.real), least_rate)
            self.frequencies[scenario] = rounded(abs(sharp.imag), widths)

    def poles(self, scenario: Scenario) -> Array:
        """Those of the surrogate in a scenario, which are computed only once."""
        key = self._problem.fom.key(scenario.from_rest())
        if key not in self._poles:
            self._poles[key] = poles_in(self._model, scenario)
        return self._poles[key]

    def spent(self) -> int:
        """In how many scenarios the poles have been computed."""
        return len(self._poles)

    def affordable(self) -> int:
        """In how many scenarios that is cheap."""
        return TUNING.affordable_corners(max(map(len, self._poles.values())))

    def _corners_to_examine(self) -> tuple[list[Scenario], list[Scenario]]:
        """Those that promise the sharpest modes, with the longest ringing first; and all."""
        problem = self._problem
        corners = sorted(problem.at_corners(), key=self._total_radians, reverse=True)
        usual, likely = corners[0], corners[: 1 + MORE_CORNERS]
        if not self._has_all_corners(corners):
            likely = [usual, *self._corners_by_slopes(usual)]
        if 2 ** len(problem.axes) <= self.affordable():
            all_ends = itertools.product([0, 1], repeat=len(problem.axes))
            corners += [self._corner(usual, ends) for ends in all_ends]
        return likely, problem.distinct(likely + corners)

    def _has_all_corners(self, scenarios: list[Scenario]) -> bool:
        """Their inputs are at corners, but their parameters may be in the middle."""
        ranges = self._problem.parameters.ranges
        at_ends = [all(each.values[name] in ranges[name] for name in ranges) for each in scenarios]
        return sum(at_ends) >= 2 ** len(self._problem.axes)

    def _total_radians(self, scenario: Scenario) -> float:
        """The sum of `radians` over the modes that ring."""
        poles = self.poles(scenario)
        return float(radians(poles[rings(poles)], self._problem.least_growth).sum())

    def _corners_by_slopes(self, usual: Scenario) -> list[Scenario]:
        """The other corners that promise most, seen from `usual`, its opposite and the inside."""
        problem, random = self._problem, np.random.default_rng(5)
        (values,), box = problem.parameters.random(1, random), problem.box
        inside = problem.scenario(values, random.uniform(box.lo, box.hi))
        starts = problem.distinct([usual, problem.opposite(usual), inside])
        own = [pair for start in starts for pair in self._own_corners(start)]
        own.sort(key=lambda pair: -pair[0])
        return problem.distinct([usual, *(corner for _, corner in own)])[1 : 1 + MORE_CORNERS]

    def _own_corners(self, start: Scenario) -> list[tuple[float, Scenario]]:
        """For each pole that can decay more slowly than at `start`: the radians won, and where."""
        poles, least_rate, axes = self.poles(start), self._problem.least_growth, self._problem.axes
        if len(poles) == 0:
            return []
        rises = np.array([[self._rise(start, axis, end) for axis in axes] for end in (0, 1)])
        least = LEAST_SLOPE * np.maximum(abs(poles.real), least_rate)
        ends = rises[1] > rises[0] + least
        total = rises.max(axis=0).sum(axis=0)
        gains = radians(poles + total, least_rate) - radians(poles, least_rate)

        found = []
        for mode in np.flatnonzero(total > least):
            if rings(poles[mode]):
                found.append((float(gains[mode]), self._corner(start, ends[:, mode])))
            elif total[mode] > LEAST_LOSS * abs(poles[mode].real):
                # The fast real pole of an overdamped mode points to its corner as well. But its
                # frequency shows only there, so the gain is measured.
                corner = self._corner(start, ends[:, mode])
                found.append((self._total_radians(corner) - self._total_radians(start), corner))
        return found

    def _rise(self, start: Scenario, axis: int | str, end: int) -> Array:
        """How far each real part rises on the way to one end of an axis, to first order."""
        poles = self.poles(start)
        moved = self.poles(self._problem.towards_an_end(start, axis, end, SLOPE_STEP))
        if len(moved) == 0:
            return np.zeros(len(poles))
        nearest = moved[abs(poles[:, None] - moved).argmin(axis=1)]
        return (nearest - poles).real / SLOPE_STEP

    def _corner(self, start: Scenario, ends: Iterable[int]) -> Scenario:
        for axis, end in zip(self._problem.axes, ends, strict=True):
            start = self._problem.towards_an_end(start, axis, int(end), share=1)
        return start
