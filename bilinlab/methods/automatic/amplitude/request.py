"""What `reduce` was asked for if it has an amplitude, and how that can be judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....analysis.box import Box
from ....analysis.simulation.equations import Equations
from ....analysis.simulation.signals import InputLike, Signal
from ....core.system import BilinearSystem
from ....support.errors import StructureError
from ....support.types import Array
from ..goal import Goal
from .own_signals import own_probes
from .signals import Probe

MOST_CORNERS = 16  # that build the bases; others are tried afterwards, and join them if they fail
# A jump of the input holds all frequencies, so the bases reach this factor beyond the highest one
# that counts in full.
REACH = 15
# An output that a signal hardly moves is measured against this share of its largest step response.
FLOOR = 1e-3
UNNOTICED_GROWTH = 1e-3  # until the end time
FIRST_ERROR = 1e-4  # what is expected of a given order, until it has been measured


@dataclass(frozen=True)
class Request:
    """The checked arguments.

    `obstacle` says why nothing is simulated, and is empty otherwise. `top` is the highest frequency
    that counts in full: the end of the band or, if the model still responds there, a higher one.
    """

    goal: Goal
    box: Box
    end: float
    end_is_given: bool
    own: tuple[Probe, ...]
    obstacle: str
    top: float
    has_no_stable_part: bool = False

    @property
    def least_growth(self) -> float:
        """The real part from which on a pole counts as growing."""
        return UNNOTICED_GROWTH * min(self.goal.band[0], 1 / self.end)

    @property
    def first_error(self) -> float:
        """The error that the work prepares for at first."""
        return self.goal.tol or FIRST_ERROR

    @property
    def inputs(self) -> Array:
        """The constant inputs that build the bases, shape (count, m)."""
        return self.box.typical_inputs(MOST_CORNERS)

    @property
    def linear_goal(self) -> Goal:
        """How errors at a constant input are measured. Beside simulations, only peaks matter."""
        measure = self.goal.measure if self.obstacle else "peak"
        return replace(self.goal, measure=measure, per_output=True, fits_g2=False)

    @property
    def wide_goal(self) -> Goal:
        """The same, on the frequencies that jumps of the input excite until the end time."""
        if self.obstacle:
            return self.linear_goal
        lowest = min(self.goal.band[0], 1 / self.end)
        return replace(self.linear_goal, band=(lowest, REACH * self.top))

    def importance(self, omega: Array) -> Array:
        """A weight for each frequency: 1 up to `top`, and then the spectrum of a jump."""
        return np.minimum(1, self.top / omega)


def as_request(
    fom: BilinearSystem,
    goal: Goal,
    box: Box,
    signals: Sequence[InputLike] | InputLike | None,
    end: float | None,
) -> Request:
    """The request, with the user's `signals` checked."""
    request = Request(
        goal=goal,
        box=box,
        end=end or 2 * np.pi / goal.band[0],  # one period of the lowest frequency
        end_is_given=end is not None,
        own=(),
        obstacle=_obstacle(fom),
        top=goal.band[1],
    )
    if signals is None:
        return request
    if request.obstacle:
        raise StructureError(f"signals cannot be used. {request.obstacle} Leave signals out.")
    own = own_probes(signals, box, goal.band, request.end, request.end_is_given)
    return replace(request, own=own)


def _obstacle(system: BilinearSystem) -> str:
    """The first sentence of what `simulate` has against this system."""
    try:
        Equations(system, Signal(0.0, np.ones(1), system.inputs))
    except StructureError as error:
        return str(error).partition(". ")[0] + "."
    return ""
