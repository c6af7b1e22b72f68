"""Which test signals are simulated, until when, at which values and from which initial states.

All combinations would be far too many. So the steps meet every start at each value of the
parameters, and the other signals take the values and the initial states in turns.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle, product

import numpy as np

from ...algebra.parameters import Values
from ...analysis.states import linear_response
from ...support.types import Array
from .levels import worst_levels
from .resonances import radians
from .scenarios import Model
from .signals import Signals, TestSignal
from .stability_map import ringing_poles
from .surrogate import Surrogate
from .tuning import TUNING

LEAST_PERIODS = 10  # of the band's end, until the end time


class SignalSets:
    """The signals for one surrogate. `end` is the time up to which they last."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate = surrogate
        self._problem = problem = surrogate.problem
        self._random = np.random.default_rng(3)
        self._values = problem.parameters.typical(2)
        self._states = [start for start in problem.starts if start is not None]
        poles = ringing_poles(surrogate.model, problem.middle)
        self._poles = poles[abs(poles.imag) <= problem.highest_frequency]
        self.end = problem.given_end or self._end_before_long_ringing()
        #: Whether error control would take many steps, since it follows every swing.
        self.rings_for_long = radians(poles, 1 / self.end).max(initial=0) > TUNING.many_radians
        self._signals = Signals(
            problem.fom.system, problem.box, problem.goal.band, self.end, problem.highest_frequency
        )

    def steps(self) -> list[TestSignal]:
        """The steps from all starts, and the free response from each initial state."""
        found = _placed(self._signals.steps(), self._values, self._problem.starts)
        return found + _placed([self._signals.rest()], self._values, self._states)

    def training_set(self) -> list[TestSignal]:
        """The other signals. The user's own come last, since they are the most expensive."""
        problem = self._problem
        if problem.amplitude is None:
            return []
        found = self._in_turns(self._signals.training_set(self._main_resonance()), self._values)
        return found + _placed(problem.own_signals, self._values, problem.starts)

    def validation_set(self, rom: Model, floor: Array) -> list[TestSignal]:
        """New held signals at new values, with steps to the levels at which `rom` looks worst."""
        if self._problem.amplitude is None:
            return []
        values = self._problem.parameters.random(2, self._random)
        levels = worst_levels(self._problem, self._surrogate.model, rom, floor, self._random)
        return self._in_turns(self._signals.validation_set(levels), values)

    def at_other_values(self, signals: Sequence[TestSignal], most: int) -> list[TestSignal]:
        """These signals at corners of the parameters and at random values, `most` in all."""
        values = self._problem.values_to_try(self._random)
        corners = len(values) - TUNING.random_values
        if len(values) > most:  # half of them for each kind
            picks = self._random.permutation(corners)[: most // 2]
            values = [values[i] for i in picks] + values[len(picks) - most :]
        return [replace(signal, values=each) for each in values for signal in signals]

    def all_at(self, values: Values) -> list[TestSignal]:
        """The held signals of a training set at these values of the parameters."""
        if not values or self._problem.amplitude is None:
            return []
        signals = self._signals.steps() + self._signals.training_set(resonance=None)
        return self._in_turns(signals, [values])

    def for_a_finalist(self) -> list[TestSignal]:
        """The signals that need `simulate`, and so wait for a model that has passed all others."""
        problem = self._problem
        found = self._signals.swelling_waves() if None in problem.starts else []
        if problem.is_differential_algebraic:
            found.append(self._signals.jumps())
        return _placed(found, self._values[:1], [None])

    def _in_turns(self, signals: list[TestSignal], values: Sequence[Values]) -> list[TestSignal]:
        """Each signal from rest, and from one of the initial states."""
        from_rest = [None] if None in self._problem.starts else []
        states = cycle([[state] for state in self._states] or [[]])
        found = []
        for signal, each in zip(signals, cycle(values)):
            found += _placed([signal], [each], [*from_rest, *next(states)])
        return found

    def _end_before_long_ringing(self) -> float:
        """The default end time, cut by powers of ten while a mode rings for very long."""
        end, period = self._problem.end, 2 * np.pi / self._problem.goal.band[1]
        while end / 10 > LEAST_PERIODS * period:
            if radians(self._poles, 1 / end).max(initial=0) <= TUNING.most_radians:
                break
            end /= 10
        return end

    def _main_resonance(self) -> float | None:
        """The frequency of that ringing mode at which the outputs move fastest."""
        if len(self._poles) == 0:
            return None
        omega, widths = self._poles.imag, np.maximum(abs(self._poles.real), 1 / self.end)
        system = self._surrogate.model.in_scenario(self._problem.middle)
        points = np.maximum(self._poles.real, 0) + widths + 1j * omega  # right of unstable ones too
        sizes = abs(linear_response(system, points, None)).max(axis=(1, 2))
        return float(abs(omega[abs(omega * sizes).argmax()]))


def _placed(
    signals: Iterable[TestSignal], values: Sequence[Values], starts: Sequence[int | None]
) -> list[TestSignal]:
    return [
        replace(signal, values=each, start=start)
        for each, signal, start in product(values, signals, starts)
    ]
