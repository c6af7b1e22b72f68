"""Step control: how long the next steps are, and how many of them are tried at once.

With q stages, the error estimate of a step grows about like h^q. A step with the estimate e, in
units of what is allowed, would thus just pass if its length were multiplied by::

    factor = e^(-1/q)

The *width* is the most steps that a window may hold. It grows while whole windows pass, and
shrinks when one does not. The constants here decide the cost of a simulation; whether a step is
accurate is decided in `accuracy`.
"""

from __future__ import annotations

import math

import numpy as np

from ...support.types import Array
from .equations import Equations
from .radau import Radau
from .window import Steps, Trial, Window, count_leading

# The first step, as a share of the time span. It is a guess that a few attempts correct.
FIRST_STEP = 1 / 64
# The longest step, as a share of the span, so that even a quiet input is looked at often.
LONGEST_STEP = 1 / 8
# The shortest step, as a share of the present time: a few hundred roundings of that time.
SHORTEST_STEP = 1e-13
# Time 0 has no rounding. There this share of the first output time stands for the present time.
EARLIEST_TIME = 1e-7

# Aim below the length that would just pass, since a rejection wastes a whole attempt.
SAFETY = 0.85
# An estimate of zero must give a finite factor.
LEAST_ERROR = 1e-12
# A new length needs new factors, which a gain below this does not pay for.
WORTHWHILE_GROWTH = 1.15
# The law h^q holds only near the present length, so one estimate changes h by no more than this.
MAX_GROWTH = 5
MAX_SHRINKAGE = 0.3
# Rejections in a row point to a jump, where the law fails. Divide h by this as well to close in.
REPEATED_FAILURE_DIVISOR = 4
# An iteration that takes more sweeps than this would hardly converge on longer steps.
COMFORTABLE_SWEEPS = 10
# Any modest change of h moves the preconditioner's shifts off a pole.
POLE_SHRINKAGE = 0.9

# Windows use dense matrices with d n rows. Beyond this size they cost more than they save.
MAX_WINDOW_STATES = 100
# Making those matrices takes a solve for each state, which a few steps do not repay.
STATES_PER_STEP_OF_A_WINDOW = 3
# A window holds about this many states over all its steps, so that its arrays stay in the cache.
WINDOW_BUDGET = 8192
# What a step holds besides its states (times, inputs, outputs), counted as states.
STEP_OVERHEAD = 20
# The width grows and shrinks by this factor, so that a few windows reach the widest.
WIDTH_FACTOR = 4
# While the estimate allows far longer steps and h does grow, a wider window would only be
# spent on steps that are too short.
FAR_TOO_SHORT = 2
STILL_GROWING = 1.5
# Steps grow only so far that this many fit into the time for which the iteration converges.
STEPS_IN_REACH = 2

# A gap that is a whole number of steps up to this rounding does not get one step more.
COUNT_ROUNDING = 1e-9
# Breaks are evenly spaced if their gaps differ by less than this share of the time.
EVEN_SPACING = 1e-15


