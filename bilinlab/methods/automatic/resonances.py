"""The resonances that build up for longer than a test signal lasts, and where they are sharpest.

A long wave, or one of its harmonics, can dwell on such a resonance. So it is measured in frequency.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...support.types import Array
from .scenarios import Scenario
from .stability_map import poles_in, rings
from .surrogate import Surrogate
from .tuning import TUNING

LIFETIMES = 5  # after these, a mode has died away
MOST_CORNERS = 4  # for single modes
NUDGE = 1e-4  # the share of a range over which the slope of a pole is taken
LEAST_SLOPE = 1e-3  # an axis that changes a rate of decay by a smaller share has no say
LEAST_RELIEF = 0.5  # a mode that does not ring is followed if it can lose this share of its decay


def sharp_resonances(surrogate: Surrogate) -> dict[Scenario, Array]:
    """Their frequencies, at the corners of the inputs and parameters at which they are sharpest.

    There can be too many corners to try, and each mode may have its own. The slopes of its pole
    point to that. They are taken at the sharpest of the usual corners, opposite to it and inside
    the box, since they can differ much from place to place.
    """
    problem, random = surrogate.problem, np.random.default_rng(5)
    modes = _Modes(surrogate)
    usual = max(problem.at_corners(), key=modes.ringing)
    (values,), box = problem.parameters.random(1, random), problem.box
    inside = problem.scenario(values, random.uniform(box.lo, box.hi))
    starts = problem.distinct([usual, problem.opposite(usual), inside])
    own = [pair for start in starts for pair in modes.own_corners(start)]
    own.sort(key=lambda pair: -pair[0])
    corners = problem.distinct([usual, *(corner for _, corner in own)])[: 1 + MOST_CORNERS]

    found = {}
    for corner in corners:
        # The surrogate may lack a resonance altogether.
        poles = poles_in(surrogate.full, corner) if surrogate.is_modest else modes.poles(corner)
        is_sharp = radians(poles, problem.least_growth) > 2 * np.pi * TUNING.periods
        if is_sharp.any():
            found[corner] = abs(poles.imag[is_sharp])
    return found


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
        key = self._problem.key(scenario.from_rest())
        if key not in self._known:
            self._known[key] = poles_in(self._model, scenario)
        return self._known[key]

    def ringing(self, scenario: Scenario) -> float:
        """The radians of all modes that ring."""
        poles = self.poles(scenario)
        return float(radians(poles[rings(poles)], self._problem.least_growth).sum())

    def own_corners(self, start: Scenario) -> list[tuple[float, Scenario]]:
        """For each mode that may ring longer than at `start`: by how many radians, and where."""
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
            elif total[mode] > LEAST_RELIEF * abs(poles[mode].real):
                # Its frequency shows only once the damping is gone, so the gain is measured.
                corner = self._corner(start, ends[:, mode])
                found.append((self.ringing(corner) - self.ringing(start), corner))
        return found

    def _rise(self, start: Scenario, axis: int | str, end: int) -> Array:
        """That of each real part on the way to one end of an axis, to first order."""
        poles = self.poles(start)
        nudged = self.poles(self._problem.towards_an_end(start, axis, end, NUDGE))
        if len(nudged) == 0:
            return np.zeros(len(poles))
        nearest = nudged[abs(poles[:, None] - nudged).argmin(axis=1)]
        return (nearest - poles).real / NUDGE

    def _corner(self, start: Scenario, ends: Array) -> Scenario:
        for axis, end in zip(self._axes, ends, strict=True):
            start = self._problem.towards_an_end(start, axis, int(end), share=1)
        return start
