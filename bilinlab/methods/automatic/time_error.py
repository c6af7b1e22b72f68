"""The error measure in time, on a growing set of test signals.

This file defines what `tol` promises in time. For each signal and each output y_i::

    max_t |y_i(t) - ŷ_i(t)| / max_t |y_i(t)|

An output that a signal hardly moves has no meaningful relative error, so the divisor is at least
a small share of what a step to a corner of the box makes of that output. With `atol`, it is also at
least atol / tol, so that meeting either is enough.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...algebra.parameters import Values
from ...analysis.stability.energy import is_dissipative
from ...structure.monomials import expand
from ...support.matrices import count_nonzero
from ...support.types import Array
from .pod import Snapshots, square_factor
from .responses import Responses
from .samples import Goal, ratio
from .scenarios import Model
from .signal_sets import SignalSets
from .signals import CANCELLED, FLOOR, SWITCHES, TestSignal
from .surrogate import Surrogate
from .tuning import TUNING

DIVERGED = 1e100  # an output of this size is about to overflow
GROWTH = 2.5  # in the second half of a wave, an undamped resonance no more than doubles


class TimeError:
    """The errors against the `reference`, which is the surrogate unless that cannot be simulated.

    `diverging` are the signals that the reference itself does not survive. Those are left out.
    """

    def __init__(self, surrogate: Surrogate, is_faithful: bool) -> None:
        self._surrogate = surrogate
        self._problem = problem = surrogate.problem
        self.sets = SignalSets(surrogate)
        self.reference = surrogate.model if is_faithful else surrogate.full
        self.responses = Responses(self.reference, surrogate.full, problem)
        self.has_snapshots = is_faithful and self.responses.are_quick
        self.diverging: list[TestSignal] = []
        self._outputs: dict[TestSignal, Array] = {}
        self._gaps: dict[tuple[Model, TestSignal], Array] = {}
        self._in_the_snapshots: set[TestSignal] = set()
        self._snapshots = [np.zeros((surrogate.model.order, 1))] * 2

        self._steps = self._simulated(self.sets.steps(), at_least=2)
        self._floor = self._floor_of_the_steps()
        self.responses.tighten(self.relative_unit())
        self.training = self._steps + self._simulated(self.sets.training_set(), at_least=3)
        self._waiting = self.sets.for_a_finalist()

    def error(self, rom: Model, give_up_above: float = np.inf) -> float:
        """The largest error in the training set, or the first that is too large."""
        worst = 0.0
        for signal in self.training:
            worst = max(worst, self.errors_on(signal, rom).max())
            if worst > give_up_above or worst == np.inf:
                if signal.held is not None:  # the next model is likely to fail it too
                    self.training.remove(signal)
                    self.training.insert(0, signal)
                break
        return float(worst)

    def enrich(self, rom: Model, allowed: float) -> float:
        """Try new signals, and return the largest error of all that have been simulated.

        The worst of those above `allowed` join the training set.
        """
        # What an earlier model has passed is not kept, since the next validation set is as good.
        kept = [each for each in self._outputs if each in self.training or not each.held]
        self._outputs = {signal: self._outputs[signal] for signal in kept}

        self._simulated(self.sets.validation_set(rom, self._floor))
        hardest = [signal for signal in self.hardest_first(rom) if signal.held][:1]
        self._simulated(signal.read_more_often() for signal in hardest)
        others = self.sets.at_other_values([*hardest, *self._steps[:1]], self.responses.most_values)
        # All kinds of signal are tried at the values at which these two are worst.
        ranked = sorted(self._simulated(others), key=lambda s: -self.errors_on(s, rom).max())
        for values in list({tuple(s.values.items()): s.values for s in ranked}.values())[:2]:
            self._simulated(self.sets.all_at(values))
        if self.largest_error(rom) <= allowed:
            own = [signal for signal in self.hardest_first(rom) if not signal.held][:1]
            self._simulated([*self.sets.at_other_values(own, most=2), *self._waiting])
            self._waiting = []

        others = [signal for signal in self.hardest_first(rom) if signal not in self.training]
        failed = [signal for signal in others if self.errors_on(signal, rom).max() > allowed]
        self.training += failed[: TUNING.joining_signals]
        return self.largest_error(rom)

    def snapshots(self) -> Snapshots:
        """The changes of the state under the training set, and those of the adjoint state."""
        sizes = np.maximum(self._floor / FLOOR, self._problem.least_divisor)
        random = np.random.default_rng(len(self._in_the_snapshots))
        rights, lefts = ([side] for side in self._snapshots)
        for signal in self.training if self.has_snapshots else ():
            if len(rights) > TUNING.step_corners and self._problem.is_late():
                break
            if signal not in self._in_the_snapshots:
                self._in_the_snapshots.add(signal)
                X, Y = self.responses.snapshots(signal, sizes, random)
                # A signal with small outputs must be just as accurate, relative to them.
                weight = (sizes / self._divisor(signal)).max() ** TUNING.smallness_power
                rights.append(weight * X)
                lefts.append(weight * Y)
        self._snapshots = [square_factor(np.hstack(side)) for side in (rights, lefts)]
        return Snapshots(*(side[:, None] for side in self._snapshots))

    def confirm(self, rom: Model, allowed: float) -> float:
        """Simulate the full model on a few signals, if that is cheap and can tell something new.

        The errors of `rom` on them join the others. The result is the surrogate error, and if that
        is above `allowed`, the states of the full model join the surrogate.
        """
        full, responses = self._surrogate.full, self.responses
        entries = sum(count_nonzero(M) for F in (full.system.K, *full.system.N) for _, M in F.terms)
        is_known = self.reference is full and responses.are_exact
        if entries > TUNING.cheap_entries or is_known or self._problem.is_late():
            return 0.0
        # A step lasts until the end, so it shows a growing pole that the surrogate lacks.
        if full.order > TUNING.small_for_simulations:
            signals = list(filter(self._may_grow, self._steps[:1]))
        else:
            jumping = [signal for signal in self.hardest_first(rom) if 0 < signal.jumps <= SWITCHES]
            signals = [*self._steps[:2], *jumping[:1]]

        by_matrices = self.sets.rings_for_long and responses.suit_the_full_model
        simulated = responses.outputs if by_matrices else responses.simulated
        worst = 0.0
        for signal in signals:
            gaps = simulated(full, signal) - simulated(rom, signal)
            # The error of the quick steps is alike in both models, so it cancels here.
            quick_gaps = self._outputs[signal] - responses.outputs(rom, signal)
            # At a jump they read the outputs just before it, and `simulate` just after it.
            differences = abs(gaps - quick_gaps)[~signal.is_at_a_jump]
            error = self._relative(differences.max(axis=0), signal).max()
            largest = abs(gaps).max(axis=0)
            self._gaps[rom, signal] = np.maximum(self._gap(signal, rom), largest)
            if error <= responses.rtol:  # the simulations themselves are no more accurate
                continue
            if allowed < error < np.inf and self._surrogate.can_improve:
                self._surrogate.add_states(
                    responses.states(full, signal, by_matrices), responses.rtol
                )
            worst = max(worst, float(error))
        return worst

    def largest_error(self, rom: Model) -> float:
        """That on all signals that have been simulated."""
        return max((self.errors_on(signal, rom).max() for signal in self._outputs), default=0.0)

    def errors_by_peak(self, rom: Model) -> tuple[Array, Array]:
        """The largest error of each output over its peak, and in its own units."""
        zero = np.zeros(rom.system.outputs)
        gaps = [self._gap(signal, rom) for signal in self._outputs]
        peaks = [np.maximum(abs(y).max(axis=0), self._floor) for y in self._outputs.values()]
        absolute = np.nan_to_num(np.max([zero, *gaps], axis=0), nan=np.inf, posinf=np.inf)
        return np.max([zero, *map(ratio, gaps, peaks)], axis=0), absolute

    def hardest_first(self, rom: Model) -> list[TestSignal]:
        """The signals, by the falling error of `rom`."""
        return sorted(self._outputs, key=lambda signal: -self.errors_on(signal, rom).max())

    def errors_on(self, signal: TestSignal, rom: Model) -> Array:
        """The error of each output, shape (p,); infinite if `rom` diverges."""
        return self._relative(self._gap(signal, rom), signal)

    def values(self) -> list[Values]:
        """Those of the parameters in the training set."""
        return [signal.values for signal in self.training]

    def relative_unit(self) -> float:
        """What an error of 1 in this measure means at least, relative to the peak of its output."""
        if not self._problem.has_only_atol:
            return 1.0
        return float(np.min(self._problem.least_divisor * FLOOR / self._floor))

    def goal_for_periodic_inputs(self, resonances: Array) -> Goal:
        """What stands in frequency for the periodic inputs that no test signal is.

        Such a wave can dwell on any resonance in the band, and a harmonic of a PWM signal on any
        above it. Its output may be as small as that of any periodic test signal.
        """
        lo, hi = self._problem.goal.band
        step_peaks = np.maximum(self._floor / FLOOR, self._problem.least_divisor)
        divisors = [self._divisor(signal) for signal in self.training if signal.jumps > SWITCHES]
        return Goal(
            band=(lo, max(hi, 2 * resonances.max())),
            measure="absolute" if self._problem.has_only_atol else "pointwise",
            per_output=True,
            fits_g2=False,
            least_divisor=np.min([step_peaks, *divisors], axis=0),
            harmonics_from=hi,
        )

    def excited(self) -> list[TestSignal]:
        """The waves under which the reference grows faster than a resonance can explain."""
        found = []
        for signal, y in self._outputs.items():
            if (end := signal.lasts_until) is not None:
                halfway, at_last = (abs(y[signal.t <= time]).max(axis=0) for time in (end / 2, end))
                if (at_last > GROWTH * np.maximum(halfway, self._floor / FLOOR)).any():
                    found.append(signal)
        return found

    def _may_grow(self, step: TestSignal) -> bool:
        """Whether nothing proves the full model to be stable under this step."""
        system = self._surrogate.full.system.at(**step.values).at_input(np.asarray(step.u)[0])
        return not is_dissipative(expand(system.K, "K", "reduce"))

    def _divisor(self, signal: TestSignal) -> Array:
        if self._problem.has_only_atol:
            return np.asarray(self._problem.least_divisor)
        peaks = np.maximum(abs(self._outputs[signal]).max(axis=0), self._floor)
        return np.maximum(peaks, self._problem.least_divisor)

    def _relative(self, gaps: Array, signal: TestSignal) -> Array:
        return ratio(gaps, self._divisor(signal))

    def _gap(self, signal: TestSignal, rom: Model) -> Array:
        if (rom, signal) not in self._gaps:
            is_itself = rom is self.reference
            y = self._outputs[signal] if is_itself else self.responses.outputs(rom, signal)
            self._gaps[rom, signal] = abs(y - self._outputs[signal]).max(axis=0)
        return self._gaps[rom, signal]

    def _simulated(self, signals: Iterable[TestSignal], at_least: int = 0) -> list[TestSignal]:
        """Simulate the reference, and return the signals that it survives.

        After the time limit, it goes on only until it has `at_least` of them.
        """
        survived: list[TestSignal] = []
        for signal in signals:
            if len(survived) >= at_least and self._problem.is_late():
                break
            y = self.responses.outputs(self.reference, signal)
            if (abs(y) < DIVERGED).all():
                self._outputs[signal] = y
                survived.append(signal)
            else:
                self.diverging.append(signal)
        return survived

    def _floor_of_the_steps(self) -> Array:
        zero = np.zeros(self.reference.system.outputs)
        peaks = np.max([zero, *(abs(self._outputs[step]).max(axis=0) for step in self._steps)], 0)
        terms = np.max([zero, *map(self.responses.sizes_of_terms, self._steps[:2])], axis=0)
        # An output that cancels, such as a conserved sum, is measured against what it sums up. One
        # that is zero throughout is measured against the others.
        floor = np.where(peaks < CANCELLED * terms, terms, FLOOR * peaks)
        return np.where(floor > 0, floor, floor.max() or 1)
