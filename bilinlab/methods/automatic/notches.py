"""The values of the parameters at which a notch of G1 becomes a zero.

There the relative error has a peak that is far too narrow for random values to meet. But as a zero
crosses the imaginary axis, the phase that G1 gains across the band jumps by 2π, and bisection finds
that jump.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...analysis.frequency import frequency_response
from ...support.errors import SingularError
from ...support.types import Array
from .samples import Goal
from .scenarios import Model, Scenario

FREQUENCIES = 500
BISECTIONS = 12  # after these, the notch is deeper than the floor of G1


def with_a_zero(model: Model, scenarios: list[Scenario], goal: Goal) -> list[Scenario]:
    """Between the values of these scenarios, some at which an output of `model` has a zero."""
    system, omega = model.system, np.geomspace(*goal.band, FREQUENCIES)
    is_scalar = system.inputs == 1 and (system.outputs == 1 or goal.per_output)
    if not (is_scalar and goal.measure == "pointwise"):  # several entries do not vanish together
        return []

    def gained(scenario: Scenario) -> Array:
        phases = np.unwrap(np.angle(frequency_response(model.in_scenario(scenario), omega)), axis=0)
        return np.asarray(phases[-1] - phases[0])

    in_order = sorted(scenarios, key=lambda each: list(each.values.values()))
    found = []
    with suppress(SingularError):
        for (a, at_a), (b, at_b) in pairwise((each, gained(each)) for each in in_order):
            for _ in range(BISECTIONS):
                if abs(at_a - at_b).max() < np.pi:
                    break
                values = {name: (value + b.values[name]) / 2 for name, value in a.values.items()}
                middle = replace(a, values=values)
                at_middle = gained(middle)
                if abs(at_middle - at_a).max() > abs(at_middle - at_b).max():
                    b, at_b = middle, at_middle
                else:
                    a, at_a = middle, at_middle
            else:
                found.append(a)
    return found
