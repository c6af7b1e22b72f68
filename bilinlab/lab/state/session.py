"""The panel's numerics: the full model is sampled once, and each setting measured against it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ...analysis.frequency import frequency_response
from ...analysis.stability import stability_or_unknown
from ...core.chains import Chain, Vector, distinct_points
from ...core.parts import Side
from ...core.system import BilinearSystem
from ...methods.automatic.greedy import directions
from ...methods.automatic.surrogate import Surrogate
from ...methods.interpolation import count_columns, interpolate
from ...methods.reduction import Reduction
from ...support.errors import BilinlabError
from ...support.types import Array
from .focus import Focus
from .settings import Points, Settings, sides

COARSENING = 4  # the map of G2 has this many times fewer frequencies each way than G1
MOST_STATES_TO_SAMPLE = 10_000
SURROGATE_ACCURACY = 1e-6
KEPT_TRANSFERS = 1000
DIRECTION_DIGITS = 3  # so that the code that rebuilds a model stays short
# The full model's poles are shown if they take about a second at most.
MOST_POLES = 500
MOST_STATES_WITH_DELAY = 50


@dataclass(frozen=True)
class Model:
    """A setting with its reduction, and the values of both models on the panel's grids."""

    settings: Settings
    result: Reduction
    chains: dict[Side, list[Chain]]
    omega: Array  # the grid of G1, and the model's own frequencies
    G1: tuple[Array, Array]  # of the full and of the reduced model
    G2: tuple[Array, Array] | None  # None for a linear system

    @property
    def order(self) -> int:
        """The reduced order."""
        return self.result.rom.order

    def g1_error(self, focus: Focus) -> Array:
        """The relative error at each of `omega`."""
        return focus.errors(*self.G1)

    def g2_error(self, focus: Focus) -> Array | None:
        """The relative error on the session's coarse grid, if there is a G2."""
        return None if self.G2 is None else focus.errors(*self.G2, level=2)

    def differences(self, focus: Focus, level: int) -> Array:
        """Those of the two models' G1 or G2 on the grid, with zeros outside the focus."""
        full, reduced = self.G2 if level == 2 and self.G2 else self.G1
        return focus.masked(full - reduced, level)

    def largest_errors(self, focus: Focus) -> list[float]:
        """That of G1 and, if there is a G2, that of G2."""
        errors = (self.g1_error(focus), self.g2_error(focus))
        return [float(error.max()) for error in errors if error is not None]

    def worst(self, focus: Focus) -> float:
        """The largest error of G1 and G2."""
        return max(self.largest_errors(focus))

    @cached_property
    def residual(self) -> float:
        """The largest residual of a promised condition."""
        return self.result.verify().worst


