"""A window of equal steps: as it is planned, and with the solution on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.types import Array


@dataclass(slots=True)
class Window:
    """`count` consecutive steps of length `h`.

    `end` is ``start + count * h`` up to rounding. It is kept apart so that a window can end
    exactly on a break.
    """

    start: float
    h: float
    count: int
    end: float

    def times(self, positions: Array) -> Array:
        """The times at these positions in every step, shape (count, len(positions))."""
        return self.start + self.h * (np.arange(self.count)[:, None] + positions)

    def locate(self, times: Array, until: float) -> tuple[slice, Array, Array]:
        """Which of the sorted times lie in (start, until], in which step, and at what position."""
        first, last = np.searchsorted(times, [self.start, until], side="right")
        rows = slice(first, last)
        offset = (times[rows] - self.start) / self.h
        step = np.minimum(offset.astype(int), self.count - 1)
        return rows, step, offset - step


@dataclass(slots=True)
class Steps:
    """The input, the state and the undelayed output on a window."""

    window: Window
    u: Array  # (steps, stages, m)
    X: Array  # (d, n, steps, 1 + stages)
    Y: Array  # (p, steps, 1 + stages)

    def first(self, count: int) -> Steps:
        """The first `count` of these steps."""
        if count == self.window.count:
            return self
        start = self.window.start
        h = self.window.h
        return Steps(
            window=Window(start=start, h=h, count=count, end=start + count * h),
            u=self.u[:count],
            X=self.X[:, :, :count],
            Y=self.Y[:, :count],
        )


@dataclass(slots=True)
class Trial:
    """Steps that are yet to be judged, and how the iteration for them went."""

    steps: Steps
    converged: int  # how many of the steps, counted from the first
    sweeps: int
    noise: float = 0.0  # the rounding errors of algebraic unknowns, relative to the state


def count_leading(flags: Array) -> int:
    """How many flags are true before the first false one. A step counts only if all before do."""
    return len(flags) if flags.all() else int(flags.argmin())
