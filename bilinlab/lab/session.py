"""The panel's numerics: the full model is sampled once, and each setting measured against it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..analysis.frequency import frequency_response
from ..analysis.measures import norms, relative
from ..core.chains import Chain
from ..core.system import BilinearSystem
from ..methods.automatic.greedy import directions
from ..methods.interpolation import interpolate
from ..methods.reduction import Reduction
from ..support.errors import BilinlabError
from ..support.types import Array
from .settings import Settings, code, rounded, sides


@dataclass(frozen=True)
class Curves:
    """‖G1‖ of a reduced model and its error, on the grid and at the interpolation points."""

    omega: Array
    magnitude: Array
    error: Array


@dataclass(frozen=True)
class Model:
    """A setting with its reduction, measured."""

    settings: Settings
    result: Reduction
    code: str
    curves: Curves
    error_map: Array

    @property
    def worst(self) -> float:
        """The largest error of G1 and G2."""
        return float(max(self.curves.error.max(), self.error_map.max()))


class Session:
    """The full model with its samples of G1 and G2, against which settings are measured."""

    def __init__(
        self, fom: BilinearSystem, band: tuple[float, float], grid: int, measure: str
    ) -> None:
        self.fom, self.band, self.measure = fom, band, measure
        self.omega, self.coarse = np.geomspace(*band, grid), np.geomspace(*band, max(grid // 4, 2))
        self.G1 = frequency_response(fom, self.omega)
        self.G2 = frequency_response(fom, self.coarse, self.coarse)
        self.magnitude, self.sizes = norms(self.G1), norms(self.G2)
        self._transfer = lru_cache(1000)(fom.transfer)
        try:
            companion = fom.to_first_order()
            self.companion = companion if companion.order > fom.order else None
        except BilinlabError:
            self.companion = None

    def chains(self, settings: Settings) -> dict[str, list[Chain]]:
        """The arguments of `interpolate`. Directions are the full model's dominant ones."""

        def chain(points: tuple[complex, ...], left: bool) -> Chain:
            if not settings.tangential:
                return Chain(points, settings.derivatives)
            pairs = [points[i : i + 2] for i in range(max(len(points) - 1, 1))]
            found = [
                [
                    None if x is None else x.round(3)
                    for x in directions(self._transfer(*pair), self.fom.inputs)
                ]
                for pair in pairs
            ]
            weights = [d for _, d, _ in found][: len(points) - 1]
            return Chain(
                points, settings.derivatives, found[-1][0] if left else found[0][2], weights
            )

        if not settings.points:
            raise BilinlabError("There is no point left; add one.")
        return {
            side: [chain(points, side == "left") for points in settings.points]
            for side in sides(None, settings.side)
        }

    def build(self, settings: Settings) -> Model:
        """Interpolate as `settings` say, and measure the result."""
        arguments = self.chains(settings)
        result = interpolate(self.fom, arguments.get("right"), arguments.get("left"))
        difference = self.G2 - frequency_response(result.rom, self.coarse, self.coarse)
        error_map = relative(norms(difference), self.sizes, self.measure)
        return Model(settings, result, code(arguments), self.curves(result), error_map)

    def first_order(self, settings: Settings) -> Reduction | None:
        """FOInt at the same points, where the system has a companion form."""
        if self.companion is None:
            return None
        arguments = self.chains(settings)
        return interpolate(self.companion, arguments.get("right"), arguments.get("left"))

    def curves(self, result: Reduction) -> Curves:
        """G1 of a reduction and its error, on the grid and at its own points in the band."""
        # The error dips in a narrow notch, which shows only if the point itself is on the grid.
        extra = [
            z.imag for z in result.points if not z.real and self.band[0] <= z.imag <= self.band[1]
        ]
        omega, first = np.unique(np.r_[self.omega, extra], return_index=True)
        full = np.array([*self.G1, *(self._transfer(1j * w) for w in extra)])[first]
        reduced = frequency_response(result.rom, omega)
        return Curves(
            omega, norms(reduced), relative(norms(full - reduced), norms(full), self.measure)
        )

    def improved(self, model: Model) -> Settings:
        """The setting with one more chain: the best of those at the largest errors."""
        i, j = np.unravel_index(model.error_map.argmax(), model.error_map.shape)
        peak = model.curves.omega[model.curves.error.argmax()]
        a, b, c = (1j * rounded(w) for w in (self.coarse[i], self.coarse[j], peak))
        trials, problem = [], BilinlabError("There is no point to add.")
        for points in dict.fromkeys([(c, c), (a, b), (b, b), (c, b)]):
            try:
                trials.append(self.build(model.settings.adding(*points)))
            except BilinlabError as error:
                problem = error
        if not trials:
            raise problem
        return min(trials, key=lambda trial: trial.worst).settings
