"""Oversample, then compress: the least order at which the leading directions will do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..reduction import Step
from .candidates import Candidate, Standard, projected
from .directions import Directions
from .samples import Samples

FIRST_ORDER = 4
# Shifting weight to the frequencies with large errors flattens the error curve. Each such step
# multiplies the weights by this power of the errors.
REWEIGHTINGS = 6
REWEIGHTING_POWER = 0.3
WEIGHT_RANGE = 1e16
# Weights gain about this factor at most, so a model that is further from the aim is not reweighted,
# unless no higher order is allowed.
GAIN_OF_WEIGHTS = 10
# Reweighting ends once a step gains less than this factor.
WORTHWHILE_GAIN = 1.05
# Stability comes and goes with the order. It is looked for up to this many orders further.
ORDERS_FOR_STABILITY = 8


class Compression:
    """The search for one kind of directions. `best` runs it."""

    def __init__(
        self,
        samples: Samples,
        directions: Directions,
        standard: Standard,
        report: Callable[[], None],
    ) -> None:
        self._samples = samples
        self._directions = directions
        self._standard = standard
        self._report = report
        self._unweighted = directions.ranked(np.ones((2, len(samples.omega))))
        self._tried: dict[int, bool] = {}
        self._history: list[Step] = []
        self._best: Candidate | None = None

    def best(self, guess: int | None, most: int) -> Candidate | None:
        """The best model of order at most `most`. `guess` is an order that may meet the aim."""
        most = min(most, self._unweighted.V.shape[1])
        if most == 0:
            return None
        if self._standard.aim == 0:
            self._is_accurate(most)
        else:
            self._find_least_order(
                min(guess or FIRST_ORDER, most), most, is_close=guess is not None
            )
        if self._best is None:
            return None
        self._look_for_stability(self._best.rom.order, most)
        return replace(self._best, history=tuple(self._history))

    def _find_least_order(self, start: int, most: int, is_close: bool) -> None:
        """Take growing steps from `start` until the answer is bracketed, and then bisect."""
        step = 1 if is_close else start
        too_low, enough = 0, start
        while not self._is_accurate(enough):
            if enough == most:
                return
            too_low, enough = enough, min(enough + step, most)
            step *= 2
        while too_low == 0 and enough > step and self._is_accurate(enough - step):
            enough -= step
            step *= 2
        too_low = max(order for order in [0, *self._tried] if order < enough)
        while enough - too_low > 1:
            middle = (too_low + enough) // 2
            if self._is_accurate(middle):
                enough = middle
            else:
                too_low = middle

    def _look_for_stability(self, order: int, most: int) -> None:
        """Try the next higher orders or, if the limit forbids, the next lower ones."""
        higher = range(order + 1, most + 1)
        lower = range(order - 1, 0, -1)
        for other in [*higher, *lower][:ORDERS_FOR_STABILITY]:
            if self._best is None or not self._standard.lacks_stability(self._best):
                return
            self._is_accurate(other)

    def _is_accurate(self, order: int) -> bool:
        if order not in self._tried:
            self._tried[order] = self._fit(order)
        return self._tried[order]

    def _fit(self, order: int) -> bool:
        """Reweight the models of one order, and say whether one of them met the aim."""
        aim = self._standard.aim
        weights = np.ones((2, len(self._samples.omega)))
        ranked = self._unweighted
        errors = [np.inf]
        for _ in range(REWEIGHTINGS):
            self._report()
            name, system = self._directions.name, self._samples.system
            trial = projected(name, system, *ranked.first(order), self._samples)
            if trial is None:
                break
            self._keep_if_best(trial)
            is_hopeless = (
                aim > 0 and order < self._samples.goal.order and trial.worst > GAIN_OF_WEIGHTS * aim
            )
            has_stalled = len(errors) > 2 and WORTHWHILE_GAIN * trial.worst > min(errors)
            errors.append(trial.worst)
            if is_hopeless or has_stalled or self._standard.is_met_by(trial):
                break
            profiles = np.clip(trial.errors.profiles(), 1 / WEIGHT_RANGE, WEIGHT_RANGE)
            weights *= (profiles / profiles.max()) ** REWEIGHTING_POWER
            ranked = self._directions.ranked(weights)
        return min(errors) <= aim

    def _keep_if_best(self, trial: Candidate) -> None:
        self._history.append(Step(order=trial.rom.order, error=trial.worst))
        self._best = min(self._best or trial, trial, key=self._standard.rank)
