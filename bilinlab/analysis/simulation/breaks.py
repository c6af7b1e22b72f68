"""The times at which the solution is known not to be smooth, so that a step has to end there.

A polynomial cannot follow a kink. One that is not listed here is still found, but only through
rejected steps.
"""

from __future__ import annotations

import numpy as np

from ...support.types import Array
from .equations import Equations

# Each passage through a delay moves a jump to a higher derivative. After this many, it is faint
# enough to leave to the step control.
ECHO_GENERATIONS = 8
# Several delays multiply the echoes, so each generation keeps only its earliest.
MAX_ECHOES = 100
# Breaks closer than this share of their time differ by rounding only, as 0.1 + 0.2 and 0.3.
SAME_TIME = 1e-12


def break_times(equations: Equations) -> Array:
    """The breaks in increasing order. The last of them is the end of the simulation."""
    kinks = equations.signal.kinks
    delayed_kinks = [kinks + delay for _, delay in equations.B]
    times = np.concatenate([kinks, *delayed_kinks, *_echoes_of_the_start(equations)])
    return _distinct_up_to(times, equations.end)


def _echoes_of_the_start(equations: Equations) -> list[Array]:
    """The times at which the start and the input's onset return through 1, 2, ... delays."""
    starts = [equations.start] if equations.initial_state.any() else []
    echoes = np.array([*starts, *(equations.onset + delay for _, delay in equations.B)])
    generations = []
    for _ in range(ECHO_GENERATIONS):
        echoes = np.unique(np.add.outer(echoes, equations.delays))[:MAX_ECHOES]
        generations.append(echoes)
    return generations


def _distinct_up_to(times: Array, end: float) -> Array:
    """The sorted times before `end`, and `end`. Of times that nearly coincide, the last stays."""
    times = np.unique(np.append(times[times < end], end))
    distance_to_next = np.diff(times, append=np.inf)
    return times[distance_to_next > SAME_TIME * times]
