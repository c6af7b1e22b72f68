"""The resonances that build up for longer than a test signal lasts, and where they are sharpest.

A long wave, or one of its harmonics, can dwell on such a resonance. So it is measured in frequency.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ...support.types import Array
from .scenarios import Scenario
from .stability_map import ringing_poles
from .surrogate import Surrogate
from .tuning import TUNING

LIFETIMES = 5  # after these, a mode has died away
MOST_CORNERS = 3


def sharp_resonances(surrogate: Surrogate) -> dict[Scenario, Array]:
    """Their frequencies, at the corners of the inputs and parameters at which they are sharpest.

    There can be too many corners to try, so the sharpest is moved along each axis in turn. Another
    mode may be sharp at another corner, so that is repeated for what the modes can still gain.
    """
    problem = surrogate.problem
    poles_in = cache(lambda scenario: ringing_poles(surrogate.model, scenario))
    corners: list[Scenario] = []

    def gain(scenario: Scenario) -> float:
        """How much longer the modes ring here than at any of the `corners`."""
        poles, rate = poles_in(scenario), problem.least_growth
        known = [_radians_of_the_same_modes(poles, poles_in(each), rate) for each in corners]
        gains = radians(poles, rate) - np.max(known, axis=0, initial=0)
        return float(gains[gains > 0].sum())

    axes: list[int | str] = [*problem.bilinear, *problem.parameters.ranges]
    for _ in range(MOST_CORNERS):
        corner = max(problem.at_corners(), key=gain)
        if gain(corner) == 0:
            break
        for axis in axes:
            corner = max([corner, *problem.at_both_ends(corner, axis)], key=gain)
        corners.append(corner)

    found = {}
    for corner in corners or problem.at_corners()[:1]:
        # The surrogate may lack a resonance altogether.
        poles = ringing_poles(surrogate.full, corner) if surrogate.is_modest else poles_in(corner)
        is_sharp = radians(poles, problem.least_growth) > 2 * np.pi * TUNING.periods
        if is_sharp.any():
            found[corner] = abs(poles.imag[is_sharp])
    return found


def radians(poles: Array, least_rate: float) -> Array:
    """For how long each mode rings, but at most until the time 1 / least_rate."""
    return abs(poles.imag) / np.maximum(-poles.real / LIFETIMES, least_rate)


def _radians_of_the_same_modes(poles: Array, others: Array, least_rate: float) -> Array:
    """For each pole, those of the nearest of the `others` if their peaks overlap, and else 0."""
    nearest = others[abs(poles.imag[:, None] - others.imag).argmin(axis=1)]
    overlap = abs(poles.imag - nearest.imag) <= abs(poles.real) + abs(nearest.real)
    return np.where(overlap, radians(nearest, least_rate), 0)
