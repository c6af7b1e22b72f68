"""Taylor coefficients of scalar functions, by arithmetic on truncated power series.

A series is an array whose first axis holds f_0, f_1, ... with f_k = f⁽ᵏ⁾(z) / k!. The other
axes are those of the points z.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import EPS
from ..support.errors import SingularError
from ..support.text import number
from ..support.types import Array

if TYPE_CHECKING:
    from .scalars import Scalar

ROUNDING = 4 * EPS  # a sum that cancels down to this share of its terms counts as zero


def taylor_coefficients(f: Scalar, points: ArrayLike, order: int) -> Array:
    """The series of f at the points, which is real if all its entries are."""
    z = np.asarray(points, dtype=complex) + 0  # turns -0.0, across a branch cut, into 0.0
    # Working in the upper half-plane makes f(conj z) = conj f(z) exact, on a branch cut too.
    mirrored = (z.imag < 0) & f.is_real
    with np.errstate(all="ignore"):
        series = _series(f, np.where(mirrored, z.conj(), z), order)
    _refuse(f, z[~np.isfinite(series).all(axis=0)], "is not finite (a pole, or overflow)")
    if not series.imag.any():
        return series.real
    return np.where(mirrored, series.conj(), series)


def _series(f: Scalar, z: Array, order: int) -> Array:
    """The series of an expression, from the series of its operands."""
    if f.op == "s":
        return _line(z, order, value=z, slope=1)
    if f.op == "number":
        return _line(z, order, value=f.constant, slope=0)

    operands = [_series(operand, z, order) for operand in f.operands]
    if f.op == "+":
        return operands[0] + operands[1]
    if f.op == "*":
        return _product(operands[0], operands[1])
    if f.op == "/":
        numerator, denominator = operands
        denominator[0] = np.where(_vanishes(f.operands[1], z), 0, denominator[0])
        return _quotient(numerator, denominator)
    if f.op == "exp":
        return _exponential(operands[0])

    exponent = f.constant.real
    if exponent >= 0 and exponent.is_integer():
        return _whole_power(operands[0], int(exponent))
    if order > 0 or exponent < 0:
        cause = "has a pole" if exponent.is_integer() else "has a branch point"
        _refuse(f, z[_vanishes(f.operands[0], z)], cause)
    return _real_power(operands[0], exponent)


def _line(z: Array, order: int, value: Array | complex, slope: float) -> Array:
    series = np.zeros((order + 1, *z.shape), dtype=complex)
    series[0] = value
    if order > 0:
        series[1] = slope
    return series


def _product(f: Array, g: Array) -> Array:
    """Leibniz's rule: (f g)_k = Σ f_j g_{k-j}."""
    return np.array([sum(f[j] * g[k - j] for j in range(k + 1)) for k in range(len(f))])


def _quotient(f: Array, g: Array) -> Array:
    """The series h = f / g, by comparing coefficients in g h = f."""
    h = np.zeros_like(f)
    for k in range(len(f)):
        h[k] = (f[k] - sum(g[j] * h[k - j] for j in range(1, k + 1))) / g[0]
    return h


def _exponential(f: Array) -> Array:
    """The series h = exp(f), by comparing coefficients in h' = f' h."""
    h = np.zeros_like(f)
    h[0] = np.exp(f[0])
    for k in range(1, len(f)):
        h[k] = sum(j * f[j] * h[k - j] for j in range(1, k + 1)) / k
    return h


def _whole_power(f: Array, exponent: int) -> Array:
    """The series f ** exponent by repeated squaring, which also works where f is zero."""
    h = np.zeros_like(f)
    h[0] = 1
    for binary_digit in f"{exponent:b}":
        h = _product(h, h)
        if binary_digit == "1":
            h = _product(h, f)
    return h


def _real_power(f: Array, exponent: float) -> Array:
    """The series h = f ** exponent, by comparing coefficients in f h' = exponent f' h."""
    h = np.zeros_like(f)
    h[0] = (f[0] + 0) ** exponent  # adding 0 turns -0.0 into 0.0 here as well
    for k in range(1, len(f)):
        terms = ((exponent * j - k + j) * f[j] * h[k - j] for j in range(1, k + 1))
        h[k] = sum(terms) / (k * f[0])
    return h


def _vanishes(f: Scalar, z: Array) -> Array:
    """Where f is zero up to its rounding errors, as s - (0.1 + 0.2) is at 0.3."""
    if f.op == "*" or _is_positive_power(f):
        return np.any([_vanishes(factor, z) for factor in f.operands], axis=0)
    return abs(_series(f, z, 0)[0]) <= ROUNDING * _size(f, z)


def _size(f: Scalar, z: Array) -> Array:
    """The size that f(z) would have without cancellation."""
    if f.op == "+":
        return _size(f.operands[0], z) + _size(f.operands[1], z)
    if f.op == "*":
        return _size(f.operands[0], z) * _size(f.operands[1], z)
    if _is_positive_power(f):
        return _size(f.operands[0], z) ** f.constant.real
    return abs(_series(f, z, 0)[0])


def _is_positive_power(f: Scalar) -> bool:
    return f.op == "**" and f.constant.real > 0


def _refuse(f: Scalar, bad_points: Array, cause: str) -> None:
    if len(bad_points) > 0:
        raise SingularError(f"{f} {cause} at s = {number(bad_points[0])}; move the point.")
