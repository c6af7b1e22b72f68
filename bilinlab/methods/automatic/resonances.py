"""The resonances that build up for longer than a test signal lasts, and where they are sharp.

A long wave, or one of its harmonics, can dwell on such a resonance. So `ResonanceError` measures it
in frequency.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ...support.types import Array
from .refinement import rounded
from .scenarios import Scenario
from .stability_map import poles_in, rings
from .surrogate import Surrogate
from .tuning import TUNING

LIFETIMES = 5  # after these, a mode has died away
MORE_CORNERS = 4  # that begin the training set, beside the one that rings longest
NUDGE = 1e-4  # the share of a range over which the slope of a pole is taken
LEAST_SLOPE = 1e-3  # an axis that changes a rate of decay by a smaller share has no say
# An overdamped mode must lose nearly all its decay to become sharp. Half leaves room for curvature.
LEAST_LOSS = 0.5


@dataclass(frozen=True)
class Resonances:
    """The `frequencies` of the sharp modes, in each examined scenario that has any."""

    modes: Modes
    frequencies: dict[Scenario, Array] = field(default_factory=dict)
    #: All examined scenarios, if any has a sharp mode. Most of them are corners.
    scenarios: list[Scenario] = field(default_factory=list)
    #: Those at which the modes promise to be sharpest.
    sharpest: list[Scenario] = field(default_factory=list)
    #: The number of all corners, if one that was left out may have a sharp peak; or else 0.
    corners_in_doubt: int = 0
    #: The corner, if any, whose frequencies are those of the full model and not of the surrogate.
    of_the_full_model: Scenario | None = None


def sharp_resonances(surrogate: Surrogate) -> Resonances:
    """Search the corners of the inputs and parameters for sharp modes.

    A mode may be sharp, or be excited, at one corner only. So all corners are examined where that
    is cheap. Where it is not, the slopes of the poles must point the way. Sharp modes are followed
    to some scenarios inside the ranges too.
    """
    problem, modes = surrogate.problem, Modes(surrogate)
    corners = sorted(problem.at_corners(), key=modes.total_radians, reverse=True)
    usual, likely = corners[0], corners[: 1 + MORE_CORNERS]
    if sum(map(modes.is_a_corner, corners)) < modes.corner_count:
        likely = [usual, *modes.corners_by_slopes(usual)]
    has_rung = modes.have_rung()  # in the scenarios that the lines above have examined
    if has_rung and modes.corner_count <= modes.affordable():
        corners += modes.all_corners(usual)
    corners = problem.distinct(likely + corners)
    is_in_doubt = has_rung and sum(map(modes.is_a_corner, corners)) < modes.corner_count
    if any(len(sharp_frequencies(modes.poles(each), problem.least_growth)) > 0 for each in likely):
        inside = [each.from_rest() for each in problem.validation_set(np.random.default_rng(6))]
        corners = problem.distinct(corners + inside[: modes.affordable()])

    found, checked = {}, usual if surrogate.is_modest else None
    for corner in corners:
        # The surrogate may lack a resonance altogether.
        poles = poles_in(surrogate.full, corner) if corner is checked else modes.poles(corner)
        if len(omega := sharp_frequencies(poles, problem.least_growth)) > 0:
            found[corner] = omega
    sharpest = [corner for corner in likely if corner in found] or list(found)[:1]
    return Resonances(
        modes=modes,
        frequencies=found,
        scenarios=corners if found else [],
        sharpest=sharpest,
        corners_in_doubt=modes.corner_count if is_in_doubt else 0,
        of_the_full_model=checked,
    )


def sharp_poles(poles: Array, least_rate: float) -> Array:
    """Those that ring for longer than a test signal lasts."""
    return poles[radians(poles, least_rate) > 2 * np.pi * TUNING.periods]


def sharp_frequencies(poles: Array, least_rate: float) -> Array:
    """Those at which the `sharp_poles` have their peaks."""
    sharp = sharp_poles(poles, least_rate)
    return rounded(abs(sharp.imag), np.maximum(abs(sharp.real), least_rate))


def radians(poles: Array, least_rate: float) -> Array:
    """For how long each mode rings, but at most until the time 1 / least_rate."""
    return abs(poles.imag) / np.maximum(-poles.real / LIFETIMES, least_rate)


class Modes:
    """The poles of a surrogate, and how the inputs and the parameters move them."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._model = surrogate.model
        self._problem = problem = surrogate.problem
        self._axes = problem.axes
        self.corner_count = 2 ** len(self._axes)
        self._known: dict[Hashable, Array] = {}

    def poles(self, scenario: Scenario) -> Array:
        """The poles in a scenario, which are computed only once."""
        key = self._problem.fom.key(scenario.from_rest())
        if key not in self._known:
            self._known[key] = poles_in(self._model, scenario)
        return self._known[key]

    def examined(self) -> int:
        """In how many scenarios the poles have been computed."""
        return len(self._known)

    def affordable(self) -> int:
        """In how many scenarios that is cheap."""
        return TUNING.affordable_corners(max(map(len, self._known.values())))

    def have_rung(self) -> bool:
        """Whether any pole rings in the scenarios that were examined so far."""
        return any(rings(poles).any() for poles in self._known.values())

    def total_radians(self, scenario: Scenario) -> float:
        """The sum of `radians` over the modes that ring."""
        poles = self.poles(scenario)
        return float(radians(poles[rings(poles)], self._problem.least_growth).sum())

    def corners_by_slopes(self, usual: Scenario) -> list[Scenario]:
        """The other corners that promise most, seen from `usual`, its opposite and the inside."""
        problem, random = self._problem, np.random.default_rng(5)
        (values,), box = problem.parameters.random(1, random), problem.box
        inside = problem.scenario(values, random.uniform(box.lo, box.hi))
        starts = problem.distinct([usual, problem.opposite(usual), inside])
        own = [pair for start in starts for pair in self._own_corners(start)]
        own.sort(key=lambda pair: -pair[0])
        return problem.distinct([usual, *(corner for _, corner in own)])[1 : 1 + MORE_CORNERS]

    def all_corners(self, usual: Scenario) -> list[Scenario]:
        """The scenario with each input and each parameter at either end."""
        all_ends = itertools.product([0, 1], repeat=len(self._axes))
        return [self._corner(usual, ends) for ends in all_ends]

    def is_a_corner(self, scenario: Scenario) -> bool:
        """Whether the parameters are at their ends, and not in their middle."""
        ranges = self._problem.parameters.ranges
        return all(value in ranges[name] for name, value in scenario.values.items())

    def _own_corners(self, start: Scenario) -> list[tuple[float, Scenario]]:
        """For each pole that can decay more slowly than at `start`: the radians won, and where."""
        poles, least_rate = self.poles(start), self._problem.least_growth
        if len(poles) == 0 or not self._axes:
            return []
        rises = np.array([[self._rise(start, axis, end) for axis in self._axes] for end in (0, 1)])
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
                found.append((self.total_radians(corner) - self.total_radians(start), corner))
        return found

    def _rise(self, start: Scenario, axis: int | str, end: int) -> Array:
        """How far each real part rises on the way to one end of an axis, to first order."""
        poles = self.poles(start)
        nudged = self.poles(self._problem.towards_an_end(start, axis, end, NUDGE))
        if len(nudged) == 0:
            return np.zeros(len(poles))
        nearest = nudged[abs(poles[:, None] - nudged).argmin(axis=1)]
        return (nearest - poles).real / NUDGE

    def _corner(self, start: Scenario, ends: Iterable[int]) -> Scenario:
        for axis, end in zip(self._axes, ends, strict=True):
            start = self._problem.towards_an_end(start, axis, int(end), share=1)
        return start
