"""Jumps in the continuous parts of a differential-algebraic system, which mean an impulse.

An impulse can make the algebraic unknowns so large that its step passes the error test, since they
set the scale of that test. So the continuous parts are also compared with themselves alone.
"""

from __future__ import annotations

import numpy as np

from ...support.types import Array
from .constraints import Constraints
from .equations import Equations
from .radau import Radau
from .window import Steps


class Jumps:
    """Compares the start of each step with the value that its stages give for that time."""

    def __init__(
        self, equations: Equations, constraints: Constraints, scheme: Radau, rtol: float
    ) -> None:
        #: The state just after the start, as the first step has it.
        self.first_state: Array = equations.initial_state
        self._constraints = constraints
        self._span = equations.end - equations.start
        self._to_start = scheme.stage_basis(np.zeros(1))[0]
        self._rtol = rtol
        self._peak = 0.0
        self._rounding = 0.0  # all that is left of continuous parts that are zero in theory
        self._largest: list[tuple[float, float]] = []  # the time and size of each new record

    def observe(self, steps: Steps) -> None:
        """Take note of accepted steps."""
        starts, ends = steps.X[..., 0], steps.X[..., -1]
        from_stages = steps.X[..., 1:] @ self._to_start
        jumps = self._constraints.sizes(from_stages - starts, self._span)
        sizes = self._constraints.sizes(np.concatenate([starts, ends], axis=-1), self._span)
        self._peak = max(self._peak, sizes.max())
        is_first = not self._largest
        # The impulse from an inconsistent x0 makes the first step's algebraic unknowns too large.
        settled = starts if is_first and starts.any() else ends
        self._rounding = self._rtol * abs(settled[0, :, -1]).max()
        if is_first:
            self.first_state = from_stages[..., 0]
        if is_first or jumps.max() > self._largest[-1][1]:
            self._largest.append((steps.window.start, jumps.max()))

    def first_time(self) -> float | None:
        """When the first jump came that takes half of the digits that rtol asks for."""
        allowed = np.sqrt(self._rtol) * max(self._peak, self._rounding)
        return next((time for time, jump in self._largest if jump > allowed), None)
