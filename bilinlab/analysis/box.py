"""The box in which the inputs stay, and the constant inputs at which a model is examined."""

from __future__ import annotations

import itertools
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..support.checks import as_array, is_sequence
from ..support.errors import BilinlabError
from ..support.types import Array

#: The range ``(lo, hi)`` of each input. One pair serves all, and a number a means ``(-a, a)``.
Amplitude: TypeAlias = float | Sequence[float | Sequence[float]] | Array

# A model often changes most where its input is still small, so the way from rest to the lowest
# and to the highest corner is examined at these shares.
SHARES_OF_THE_WAY = (0.03, 0.2, 0.55)
DECADES_TOWARDS_ZERO = 4  # on the logarithmic scale of a range that holds zero


@dataclass(frozen=True, eq=False)
class Box:
    """All inputs u with lo ≤ u ≤ hi, both of shape (m,)."""

    lo: Array
    hi: Array

    @property
    def rest(self) -> Array:
        """The input in the box that is nearest to zero."""
        return np.clip(0.0, self.lo, self.hi)

    @property
    def middle(self) -> Array:
        """The centre of the box."""
        return (self.lo + self.hi) / 2

    @property
    def farthest(self) -> Array:
        """The corner that is farthest from zero."""
        return np.where(abs(self.hi) >= abs(self.lo), self.hi, self.lo)

    @property
    def swings_around_zero(self) -> Array:
        """For each input, the largest a for which both a and -a lie in its range; or else 0."""
        return np.maximum(np.minimum(-self.lo, self.hi), 0)

    def at(self, shares: Array) -> Array:
        """The inputs at these shares of the way from lo to hi; the last axis has length m."""
        return (1 - shares) * self.lo + shares * self.hi

    def random_corners(self, count: int, random: np.random.Generator) -> Array:
        """Corners drawn at random, shape (count, m)."""
        return self.at(random.integers(2, size=(count, len(self.lo))))

    def corners(self, most: int) -> Array:
        """All corners or, if there are more than `most`, the two extreme ones and a choice."""
        m = len(self.lo)
        if 2**m <= most:
            others = self.at(np.array(list(itertools.product([0, 1], repeat=m))))
        else:
            others = self.random_corners(most - 2, np.random.default_rng(0))
        return distinct(np.vstack([self.hi, self.lo, others]))

    def corners_in(self, varied: list[int], most: int) -> Array:
        """The `corners` of some inputs alone. The others are farthest from zero."""
        levels = Box(self.lo[varied], self.hi[varied]).corners(most)
        inputs = np.tile(self.farthest, (len(levels), 1))
        inputs[:, varied] = levels
        return inputs

    def typical_inputs(self, most_corners: int) -> Array:
        """Corners, rest, and inputs on the way from rest to the extreme corners."""
        shares = np.array(SHARES_OF_THE_WAY)[:, None]
        on_the_way = [self.rest + shares * (end - self.rest) for end in (self.hi, self.lo)]
        return distinct(np.vstack([self.corners(most_corners), self.rest, *on_the_way]))

    def random_inputs(self, count: int, random: np.random.Generator) -> Array:
        """Inputs inside the box and, if it has more than two corners, as many of those."""
        inside = self.at(random.random((count, len(self.lo))))
        if len(self.lo) == 1:
            return inside
        return np.vstack([inside, self.random_corners(count, random)])

    def on_faces(self, count: int, random: np.random.Generator) -> Array:
        """Random inputs, in which half of the entries are at an end of their range: (count, m)."""
        return self.at(np.clip(random.uniform(-1 / 2, 3 / 2, (count, len(self.lo))), 0, 1))

    def logarithmic_inputs(self, count: int, random: np.random.Generator) -> Array:
        """Random inputs that cover each decade alike, as a film coefficient needs: (count, m)."""
        ends = self.random_corners(count, random)
        ends = np.where(ends == self.rest, self.farthest, ends)
        ratios = np.full(ends.shape, 10.0**-DECADES_TOWARDS_ZERO)
        np.divide(self.rest, ends, out=ratios, where=self.rest != 0)
        return ends * ratios ** random.random(ends.shape)

    def __str__(self) -> str:
        ranges = [f"[{lo:.4g}, {hi:.4g}]" for lo, hi in zip(self.lo, self.hi, strict=True)]
        return ranges[0] if len(set(ranges)) == 1 else " × ".join(ranges)


def as_box(amplitude: object, m: int) -> Box:
    """The box that an `amplitude` describes for m inputs."""
    ranges = as_ranges(amplitude, "amplitude")
    if len(ranges) not in (1, m):
        raise BilinlabError(
            f"amplitude has {len(ranges)} entries, but the model has m = {m}; pass one "
            "range for all inputs, or one for each."
        )
    lo, hi = np.broadcast_to(ranges, (m, 2)).T
    return Box(lo=lo, hi=hi)


def as_ranges(amplitude: object, name: str) -> Array:
    """The pairs (lo, hi) that an `amplitude` holds, shape (count, 2)."""
    if not is_sequence(amplitude) or _is_one_pair(amplitude):
        entries: Sequence[object] = [amplitude]
    else:
        entries = amplitude
    ranges = np.array([_as_range(entry, name) for entry in entries])
    if not ranges.any():
        raise BilinlabError(f"{name} is zero or empty; pass the range of your inputs.")
    return ranges


def _is_one_pair(values: Sequence[object]) -> bool:
    return len(values) == 2 and not any(is_sequence(value) for value in values)


def _as_range(entry: object, name: str) -> tuple[float, float]:
    values = as_array(entry, name)
    if values.size == 1:
        values = values.item() * np.array([-1, 1])
    if values.shape != (2,) or np.iscomplexobj(values) or values[0] > values[1]:
        raise BilinlabError(
            f"{name} holds {reprlib.repr(entry)}; pass real (lo, hi) with the lower end first, "
            "or one positive number for both signs."
        )
    return values[0] + 0.0, values[1] + 0.0  # without the sign of -0.0


def distinct(inputs: Array) -> Array:
    """The rows of `inputs` in their order, each once."""
    _, first = np.unique(inputs, axis=0, return_index=True)
    return inputs[np.sort(first)]


def input_text(u: Array) -> str:
    """A constant input for a message, as "u = 2" or "u = (2, 0)"."""
    values = ", ".join(f"{value:.4g}" for value in u)
    return f"u = {values}" if len(u) == 1 else f"u = ({values})"
