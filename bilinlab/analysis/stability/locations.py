"""On which side of the imaginary axis a computed pole lies, judged by its own error.

A computed pole λ comes with vectors x and y for which K(λ) x and yᴴ K(λ) nearly vanish. To first
order, the true pole is no further away than::

    |y|ᵀ (|K(λ) x| + ε |K|(λ) |x|) / |yᴴ K'(λ) x|

The first term is the solver's error, and the second is the rounding of the model's entries.
Neither depends on the units of the model, nor on how large the other poles are.
"""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from ...support.checks import EPS
from ...support.types import Array
from .blocks import Block

# The estimate is of first order, and too small by the factor k for a pole of multiplicity k.
# The solver's error can act as if all poles were one, so it gets their number if that is larger.
MARGIN = 20
# Each closer look costs a factorisation, so only this many poles of a block get one.
MAX_CLOSER_LOOKS = 100
# Rounding splits a double pole on the axis by about 1e-8 of the block's largest rate. A pole that
# it could move to the axis from further away than this is not on the axis, but unknown.
NEAR_THE_AXIS = 1e-6


class Location(Enum):
    """Where a pole lies with respect to the imaginary axis."""

    LEFT = auto()
    RIGHT = auto()
    ON_AXIS = auto()
    UNKNOWN = auto()


class Pole(NamedTuple):
    """A pole as it was computed, and where the true one lies."""

    value: complex
    location: Location


class Modes(NamedTuple):
    """Computed poles, with the vectors x and y of each as the columns of X and Y."""

    poles: Array
    X: Array
    Y: Array


def locate(block: Block, modes: Modes) -> list[Pole]:
    """Each pole with its location."""
    poles, X, Y = modes
    matrices = list(block.terms.values())
    values = block.values(poles)
    residuals = _times(matrices, values, X)
    rounding = EPS * _times([abs(M) for M in matrices], abs(values), abs(X))
    perturbations = max(MARGIN, len(poles)) * abs(residuals) + MARGIN * rounding
    slopes = np.vecdot(Y.T, _times(matrices, block.slopes(poles), X).T)
    with np.errstate(all="ignore"):  # a slope can be zero, and a residual can overflow
        errors = np.vecdot(abs(Y).T, perturbations.T) / abs(slopes)
        improved = poles - np.vecdot(Y.T, residuals.T) / slopes  # one step of Newton's method
        backward_errors = la.norm(residuals, axis=0) / la.norm(X, axis=0)
    near = NEAR_THE_AXIS * max(abs(poles).max(initial=0), block.rate)

    located = []
    closer_looks = 0
    is_settled = False  # whether the poles further left can no longer change the verdict
    for i in np.argsort(-poles.real):
        pole = complex(poles[i])
        if abs(pole.real) > errors[i]:
            location = _side(pole)
            pole = complex(improved[i])
        elif is_settled or closer_looks == MAX_CLOSER_LOOKS:
            location = Location.UNKNOWN
        else:
            closer_looks += 1
            if abs(pole.real) <= near and _is_on_axis(block, (pole, improved[i])):
                location = Location.ON_AXIS
                pole = complex(0, pole.imag)
            elif _axis_is_out_of_reach(block, pole, backward_errors[i]):
                location = _side(pole)
            else:
                location = Location.UNKNOWN
        is_doubtful = location is Location.UNKNOWN and pole.real < -near
        is_settled |= is_doubtful or location in (Location.ON_AXIS, Location.RIGHT)
        located.append(Pole(value=pole, location=location))
    return located


def _side(pole: complex) -> Location:
    return Location.LEFT if pole.real < 0 else Location.RIGHT


def _is_on_axis(block: Block, estimates: Iterable[complex]) -> bool:
    """Whether K is singular, up to rounding, at the point of the axis beside an estimate."""
    return any(np.isfinite(z) and block.is_singular_at(1j * z.imag) for z in estimates)


def _axis_is_out_of_reach(block: Block, pole: complex, backward_error: float) -> bool:
    """Whether errors of the size that were made cannot make K singular beside the pole.

    This decides a multiple pole, as of critical damping, whose first-order error is infinite.
    """
    nearest = 1j * pole.imag
    distance_to_singular = la.svdvals(block.at(nearest))[-1]
    rounding = EPS * la.norm(block.magnitude(nearest), 1)
    return bool(distance_to_singular > MARGIN * (backward_error + rounding))


def _times(matrices: list[Array], factors: Array, X: Array) -> Array:
    """Column i is Σ_t factors[t, i] matrices[t] times column i of X."""
    return np.sum([factor * (M @ X) for M, factor in zip(matrices, factors, strict=True)], axis=0)
