"""The typical size of each state, by which an integrator scales its absolute tolerance.

The states of a reduced model have no units, and can be of any size. A nominal value that is too
large costs accuracy without a warning, and one that is far too small makes the integrator stall.
"""

from __future__ import annotations

import numpy as np

from ...analysis.box import Box
from ...analysis.parameter_box import ParameterBox
from ...analysis.simulation.explicit import Explicit
from ...support.types import Array
from ..ode import Ode

CORNERS = 8  # of the parameters, and of the inputs that multiply the state
SLOWEST_RATE = 1e-6  # of the fastest pole, if no end time is known
# The floors of a nominal value, as shares of: its state's largest size in any run; the terms that
# this state sums up, since it may cancel to rounding noise; and the largest size of any state.
OF_ITS_LARGEST = 1e-6
OF_ITS_TERMS = 1e-9
OF_ALL_STATES = 1e-15


def nominal_values(ode: Ode, box: Box | None, start: Array, end: float | None) -> Array:
    """For each state, its least size other than zero in some typical runs, or a floor: shape (n,).

    For the middle and the corners of the parameters, and for each corner of the inputs that
    multiply the state, one run is forced by the inputs and one begins at `start`.
    """
    box = box or Box(np.zeros(ode.inputs), np.ones(ode.inputs))
    levels = box.corners_in(ode.bilinear.tolist(), CORNERS)
    runs, floors = [], []
    for values in ParameterBox(ode.parameters).typical(CORNERS):
        system = ode.at(values)
        for u in levels:
            sizes, terms = _sizes(system, u, box, start, end)
            runs += list(sizes.T)
            floors += list(OF_ITS_TERMS * terms.T)

    largest = np.max(runs, axis=0)
    least = np.where(np.equal(runs, 0), largest, runs).min(axis=0)
    floor = OF_ALL_STATES * largest.max() or 1
    return np.max([least, OF_ITS_LARGEST * largest, *floors], axis=0, initial=floor)


def _sizes(system: Explicit, u: Array, box: Box, start: Array, end: float | None) -> Array:
    """The sizes of the states and of their terms, for both runs at the level u: shape (2, n, 2).

    The Laplace transform of a response, times s, is about its size at the time 1 / |s|.
    """
    A = system.A + system.bilinear_part(u)
    rates = abs(np.linalg.eigvals(A))
    # Slower poles are left out, since under an integrator a state grows for ever.
    slowest = 1 / end if end else SLOWEST_RATE * rates.max()
    decades = np.log10([rate for rate in rates if rate > slowest] or [slowest or 1])
    found = []
    for rate in 10 ** np.unique(decades.round()):
        s = rate * np.exp(1j)  # off both axes, where most poles lie
        resolvent = np.linalg.inv(s * np.eye(len(A)) - A)
        forced = abs(resolvent @ system.B * box.farthest).max(axis=1)
        sizes = np.column_stack([forced, abs(s * resolvent @ start)])
        found.append([sizes, abs(resolvent) @ (abs(A) @ sizes)])
    return np.max(found, axis=0)
