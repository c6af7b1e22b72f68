"""What `reduce` was asked for, and the scenarios that stand for it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from time import monotonic

import numpy as np

from ...algebra.parameters import Values
from ...analysis.box import Box
from ...analysis.parameter_box import MOST_PARAMETER_CORNERS, ParameterBox
from ...forms.states import is_driven
from ...support.types import Array
from .samples import Goal
from .scenarios import Model, Scenario
from .separation import Separation
from .signals import TestSignal
from .tuning import TUNING, Shares

MAX_ORDER = 200  # when only a tolerance is given
UNNOTICED_GROWTH = 1e-3  # until the end time


@dataclass(frozen=True, eq=False)
class Problem:
    """The checked arguments of `reduce`, as far as the work has narrowed them."""

    fom: Model
    goal: Goal
    #: The relative error. 0 asks for the best model of the `order`.
    tol: float = 0.0
    order: int = MAX_ORDER
    method: str = "auto"
    keep_symmetry: bool = False
    #: The range of the inputs, or None if they are small.
    amplitude: Box | None = None
    #: The absolute error of each output, and whether it stands alone. Then `tol` is only a unit.
    atol: Array | None = None
    has_only_atol: bool = False
    own_signals: tuple[TestSignal, ...] = ()
    given_end: float | None = None
    #: The highest frequency that counts in full, if the model still responds above the band.
    above_the_band: float = 0.0
    #: Why nothing is simulated, although an error in time is asked for.
    reason_for_refusal: str = ""
    is_differential_algebraic: bool = False
    #: If such a system can be simulated, its algebraic unknowns.
    separation: Separation | None = None
    #: Whether G2 counts at other values of the parameters, although it vanishes in their middle.
    has_g2_elsewhere: bool = False
    #: The first scenario that was asked for and left out, since the full model grows in it.
    unstable_scenario: Scenario | None = None
    has_no_stable_part: bool = False
    #: The readings of `time.monotonic` at which the surrogate must stop growing, and all work end.
    halfway: float = np.inf
    deadline: float = np.inf

    @cached_property
    def box(self) -> Box:
        """The amplitude, or else u = 0 alone."""
        zero = np.zeros(self.fom.system.inputs)
        return self.amplitude or Box(lo=zero, hi=zero)

    @cached_property
    def parameters(self) -> ParameterBox:
        """Their ranges."""
        return ParameterBox(self.fom.system.parameters)

    @property
    def bilinear(self) -> list[int]:
        """The inputs that multiply the state."""
        return self.fom.bilinear

    @cached_property
    def axes(self) -> list[int | str]:
        """What scenarios differ in: those inputs if they vary, and the names of the parameters."""
        varying = [j for j in self.bilinear if self.box.lo[j] < self.box.hi[j]]
        return [*varying, *self.parameters.ranges]

    @cached_property
    def starts(self) -> tuple[int | None, ...]:
        """The indices of the initial states, and None for rest unless B is zero."""
        states = [index for index, state in enumerate(self.fom.states) if state.any()]
        return (None, *states) if is_driven(self.fom.system) or not states else tuple(states)

    @property
    def is_about_time(self) -> bool:
        """Whether an error in time is asked for."""
        return self.amplitude is not None or self.starts != (None,)

    @property
    def simulates(self) -> bool:
        """Whether that can be measured too."""
        return self.is_about_time and not self.reason_for_refusal

    @property
    def reports_transfer_functions(self) -> bool:
        """Whether `tol` holds for transfer functions too, so that the result reports them."""
        if self.simulates and self.amplitude is not None:
            return self.is_differential_algebraic and self.atol is None
        return not self.has_only_atol

    @property
    def covers_periodic_inputs(self) -> bool:
        """Whether `tol` must hold for waves that last longer than any test signal."""
        is_driven_in_time = self.amplitude is not None and None in self.starts
        return self.tol > 0 and is_driven_in_time and not self.reports_transfer_functions

    @property
    def has_one_scenario(self) -> bool:
        """Whether only G1 and G2 of one ordinary system matter."""
        return not (self.is_about_time or self.parameters)

    @property
    def end(self) -> float:
        """The end time. By default it is one period of the lowest frequency."""
        return self.given_end or 2 * np.pi / self.goal.band[0]

    @property
    def highest_frequency(self) -> float:
        """The highest that counts in full."""
        return max(self.goal.band[1], self.above_the_band)

    @property
    def least_growth(self) -> float:
        """The real part from which on a pole counts as growing."""
        return UNNOTICED_GROWTH * min(self.goal.band[0], 1 / self.end)

    @property
    def least_divisor(self) -> Array | float:
        """With this divisor, the error of an output meets `tol` if it meets `atol`."""
        return 0.0 if self.atol is None else self.atol / self.tol

    @property
    def shares(self) -> Shares:
        """Those of `tol` that the search and the validation leave for their errors."""
        return TUNING.shares_in_time if self.is_about_time else TUNING.shares_in_frequency

    def is_late(self) -> bool:
        """Whether the time limit has passed."""
        return monotonic() > self.deadline

    def is_past_halfway(self) -> bool:
        """Whether the rest of the time is needed for the search."""
        return monotonic() > self.halfway

    def scenario(self, values: Values, u: Array, start: int | None = None) -> Scenario:
        """The input counts only if there is an amplitude."""
        if self.amplitude is None:
            return Scenario(values, start=start)
        sizes = abs(self.box.farthest) if self._only_peaks_matter else None
        return Scenario(values, u, start, sizes=sizes)

    @property
    def middle(self) -> Scenario:
        """The centre of the inputs and of the parameters, from the first start."""
        return self.scenario(self.parameters.middle, self.box.middle, self.starts[0])

    def distinct(self, scenarios: Iterable[Scenario]) -> list[Scenario]:
        """The first scenario of each system."""
        found: dict[Hashable, Scenario] = {}
        for scenario in scenarios:
            found.setdefault(self.fom.key(scenario), scenario)
        return list(found.values())

    def from_rest(self, parameter_corners: int) -> list[Scenario]:
        """Many inputs in the middle of the parameters, and two at each of their corners."""
        middle, *corners = self.parameters.typical(parameter_corners)
        mixed = self.box.corners_in(self.bilinear, TUNING.input_corners)
        found = [self.scenario(middle, u) for u in (*self.box.typical_inputs(2), *mixed)]
        found += [self.scenario(values, u) for values in corners for u in self.box.corners(2)]
        return self.distinct(found)

    def extremes(self) -> list[Scenario]:
        """The least and the largest inputs, in the middle of the parameters and at two corners."""
        pairs = product(self.parameters.typical(2), self.box.corners(2))
        return self.distinct(self.scenario(values, u, self.starts[0]) for values, u in pairs)

    def at_corners(self) -> list[Scenario]:
        """The scenarios from rest in which the inputs are at a corner."""
        ends = np.array([self.box.lo, self.box.hi])
        return [
            each
            for each in self.from_rest(MOST_PARAMETER_CORNERS)
            if each.u is None or np.any(ends == each.u, axis=0)[self.bilinear].all()
        ]

    def opposite(self, scenario: Scenario) -> Scenario:
        """Its mirror image in the middle of the ranges."""
        ranges = self.parameters.ranges
        values = {name: sum(ranges[name]) - value for name, value in scenario.values.items()}
        values = {name: float(np.clip(value, *ranges[name])) for name, value in values.items()}
        u = None if scenario.u is None else self.box.lo + self.box.hi - scenario.u
        return replace(scenario, values=values, u=u)

    def towards_an_end(
        self, scenario: Scenario, axis: int | str, end: int, share: float
    ) -> Scenario:
        """Move one input, or one named parameter, this share of the way to its end 0 or 1.

        The way is a straight line, since most matrices are linear in their parameters.
        """
        if isinstance(axis, str):
            value = (1 - share) * scenario.values[axis] + share * self.parameters.ranges[axis][end]
            return replace(scenario, values={**scenario.values, axis: value})
        u = np.array(self.box.rest if scenario.u is None else scenario.u, float)
        u[axis] = (1 - share) * u[axis] + share * (self.box.lo, self.box.hi)[end][axis]
        return replace(scenario, u=u)

    def training_set(self) -> list[Scenario]:
        """The scenarios to begin with. Others join them where a reduced model fails."""
        found = self.from_rest(parameter_corners=2)
        if len(self.bilinear) > 1:  # the corners and the diagonal leave most of such a box unseen
            inputs = self.box.logarithmic_inputs(len(self.bilinear), np.random.default_rng(4))
            found += [self.scenario(self.parameters.middle, u) for u in inputs]
        return self._from_all_starts(self.distinct(found))

    def validation_set(self, random: np.random.Generator) -> list[Scenario]:
        """A few random inputs or, with parameters, their corners and many random values."""
        inputs = self.box.random_inputs(TUNING.random_inputs, random)
        inputs = np.vstack([inputs, self.box.logarithmic_inputs(1, random)])
        values = self.values_to_try(random) or [{}] * len(inputs)
        if self.parameters:
            pool = np.vstack([inputs, self.box.corners_in(self.bilinear, TUNING.input_corners)])
            inputs = pool[random.integers(len(pool), size=len(values))]
        return self._from_all_starts(self.distinct(map(self.scenario, values, inputs)))

    def values_to_try(self, random: np.random.Generator) -> list[Values]:
        """The corners of the parameters and random values; none if there is no parameter."""
        if not self.parameters:
            return []
        corners = self.parameters.corners(MOST_PARAMETER_CORNERS)
        return corners + self.parameters.random(TUNING.random_values, random)

    def measures_in_frequency(self, scenario: Scenario) -> bool:
        """Simulations measure an initial state, but without an amplitude they miss what N does."""
        lacks_the_input = self.amplitude is None and bool(self.bilinear)
        return scenario.start is None or not self.simulates or lacks_the_input

    def goal_in(self, scenario: Scenario) -> Goal:
        """How errors in frequency are measured in a scenario."""
        is_elsewhere = self.has_g2_elsewhere and scenario.values != self.parameters.middle
        fits_g2 = self.goal.fits_g2 or is_elsewhere
        if self.amplitude is None and scenario.start is None:
            return replace(self.goal, fits_g2=fits_g2)
        is_peak = self._only_peaks_matter or scenario.start is not None
        fits_g2 = fits_g2 and self.amplitude is None and not scenario.is_nudged
        measure = "peak" if is_peak else self.goal.measure
        return Goal(self.goal.band, measure, per_output=True, fits_g2=fits_g2)

    def wide_goal_in(self, scenario: Scenario) -> Goal:
        """The same, on the frequencies that a jump excites until the end time."""
        has_jumps = self.amplitude is not None or scenario.start is not None
        if not (self.simulates and has_jumps) or scenario.is_nudged:
            return self.goal_in(scenario)
        band = min(self.goal.band[0], 1 / self.end), TUNING.reach * self.highest_frequency
        return replace(self.goal_in(scenario), band=band, peak_from=self.goal.band[1])

    @property
    def _only_peaks_matter(self) -> bool:
        """So it is beside simulations, unless the errors at constant inputs are reported too."""
        return self.simulates and not self.is_differential_algebraic

    def _from_all_starts(self, scenarios: Sequence[Scenario]) -> list[Scenario]:
        found = [replace(each, start=start) for start in self.starts for each in scenarios]
        if self.amplitude is not None or self.starts == (None,):
            return found
        found += [replace(each, is_nudged=True) for each in found if each.start is not None]
        # From a steady state nothing moves. Only the full model can tell that, since a projection
        # leaves rounding errors in place of zeros.
        return [each for each in found if is_driven(self.fom.in_scenario(each))] or found[:1]
