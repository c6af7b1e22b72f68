"""A rational function that stands for a fractional one, up to a given time.

The response until the time T depends only on the values of a function on the line Re s = 1 / T.
There it is fitted by least squares, in the form::

    f(s) ≈ Σ_k c_k s^k + s^g Σ_i r_i / (s - p_i)

The power g is that with which f grows, rounded up. The poles p_i are those that the AAA algorithm
finds if f is rational itself (Nakatsukasa, Sète and Trefethen, 2018). Otherwise they are spread
evenly over the decades of the negative real axis, where a fractional power has its branch cut.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import AAA

from ..support.types import Array
from .scalars import Scalar

FIT_ERROR = 1e-7  # relative; a lightly damped resonance multiplies it by its number of periods
ROUNDING_ERROR = 1e-10  # of a fit that is exact
SAMPLES_PER_DECADE = 30
POLES_PER_DECADE = (2, 3, 4, 6)  # each is tried in turn
MOST_RATIONAL_TERMS = 12
WHOLE_POWER = 1e-3  # a growth this near to a whole power counts as that power
NEARLY_REAL = 1e-7  # the imaginary part of a real pole, over its size
NEAR_THE_CUT = 0.3  # radians; AAA's poles there only stand for the branch cut
FAR_POLE = 1e6  # times the highest frequency; so far that a fit with it is like one that leads
POLES_IN_A_RING = 12
RING_RADIUS = 0.2  # of the distance to the line


class Rational(NamedTuple):
    """The coefficients c_k, the power g, the poles p_i and the residues r_i."""

    polynomial: Array
    power: int
    poles: Array
    residues: Array


def fit_rational(f: Scalar, end: float, highest: float, may_lead: bool) -> Rational | None:
    """A fit for times up to `end` and frequencies up to `highest`, or None if there is none.

    If f `may_lead`, as in K, the polynomial goes up to the power g. Then an unknown that has a
    fractional derivative cannot jump. Otherwise it grows no faster than f.
    """
    s = _line(end, highest, SAMPLES_PER_DECADE)
    values = f(s)
    top = 1j * highest * np.array([1, 10])
    with np.errstate(all="ignore"):
        growth = np.diff(np.log10(abs(f(top + 1 / end)))).item()
    if not np.isfinite(values).all() or growth == np.inf:
        return None
    growth = max(np.nan_to_num(growth), 0)
    power = math.ceil(growth - WHOLE_POWER)
    degree = power if may_lead else math.floor(growth + WHOLE_POWER)

    between = _line(end, highest, 3 * SAMPLES_PER_DECADE + 1)
    for poles, allowed in _sets_of_poles(f, end, highest, power, degree):
        fit = _fit(s, values, poles, power, degree)
        if f.is_real and np.isrealobj(poles):
            fit = fit._replace(polynomial=fit.polynomial.real, residues=fit.residues.real)
        coefficients = np.concatenate([fit.polynomial, fit.residues])
        exact = f(between)
        errors = abs(_basis(between, poles, power, degree) @ coefficients - exact)
        if (errors <= allowed * _sizes(exact)).all():
            return fit
    return None


def _line(end: float, highest: float, per_decade: int) -> Array:
    """Points on the line, in pairs of conjugates whose frequency rises."""
    lowest = 0.1 / end
    omega = np.geomspace(lowest, highest, math.ceil(per_decade * np.log10(highest / lowest)))
    return 1 / end + 1j * np.column_stack([omega, -omega]).ravel()


def _sizes(values: Array) -> Array:
    """What the errors are relative to. Where a function has fallen, it matters less."""
    return np.maximum.accumulate(abs(values)) + np.finfo(float).tiny


def _sets_of_poles(
    f: Scalar, end: float, highest: float, power: int, degree: int
) -> Iterator[tuple[Array, float]]:
    """Ever more poles, each set with the error that it may leave."""
    s = _line(end, highest, SAMPLES_PER_DECADE)
    values = f(s) / s**power
    rational = _poles_by_aaa(s, values, MOST_RATIONAL_TERMS)
    # Only a function that is rational itself may keep a pole to the right of the line.
    is_stable = rational.real * end < 1
    yield rational, FIT_ERROR if is_stable.all() else ROUNDING_ERROR

    first, last = 0.1 / end, 10 * highest
    # A far pole stands for the power that the polynomial lacks. Without it the fit would swing
    # above the highest frequency, and could give a stable system an unstable pole there.
    far = [-FAR_POLE * highest] if degree < power else []
    on_the_cut = [
        np.append(-np.geomspace(first, last, math.ceil(count * np.log10(last / first))), far)
        for count in POLES_PER_DECADE
    ]
    for poles in on_the_cut:
        yield poles, FIT_ERROR
    found = _poles_by_aaa(s, values, most_terms=100)
    resonant = found[(found.real * end < 1) & (abs(np.angle(-found)) > NEAR_THE_CUT)]
    for poles in on_the_cut:
        yield np.concatenate([resonant, poles]), FIT_ERROR
    yield _rings(rational[is_stable], end), FIT_ERROR


def _rings(poles: Array, end: float) -> Array:
    """A ring of poles around each of these. By Cauchy's formula, it fits a repeated pole."""
    radii = RING_RADIUS * (1 / end - poles.real)
    is_repeat = np.tril(abs(poles[:, None] - poles) < RING_RADIUS * radii, -1).any(axis=1)
    ring = np.exp(2j * np.pi * np.arange(POLES_IN_A_RING) / POLES_IN_A_RING)
    return (poles[:, None] + radii[:, None] * ring)[~is_repeat].ravel()


def _poles_by_aaa(s: Array, values: Array, most_terms: int) -> Array:
    # It warns if it does not converge, but the error of the fit decides that here.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        poles = AAA(s, values, max_terms=most_terms).poles()
    return poles.real if (abs(poles.imag) <= NEARLY_REAL * abs(poles)).all() else poles


def _basis(s: Array, poles: Array, power: int, degree: int) -> Array:
    s = s[:, None]
    return np.hstack([s ** np.arange(degree + 1), s**power / (s - poles)])


def _fit(s: Array, values: Array, poles: Array, power: int, degree: int) -> Rational:
    sizes = _sizes(values)
    basis = _basis(s, poles, power, degree) / sizes[:, None]
    norms = np.linalg.norm(basis, axis=0)
    coefficients = np.linalg.lstsq(basis / norms, values / sizes)[0] / norms
    return Rational(coefficients[: degree + 1], power, poles, coefficients[degree + 1 :])
