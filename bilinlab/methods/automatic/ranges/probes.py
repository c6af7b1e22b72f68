"""At which values of the parameters, and from which initial states, the signals are simulated.

All combinations would be far too many. So the steps meet every state at the sampled values, and the
other signals take the values and the states in turns.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from ....algebra.parameters import Values
from .request import Request
from .signals import Probe, Signals

FRESH_VALUES = 2


class Probes:
    """Draws the signals of a request, and places them. They are the same at every run."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._signals = Signals(request.box, request.goal.band, request.end, request.top)
        self._random = np.random.default_rng(3)
        self._states = [start for start in request.starts if start is not None]

    def for_the_search(
        self, rise_time: float, resonance: float | None, values: Sequence[Values]
    ) -> list[Probe]:
        """The other signals, and the user's own."""
        request = self._request
        if not request.has_amplitude:
            return []
        signals = self._signals.for_the_search(rise_time, resonance)
        own = [_placed(probe, each, request.starts) for probe in request.own for each in values]
        in_turns = self._in_turns(signals, values)
        return in_turns + [probe for placed in own for probe in placed]

    def fresh(self, hardest: Sequence[Probe], worst_values: Sequence[Values]) -> list[Probe]:
        """New signals near the `hardest` ones, and the hardest again at other values."""
        parameters = self._request.parameters
        values = parameters.random(FRESH_VALUES, self._random)
        found = []
        if self._request.has_amplitude:
            pace = next(filter(None, (probe.pace for probe in hardest)), None)
            found += self._in_turns(self._signals.fresh(pace), values)
        if parameters:
            own_names = {probe.name for probe in self._request.own}
            own = [probe for probe in hardest if probe.name in own_names][:1]
            again = [*hardest[:1], *own]
            others = [*worst_values, *values]
            found += [replace(probe, values=each) for probe in again for each in others]
            found += self.steps(worst_values)
        return found

    def steps(self, values: Sequence[Values]) -> list[Probe]:
        """The steps from all starts, and the free response from each state."""
        found = []
        for each in values:
            for step in self._signals.steps():
                found += _placed(step, each, self._request.starts)
            found += _placed(self._signals.rest(), each, self._states)
        return found

    def _in_turns(self, signals: list[Probe], values: Sequence[Values]) -> list[Probe]:
        """Each signal from rest, and from one of the states."""
        from_rest = [None] if None in self._request.starts else []
        states = cycle([[state] for state in self._states] or [[]])
        found = []
        for signal, each in zip(signals, cycle(values)):
            found += _placed(signal, each, [*from_rest, *next(states)])
        return found


def _placed(signal: Probe, values: Values, starts: Sequence[int | None]) -> list[Probe]:
    return [replace(signal, values=values, start=start) for start in starts]
