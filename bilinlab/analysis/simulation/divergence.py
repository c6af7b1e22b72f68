"""When to give up on a growing solution.

Large is not unstable: a cascade of stable stages can grow by any factor before it settles. So
growth only raises a suspicion, and a pole has to confirm it. All of these must hold:

- The state is far larger than all that the input could have put in. With M the matrix beside
  the highest derivative, the input alone adds at most ``‖M⁻¹B‖ max|u| t`` to x^(d-1). An
  initial state counts as put in.
- The output, or else the state, grew by a large factor in the later half of the time so far.
  Both are peaks over the input's peak, so a response may follow a growing input.
- For the mean ū of the input in that half, K - Σ ū_j N_j has a pole in the right half-plane that
  is fast enough to have mattered in that time.
- So it has for the mean input near the end, since a solution that will decay again is wanted.

Growth that no such pole explains, as in parametric resonance, is followed until it overflows.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ...support.types import Array
from .equations import Equations
from .growth import growing_poles
from .peaks import TINY, Peaks
from .radau import Radau
from .window import Steps

# The system's own dynamics must have multiplied what the input put in by this much.
AMPLIFICATION = 100
# This takes an exponential, or a power of t of degree ten.
OUTPUT_GROWTH = 1e3
# An unstable mode that the output does not show is let grow until its rounding errors would.
HIDDEN_GROWTH = 1e12
# Poles are costly, so they are computed anew only after this much growth.
RETEST_GROWTH = 1e3
# The gains that are kept lie this share of the time apart, so that a long run takes little memory.
SPACING = 1e-3


class Gain(NamedTuple):
    """The peaks of x^(d-1) and of the output up to `time`, over the peak of the input."""

    time: float
    state: float
    output: float
    input_integral: Array  # ∫ u dt up to `time`, shape (m,)


class DivergenceWatch:
    """Follows the accepted steps, and sets `diverged_at` when the solution has diverged.

    If it is not `active`, only an overflow counts.
    """

    def __init__(
        self, equations: Equations, scheme: Radau, units: Array | None, active: bool
    ) -> None:
        self.diverged_at: float | None = None
        self._gains: list[Gain] = []
        self._active = active
        self._equations = equations
        self._quadrature = scheme.A[-1]  # the last stage is the end of the step
        self._input_integral = np.zeros(equations.system.inputs)
        self._state_of_next_test = 0.0
        self._time_of_next_gain = 0.0
        self._input_rate, self._initial_size = _what_is_put_in(equations, units)

    def observe(self, steps: Steps, peaks: Peaks) -> None:
        """Apply the rule at the end of each step of an accepted window."""
        if not self._active:
            return
        window = steps.window
        integrals = self._input_integral + window.h * np.cumsum(self._quadrature @ steps.u, axis=0)
        self._input_integral = integrals[-1]
        ends = window.start + window.h * np.arange(1, window.count + 1)
        states = peaks.states[-1]
        outputs = peaks.outputs.max(axis=0)
        inputs = peaks.inputs[0]
        if self._initial_size > 0:  # the gains then refer to all that can be put in
            inputs = self._initial_size + self._input_rate * self._equations.end * inputs
        rows = np.column_stack([ends, states / inputs, outputs / inputs])
        put_in = 1 if self._initial_size > 0 else self._input_rate * ends
        is_amplified = rows[:, 1] > AMPLIFICATION * put_in
        is_worth_a_look = is_amplified | (ends >= self._time_of_next_gain)
        for step in np.flatnonzero(is_worth_a_look & (states > TINY)):
            time, state, output = rows[step].tolist()
            gain = Gain(time=time, state=state, output=output, input_integral=integrals[step])
            if is_amplified[step] and self._gains and self._has_diverged(gain):
                self.diverged_at = gain.time
                return
            if gain.time >= self._time_of_next_gain:
                self._gains.append(gain)
                self._time_of_next_gain = gain.time + SPACING * (gain.time - self._gains[0].time)

    def cannot_continue(self, time: float) -> None:
        """Even the shortest step from `time` has no finite result, which is divergence too."""
        self.diverged_at = time

    def _has_diverged(self, now: Gain) -> bool:
        halfway = (self._gains[0].time + now.time) / 2
        later = bisect_left(self._gains, halfway, key=lambda gain: gain.time)
        then = self._gains[later] if later < len(self._gains) else now
        has_grown = now.output > OUTPUT_GROWTH * then.output
        has_grown_unseen = now.state > HIDDEN_GROWTH * then.state
        if not (has_grown or has_grown_unseen):
            return False
        if now.state <= self._state_of_next_test:
            return False
        self._state_of_next_test = RETEST_GROWTH * now.state
        return self._pole_confirms_growth(then, now)

    def _pole_confirms_growth(self, then: Gain, now: Gain) -> bool:
        """Whether a pole explains the growth since `then`, and the input to come keeps one."""
        system = self._equations.system
        duration = now.time - then.time
        past_mean = (now.input_integral - then.input_integral) / duration
        if len(growing_poles(system, past_mean, duration)) == 0:
            return False
        is_near_the_end = self._equations.signal.t >= (now.time + self._equations.end) / 2
        if system.is_linear or not is_near_the_end.any():
            return True
        final_mean = self._equations.inputs[is_near_the_end].mean(axis=0)
        return len(growing_poles(system, final_mean, self._equations.end - then.time)) > 0


def may_have_diverged(equations: Equations, states: Array, outputs: Array) -> bool:
    """Whether the first two conditions hold at some output time, for these sizes there."""
    t = equations.signal.t
    input_rate, initial_size = _what_is_put_in(equations, units=None)
    states, outputs, inputs = (
        np.maximum.accumulate(sizes) for sizes in (states, outputs, abs(equations.inputs).max(1))
    )
    is_amplified = states > AMPLIFICATION * (initial_size + input_rate * t * inputs)
    left_rest = t[max(int(np.argmax(states > 0)) - 1, 0)]
    halfway = np.maximum(np.searchsorted(t, (left_rest + t) / 2, side="right") - 1, 0)
    has_grown = outputs > OUTPUT_GROWTH * outputs[halfway]
    has_grown_unseen = states > HIDDEN_GROWTH * states[halfway]
    return bool((is_amplified & (has_grown | has_grown_unseen)).any())


def _what_is_put_in(equations: Equations, units: Array | None) -> tuple[float, float]:
    """‖M⁻¹B‖ in the maximum norm, summed over the terms of B, and the size of the initial state.

    If M is singular, the first is 0, so that the other conditions decide.
    """
    divisors = 1 if units is None else units
    initial_size = abs(equations.initial_state / divisors).max()
    if equations.mass is None:
        return 0.0, initial_size
    rates = [abs(equations.mass.solve(B)).sum(axis=1) / divisors for B in equations.B.values()]
    return sum(rate.max() for rate in rates), initial_size