class StepControl:
    """Plans windows that respect the `breaks`, and learns from how they turn out."""

    def __init__(self, equations: Equations, scheme: Radau, breaks: Array) -> None:
        span = equations.end - equations.start
        self.breaks = breaks
        self.stages = scheme.stages
        t = equations.signal.t
        self.earliest = EARLIEST_TIME * t[t > 0].min(initial=equations.end)
        if equations.constraints:  # in still shorter steps, rounding would make E invertible
            self.earliest = span
        self.span = span
        self.longest = LONGEST_STEP * span
        self.widest = _widest_window(equations)
        self.narrowest = equations.d * equations.n // STATES_PER_STEP_OF_A_WINDOW
        self.h = FIRST_STEP * span  # as wished for; a plan shortens it to meet the next break
        self.width = 1
        self.failures = 0  # windows in a row that ended in an inaccurate step

    def limit_steps(self, longest: float) -> None:
        """Keep the steps to at most this length, in place of any earlier limit."""
        self.longest = min(longest, LONGEST_STEP * self.span)
        self.h = min(self.h, self.longest)

    def plan(self, time: float) -> Window:
        """The next window. Its steps divide the gap up to the next break evenly."""
        window = self._window(time, self.width)
        return window if window.count >= self.narrowest else self._window(time, width=1)

    def _window(self, time: float, width: int) -> Window:
        following = np.searchsorted(self.breaks, time, side="right")
        ahead = self.breaks[following : following + width]
        gap = ahead[0] - time
        steps_per_gap = math.ceil(gap / self.h * (1 - COUNT_ROUNDING))
        h = gap / steps_per_gap
        if steps_per_gap > width:
            end = time + width * gap / steps_per_gap
            return Window(start=time, h=h, count=width, end=end)

        # The window may run on across evenly spaced breaks, such as those of samples.
        is_even = abs(np.diff(ahead, prepend=time) - gap) <= EVEN_SPACING * ahead
        gaps = min(width // steps_per_gap, count_leading(is_even))
        count, end = gaps * steps_per_gap, float(ahead[gaps - 1])
        return Window(start=time, h=(end - time) / count, count=count, end=end)

    def is_shortest(self, window: Window) -> bool:
        """Whether the steps of a window are as short as steps can be."""
        return window.h <= self._shortest(window)

    def _shortest(self, window: Window) -> float:
        return SHORTEST_STEP * max(window.start, self.earliest)

    def count_acceptable(self, steps: Steps, errors: Array) -> int:
        """How many of the steps to keep, counted from the first."""
        good = errors <= 1
        if self.is_shortest(steps.window):
            # No shorter step could do better. `UncheckedSteps` judges this one at the end.
            good |= np.isfinite(steps.X).all(axis=(0, 1, 3))
        return count_leading(good)

    def avoid_pole(self, window: Window) -> None:
        """Change the step length, because one of its shifts met a pole of the system."""
        self.h = POLE_SHRINKAGE * window.h

    def adapt(self, trial: Trial, errors: Array, accepted: int) -> None:
        """Choose the next length and width, after `accepted` steps of a trial were kept."""
        count = trial.steps.window.count
        if accepted == count and (count == 1 or trial.sweeps <= COMFORTABLE_SWEEPS):
            self._grow(trial, self._factor(errors))
        elif count > 1 and accepted >= trial.converged:
            self._narrow(trial, self._factor(errors[:accepted]), accepted)
        else:
            # Steps after the first rejected one start from a wrong state, and say nothing.
            self._shrink(trial, self._factor(errors[: accepted + 1]), accepted)

    def _factor(self, errors: Array) -> float:
        return float(SAFETY * errors.max(initial=LEAST_ERROR) ** (-1 / self.stages))

    def _narrow(self, trial: Trial, factor: float, accepted: int) -> None:
        """The window was too wide for the iteration, or nearly so. Take fewer, longer steps."""
        growth = min(factor, MAX_GROWTH, accepted / STEPS_IN_REACH)
        if growth > WORTHWHILE_GROWTH:
            self.h = min(max(self.h, growth * trial.steps.window.h), self.longest)
            self.width = int(accepted / growth)
        else:
            self.width = max(1, accepted, trial.steps.window.count // WIDTH_FACTOR)

    def _grow(self, trial: Trial, factor: float) -> None:
        h = trial.steps.window.h
        went_smoothly = self.failures == 0 and trial.sweeps <= COMFORTABLE_SWEEPS
        if went_smoothly and factor > WORTHWHILE_GROWTH:
            longer = h * min(factor, MAX_GROWTH)
            # A break may have made these steps shorter than wished. That is no reason to shrink.
            self.h = min(max(self.h, longer), self.longest)
        still_growing = factor > FAR_TOO_SHORT and self.h > STILL_GROWING * h
        if not still_growing:
            self.width = min(self.width * WIDTH_FACTOR, self.widest)
        self.failures = 0

    def _shrink(self, trial: Trial, factor: float, accepted: int) -> None:
        self.width = max(1, accepted, self.width // WIDTH_FACTOR)
        self.failures = 1 if accepted else self.failures + 1
        shorter = trial.steps.window.h * max(factor, MAX_SHRINKAGE)
        if self.failures > 1:
            shorter /= REPEATED_FAILURE_DIVISOR
        # Safely below the shortest, so that `is_shortest` holds.
        self.h = max(shorter, self._shortest(trial.steps.window) / 2)


def _widest_window(equations: Equations) -> int:
    """The most steps to solve at once. With delays, a step needs those before it finished."""
    if equations.delays or equations.constraints or equations.d * equations.n > MAX_WINDOW_STATES:
        return 1
    return WINDOW_BUDGET // (equations.n + STEP_OVERHEAD)
