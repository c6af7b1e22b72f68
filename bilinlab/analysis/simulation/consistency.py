"""An initial state that meets the algebraic equations.

A state that does not meet them jumps onto them at once. A few implicit Euler steps make this jump.
Their length h must be so short that little else moves, but not so short that rounding spoils them.
Neither length is known beforehand, so many are tried. Richardson extrapolation to h = 0 removes
what else has moved, and neighbours must agree on the result.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np

from ...support.errors import BilinlabWarning, StructureError
from ...support.types import Array
from .constraints import Constraints
from .equations import Equations
from .radau import Radau
from .stepper import LARGEST_NOISE, Stepper
from .window import Window

STEPS_PAST_THE_JUMP = 4  # one for each index up to 3, and one that starts from a settled state
RATIO = 2.0  # of one length to the one before
LENGTHS = 1e-14 * RATIO ** np.arange(41)  # as shares of the time span
EXTRAPOLATIONS = 4
# Longer steps only make a result more accurate. What they alone remove is a fast mode, and no jump.
LONGEST_JUMP = 1e-6


def consistent_states(
    equations: Equations, constraints: Constraints, rtol: float
) -> Iterator[Array]:
    """The states that may follow the jump, each of shape (d, n), from the shortest steps on.

    Unknowns that are not continuous are zero in them.
    """
    span, given = equations.end - equations.start, equations.initial_state
    states = np.stack([_after_euler_steps(equations, h, rtol) for h in span * LENGTHS], axis=-1)
    states *= constraints.is_differentiated[..., None]
    for power in range(1, EXTRAPOLATIONS + 1):
        states = states[..., :-1] - np.diff(states) / (RATIO**power - 1)
    gaps = constraints.sizes(np.diff(states), span)
    sizes = constraints.sizes(states[..., :-1], span)
    sizes = np.maximum(sizes, constraints.sizes(given[..., None], span))
    # Where the steps failed, the gap is NaN and meets no bound.
    is_accurate, is_settled = gaps <= rtol * sizes, gaps <= np.sqrt(rtol) * sizes
    is_settled &= LENGTHS[: len(gaps)] <= LONGEST_JUMP
    while is_settled.any():
        first = states[..., [is_settled.argmax()]]
        is_alike = constraints.sizes(states[..., :-1] - first, span) <= np.sqrt(rtol) * sizes
        if (is_alike & is_accurate).any():
            yield states[..., np.where(is_alike & is_accurate, gaps, np.inf).argmin()]
        is_settled &= ~is_alike


def inconsistent_error(rtol: float) -> StructureError:
    """The refusal of an x0 whose jump could not be followed."""
    return StructureError(
        "x0 does not meet the algebraic equations, as far as rounding shows, and it cannot be made "
        f"consistent to rtol = {rtol:g}. Pass an x0 that meets them at the first input, loosen "
        "rtol, or eliminate the algebraic unknowns."
    )


def _after_euler_steps(equations: Equations, h: float, rtol: float) -> Array:
    stepper = Stepper(equations, Radau(stages=1), rtol)
    for _ in range(STEPS_PAST_THE_JUMP):
        trial = stepper.solve(Window(start=stepper.time, h=h, count=1, end=stepper.time + h))
        if trial is None:
            return np.full_like(stepper.state, np.nan)
        stepper.advance(trial.steps)
    return stepper.state


def warn_if_changed(given: Array, consistent: Array, rtol: float) -> None:
    """Tell the user if the state that was used is not the given one."""
    change = abs(consistent - given).max(axis=1)
    # Unknowns that are not returned have no error control, so they get half of the digits.
    is_changed = change > np.sqrt(rtol) * np.maximum(abs(given), abs(consistent)).max(axis=1)
    if (is_changed & (change > max(rtol, LARGEST_NOISE) * abs(given).max())).any():
        warnings.warn(
            "x0 does not meet the algebraic equations at the first input, so it was made "
            f"consistent. That changed an entry by {change[is_changed].max():.3g}. With "
            "states=True and t[0] = 0, x[0] is the state that was used.",
            BilinlabWarning,
            stacklevel=5,
        )
