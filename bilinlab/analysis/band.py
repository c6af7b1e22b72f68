"""The frequencies to look at: a band for a user who names none, and a grid across a band."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np

from ..core.system import BilinearSystem, SystemLike, as_system
from ..support.checks import as_band, as_count
from ..support.errors import SingularError
from ..support.progress import progress
from ..support.types import Array, Band
from .frequency import frequency_response
from .measures import norms

Result = TypeVar("Result")

DECADES = range(-8, 14)
OFF_ROUND_NUMBERS = 1.03  # a model made by hand has its undamped poles at those
BEND = 0.1  # a change of slope by 2 dB a decade
WIDEST_BAND = 8  # decades
WITHOUT_A_BEND = (0.01, 100.0)
# G2 takes grid² values, so a larger grid can only be a slip.
MAX_GRID = 100_000
# A frequency that meets a pole moves by this share of the way to its neighbour.
POLE_DISTANCE = 0.1


def guess_band(fom: SystemLike) -> tuple[float, float]:
    """Guess the band of frequencies in which a system's response changes its character.

    The norm of G1 is sampled once a decade, from 1e-8 to 1e13 rad/s. A decade counts as a bend
    if the slope of the Bode magnitude plot changes there by more than 2 dB a decade. The band
    reaches from one decade below the first bend to one above the last, but spans at most eight
    decades. So coarse a grid can miss a narrow resonance.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The system. Only its linear part is looked at.

    Returns
    -------
    lo, hi : float
        Powers of ten, in rad/s. They are 0.01 and 100 if there is no bend.

    Examples
    --------
    The response 1 / (s + 1000) bends at 1000 rad/s.

    >>> import bilinlab as bl
    >>> bl.lab.guess_band(bl.first_order(A=-1000, B=1, C=1))
    (10.0, 100000.0)
    """
    fom = as_system(fom, "fom")
    decades, levels = [], []
    with progress("Guessing the band") as report:
        for done, decade in enumerate(DECADES):
            report(done / len(DECADES))
            try:
                size = norms(fom.transfer(1j * OFF_ROUND_NUMBERS * 10.0**decade))
            except SingularError:
                continue
            if size > 0:
                decades.append(decade)
                levels.append(np.log10(size))

    bends = np.array(decades[1:-1])[abs(np.diff(levels, 2)) > BEND].tolist()
    if not bends:
        return WITHOUT_A_BEND
    lowest = bends[0] - 1
    return 10.0**lowest, 10.0 ** min(bends[-1] + 1, lowest + WIDEST_BAND)


def logarithmic_grid(band: Band, grid: int) -> Array:
    """The frequencies that the arguments `band` and `grid` of a user stand for."""
    return np.geomspace(*as_band(band), as_count(grid, "grid", least=2, most=MAX_GRID))


def off_the_poles(
    evaluate: Callable[[Array], Result], omega: Array, systems: Sequence[BilinearSystem]
) -> Result:
    """`evaluate(omega)`, with each frequency moved a little at which a system has a pole."""
    with suppress(SingularError):  # that is rare, so the poles are looked for only afterwards
        return evaluate(omega)
    moved = omega.copy()
    for i, frequency in enumerate(omega):
        try:
            for system in systems:
                frequency_response(system, [frequency])
        except SingularError:
            neighbour = omega[i + 1] if i + 1 < len(omega) else omega[i - 1]
            moved[i] += POLE_DISTANCE * (neighbour - frequency)
    return evaluate(moved)
