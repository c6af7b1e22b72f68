"""Find where an input function jumps or bends, so that a step can end exactly there.

The second difference of u over an interval shows how smooth u is. If the interval is halved around
the roughest place, that difference stays the same at a jump, halves at a kink, and falls to a
quarter where u is smooth.
"""

from __future__ import annotations

import numpy as np

from ...support.checks import EPS
from ...support.types import Array
from .signals import Signal

# For each halving, between the half of a kink and the quarter of a smooth input.
LEAST_DECAY = 0.35
# The difference at a kink also depends on where it lies between two points, by about this factor.
PLACE_FACTOR = 0.3
ROUNDINGS = 8  # below this many roundings of u, a second difference says nothing
LEAST_FALL = 1000  # of that difference; a smaller one cannot tell a kink from a smooth input
MOST_HALVINGS = 100


def find_corner(signal: Signal, start: float, end: float, sizes: Array) -> float | None:
    """The time of a jump or a kink between two times, or None if none is seen.

    `sizes` are the largest values that are known of each input, shape (m,).
    """
    times = np.linspace(start, end, 5)
    values = signal(times)
    sizes = np.maximum(abs(values).max(axis=0), sizes)
    sizes[sizes == 0] = 1
    least = largest = 0.0
    for _ in range(MOST_HALVINGS):
        differences = (abs(np.diff(values, 2, axis=0)) / sizes).max(axis=1)
        roughness, middle = differences.max(), 1 + int(differences.argmax())
        # A steep input looks like a jump at first, so the bound follows each new roughness.
        least = max(LEAST_DECAY * least, PLACE_FACTOR * roughness)
        largest = max(largest, roughness)
        if roughness < least:
            return None
        if roughness <= ROUNDINGS * EPS:
            return float(times[2]) if largest >= LEAST_FALL * ROUNDINGS * EPS else None
        if times[1] - times[0] <= EPS * times[middle]:
            return float(times[middle])

        kept = np.s_[middle - 1 : middle + 2]
        between = (times[kept][1:] + times[kept][:-1]) / 2
        times = np.insert(times[kept], [1, 2], between)
        values = np.insert(values[kept].astype(complex), [1, 2], signal(between), axis=0)
    return None
