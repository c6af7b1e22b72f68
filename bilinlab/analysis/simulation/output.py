"""The output at the times that were asked for, read off the polynomials of the steps."""

from __future__ import annotations

import numpy as np

from ...support.types import Array
from .equations import Equations
from .peaks import TINY
from .radau import Radau
from .window import Steps

JUST_AFTER = 4e-15  # a share of the time, beyond the roundings by which a break may be off


class Output:
    """Collects y = C x + D u as the steps are accepted. It keeps the states only if asked to."""

    def __init__(self, equations: Equations, scheme: Radau) -> None:
        self.equations = equations
        self.scheme = scheme
        self.t = equations.signal.t
        # The times at which the state is read, for each delay in C.
        self._times = {delay: self._reading_times(delay) for _, delay in [(0, 0.0), *equations.C]}
        # No step covers the times up to the start.
        self._from_state = np.zeros((len(self.t), equations.p), equations.dtype)
        for (derivative, delay), C in equations.C.items():
            self._from_state[self._times[delay] < equations.start] += (
                C @ equations.history[derivative]
            )
            at_the_start = self._times[delay] == equations.start
            self._from_state[at_the_start] += C @ equations.initial_state[derivative]
        self._states: Array | None = None
        if equations.keeps_states:
            self._states = np.repeat(equations.initial_state[None], len(self.t), axis=0)

    def record(self, steps: Steps) -> None:
        """Add what these steps give to C x. A term with the delay τ gives to times τ later."""
        window = steps.window
        for (derivative, delay), C in self.equations.C.items():
            rows, step, position = window.locate(self._times[delay], until=window.end)
            if len(step):
                values = np.tensordot(C, steps.X[derivative], 1)[:, step]
                basis = self._basis(position)
                self._from_state[rows] += np.einsum("pij,ij->ip", values, basis)
        if self._states is not None:
            rows, step, position = window.locate(self._times[0.0], until=window.end)
            basis = self._basis(position)
            self._states[rows] = np.einsum("dnij,ij->idn", steps.X[:, :, step], basis)

    def _reading_times(self, delay: float) -> Array:
        times = self.t - delay
        if not self.equations.constraints:
            return times
        # Algebraic unknowns are read just after a jump, as the feedthrough is.
        return np.minimum(times + JUST_AFTER * self.t + TINY, self.equations.end)

    def _basis(self, positions: Array) -> Array:
        """The weights of a step's start and of its stages at these positions."""
        if self.equations.constraints:
            return np.pad(self.scheme.stage_basis(positions), ((0, 0), (1, 0)))
        return self.scheme.state_basis(positions)

    def finish(self, diverged_at: float | None) -> tuple[Array, Array | None]:
        """The output and the states, of shapes (len(t), p) and (len(t), d, n); NaN if diverged."""
        y = self._from_state + self.equations.inputs @ self.equations.D.T
        if diverged_at is not None:
            y[self.t > diverged_at] = np.nan
            if self._states is not None:
                self._states[self.t > diverged_at] = np.nan
        return y, self._states