class Session:
    """The full model with its samples of G1 and G2, against which settings are measured."""

    def __init__(
        self, fom: BilinearSystem, band: tuple[float, float], grid: int, measure: str
    ) -> None:
        self.fom = fom
        self.band = band
        self.measure = measure
        #: The line of Python that loads the full model, if the panel opened it.
        self.origin = ""
        #: Whether the "full" model is the reduced model of a `Reduction` that the user passed.
        self.is_reduced_already = False
        #: The user's own reduction, if the panel was opened on one.
        self.given: Model | None = None
        self.omega = np.geomspace(*band, grid)
        self.coarse = np.geomspace(*band, max(grid // COARSENING, 2))
        #: The model that the "full" curves of G1 and G2 come from, and an estimate of its error.
        self.sampled, self.accuracy = _model_to_sample(fom, band, measure)
        self.G1 = frequency_response(self.sampled, self.omega)
        self.G2 = (
            None if fom.is_linear else frequency_response(self.sampled, self.coarse, self.coarse)
        )
        self._transfer = lru_cache(KEPT_TRANSFERS)(self.sampled.transfer)

        try:
            companion = fom.to_first_order()
        except BilinlabError:
            companion = None
        #: The companion form, where it differs from the model itself.
        self.companion = companion if companion and companion.order > fom.order else None
        is_small = (
            companion.order <= MOST_POLES if companion else fom.order <= MOST_STATES_WITH_DELAY
        )
        #: That of the full model, or None if it is too large for its poles.
        self.stability = stability_or_unknown(fom) if is_small else None

    @property
    def full_name(self) -> str:
        """What the curves of the full model are called in the plots of G1 and G2."""
        return "full model" if self.sampled is self.fom else "surrogate"

    def order_of(self, settings: Settings) -> int:
        """The order that `settings` give if no column is redundant. This takes no solve."""
        p, m = self.fom.outputs, self.fom.inputs
        chains = self._chains(settings, lambda *points: np.ones((p, m ** len(points))))
        return max(count_columns(self.fom, chains[side], side, real=True) for side in chains)

    def build(self, settings: Settings, first_order: bool = False) -> Model:
        """Interpolate as `settings` say: the model itself, or its companion form for FOInt."""
        chains = self._chains(settings, self._transfer)
        system = self.companion if first_order and self.companion else self.fom
        result = interpolate(system, chains.get(Side.RIGHT), chains.get(Side.LEFT))
        return self._measured(result, settings, chains, with_g2=not first_order)

    def keep_beside(self, result: Reduction) -> None:
        """Make a reduction from elsewhere the `given` one. It has no settings."""
        self.given = self._measured(result, Settings((), ()), chains={}, with_g2=True)

    def _measured(
        self, result: Reduction, settings: Settings, chains: dict[Side, list[Chain]], with_g2: bool
    ) -> Model:
        # The error dips in a narrow notch, which shows only if the point itself is on the grid.
        lo, hi = self.band
        points = distinct_points(result.right + result.left)
        own = [z.imag for z in points if z.real == 0 and lo <= z.imag <= hi]
        omega, first = np.unique(np.concatenate([self.omega, own]), return_index=True)
        full = np.array([*self.G1, *(self._transfer(1j * w) for w in own)])[first]
        G2 = None
        if self.G2 is not None and with_g2:
            G2 = (self.G2, frequency_response(result.rom, self.coarse, self.coarse))
        G1 = (full, frequency_response(result.rom, omega))
        return Model(settings=settings, result=result, chains=chains, omega=omega, G1=G1, G2=G2)

    def _chains(
        self, settings: Settings, transfer: Callable[..., Array]
    ) -> dict[Side, list[Chain]]:
        """The arguments of `interpolate`. Directions are the dominant ones of `transfer`."""
        if not settings.points:
            raise BilinlabError("There is no point left; add one.")
        chains = {}
        for side in map(Side, sides(None, settings.side)):
            chains[side] = [Chain(z, settings.derivatives[: len(z)]) for z in settings.points]
            if settings.tangential:
                chains[side] = [self._tangential(chain, side, transfer) for chain in chains[side]]
            chains[side] += [chain.on(side) for chain in settings.added]
        return chains

    def _tangential(self, chain: Chain, side: Side, transfer: Callable[..., Array]) -> Chain:
        """The chain along the directions in which G2 is largest at its neighbouring points."""
        pairs: list[Points] = list(pairwise(chain.points))
        found = [directions(transfer(*pair), self.fom.inputs) for pair in pairs or [chain.points]]
        direction = found[0].b if side is Side.RIGHT else found[-1].c
        weights = [shortened(each.d) for each in found[: len(pairs)]]
        return Chain(chain.points, chain.derivatives, shortened(direction), weights)


def _model_to_sample(
    fom: BilinearSystem, band: tuple[float, float], measure: str
) -> tuple[BilinearSystem, float]:
    """The model itself or, if hundreds of factorisations are too expensive, a surrogate."""
    if fom.order <= MOST_STATES_TO_SAMPLE:
        return fom, 0.0
    surrogate = Surrogate.for_band(fom, band, measure)
    surrogate.improve(SURROGATE_ACCURACY)
    return surrogate.model.system, surrogate.error


def shortened(direction: Array | None) -> Vector | None:
    """A direction with few digits."""
    return None if direction is None else tuple(direction.round(DIRECTION_DIGITS).tolist())
