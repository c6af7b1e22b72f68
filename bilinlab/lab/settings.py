"""What the panel's controls describe, without the widgets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.measures import norms
from ..batch.parameters import SIDES
from ..core.chains import Chain
from ..core.system import BilinearSystem
from ..methods.interpolation import log_chains
from ..support.checks import as_choice
from ..support.errors import SingularError


def sides(chains: Any, side: str) -> dict[str, Any]:
    """The arguments of `interpolate` that put the same chains on one side or on both."""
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
        return len(self.derivatives)

    def at_level(self, level: int) -> "Settings":
        """Chains cut, or continued with their last point."""
        points = tuple((chain + chain[-1:] * level)[:level] for chain in self.points)
        return replace(self, points=points, derivatives=(self.derivatives + (0,) * level)[:level])

    def adding(self, *points: complex) -> "Settings":
        chain = (points + points[-1:] * self.level)[: self.level]
        return replace(self, points=(*self.points, chain))

    def moving(self, index: int, level: int, point: complex) -> "Settings":
        points = [list(chain) for chain in self.points]
        points[index][level] = point
        return replace(self, points=tuple(map(tuple, points)))


def logarithmic(count: int, *decades: Any) -> tuple[tuple[complex, ...], ...]:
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
    """The decades in which |G1| bends, at most eight of them."""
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
