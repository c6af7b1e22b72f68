"""The resonances that build up for longer than a test signal lasts, and where they are sharpest.

A long wave, or one of its harmonics, can dwell on such a resonance. So it is measured in frequency.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ...support.types import Array
from .problem import Problem
from .scenarios import Scenario
from .stability_map import ringing_poles
from .surrogate import Surrogate
from .tuning import TUNING

LIFETIMES = 5  # after these, a mode has died away
MOST_CORNERS = 4  # for single modes
NUDGE = 1e-4  # the share of a range over which the slope of a pole is taken
LEAST_SLOPE = 1e-3  # an axis that changes a rate of decay by a smaller share has no say


def sharp_resonances(surrogate: Surrogate) -> dict[Scenario, Array]:
    """Their frequencies, at the corners of the inputs and parameters at which they are sharpest.

    There can be too many corners to try, and each mode may have its own. The slopes of its pole
    point to that. They are taken at the sharpest of the usual corners, opposite to it and inside
    the box, since a mode may be too damped to ring in some of these places.
    """
    problem, random = surrogate.problem, np.random.default_rng(5)
    poles_in = cache(partial(ringing_poles, surrogate.model))
    usual = max(
        problem.at_corners(), key=lambda each: radians(poles_in(each), problem.least_growth).sum()
    )
    (values,), box = problem.parameters.random(1, random), problem.box
    inside = problem.scenario(values, random.uniform(box.lo, box.hi))
    own = [
        pair
        for start in (usual, problem.opposite(usual), inside)
        for pair in _corners_of_the_modes(problem, poles_in, start)
    ]
    own.sort(key=lambda pair: -pair[0])
    corners = problem.distinct([usual, *(corner for _, corner in own)])[: 1 + MOST_CORNERS]

    found = {}
    for corner in corners:
        # The surrogate may lack a resonance altogether.
        poles = ringing_poles(surrogate.full, corner) if surrogate.is_modest else poles_in(corner)
        is_sharp = radians(poles, problem.least_growth) > 2 * np.pi * TUNING.periods
        if is_sharp.any():
            found[corner] = abs(poles.imag[is_sharp])
    return found


def radians(poles: Array, least_rate: float) -> Array:
    """For how long each mode rings, but at most until the time 1 / least_rate."""
    return abs(poles.imag) / np.maximum(-poles.real / LIFETIMES, least_rate)


def _corners_of_the_modes(
    problem: Problem, poles_in: Callable[[Scenario], Array], start: Scenario
) -> list[tuple[float, Scenario]]:
    """For each mode that can ring longer than at `start`: by how many radians, and where."""
    poles = poles_in(start)
    axes: list[int | str] = [*problem.bilinear, *problem.parameters.ranges]
    if len(poles) == 0 or not axes:
        return []

    def rise(axis: int | str, end: int) -> Array:
        """That of each real part on the way to one end of an axis, to first order."""
        nudged = poles_in(problem.towards_an_end(start, axis, end, NUDGE))
        if len(nudged) == 0:
            return np.zeros(len(poles))
        nearest = nudged[abs(poles[:, None] - nudged).argmin(axis=1)]
        return (nearest - poles).real / NUDGE

    rises = np.array([[rise(axis, end) for axis in axes] for end in (0, 1)])
    least = LEAST_SLOPE * np.maximum(abs(poles.real), problem.least_growth)
    ends = rises[1] > rises[0] + least
    total = rises.max(axis=0).sum(axis=0)
    gains = radians(poles + total, problem.least_growth) - radians(poles, problem.least_growth)

    found = []
    for mode in np.flatnonzero(total > least):
        corner = start
        for axis, end in zip(axes, ends[:, mode], strict=True):
            corner = problem.towards_an_end(corner, axis, int(end), share=1)
        found.append((float(gains[mode]), corner))
    return found
