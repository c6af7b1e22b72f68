"""What the panel's controls describe, without the widgets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.measures import norms
from ..batch.parameters import SIDES
from ..core.chains import Chain, ChainsLike
from ..core.system import BilinearSystem
from ..methods.interpolation import log_chains
from ..support.checks import as_choice
from ..support.errors import SingularError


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
    """Chains of equal length, with one derivative order for each level."""

    points: tuple[tuple[complex, ...], ...]
    derivatives: tuple[int, ...]
    side: str = "right"
    tangential: bool = False

    @property
    def level(self) -> int:
        """The number of points in each chain."""
        return len(self.derivatives)

    def at_level(self, level: int) -> Settings:
        """Chains cut, or continued with their last point."""
        points = tuple((chain + chain[-1:] * level)[:level] for chain in self.points)
        return replace(self, points=points, derivatives=(self.derivatives + (0,) * level)[:level])

    def adding(self, *points: complex) -> Settings:
        """These settings with one more chain, cut or continued to the length of the others."""
        chain = (points + points[-1:] * self.level)[: self.level]
        return replace(self, points=(*self.points, chain))

    def moving(self, index: int, level: int, point: complex) -> Settings:
        """These settings with one point of chain `index` replaced; both places count from 0."""
        points = [list(chain) for chain in self.points]
        points[index][level] = point
        return replace(self, points=tuple(map(tuple, points)))


def logarithmic(count: int, *decades: ArrayLike) -> tuple[tuple[complex, ...], ...]:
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
    decades = lo + (hi - lo) / 8, hi - (hi - lo) / 8
    found = []
    for count, level in ((3, 2), (2, 2), (2, 1), (1, 1)):
        level = 1 if fom.is_linear else level
        points = tuple((1j * rounded(z.imag),) * level for (z,) in logarithmic(count, decades))
        columns = 2 * count * sum(fom.inputs**k for k in range(1, level + 1))
        tangential = columns > min(fom.order, 40) and fom.inputs > 1
        found.append(Settings(points, (0,) * level, tangential=tangential))
    return [*found, replace(found[-1], points=((complex(band[1]),),))]


def guess_band(fom: BilinearSystem) -> tuple[float, float]:
    """Guess the band of frequencies in which a system's response changes its character.

    The norm of G1 is sampled once a decade, from 1e-8 to 1e13 rad/s. A decade counts as a bend
    if the slope of the Bode magnitude plot changes there by more than 2 dB a decade. The band
    reaches from one decade below the first bend to one above the last, but spans at most eight
    decades. So coarse a grid can miss a narrow resonance.

    Parameters
    ----------
    fom : BilinearSystem
        The system. Only its linear part is looked at.

    Returns
    -------
    lo, hi : float
        Powers of ten, in rad/s. They are 0.01 and 100 if there is no bend.

    Examples
    --------
    The response 1 / (s + 1000) bends at 1000 rad/s.

    >>> import bilinlab as bl
    >>> bl.lab.guess_band(bl.first_order(A=-1000, B=1, C=1))
    (10.0, 100000.0)
    """
    decades, sizes = [], []
    for decade in range(-8, 14):
        try:
            size = norms(fom.transfer(1.03j * 10.0**decade))
        except SingularError:
            continue
        if size > 0:
            decades.append(decade)
            sizes.append(np.log10(size))
    bends = [d for d, bend in zip(decades[1:], np.diff(sizes, 2), strict=False) if abs(bend) > 0.1]
    lo, hi = (bends[0] - 1, min(bends[-1] + 1, bends[0] + 7)) if bends else (-2, 2)
    return 10.0**lo, 10.0**hi


def code(arguments: dict[str, list[Chain]]) -> str:
    """The Python that rebuilds a reduction from `fom`."""
    first = next(iter(arguments.values()))
    shared = all(chains == first for chains in arguments.values())
    lists = {"chains": first} if shared else arguments
    lines = ["import bilinlab as bl"]
    for name, chains in lists.items():
        lines += [f"{name} = [", *(f"    bl.{chain!r}," for chain in chains), "]"]
    call = ", ".join(f"{side}={'chains' if shared else side}" for side in arguments)
    return "\n".join([*lines, f"result = bl.interpolate(fom, {call})"])
