"""The past that delays look back to, kept as the polynomials of earlier steps.

A system with delays takes one step at a time, so every window here holds a single step.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ...support.limits import require_memory
from ...support.types import Array
from .radau import Radau
from .window import Steps, Window


class Piece(NamedTuple):
    """The state on one step."""

    start: float
    h: float
    X: Array  # (d, n, 1, 1 + stages)


class History:
    """The state over the longest of the sorted `delays`. Up to the first step it is `before`."""

    def __init__(self, delays: list[float], scheme: Radau, before: Array) -> None:
        self.before = before
        self.delays = delays
        self.scheme = scheme
        self.pieces: list[Piece] = []

    def remember(self, steps: Steps) -> None:
        """Keep an accepted step, and forget those that no delay reaches any more."""
        if not self.delays:
            return
        self.pieces.append(Piece(start=steps.window.start, h=steps.window.h, X=steps.X))
        horizon = steps.window.start - self.delays[-1]
        expired = bisect_left(self.pieces, horizon, key=lambda piece: piece.start + piece.h)
        del self.pieces[:expired]
        require_memory(len(self.pieces) * steps.X.nbytes, "The delay's history", "Loosen rtol")

    def delayed(self, times: Array, window: Window, X: Array) -> dict[float, Array]:
        """The state at ``times - τ`` for each delay τ, with shape (d, n, 1, stages).

        A delay shorter than the step reaches into the step itself, for which X is the best guess.
        """
        pieces = [*self.pieces, Piece(start=window.start, h=window.h, X=X)]
        return {delay: self._evaluate(pieces, times[0] - delay) for delay in self.delays}

    def _evaluate(self, pieces: list[Piece], times: Array) -> Array:
        # A time belongs to the last piece that starts before it, and to -1 if there is none.
        owners = np.array(
            [bisect_left(pieces, time, key=lambda piece: piece.start) - 1 for time in times]
        )
        states = np.repeat(self.before[..., None], len(times), axis=-1)
        for owner in set(owners.tolist()) - {-1}:
            piece = pieces[owner]
            inside = owners == owner
            positions = (times[inside] - piece.start) / piece.h
            states[..., inside] = piece.X[:, :, 0] @ self.scheme.state_basis(positions).T
        return states[:, :, None]
