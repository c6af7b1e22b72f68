"""Step 2: the least order that the judges accept, also on signals that they have not used yet.

The error does not fall steadily with the order, and a model that passes costs many simulations
while one that fails costs one at most. So the orders are tried upwards, without bisection.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....support.errors import SingularError
from ....support.types import Array
from ...reduction import Step
from ..candidates import with_penalty
from ..compression import (
    GAIN_OF_WEIGHTS,
    ORDERS_FOR_STABILITY,
    REWEIGHTING_POWER,
    REWEIGHTINGS,
    WEIGHT_RANGE,
)
from .bases import Bases, Kind
from .cases import Model
from .in_frequency import InFrequency
from .in_time import InTime
from .probes import Probes
from .request import Request
from .stability import Survey

# The search aims at the first share of tol, and fresh cases may show up to the second. The rest is
# left for what nobody has tried, of which there is more in time.
IN_TIME = (0.4, 0.5)
IN_FREQUENCY = (0.7, 0.8)
NEWS = 1.2  # without a tolerance, a case joins if its error is this many times the largest so far
ROUNDS = 5
ROUNDS_PER_PARAMETER = 4
FRESH_INPUTS = 3
# The order grows by a least share, and by one more for each decade that the error lacks.
LEAST_GROWTH = 0.03
GROWTH_PER_DECADE = 0.1
MOST_DECADES = 2
# The search gives up if the error has not halved since the order was this much lower. It waits
# while no model fits at all, as among many resonances.
PATIENCE_FACTOR = 2
PATIENCE_ORDERS = 20
NO_FIT = 0.3
FINALISTS = 4


@dataclass(eq=False)
class Trial:
    """A projection of the reference. Its `error` is a lower bound unless it passed the judges."""

    method: str
    V: Array
    W: Array
    rom: Model
    error: float = 0.0
    keeps_stability: bool = True

    @property
    def score(self) -> float:
        """Lower is better."""
        return with_penalty(self.error, is_unstable=not self.keeps_stability)


class Orders:
    """The search, with `in_time` None if nothing can be simulated. `best` runs it."""

    def __init__(
        self,
        request: Request,
        in_frequency: InFrequency,
        in_time: InTime | None,
        surveyed: Survey,
        report: Callable[[], None],
    ) -> None:
        self.history: list[Step] = []
        #: False if every round of fresh signals has shown something new.
        self.has_settled = True
        self._request = request
        self._goal = request.goal
        self._in_frequency = in_frequency
        self._in_time = in_time
        self._survey = surveyed
        self._report = report
        shares = IN_TIME if request.is_about_time else IN_FREQUENCY
        self._aim, self._allowed = (share * request.goal.tol for share in shares)

    def best(self, probes: Probes) -> Trial:
        """Search, try fresh cases and signals on the result, and go on if it fails them."""
        random = np.random.default_rng(1)
        start = 1
        for _ in range(ROUNDS + ROUNDS_PER_PARAMETER * len(self._request.parameters)):
            found = self._search(start)
            has_met_the_aim = found.error <= self._aim
            cases_before = len(self._in_frequency.sampled)
            self._try_fresh(found.rom, probes, random)
            has_new_cases = len(self._in_frequency.sampled) > cases_before
            if has_met_the_aim and self._error(found.rom, self._allowed) <= self._allowed:
                return found
            if not has_met_the_aim and not (has_new_cases and self._request.parameters):
                return found
            start = found.rom.order
        self.has_settled = not has_met_the_aim
        return found

    def _try_fresh(self, rom: Model, probes: Probes, random: np.random.Generator) -> None:
        """Give the judges new cases and signals. Values at which a signal fails join the bases."""
        request, in_time = self._request, self._in_time
        allowed = self._allowed or NEWS * self._in_frequency.error(rom)
        worst = self._in_frequency.refine(rom, request.fresh_cases(FRESH_INPUTS, random), allowed)
        if in_time is None:
            return
        in_time.add(probes.fresh(in_time.hardest_first(rom), [case.values for case in worst[:1]]))
        for probe in in_time.hardest_first(rom)[:1]:
            if request.parameters and in_time.errors_on(probe, rom).max() > self._allowed > 0:
                for u in request.box.corners(2):
                    self._in_frequency.add(request.case(probe.values, u, probe.start))

    def score_of(self, trial: Trial) -> float:
        """The score on all that the judges hold by now."""
        return with_penalty(self._error(trial.rom, np.inf), not trial.keeps_stability)

    def _search(self, start: int) -> Trial:
        """The first model from this order on that meets the aim, or else the best one."""
        bases = Bases(self._in_frequency, self._request, emphasis={})
        widest = max(kind.ranked.V.shape[1] for kind in bases.kinds)
        most = min(self._goal.order, widest)
        start = max(start, bases.least_order)
        trials = self._upwards(bases, min(start, most), most) if self._goal.tol else []
        if trials and self._passes(trials[-1]):
            return trials[-1]
        if not self._goal.tol or trials[-1].rom.order == most:
            trials += self._downwards(bases, most)

        finalists = sorted(trials, key=lambda trial: trial.score)[:FINALISTS]
        finalists.append(min(trials, key=lambda trial: trial.error))
        for trial in finalists:
            trial.error = self._error(trial.rom, give_up_above=np.inf)
            trial.keeps_stability = self._survey.is_kept_by(trial.rom)
        return min(finalists, key=lambda trial: trial.score)

    def _upwards(self, bases: Bases, start: int, most: int) -> list[Trial]:
        """The trials up to the first that passes, or until there is no hope of that.

        Each kind has a next order of its own, so that one that lags behind is tried less often.
        """
        aim = self._aim
        trials: list[Trial] = []
        next_orders = [start] * len(bases.kinds)
        record = Step(start, np.inf)
        while (order := min(next_orders)) <= most:
            if order > PATIENCE_FACTOR * record.order + PATIENCE_ORDERS:
                break
            index = next_orders.index(order)
            trial = self._tried(bases, bases.kinds[index], order, give_up_above=aim)
            trials.append(trial)
            if self._passes(trial):
                break
            if trial.error < record.error / 2 or record.error > NO_FIT:
                record = Step(order, min(trial.error, record.error))
            lacking = min(np.log10(max(trial.error, aim) / aim), MOST_DECADES)
            further = order + max(1, round(order * (LEAST_GROWTH + GROWTH_PER_DECADE * lacking)))
            next_orders[index] = further if order == most else min(further, most)
            next_orders += [order] * (len(bases.kinds) - len(next_orders))  # a new kind joins here
        return trials

    def _downwards(self, bases: Bases, most: int) -> list[Trial]:
        """The highest order and, while the most accurate model is unstable, the next lower ones."""
        trials: list[Trial] = []
        for order in range(most, max(most - ORDERS_FOR_STABILITY, bases.least_order - 1), -1):
            latest = [self._tried(bases, kind, order, np.inf) for kind in bases.kinds]
            trials += latest
            if min(latest, key=lambda trial: trial.error).keeps_stability:
                break
        return trials

    def _tried(self, bases: Bases, kind: Kind, order: int, give_up_above: float) -> Trial:
        """One model, judged from the cheapest test to the dearest, as far as it passes them."""
        self._report()
        V, W = kind.ranked.first(order)
        if V.shape[1] == 0:
            raise SingularError("fom has no response in the band. Check B and C, or change band.")
        trial = Trial(kind.name, V, W, self._in_frequency.model.project(V, W))
        if self._request.is_about_time:
            trial.error = self._error(trial.rom, give_up_above)
        else:
            trial = self._reweighted(trial, [each.name for each in bases.kinds].index(kind.name))
        if trial.error <= give_up_above or trial.error == np.inf:
            trial.keeps_stability = self._survey.is_kept_by(trial.rom)
        if not trial.keeps_stability:
            bases.add_stabilised()
        self.history.append(Step(trial.rom.order, trial.error))
        return trial

    def _reweighted(self, trial: Trial, kind: int) -> Trial:
        """Shift weight to the cases and frequencies with large errors, as `Compression` does."""
        judge, order = self._in_frequency, trial.rom.order
        hopeless = GAIN_OF_WEIGHTS * self._aim if self._aim and order < self._goal.order else np.inf
        trial.error = judge.error(trial.rom, give_up_above=hopeless)
        if trial.error > hopeless:
            return trial
        best = trial
        emphasis = {case: np.ones((2, len(samples.omega))) for case, samples in judge.sampled}
        for _ in range(REWEIGHTINGS):
            if best.error <= self._aim or trial.error == np.inf:
                break
            for case, samples in judge.sampled:
                shares = samples.errors(trial.rom.in_case(case)).profiles() / trial.error
                emphasis[case] *= np.maximum(shares, 1 / WEIGHT_RANGE) ** REWEIGHTING_POWER
            kinds = Bases(judge, self._request, emphasis).kinds
            if kind >= len(kinds):  # the stabilised one
                break
            V, W = kinds[kind].ranked.first(order)
            trial = Trial(trial.method, V, W, judge.model.project(V, W))
            trial.error = judge.error(trial.rom)
            best = min(best, trial, key=lambda each: each.error)
        return best

    def _passes(self, trial: Trial) -> bool:
        return trial.keeps_stability and trial.error <= self._aim

    def _error(self, rom: Model, give_up_above: float) -> float:
        """The errors at constant inputs count too: they are those of sines that never end."""
        error = self._in_frequency.error(rom, give_up_above)
        if self._in_time is None or error > give_up_above or error == np.inf:
            return error
        return max(error, self._in_time.error(rom, give_up_above))
