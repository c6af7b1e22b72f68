"""Where to factorise next: at the frequency with the largest residual, on one of the two axes."""

from __future__ import annotations

import numpy as np

from ...support.types import Array
from .tuning import TUNING

ROUNDING_RESIDUAL = 1e-12
SAME_SHIFT = 1e-6


class Shifts:
    """The points at which one K has been factorised. `signs` are those of its frequencies."""

    def __init__(self, signs: list[int]) -> None:
        self.used: list[complex] = []
        self._signs = signs

    def following(self, omega: Array, residuals: Array) -> complex | None:
        """The next shift, for residuals of shape (signs, F); None if only rounding is left."""
        largest = np.where(self.is_unused(omega), residuals.max(axis=0), 0)
        if not largest.max() > ROUNDING_RESIDUAL:
            return None
        index = largest.argmax()
        frequency = float(omega[index])
        if not _is_near(np.abs(self.used), frequency, TUNING.reach_of_a_shift).any():
            return frequency
        return 1j * frequency * self._signs[residuals[:, index].argmax()]

    def on_the_axis(self, omega: Array) -> list[complex]:
        """The shifts that make a model exact at these frequencies."""
        return [sign * 1j * w for w in omega.tolist() for sign in self._signs]

    def is_unused(self, omega: Array) -> Array:
        """For each frequency, whether the model still lacks the vectors of one of its signs."""
        used = np.imag(self.used)
        is_used = np.ones(len(omega), bool)
        for sign in self._signs:
            is_used &= (abs(sign * omega[:, None] - used) <= SAME_SHIFT * abs(used)).any(axis=1)
        return ~is_used


def highest_apart(omega: Array, ranking: Array, count: int, reach: float) -> Array:
    """The indices of up to `count` frequencies that rank highest, and differ by this factor."""
    places = []
    for _ in range(count):
        places.append(ranking.argmax())
        ranking = np.where(_is_near(omega, omega[places[-1]], reach), -1, ranking)
    return np.unique(places)


def _is_near(omega: Array, other: float, reach: float) -> Array:
    return (omega < reach * other) & (other < reach * omega)
