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
SAME_MODE = 0.02  # a change of damping moves the frequency of a sharp mode by less than this share


def sharp_resonances(surrogate: Surrogate) -> dict[Scenario, Array]:
    """Their frequencies, at the corners of the inputs and parameters at which they are sharpest.

    There can be too many corners to try, so the sharpest is moved along each axis in turn. Another
    mode may be sharp at another corner, so that is repeated without the modes that were found.
    """
    problem = surrogate.problem
    poles_in = cache(lambda scenario: ringing_poles(surrogate.model, scenario))
    known = np.empty(0)

    def radians_of_new_modes(scenario: Scenario) -> Array:
        poles = poles_in(scenario)
        is_known = (abs(known / abs(poles.imag)[:, None] - 1) < SAME_MODE).any(axis=1)
        return np.where(is_known, 0, radians(poles, problem.least_growth))

    def sharpness(scenario: Scenario) -> float:
        return float(radians_of_new_modes(scenario).sum())

    axes: list[int | str] = [*problem.bilinear, *problem.parameters.ranges]
    corners = []
    for _ in range(TUNING.joining):
        corner = max(problem.at_corners(), key=sharpness)
        if sharpness(corner) == 0:
            break
        for axis in axes:
            corner = max([corner, *problem.at_both_ends(corner, axis)], key=sharpness)
        corners.append(corner)
        new = radians_of_new_modes(corner)
        is_found = _is_sharp(new) | (new == new.max())
        known = np.append(known, abs(poles_in(corner).imag[is_found]))

    found = {}
    for corner in problem.distinct(corners or problem.at_corners()[:1]):
        # The surrogate may lack a resonance altogether.
        poles = ringing_poles(surrogate.full, corner) if surrogate.is_modest else poles_in(corner)
        is_sharp = _is_sharp(radians(poles, problem.least_growth))
        if is_sharp.any():
            found[corner] = abs(poles.imag[is_sharp])
    return found


def radians(poles: Array, least_rate: float) -> Array:
    """For how long each mode rings, but at most until the time 1 / least_rate."""
    return abs(poles.imag) / np.maximum(-poles.real / LIFETIMES, least_rate)


def _is_sharp(ringing_radians: Array) -> Array:
    return ringing_radians > 2 * np.pi * TUNING.periods
