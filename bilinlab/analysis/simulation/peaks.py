"""The sizes that errors and growth are measured against: the largest values so far.

A solution starts at zero and may pass through zero again, so its present size is of no use as
a scale. Measured in their units (see `units`), the n states share one scale for each derivative,
while each output has its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.types import Array
from .window import Steps

# The least size, which stands for zero. It is safe to divide by, and small multiples of it do
# not underflow.
TINY = 1e-290


@dataclass(slots=True)
class Peaks:
    """The largest magnitudes from the start to the end of each of the latest accepted steps."""

    states: Array  # (d, steps)
    outputs: Array  # (p, steps)
    inputs: Array  # (1, steps), one for all channels
    each_state: Array  # (n,), of x itself up to the last step, as the model gives it
    units: Array | None  # (n,), or None to take the states as the model gives them

    @classmethod
    def at_rest(cls, d: int, n: int, p: int, units: Array | None) -> Peaks:
        """The peaks before the first step."""
        return cls(
            states=np.zeros((d, 1)),
            outputs=np.zeros((p, 1)),
            inputs=np.zeros((1, 1)),
            each_state=np.zeros(n),
            units=units,
        )

    def through(self, steps: Steps) -> Peaks:
        """The peaks up to each of the steps that come next."""
        input_sizes = abs(steps.u).max(axis=(1, 2))
        return Peaks(
            states=self.state_scale(steps.X),
            outputs=running_peak(abs(steps.Y).max(axis=-1), self.outputs),
            inputs=running_peak(input_sizes[None], self.inputs),
            each_state=np.maximum(self.each_state, abs(steps.X[0]).max(axis=(1, 2))),
            units=self.units,
        )

    def state_scale(self, X: Array) -> Array:
        """The peak of each derivative up to each of the next steps X, shape (d, steps)."""
        return running_peak(_largest(X, self.units), self.states)


def relative_size(errors: Array, scale: Array, units: Array | None) -> Array:
    """Each step's largest error over a `state_scale`. The errors have the axes of X."""
    return (_largest(errors, units) / scale).max(axis=0)


def running_peak(sizes: Array, earlier: Array) -> Array:
    """The largest of `sizes` up to each step (column), going on from the `earlier` peaks."""
    so_far = np.maximum(earlier[:, -1:], TINY)
    return np.maximum.accumulate(np.maximum(sizes, so_far), axis=1)


def _largest(X: Array, units: Array | None) -> Array:
    """The largest entry of each derivative in each step, shape (d, steps)."""
    if units is not None:
        X = X / units[:, None, None]
    if X.shape[2] == 1:
        return abs(X).max(axis=(1, 3))
    # The same result, but with many steps NumPy is faster if it takes the states first.
    return abs(X).max(axis=1).max(axis=-1)
