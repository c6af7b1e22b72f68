"""The output at the times that were asked for, read off the polynomials of the steps."""

from __future__ import annotations

import numpy as np

from ...support.types import Array
from .equations import Equations
from .radau import Radau
from .window import Steps


class Output:
    """Collects y = C x + D u as the steps are accepted, so that no state needs to be kept."""

    def __init__(self, equations: Equations, scheme: Radau) -> None:
        self.equations = equations
        self.scheme = scheme
        self.t = equations.signal.t
        # Up to the start, which no step covers, the system is at rest.
        self._from_state = np.zeros((len(self.t), equations.p), equations.dtype)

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

    def finish(self, diverged_at: float | None) -> Array:
        """The whole output, shape (len(t), p). It is NaN after a divergence."""
        y = self._from_state + self.equations.inputs @ self.equations.D.T
        if diverged_at is not None:
            y[self.t > diverged_at] = np.nan
        return y
