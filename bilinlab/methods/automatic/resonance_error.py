"""The error measure at sharp resonances, which stands for waves that outlast any test signal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize_scalar

from ...analysis.states import linear_response
from ...support.errors import SingularError
from ...support.types import Array
from .frequency_error import FrequencyError
from .resonances import Resonances, sharp_poles
from .samples import Goal, ratio, sizes_of
from .scenarios import Model, Scenario
from .surrogate import Surrogate
from .tuning import TUNING

CLOSING = 0.25  # two modes meet if their least distance is below this share of how far it changes
CROSSING_SEARCH = {"xatol": 1e-5, "maxiter": 12}
SHARE_DIGITS = 4  # so that parallel edges with the same crossing give the same scenarios


class ResonanceError(FrequencyError):
    """The error in frequency by one `goal`. Its validation screens the peaks at all corners."""

    def __init__(self, surrogate: Surrogate, resonances: Resonances, goal: Goal) -> None:
        self._goal = goal
        self._resonances = resonances
        self._peaks: dict[Scenario, Array] = {}
        super().__init__(surrogate, resonances.sharpest)

    def confirm(self, rom: Model, allowed: float) -> float:
        """The surrogate error where `rom` is worst, and at the corners that validation added."""
        errors = [super().confirm(rom, allowed)]
        for scenario in self.training:
            if scenario not in self._resonances.sharpest:
                errors.append(self._surrogate.confirm_a_resonance(scenario, self._goal, allowed))
        return max(errors)

    def _goal_in(self, scenario: Scenario) -> Goal:
        return self._goal

    def _suspects(self, rom: Model, allowed: float) -> list[Scenario]:
        others = [each for each in self._resonances.frequencies if each not in self.training]
        errors = {each: self._error_at_the_peaks(each, rom) for each in others}
        if max(errors.values(), default=0) <= allowed:
            errors |= {each: self._error_at_the_peaks(each, rom) for each in self._new_neighbours()}
        worst = sorted(errors, key=errors.__getitem__, reverse=True)
        failed = sum(error > allowed for error in errors.values())
        least = min(TUNING.joining, self._resonances.affordable())
        return worst[: np.clip(failed, least, TUNING.joining_corners)]

    def _new_neighbours(self) -> list[Scenario]:
        """Those that have sharp modes, as far as they are cheap to find."""
        resonances = self._resonances
        known, most = len(resonances.frequencies), resonances.spent() + resonances.affordable()
        for scenario in self._neighbours():
            resonances.examine(scenario)
            if resonances.spent() >= most or self._problem.is_late():
                break
        return list(resonances.frequencies)[known:]

    def _neighbours(self) -> Iterator[Scenario]:
        """Scenarios along each axis from the training set: half way, its end, and each crossing.

        A pole that is fitted in a scenario can drift away as soon as one input moves.
        """
        problem, move = self._problem, self._problem.towards_an_end
        edges = list(product(reversed(self.training), problem.axes, (0, 1)))
        for start, axis, end in edges:
            yield move(start, axis, end, share=1 / 2)
        for start, axis, end in edges:
            along = partial(move, start, axis, end)
            yield along(1)
            for share in _crossings(along, self._resonances, problem.least_growth):
                # The two modes may be excited only at other ends of the other axes.
                for corner in [start, *self._resonances.scenarios]:
                    yield move(corner, axis, end, share)

    def _error_at_the_peaks(self, corner: Scenario, rom: Model) -> float:
        """That at the very frequencies of the sharp modes, which is enough to rank the corners."""
        if self._problem.is_late():
            return 0.0
        omega = self._resonances.frequencies[corner]
        points = self._problem.least_growth + 1j * omega  # beside an undamped pole
        try:
            if corner not in self._peaks:
                self._peaks[corner] = linear_response(self._model.in_scenario(corner), points, None)
            G, H = self._peaks[corner], linear_response(rom.in_scenario(corner), points, None)
        except SingularError:
            return np.inf
        divisors = self._goal.least_divisors(omega)
        if self._goal.measure == "pointwise":
            divisors = np.maximum(divisors, sizes_of(G, per_output=True))
        return float(ratio(sizes_of(G - H, per_output=True), divisors).max())


def _crossings(
    along: Callable[[float], Scenario], resonances: Resonances, least_rate: float
) -> Iterator[float]:
    """The shares of an edge at which the frequencies of two sharp modes meet.

    If one mode drives the other, their peak is far higher there. Their squared distance is nearly
    a parabola in the share of the edge, so three scenarios tell whether it closes.
    """
    shares = [0, 1 / 2, 1]
    sharp = [sharp_poles(resonances.poles(along(share)), least_rate) for share in shares]
    lasting = min(sharp, key=len)

    def squared_distances(share: float) -> Array:
        poles = sharp_poles(resonances.poles(along(share)), least_rate)
        # Only the modes that stay sharp all along are compared, so that the pairs are the same.
        poles = poles[linear_sum_assignment(abs(lasting[:, None] - poles))[1]]
        poles = poles[np.argsort(poles.imag)]
        # Modes that overlap have met already, so the widths of their peaks count too.
        widths = np.maximum(abs(poles.real), least_rate)
        return np.diff(poles.imag) ** 2 + (widths[:-1] + widths[1:]) ** 2

    def of_one_pair(share: float, pair: int) -> float:
        found = squared_distances(share)
        return float(found[pair] if len(found) == len(seen[0]) else seen[0][pair])

    seen = [squared_distances(share) for share in shares]
    for pair, distances in enumerate(np.transpose(seen)):
        a, b, c = np.polyfit(shares, distances, deg=2)
        if 0 < -b < 2 * a and c - b**2 / (4 * a) < CLOSING**2 * a:
            least = minimize_scalar(
                of_one_pair, bounds=(0, 1), args=(pair,), options=CROSSING_SEARCH
            )
            yield round(least.x, SHARE_DIGITS)
