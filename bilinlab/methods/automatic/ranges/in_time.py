"""The errors of a reduced model in time.

This file defines what `tol` promises in time. For each signal and each output y_i::

    max_t |y_i(t) - ŷ_i(t)| / max_t |y_i(t)|

An output that a signal hardly moves has no meaningful relative error, so the divisor is at least
a small share of what a step across the box makes of that output.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ....analysis.measures import relative
from ....analysis.simulation import Trajectory
from ....analysis.simulation.equations import Equations
from ....analysis.simulation.run import TIGHTEST_RTOL, solve
from ....analysis.simulation.signals import Signal
from ....forms.states import as_written
from ....support.errors import BilinlabWarning, ConvergenceError, StructureError
from ....support.types import Array
from .cases import Model
from .request import FLOOR
from .signals import Probe

# Soon after a jump, a simulation can be off by some ten times its tolerance.
SIMULATION_MARGIN = 100
# A model that rings takes steps in proportion to the time. The default end time is cut to a tenth,
# a hundredth and so on, until a step response takes about this many at most.
MOST_STEPS = 3000
SHORTENING = 10
# A reduced model that takes this many times the steps of the reference rings with poles of its own.
STEPS_FACTOR = 30
USUAL_RTOL = 1e-7
LEAST_PERIODS = 10  # of the highest frequency
GROWTH = 2.5  # in the second half of a wave, an undamped resonance no more than doubles


class InTime:
    """The responses of the reference `model` to probes, which can be added.

    `doubts` are what `simulate` warned of, and `diverging` the probes that the reference itself
    does not survive. Those are left out.
    """

    def __init__(self, model: Model, steps: list[Probe], accuracy: float) -> None:
        self.model = model
        self.responses: dict[Probe, Array] = {}
        self.diverging: list[Probe] = []
        self.doubts: set[str] = set()
        self._rtol = max(accuracy / SIMULATION_MARGIN, TIGHTEST_RTOL)
        self._known: dict[tuple[Model, Probe], Array] = {}
        self._likely_failures: list[Probe] = []
        self._most_steps = MOST_STEPS // SHORTENING  # or more, if the reference has taken more
        self.add(steps)
        self.steps = list(self.responses)
        #: By this time, each output has made half of its way after one of the `steps`.
        self.rise_time = max(
            (_rise_time(probe.t, y) for probe, y in self.responses.items()), default=0
        )
        peaks = [abs(y).max(axis=0) for y in self.responses.values()]
        self._floor = FLOOR * np.max([np.zeros(model.system.outputs), *peaks], axis=0)
        # An output that is zero throughout is measured against the others.
        self._floor[self._floor == 0] = self._floor.max()

    def add(self, probes: Iterable[Probe]) -> None:
        """Simulate the reference."""
        for probe in probes:
            with warnings.catch_warnings(record=True, action="always") as caught:
                trajectory = _simulate(self.model, probe, self._rtol)
            self.doubts |= {str(each.message) for each in caught}
            if trajectory.diverged:
                self.diverging.append(probe)
            else:
                self.responses[probe] = trajectory.y
                self._most_steps = max(self._most_steps, trajectory.steps)
                self._likely_failures.append(probe)

    def error(self, rom: Model, give_up_above: float = np.inf) -> float:
        """The largest error, or the first that is too large. That probe goes first next time."""
        worst = 0.0
        for probe in self._likely_failures:
            worst = max(worst, self.errors_on(probe, rom).max())
            if worst > give_up_above or worst == np.inf:
                self._likely_failures.remove(probe)
                self._likely_failures.insert(0, probe)
                break
        return float(worst)

    def excited(self) -> list[Probe]:
        """The lasting waves under which the reference grows faster than a resonance can explain."""
        found = []
        for probe, y in self.responses.items():
            if probe.is_lasting and probe.breaks is not None:
                duration = min(probe.breaks[0], probe.t[-1])
                halfway, finally_ = (
                    abs(y[probe.t <= time]).max(axis=0) for time in (duration / 2, duration)
                )
                if (finally_ > GROWTH * np.maximum(halfway, self._floor / FLOOR)).any():
                    found.append(probe)
        return found

    def hardest_first(self, rom: Model) -> list[Probe]:
        """The probes, by the falling error of `rom`."""
        return sorted(self.responses, key=lambda probe: -self.errors_on(probe, rom).max())

    def errors_on(self, probe: Probe, other: Model) -> Array:
        """The error of each output of another model, shape (p,); infinite if that diverges."""
        if other is self.model:
            return np.zeros(other.system.outputs)
        if (other, probe) not in self._known:
            y = self.responses[probe]
            is_reduced = other.order < self.model.order
            most_steps = STEPS_FACTOR * self._most_steps if is_reduced else np.inf
            try:
                with warnings.catch_warnings(action="ignore", category=BilinlabWarning):
                    gaps = abs(_simulate(other, probe, self._rtol, most_steps).y - y).max(axis=0)
            except (StructureError, ConvergenceError):  # as for a singular reduced E
                gaps = np.full(other.system.outputs, np.inf)
            errors = relative(gaps, np.maximum(abs(y).max(axis=0), self._floor))
            self._known[other, probe] = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
        return self._known[other, probe]


def _simulate(model: Model, probe: Probe, rtol: float, most_steps: float = np.inf) -> Trajectory:
    x0 = None if probe.start is None else as_written(model.states[probe.start])
    system = model.system.at(**probe.values)
    signal = Signal(probe.u, probe.t, system.inputs, probe.breaks)
    return solve(Equations(system, signal, x0), rtol, most_steps=most_steps)


def _rise_time(t: Array, y: Array) -> float:
    is_halfway = abs(y) >= abs(y).max(axis=0) / 2
    return float(t[is_halfway.argmax(axis=0)].max())


def affordable_end(model: Model, step: Probe, highest: float, wanted: float) -> float:
    """The `wanted` end time, or an earlier one if the response to a step rings for long."""
    ends = [wanted]
    while ends[0] / SHORTENING > LEAST_PERIODS * 2 * np.pi / highest:
        ends.insert(0, ends[0] / SHORTENING)
    steps_before = 0
    for end in ends[:-1]:
        with warnings.catch_warnings(action="ignore", category=BilinlabWarning):
            steps = _simulate(model, replace(step, t=np.array([0, end])), USUAL_RTOL).steps
        if SHORTENING * (steps - steps_before) > MOST_STEPS:
            return end
        steps_before = steps
    return wanted
