"""The typical size of each state, by which an integrator scales its absolute tolerance.

The states of a reduced model have no units, and can be of any size. A nominal value that is too
large costs accuracy without a warning, and one that is too small costs only time.
"""

from __future__ import annotations

import numpy as np

from ...analysis.box import Box
from ...analysis.parameter_box import ParameterBox
from ...analysis.simulation.explicit import Explicit
from ...support.types import Array
from ..ode import Ode

PARAMETER_CORNERS = 8
SLOWEST_RATE = 1e-6  # of the fastest pole, if no end time is known
# A state that cancels is rounding noise. Its tolerance must stay above that, so it gets at least
# this share of the sizes of its terms.
ABOVE_ROUNDING = 1e-9


def nominal_values(ode: Ode, box: Box | None, start: Array, end: float | None) -> Array:
    """For each state, the least size other than zero across the parameters, shape (n,)."""
    u = np.ones(ode.inputs) if box is None else box.farthest
    typical = ParameterBox(ode.parameters).typical(PARAMETER_CORNERS)
    sizes = np.array([_sizes(ode.at(values), u, start, end) for values in typical])
    if not sizes.any():
        return np.ones(ode.states)
    least = sizes.min(axis=0, where=sizes > 0, initial=np.inf)
    return np.where(least < np.inf, least, least.min())


def _sizes(system: Explicit, u: Array, start: Array, end: float | None) -> Array:
    """The Laplace transform of a response, times s, is about its size at the time 1 / |s|."""
    A, sizes = system.A + system.bilinear_part(u), abs(start)
    rates = abs(np.linalg.eigvals(A))
    slowest = 1 / end if end else SLOWEST_RATE * rates.max()  # an integrator grows for ever
    decades = np.log10([rate for rate in rates if rate > slowest] or [slowest or 1])
    for rate in 10 ** np.unique(decades.round()):
        s = rate * np.exp(1j)  # off both axes, where most poles lie
        resolvent = np.linalg.inv(s * np.eye(len(A)) - A)
        responses = abs(resolvent @ np.column_stack([system.B * u, s * start])).max(axis=1)
        terms = abs(resolvent) @ (abs(A) @ responses)
        sizes = np.max([sizes, responses, ABOVE_ROUNDING * terms], axis=0)
    return sizes
