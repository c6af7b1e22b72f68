"""The output at the times that were asked for, read off the polynomials of the steps."""

from __future__ import annotations

import numpy as np

from ...support.limits import require_memory
from ...support.types import Array
from .equations import Equations
from .radau import Radau
from .window import Steps


class Output:
    """Collects y = C x + D u as the steps are accepted. It keeps the states only if asked to."""

    def __init__(self, equations: Equations, scheme: Radau, keeps_states: bool) -> None:
        self.equations = equations
        self.scheme = scheme
        self.t = equations.signal.t
        # No step covers the times up to the start.
        self._from_state = np.zeros((len(self.t), equations.p), equations.dtype)
        for (derivative, delay), C in equations.C.items():
            self._from_state[self.t - delay < equations.start] += C @ equations.history[derivative]
            at_the_start = self.t - delay == equations.start
            self._from_state[at_the_start] += C @ equations.initial_state[derivative]
        self._states: Array | None = None
        if keeps_states:
            size = len(self.t) * equations.initial_state.nbytes
            require_memory(size, "states: all of them at all times", "Use fewer times")
            self._states = np.repeat(equations.initial_state[None], len(self.t), axis=0)

    def record(self, steps: Steps) -> None:
        """Add what these steps give to C x. A term with the delay τ gives to times τ later."""
        window = steps.window
        for (derivative, delay), C in self.equations.C.items():
            state_times = self.t - delay if delay else self.t
            rows, step, position = window.locate(state_times, until=window.end)
            if len(step):
                values = np.tensordot(C, steps.X[derivative], 1)[:, step]
                basis = self.scheme.state_basis(position)
                self._from_state[rows] += np.einsum("pij,ij->ip", values, basis)
        if self._states is not None:
            rows, step, position = window.locate(self.t, until=window.end)
            basis = self.scheme.state_basis(position)
            self._states[rows] = np.einsum("dnij,ij->idn", steps.X[:, :, step], basis)

    def finish(self, diverged_at: float | None) -> tuple[Array, Array | None]:
        """The output and the states, of shapes (len(t), p) and (len(t), d, n); NaN if diverged."""
        y = self._from_state + self.equations.inputs @ self.equations.D.T
        if diverged_at is not None:
            y[self.t > diverged_at] = np.nan
            if self._states is not None:
                self._states[self.t > diverged_at] = np.nan
        return y, self._states
