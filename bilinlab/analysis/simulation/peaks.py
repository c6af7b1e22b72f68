"""The sizes that errors and growth are measured against: the largest values so far.

A solution starts at zero and may pass through zero again, so its present size is of no use as
a scale. The n states share one scale for each derivative, while each output has its own.
`Peaks.state_scale` and `relative_size` hold this choice, for the iteration and the error estimate
alike.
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

    @classmethod
    def at_rest(cls, d: int, p: int) -> Peaks:
        """The peaks before the first step."""
        return cls(states=np.zeros((d, 1)), outputs=np.zeros((p, 1)), inputs=np.zeros((1, 1)))

    def through(self, steps: Steps) -> Peaks:
        """The peaks up to each of the steps that come next."""
        input_sizes = abs(steps.u).max(axis=(1, 2))
        return Peaks(
            states=self.state_scale(steps.X),
            outputs=running_peak(abs(steps.Y).max(axis=-1), self.outputs),
            inputs=running_peak(input_sizes[None], self.inputs),
        )

    def state_scale(self, X: Array) -> Array:
        """The peak of each derivative up to each of the next steps X, shape (d, steps)."""
        return running_peak(_largest(X), self.states)


def relative_size(errors: Array, scale: Array) -> Array:
    """Each step's largest error over a `state_scale`. The errors have the axes of X."""
    return (_largest(errors) / scale).max(axis=0)


def running_peak(sizes: Array, earlier: Array) -> Array:
    """The largest of `sizes` up to each step (column), going on from the `earlier` peaks."""
    so_far = np.maximum(earlier[:, -1:], TINY)
    return np.maximum.accumulate(np.maximum(sizes, so_far), axis=1)


def _largest(X: Array) -> Array:
    """The largest entry of each derivative in each step, shape (d, steps)."""
    if X.shape[2] == 1:
        return abs(X).max(axis=(1, 3))
    # The same result, but with many steps NumPy is faster if it takes the states first.
    return abs(X).max(axis=1).max(axis=-1)
