"""The resonances that build up for longer than a test signal lasts, and where they are sharpest.

A long wave, or one of its harmonics, can dwell on such a resonance. So it is measured in frequency.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ...support.types import Array
from .scenarios import Scenario
from .stability_map import poles_in, rings
from .surrogate import Surrogate
from .tuning import TUNING

LIFETIMES = 5  # after these, a mode has died away
MOST_BY_SLOPES, MOST_BY_TRIAL = 4, 16  # corners
NUDGE = 1e-4  # the share of a range over which the slope of a pole is taken
LEAST_SLOPE = 1e-3  # an axis that changes a rate of decay by a smaller share has no say
# An overdamped mode must lose nearly all its decay to become sharp. Half leaves room for curvature.
LEAST_LOSS = 0.5
# All corners are tried if there are at most so many, with so many poles each, or for less work.
AFFORDABLE_CORNERS, AFFORDABLE_POLES = 256, 150
SAME_MODE = 0.01  # poles at neighbouring corners that differ by this share belong to one mode


@dataclass(frozen=True)
class Resonances:
    """The frequencies of the sharp modes, at the corners at which they are sharpest."""

    frequencies: dict[Scenario, Array] = field(default_factory=dict)
    #: Whether a corner that was left out may have a higher or another sharp peak.
    may_be_more: bool = False


def sharp_resonances(surrogate: Surrogate) -> Resonances:
    """Search the corners of the inputs and parameters for sharp modes.

    Each mode may have its own corner, and there can be too many to try. The slopes of its pole
    point to it, if the dampers keep the mode's shape. Strong single dampers do not, so all corners
    are tried too where that is cheap.
    """
    problem, modes = surrogate.problem, _Modes(surrogate)
    usual = max(problem.at_corners(), key=modes.total_radians)
    corners = [usual, *modes.corners_by_slopes(usual)]
    has_rung = modes.have_rung()  # in the scenarios that the two lines above have examined
    tries_all = has_rung and modes.can_try_all_corners(usual)
    if tries_all:
        corners += modes.corners_by_trial(usual)[:MOST_BY_TRIAL]

    found = {}
    for corner in problem.distinct(corners):
        # The surrogate may lack a resonance altogether.
        poles = poles_in(surrogate.full, corner) if surrogate.is_modest else modes.poles(corner)
        if len(sharp := modes.sharp_among(poles)) > 0:
            found[corner] = abs(sharp.imag)
    # The inputs may excite a sharp mode at one corner only, and its pole does not tell at which.
    return Resonances(found, may_be_more=bool(found) or (has_rung and not tries_all))


def radians(poles: Array, least_rate: float) -> Array:
    """For how long each mode rings, but at most until the time 1 / least_rate."""
    return abs(poles.imag) / np.maximum(-poles.real / LIFETIMES, least_rate)


class _Modes:
    """The poles of a surrogate, and how the inputs and the parameters move them."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._model, self._problem = surrogate.model, surrogate.problem
        self._axes: list[int | str] = [*self._problem.bilinear, *self._problem.parameters.ranges]
        self._known: dict[Hashable, Array] = {}

    def poles(self, scenario: Scenario) -> Array:
        """The poles in a scenario, which are computed only once."""
        key = self._problem.key(scenario.from_rest())
        if key not in self._known:
            self._known[key] = poles_in(self._model, scenario)
        return self._known[key]

    def have_rung(self) -> bool:
        """Whether any pole rings in the scenarios that were examined so far."""
        return any(rings(poles).any() for poles in self._known.values())

    def sharp_among(self, poles: Array) -> Array:
        """The poles that ring for longer than a test signal lasts."""
        return poles[radians(poles, self._problem.least_growth) > 2 * np.pi * TUNING.periods]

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
        return problem.distinct([usual, *(corner for _, corner in own)])[1 : 1 + MOST_BY_SLOPES]

    def can_try_all_corners(self, usual: Scenario) -> bool:
        """Whether the poles at all corners are cheap to find."""
        count, poles = 2 ** len(self._axes), len(self.poles(usual))
        is_cheap = count * poles**3 <= AFFORDABLE_CORNERS * AFFORDABLE_POLES**3
        return count <= AFFORDABLE_CORNERS and is_cheap

    def corners_by_trial(self, usual: Scenario) -> list[Scenario]:
        """The corners with a mode that is sharper than at all neighbours, the sharpest first."""
        all_ends = itertools.product([0, 1], repeat=len(self._axes))
        corners = {ends: self._corner(usual, ends) for ends in all_ends}
        totals = {}
        for ends, corner in corners.items():
            own = self.sharp_among(self.poles(corner))
            for axis, end in enumerate(ends):
                neighbour = corners[*ends[:axis], 1 - end, *ends[axis + 1 :]]
                # If an axis has no say, the corner at its lower end keeps the mode.
                lead = 1 + LEAST_SLOPE if end else 1 / (1 + LEAST_SLOPE)
                own = self._sharper_than_at(neighbour, own, lead)
            if len(own) > 0:
                totals[corner] = radians(own, self._problem.least_growth).sum()
        return sorted(totals, key=lambda corner: -totals[corner])

    def _sharper_than_at(self, corner: Scenario, poles: Array, lead: float) -> Array:
        """Those of the poles that ring `lead` times as long as their own mode does at `corner`."""
        rivals, least_rate = self.poles(corner)[:, None], self._problem.least_growth
        is_same = abs(rivals - poles) <= SAME_MODE * abs(poles)
        is_outdone = lead * radians(rivals, least_rate) >= radians(poles, least_rate)
        return poles[~(is_same & is_outdone).any(axis=0)]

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
