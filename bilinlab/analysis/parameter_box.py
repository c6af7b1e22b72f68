"""The box in which the parameters lie, and the values at which a model is examined."""

from __future__ import annotations

import numpy as np

from ..algebra.parameters import Ranges, Values
from ..core.system import BilinearSystem
from ..support.types import Array
from .box import Box

MOST_PARAMETER_CORNERS = 32  # that are tried
# Errors tend to be largest on the faces of the box, so this share of the random values lies on one.
ON_A_FACE = 0.3


class ParameterBox:
    """Values are spread on a logarithmic scale where a range is positive, and evenly otherwise."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges

    def __len__(self) -> int:
        return len(self.ranges)

    @property
    def middle(self) -> Values:
        """The centre of the box."""
        return self._at(np.full(len(self), 0.5))

    def corners(self, most: int) -> list[Values]:
        """All corners or, if there are more than `most`, the two extreme ones and a choice."""
        unit = Box(lo=np.zeros(len(self)), hi=np.ones(len(self)))
        return [self._at(shares) for shares in unit.corners(most)] if self.ranges else []

    def typical(self, most_corners: int) -> list[Values]:
        """The middle and the corners."""
        return [self.middle, *self.corners(most_corners)]

    def random(self, count: int, random: np.random.Generator) -> list[Values]:
        """Values that leave no wide gap in any one range (a Latin hypercube)."""
        strata = [random.permutation(count) for _ in self.ranges]
        shares = (
            np.reshape(strata, (len(self), count)).T + random.random((count, len(self)))
        ) / count
        if len(self) > 1:
            rows = np.flatnonzero(random.random(count) < ON_A_FACE)
            shares[rows, random.integers(len(self), size=len(rows))] = random.integers(
                2, size=len(rows)
            )
        return [self._at(row) for row in shares]

    def near(self, values: Values, distance: float) -> list[Values]:
        """The values that lie this share of its range to either side in one parameter."""
        found: list[Values] = []
        for name, (lo, hi) in self.ranges.items():
            for step in (-distance, distance):
                value = values[name]
                moved = value * (hi / lo) ** step if lo > 0 else value + step * (hi - lo)
                if lo <= moved <= hi:
                    found.append({**values, name: moved})
        return found

    def _at(self, shares: Array) -> Values:
        values = {}
        for (name, (lo, hi)), share in zip(self.ranges.items(), shares.tolist(), strict=True):
            value = lo * (hi / lo) ** share if lo > 0 else lo + share * (hi - lo)
            values[name] = hi if share == 1 else min(max(value, lo), hi)
        return values


def in_the_middle(system: BilinearSystem) -> BilinearSystem:
    """The system at the middle of its parameters' ranges."""
    return system.at(**ParameterBox(system.parameters).middle)
