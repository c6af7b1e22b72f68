"""The values of the parameters at which a notch of G1 becomes a zero.

There the relative error has a peak that is far too narrow for random values to meet. But as a zero
crosses the imaginary axis, the phase that G1 gains across the band jumps by 2π, and bisection finds
that jump.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from ...analysis.frequency import frequency_response
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.types import Array
from .samples import Goal
from .scenarios import Model, Scenario

BISECTIONS = 16
PHASE_FREQUENCIES = 200
# Where the phase turns fastest, so many intervals are cut into so many parts, and that so often.
FASTEST = 10
PARTS = 16
REFINEMENTS = 2


def scenarios_with_a_zero(model: Model, scenarios: list[Scenario], goal: Goal) -> list[Scenario]:
    """Between these scenarios, some in which G1 has a zero. For `per_output`, one row is enough."""
    if goal.measure != "pointwise":
        return []

    @cache
    def gained(scenario: Scenario) -> Array:
        with suppress(SingularError):
            return _gained_phase(model.in_scenario(scenario), goal)
        return np.array([np.nan])

    def jump(a: Scenario, b: Scenario) -> float:
        return float(np.nan_to_num(abs(gained(a) - gained(b))).max())

    found = []
    for a, b in pairwise(sorted(scenarios, key=lambda each: list(each.values.values()))):
        for _ in range(BISECTIONS):
            if jump(a, b) < np.pi:
                break
            values = {name: (value + b.values[name]) / 2 for name, value in a.values.items()}
            middle = replace(a, values=values)
            a, b = (a, middle) if jump(a, middle) > jump(middle, b) else (middle, b)
        else:
            found.append(a)
    return found


def _gained_phase(system: BilinearSystem, goal: Goal) -> Array:
    """That of a random mix of the entries of G1, or of each row. A mix has their common zeros."""
    weights = np.random.default_rng(0).uniform(1, 2, (system.outputs, system.inputs))

    def turns(omega: Array) -> Array:
        weighted = weights * frequency_response(system, omega)
        mixed = weighted.sum(axis=2) if goal.per_output else weighted.sum(axis=(1, 2))[:, None]
        return np.angle(mixed[1:] * mixed[:-1].conj())

    omega = np.geomspace(*goal.band, PHASE_FREQUENCIES)
    for _ in range(REFINEMENTS):
        fastest = np.argsort(abs(turns(omega)).max(axis=1))[-FASTEST:]
        omega = np.union1d(omega, np.linspace(omega[fastest], omega[fastest + 1], PARTS + 1))
    return turns(omega).sum(axis=0)
