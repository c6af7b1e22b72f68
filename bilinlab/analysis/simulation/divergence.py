"""When to give up on a growing solution.

Size alone does not tell, since a stable system may have a huge gain. Growth alone does not tell
either, since every solution grows from zero. So a solution has diverged when both of these hold:

- The state is far larger than all that the input could have put in. With M the matrix beside
  the highest derivative, the input alone adds at most ``‖M⁻¹B‖ max|u| t`` to x^(d-1).
- The output, or else the state, grew by a large factor in the later half of the time so far.
  A power t^k grows only 2^k-fold in that half, but an exponential exceeds any factor.

All sizes are peaks so far, and are divided by the peak of the input so far: a response that only
follows a growing input does not diverge.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from .equations import Equations
from .peaks import TINY, Peaks
from .window import Window

# The system's own dynamics must have multiplied what the input put in by this much.
AMPLIFICATION = 100
# This takes an exponential, or a power of t of degree ten.
OUTPUT_GROWTH = 1e3
# An unstable mode that the output does not show is let grow until its rounding errors would.
HIDDEN_GROWTH = 1e12


class Gain(NamedTuple):
    """The peaks of x^(d-1) and of the output up to `time`, over the peak of the input."""

    time: float
    state: float
    output: float


class DivergenceWatch:
    """Follows the accepted steps, and sets `diverged_at` when the solution has diverged."""

    def __init__(self, equations: Equations) -> None:
        self.diverged_at: float | None = None
        self._gains: list[Gain] = []
        # ‖M⁻¹B‖ in the maximum norm, summed over the terms of B.
        self._input_rate = sum(
            abs(equations.mass.solve(B)).sum(axis=1).max() for B in equations.B.values()
        )

    def observe(self, window: Window, peaks: Peaks) -> None:
        """Apply the rule at the end of each step of an accepted window."""
        ends = window.start + window.h * np.arange(1, window.count + 1)
        states = peaks.states[-1]
        outputs = peaks.outputs.max(axis=0)
        inputs = peaks.inputs[0]
        rows = np.column_stack([ends, states / inputs, outputs / inputs])
        has_left_rest = states > TINY
        for time, state, output in rows[has_left_rest].tolist():
            gain = Gain(time=time, state=state, output=output)
            self._gains.append(gain)
            if self._has_diverged(gain):
                self.diverged_at = time
                return

    def cannot_continue(self, time: float) -> None:
        """Even the shortest step from `time` has no finite result, which is divergence too."""
        self.diverged_at = time

    def _has_diverged(self, now: Gain) -> bool:
        is_amplified = now.state > AMPLIFICATION * self._input_rate * now.time
        if not is_amplified:
            return False
        halfway = (self._gains[0].time + now.time) / 2
        then = self._gains[bisect_left(self._gains, halfway, key=lambda gain: gain.time)]
        return now.output > OUTPUT_GROWTH * then.output or now.state > HIDDEN_GROWTH * then.state
