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
from ...core.chains import Chain, ChainsLike, Vector
from ...core.parts import Side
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
class AddedChain:
    """A chain that the slider Order has added. Its directions let each point take two states."""

    points: Points
    b: Vector | None  # for the inputs; None where there is only one
    c: Vector | None  # for the outputs
    d: Vector | None = None  # the weights of the N_j between its two points
    is_moved: bool = False  # by the user, so that it must not be forgotten

    def cut_short(self, side: str) -> AddedChain:
        """The chain without the point that came last, which on the left is its first."""
        return replace(self, points=self.points[1:] if side == "left" else self.points[:-1])

    def starting_with(self, short: AddedChain, side: str) -> AddedChain:
        """The chain of two points that would give `short` if it were cut short."""
        first, second = self.points
        points = (first, *short.points) if side == "left" else (*short.points, second)
        return replace(self, points=points)

    def on(self, side: Side) -> Chain:
        """The chain that spans the basis of this side."""
        direction = self.b if side is Side.RIGHT else self.c
        return Chain(self.points, direction=direction, weights=[self.d] * (len(self.points) - 1))


@dataclass(frozen=True)
class Settings:
    """The user's chains, with one derivative order for each level, and those that were `added`.

    The user's chains have one length, but a lower order can cut the last one short. Fewer chains,
    levels or states only hide points. They are remembered, and come back with more.
    """

    points: tuple[Points, ...]
    derivatives: tuple[int, ...]
    side: str = "right"
    tangential: bool = False
    remembered_points: tuple[Points, ...] = field(default=(), compare=False, repr=False)
    remembered_derivatives: tuple[int, ...] = field(default=(), compare=False, repr=False)
    added: tuple[AddedChain, ...] = ()
    remembered_added: tuple[AddedChain, ...] = field(default=(), compare=False, repr=False)

    @property
    def chains(self) -> tuple[Points, ...]:
        """The points of the user's chains, and then those of the added ones."""
        return self.points + tuple(chain.points for chain in self.added)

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
        """These settings without `chains[index]`."""
        if index >= len(self.points):
            return self._with_added(index, [])
        chains = self._all_chains()
        del chains[index]
        return self._showing(chains, len(self.points) - 1)

    def moving(self, index: int, level: int, point: complex) -> Settings:
        """These settings with the point `chains[index][level]` replaced."""
        chains = [list(chain) for chain in self.chains]
        chains[index][level] = point
        if index >= len(self.points):
            added = self.added[index - len(self.points)]
            return self._with_added(
                index, [replace(added, points=tuple(chains[index]), is_moved=True)]
            )
        return replace(self, points=tuple(map(tuple, chains[: len(self.points)])))

    def count_points(self) -> int:
        """How many points all chains have together."""
        return sum(map(len, self.chains))

    def without_last_point(self) -> Settings:
        """One step down in the order. The added points go first, and then the user's are hidden."""
        if self.added:
            return self._without_last_added_point()
        *earlier, last = self.points
        shown = (*earlier, last[:-1]) if len(last) > 1 else tuple(earlier)
        return replace(self, points=shown, remembered_points=tuple(self._all_chains()))

    def with_next_remembered_point(self) -> Settings:
        """These settings with the first hidden point that the user has placed, if there is one."""
        chains, count = self._all_chains(), len(self.points)
        if len(self.points[-1]) < self.level:
            length = len(self.points[-1]) + 1
        elif count < len(chains):
            count, length = count + 1, 1
        else:
            return self._with_next_moved_point()
        restored = self._showing(chains, count)
        *earlier, last = restored.points
        return replace(restored, points=(*earlier, last[:length]))

    def spread(self, level: int, decades: tuple[float, float]) -> Settings:
        """These settings with the points of one level, from 0, spaced evenly over the decades."""
        settings = self.at_level(self.level)  # which completes a chain that was cut short
        for index, (point,) in enumerate(logarithmic(len(self.points), decades)):
            real_part = settings.points[index][level].real
            settings = settings.moving(index, level, complex(real_part, rounded(point.imag)))
        return settings

    def _with_added(self, index: int, others: list[AddedChain]) -> Settings:
        """These settings with `others` in place of the added `chains[index]`."""
        added, remembered = list(self.added), list(self.remembered_added)
        place = index - len(self.points)
        if place == len(added) - 1 and self._last_added_is_cut_short():
            # What is remembered of this chain must follow the edit.
            remembered[:1] = [remembered[0].starting_with(each, self.side) for each in others]
        added[place : place + 1] = others
        return replace(self, added=tuple(added), remembered_added=tuple(remembered))

    def _without_last_added_point(self) -> Settings:
        *earlier, last = self.added
        remembered = self.remembered_added
        if last.is_moved and not self._last_added_is_cut_short():
            remembered = (last, *remembered)
        shorter = last.cut_short(self.side)
        added = (*earlier, shorter) if shorter.points else tuple(earlier)
        return replace(self, added=added, remembered_added=remembered)

    def _with_next_moved_point(self) -> Settings:
        if not self.remembered_added:
            return self
        chain, *later = self.remembered_added
        if self._last_added_is_cut_short():
            return replace(self, added=(*self.added[:-1], chain), remembered_added=tuple(later))
        if len(chain.points) == 1:
            return replace(self, added=(*self.added, chain), remembered_added=tuple(later))
        return replace(self, added=(*self.added, chain.cut_short(self.side)))

    def _last_added_is_cut_short(self) -> bool:
        """Whether it is what is left of the first remembered one."""
        if not self.added or not self.remembered_added:
            return False
        return self.added[-1] == self.remembered_added[0].cut_short(self.side)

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


def seed(fom: BilinearSystem, band: tuple[float, float]) -> Settings:
    """One chain in the middle of the band, from which an order can be reached in single steps."""
    level = 1 if fom.is_linear else 2
    points = (1j * widest_gap([], band),) * level
    return Settings((points,), (0,) * level, tangential=max(fom.inputs, fom.outputs) > 1)
