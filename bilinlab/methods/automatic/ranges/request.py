"""What `reduce` was asked for, which cases stand for that, and how they can be judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ....algebra.parameters import Values
from ....analysis.band import guess_band
from ....analysis.box import Box
from ....analysis.parameter_box import MOST_PARAMETER_CORNERS, ParameterBox, in_the_middle
from ....analysis.simulation.equations import Equations
from ....analysis.simulation.signals import InputLike, Signal
from ....core.system import BilinearSystem
from ....forms.realisation import needs_realisation
from ....forms.states import is_differential_algebraic, is_driven
from ....support.errors import StructureError
from ....support.types import Array
from ..goal import Goal
from .cases import Case, Model
from .own_signals import own_probes
from .signals import Probe

MOST_CORNERS = 16  # of the inputs that build the bases; others join them if they fail
# Of the parameters, the bases begin with the middle and this many corners. Others are only tried.
FIRST_CORNERS = 2
TRIED_VALUES = 40  # at random, in each round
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

    Without an amplitude, `box` holds u = 0 alone. `starts` are the indices of the initial states,
    with None for rest unless B is zero. `idle` holds the `start` and `is_nudged` of the cases in
    which nothing moves, as from a steady state.
    `obstacle` says why nothing can be simulated, and is empty
    otherwise. `top` is the highest frequency that counts in full: the end of the band or, if the
    model still responds there, a higher one.
    """

    goal: Goal
    box: Box
    parameters: ParameterBox
    starts: tuple[int | None, ...]
    idle: frozenset[tuple[int | None, bool]]
    is_linear: bool
    end: float
    end_is_given: bool
    own: tuple[Probe, ...]
    obstacle: str
    top: float
    is_differential_algebraic: bool
    has_no_stable_part: bool = False

    @property
    def has_amplitude(self) -> bool:
        """Whether the inputs have a size, or else are small."""
        return bool(self.box.farthest.any())

    @property
    def is_about_time(self) -> bool:
        """Whether an error in time is asked for."""
        return self.has_amplitude or self.starts != (None,)

    @property
    def simulates(self) -> bool:
        """Whether that can be measured too."""
        return self.is_about_time and not self.obstacle

    @property
    def least_growth(self) -> float:
        """The real part from which on a pole counts as growing."""
        return UNNOTICED_GROWTH * min(self.goal.band[0], 1 / self.end)

    @property
    def first_error(self) -> float:
        """The error that the work prepares for at first."""
        return self.goal.tol or FIRST_ERROR

    def case(self, values: Values, u: Array, start: int | None = None) -> Case:
        """The input counts only if there is an amplitude."""
        return Case(values, u if self.has_amplitude else None, start)

    @property
    def middle(self) -> Case:
        """The centre of the inputs and of the parameters, from the first start."""
        return self.case(self.parameters.middle, self.box.middle, self.starts[0])

    def cases_from_rest(self, input_corners: int, parameter_corners: int) -> list[Case]:
        """Many inputs in the middle of the parameters, and a few at their corners."""
        middle, *corners = self.parameters.typical(parameter_corners)
        found = [self.case(middle, u) for u in self.box.typical_inputs(input_corners)]
        return found + [self.case(values, u) for values in corners for u in self.box.corners(2)]

    def from_all_starts(self, cases: Sequence[Case]) -> list[Case]:
        """These cases from rest and from each initial state."""
        found = [replace(case, start=start) for start in self.starts for case in cases]
        if self.has_amplitude:
            return found
        found += [replace(case, is_nudged=True) for case in found if case.start is not None]
        moving = [case for case in found if (case.start, case.is_nudged) not in self.idle]
        return moving or found[:1]

    def first_cases(self) -> list[Case]:
        """Those that build the bases from the beginning."""
        return self.from_all_starts(self.cases_from_rest(MOST_CORNERS, FIRST_CORNERS))

    def fresh_cases(self, count: int, random: np.random.Generator) -> list[Case]:
        """`count` random inputs or, with parameters, their corners and many random values."""
        if not self.parameters:
            inputs = self.box.random_inputs(count if self.has_amplitude else 1, random)
            return self.from_all_starts([self.case({}, u) for u in inputs])
        values = self.parameters.corners(MOST_PARAMETER_CORNERS)
        values += self.parameters.random(TRIED_VALUES, random)
        pool = np.vstack([self.box.random_inputs(count, random), self.box.corners(MOST_CORNERS)])
        inputs = pool[random.integers(len(pool), size=len(values))]
        return self.from_all_starts([self.case(*pair) for pair in zip(values, inputs, strict=True)])

    def goal_in(self, case: Case) -> Goal:
        """How errors in frequency are measured.

        Beside simulations only peaks matter, unless the errors at constant inputs are reported too.
        """
        if not self.has_amplitude and case.start is None:
            return self.goal
        is_peak = (self.simulates and not self.is_differential_algebraic) or case.start is not None
        measure = "peak" if is_peak else self.goal.measure
        fits_g2 = self.goal.fits_g2 and not self.has_amplitude and not case.is_nudged
        return replace(self.goal, measure=measure, per_output=True, fits_g2=fits_g2)

    def wide_goal_in(self, case: Case) -> Goal:
        """The same, on the frequencies that jumps of the input excite until the end time."""
        if (
            not self.simulates
            or case.is_nudged
            or not (self.has_amplitude or case.start is not None)
        ):
            return self.goal_in(case)
        lowest = min(self.goal.band[0], 1 / self.end)
        return replace(self.goal_in(case), band=(lowest, REACH * self.top))

    def is_judged_in_frequency(self, case: Case) -> bool:
        """Simulations judge an initial state, but without an amplitude they miss what N does."""
        return (
            case.start is None or not self.simulates or not (self.has_amplitude or self.is_linear)
        )

    def importance(self, omega: Array) -> Array:
        """A weight for each frequency: 1 up to `top`, and then the spectrum of a jump."""
        return np.minimum(1, self.top / omega)


