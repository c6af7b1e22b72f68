"""An initial state that meets the algebraic equations.

A state that does not meet them jumps onto them at once. A few implicit Euler steps make this jump.
They must be so short that nothing else moves, but not so short that rounding spoils them. Neither
length is known beforehand, so many are tried, and two neighbours must agree on the result.
"""

from __future__ import annotations

import warnings

import numpy as np

from ...support.errors import BilinlabWarning, StructureError
from ...support.types import Array
from .constraints import Constraints
from .equations import Equations
from .radau import Radau
from .stepper import Stepper
from .window import Window

STEPS_PAST_THE_JUMP = 4  # one for each index up to 3, and one that starts from a settled state
LENGTHS = np.geomspace(1e-14, 1e-6, 17)  # as shares of the time span


def consistent_state(equations: Equations, constraints: Constraints, rtol: float) -> Array:
    """The state just after the start, shape (d, n). Unknowns that are not continuous are zero."""
    span, given = equations.end - equations.start, equations.initial_state
    trials = (_after_euler_steps(equations, share * span, rtol) for share in LENGTHS)
    states = [state * constraints.is_differentiated for state in trials if state is not None]
    if len(states) > 1:
        gaps = constraints.sizes(np.diff(np.stack(states, axis=-1)), span)
        best = states[gaps.argmin()]
        if gaps.min() <= rtol * constraints.sizes(np.stack([given, best], axis=-1), span).max():
            return best
    raise inconsistent_error(rtol)


def inconsistent_error(rtol: float) -> StructureError:
    """The refusal of an x0 whose jump could not be followed."""
    return StructureError(
        "x0 does not meet the algebraic equations, and it cannot be made consistent to rtol = "
        f"{rtol:g}. Pass an x0 that meets them at the first input, or loosen rtol."
    )


def _after_euler_steps(equations: Equations, h: float, rtol: float) -> Array | None:
    stepper = Stepper(equations, Radau(stages=1), rtol)
    for _ in range(STEPS_PAST_THE_JUMP):
        trial = stepper.solve(Window(start=stepper.time, h=h, count=1, end=stepper.time + h))
        if trial is None:
            return None
        stepper.advance(trial.steps)
    return stepper.state


def warn_if_changed(given: Array, consistent: Array, rtol: float) -> None:
    """Tell the user if the state that was used is not the given one."""
    change = abs(consistent - given).max(axis=1)
    # Unknowns that are not returned have no error control, so they get half of the digits.
    is_changed = change > np.sqrt(rtol) * np.maximum(abs(given), abs(consistent)).max(axis=1)
    if (is_changed & (change > rtol * abs(given).max())).any():
        warnings.warn(
            "x0 does not meet the algebraic equations at the first input, so it was made "
            f"consistent. That changed an entry by {change[is_changed].max():.3g}. With "
            "states=True and t[0] = 0, x[0] is the state that was used.",
            BilinlabWarning,
            stacklevel=5,
        )
