"""The values of the parameters at which a notch of G1 becomes a zero.

There the relative error has a peak that is far too narrow for random values to meet. But as a zero
crosses the imaginary axis, the phase that G1 gains across the band jumps by 2π, and bisection finds
that jump.
"""

from __future__ import annotations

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
from .tuning import TUNING

# Where the phase turns fastest, so many intervals are cut into so many parts, and that twice.
FASTEST = 10
PARTS = 16


def scenarios_with_a_zero(model: Model, scenarios: list[Scenario], goal: Goal) -> list[Scenario]:
    """Between these scenarios, some in which G1 has a zero. For `per_output`, one row is enough."""
    if goal.measure != "pointwise":
        return []

    @cache
    def gained(scenario: Scenario) -> Array:
        return _gained_phase(model.in_scenario(scenario), goal.band)

    def jump(a: Scenario, b: Scenario) -> float:
        """The least of the entries that must vanish together. Those that are NaN do not count."""
        jumps = np.fmin.reduce(abs(gained(a) - gained(b)), axis=1 if goal.per_output else None)
        return float(np.nan_to_num(jumps).max())

    _, bisections = TUNING.zero_search
    found = []
    for a, b in pairwise(sorted(scenarios, key=lambda each: list(each.values.values()))):
        for _ in range(bisections):
            if jump(a, b) < np.pi:
                break
            values = {name: (value + b.values[name]) / 2 for name, value in a.values.items()}
            middle = replace(a, values=values)
            a, b = (a, middle) if jump(a, middle) > jump(middle, b) else (middle, b)
        else:
            found.append(a)
    return found


def _gained_phase(system: BilinearSystem, band: tuple[float, float]) -> Array:
    """That of each entry of G1, shape (p, m). It is NaN for an entry that is zero throughout."""
    omega = np.geomspace(*band, TUNING.zero_search[0])
    for _ in range(3):
        try:
            G = frequency_response(system, omega)
        except SingularError:
            return np.full((system.outputs, system.inputs), np.nan)
        turns = np.angle(G[1:] * G[:-1].conj())
        fastest = np.argsort(abs(turns).max(axis=(1, 2)))[-FASTEST:]
        omega = np.union1d(omega, np.linspace(omega[fastest], omega[fastest + 1], PARTS + 1))
    return np.where(G.any(axis=0), turns.sum(axis=0), np.nan)