def as_request(
    fom: Model,
    goal: Goal,
    box: Box | None,
    signals: Sequence[InputLike] | InputLike | None,
    end: float | None,
) -> Request:
    """The request, with the user's `signals` checked."""
    zero = np.zeros(fom.system.inputs)
    middle = in_the_middle(fom.system)
    obstacle = _obstacle(middle)
    request = Request(
        goal=goal,
        box=box or Box(lo=zero, hi=zero),
        parameters=ParameterBox(fom.system.parameters),
        starts=_starts(fom),
        idle=_idle(fom),
        is_linear=fom.system.is_linear,
        end=end or 2 * np.pi / goal.band[0],  # one period of the lowest frequency
        end_is_given=end is not None,
        own=(),
        obstacle=obstacle,
        is_differential_algebraic=not obstacle and is_differential_algebraic(middle),
        top=goal.band[1],
    )
    if request.obstacle and len(fom.states) > 0:
        raise StructureError(f"x0 cannot be used. {request.obstacle} Leave x0 out.")
    if len(fom.states) > 0 and request.is_differential_algebraic:
        raise StructureError("x0 cannot be used, since E (or M) is singular. Leave x0 out.")
    if signals is None:
        return request
    if request.obstacle:
        raise StructureError(f"signals cannot be used. {request.obstacle} Leave signals out.")
    own = own_probes(signals, request.box, goal.band, request.end, request.end_is_given)
    return replace(request, own=own)


def guessed_band(fom: Model) -> tuple[float, float]:
    """That in the middle of the parameters; if B is zero, that of the first initial state."""
    middle = ParameterBox(fom.system.parameters).middle
    return guess_band(fom.in_case(Case(middle, start=_starts(fom)[0])))


def _starts(fom: Model) -> tuple[int | None, ...]:
    states = [index for index, state in enumerate(fom.states) if state.any()]
    return (None, *states) if is_driven(fom.system) or not states else tuple(states)


def _idle(fom: Model) -> frozenset[tuple[int | None, bool]]:
    """Only the full model can tell, since a projection leaves rounding errors in place of zeros."""
    values = ParameterBox(fom.system.parameters).typical(FIRST_CORNERS)
    return frozenset(
        (start, is_nudged)
        for start, is_nudged in product(range(len(fom.states)), (False, True))
        if not any(is_driven(fom.in_case(Case(each, None, start, is_nudged))) for each in values)
    )


def _obstacle(system: BilinearSystem) -> str:
    """Why `reduce` does not simulate this system, in one sentence; or nothing."""
    if needs_realisation(system):  # each simulation would take a fit and many more states
        return "reduce does not simulate fractional or rational terms."
    try:
        Equations(system, Signal(0.0, np.ones(1), system.inputs))
    except StructureError as error:
        return first_sentence(error)
    return ""


def first_sentence(error: Exception) -> str:
    """The cause that an error names, without its remedy."""
    return str(error).partition(". ")[0] + "."
