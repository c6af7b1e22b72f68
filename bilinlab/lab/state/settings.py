"""What the panel's controls describe, without the widgets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.band import guess_band as guess_band  # released under this module
from ...batch.parameters import SIDES
from ...core.chains import ChainsLike
from ...core.system import BilinearSystem
from ...methods.interpolation import log_chains
from ...support.checks import as_choice

#: The points of one chain.
Points: TypeAlias = tuple[complex, ...]

MAX_LEVEL = 4
MAX_CHAINS = 20
STARTING_SIZES = ((3, 2), (2, 2), (2, 1), (1, 1))  # the numbers of chains and of levels to try
BAND_MARGIN = 1 / 8  # the starting points leave this share of the band free at each end
LARGEST_STARTING_ORDER = 40  # above it, the panel starts with tangential directions


def sides(chains: ChainsLike | None, side: str) -> dict[str, ChainsLike | None]:
    """The arguments of `interpolate` that put the same chains on one side or on both.

    This lets one word, such as a notebook's parameter, choose the kind of projection.

    Parameters
    ----------
    chains : list of Chain or of tuples of points
        The chains. They are handed on as they are, and `interpolate` checks them.
    side : {"right", "left", "two-sided"}
        Whether the chains span V, W or both.

    Returns
    -------
    dict
        The chains under the key "right", the key "left" or both.

    Examples
    --------
    >>> import bilinlab as bl
    >>> bl.lab.sides([(1j, 2j)], "two-sided")
    {'right': [(1j, 2j)], 'left': [(1j, 2j)]}
    >>> fom = bl.examples.mass_spring(20)
    >>> bl.interpolate(fom, **bl.lab.sides([(1j, 2j)], "left")).rom.order
    4
    """
    side = as_choice(side, "side", SIDES)
    return {name: chains for name in ("right", "left") if side in (name, "two-sided")}


@dataclass(frozen=True)
class Settings:
    """Chains of equal length, with one derivative order for each level.

    Fewer chains or levels only hide points. They are remembered, and come back with more.
    """

    points: tuple[Points, ...]
    derivatives: tuple[int, ...]
    side: str = "right"
    tangential: bool = False
    remembered_points: tuple[Points, ...] = field(default=(), compare=False, repr=False)
    remembered_derivatives: tuple[int, ...] = field(default=(), compare=False, repr=False)

    @property
    def level(self) -> int:
        """The number of points in each chain."""
        return len(self.derivatives)

    def at_level(self, level: int) -> Settings:
        """Chains cut or continued. A new level repeats the last point, without derivatives."""
        orders = self.derivatives + self.remembered_derivatives[self.level :]
        resized = replace(
            self, derivatives=(orders + (0,) * level)[:level], remembered_derivatives=orders
        )
        return resized._showing(self._all_chains(), len(self.points))

    def with_count(self, count: int, band: tuple[float, float]) -> Settings:
        """The first `count` chains. New ones go into the widest gaps of the band."""
        chains = self._all_chains()
        while len(chains) < count:
            chains.append((1j * widest_gap(chains, band),))
        return self._showing(chains, count)

    def adding(self, *points: complex) -> Settings:
        """These settings with one more chain, cut or continued to the length of the others."""
        chains = self._all_chains()
        chains.insert(len(self.points), points)
        return self._showing(chains, len(self.points) + 1)

    def removing(self, index: int) -> Settings:
        """These settings without chain `index`, which counts from 0."""
        chains = self._all_chains()
        del chains[index]
        return self._showing(chains, len(self.points) - 1)

    def moving(self, index: int, level: int, point: complex) -> Settings:
        """These settings with one point of chain `index` replaced; both places count from 0."""
        points = [list(chain) for chain in self.points]
        points[index][level] = point
        return replace(self, points=tuple(map(tuple, points)))

    def spread(self, level: int, decades: tuple[float, float]) -> Settings:
        """These settings with the points of one level, from 0, spaced evenly over the decades."""
        settings = self
        for index, (point,) in enumerate(logarithmic(len(self.points), decades)):
            real_part = self.points[index][level].real
            settings = settings.moving(index, level, complex(real_part, rounded(point.imag)))
        return settings

    def _all_chains(self) -> list[Points]:
        """The chains that are shown and those that are hidden, each with its hidden levels."""
        pairs = zip_longest(self.points, self.remembered_points, fillvalue=())
        return [shown + remembered[len(shown) :] for shown, remembered in pairs]

    def _showing(self, chains: list[Points], count: int) -> Settings:
        shown = [(chain + chain[-1:] * self.level)[: self.level] for chain in chains[:count]]
        return replace(self, points=tuple(shown), remembered_points=tuple(chains))


def widest_gap(chains: Sequence[Points], band: tuple[float, float]) -> float:
    """The middle of the widest gap that the chains' first points leave on the logarithmic axis."""
    frequencies = np.clip([abs(chain[0]) for chain in chains], *band)
    taken = np.sort(np.log([*band, *frequencies]))
    widest = np.diff(taken).argmax()
    return rounded(np.exp(taken[widest : widest + 2].mean()))


def logarithmic(count: int, *decades: ArrayLike) -> tuple[Points, ...]:
    """The points of `log_chains`."""
    return tuple(chain.points for chain in log_chains(count, *decades))


PRESETS = {
    "Paper: mass-spring": Settings(logarithmic(3, (-4, 4), (-4, 4)), (0, 0)),
    "Paper: heated rod": Settings(logarithmic(2, (-4, 4), (-2, 2)), (0, 0), "two-sided"),
    "Paper: MIMO mass-spring": Settings(logarithmic(3, (-4, 4), (-3, 3)), (0, 0)),
}


def rounded(x: float) -> float:
    """Three digits, so that the code that rebuilds a model stays short."""
    return float(f"{x:.3g}")


def defaults(fom: BilinearSystem, band: tuple[float, float]) -> list[Settings]:
    """Settings to start from, ever more modest for small systems."""
    lo, hi = np.log10(band)
    margin = BAND_MARGIN * (hi - lo)
    found = []
    for count, bilinear_level in STARTING_SIZES:
        level = 1 if fom.is_linear else bilinear_level
        spaced = logarithmic(count, (lo + margin, hi - margin))
        points = tuple((1j * rounded(z.imag),) * level for (z,) in spaced)
        columns = 2 * count * sum(fom.inputs**k for k in range(1, level + 1))
        tangential = fom.inputs > 1 and columns > min(fom.order, LARGEST_STARTING_ORDER)
        found.append(Settings(points, (0,) * level, tangential=tangential))
    one_real_point = replace(found[-1], points=((complex(band[1]),),))  # which gives order 1
    return [*found, one_real_point]
