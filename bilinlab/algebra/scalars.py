"""Scalar functions of s, as expression trees with exact Taylor coefficients."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..support.checks import EPS, as_number
from ..support.errors import BilinlabError, SingularError
from ..support.text import number
from ..support.types import Array
from .formulas import formula


@dataclass(frozen=True, repr=False)
class Scalar:
    """A function built from `s`, numbers, `exp`, real powers, sums, products and quotients.

    Multiplied with a matrix it gives a `MatrixFunction`.

    >>> f = (1 + s) / (2 + s)
    >>> f, f.taylor(0, 2)
    ((1 + s) / (2 + s), array([ 0.5  ,  0.25 , -0.125]))
    """

    op: str
    args: tuple[Any, ...] = ()

    __array_ufunc__ = None  # so that `array * s` reaches __rmul__

    def __add__(self, other: Any) -> Any:
        if _is_scalar(other):
            return Scalar("+", (self, as_scalar(other)))
        raise BilinlabError(
            f"{self} is a scalar, and cannot be added to a matrix; multiply it by an identity."
        )

    def __radd__(self, other: Any) -> Any:
        return as_scalar(other) + self if _is_scalar(other) else self + other

    def __neg__(self) -> Scalar:
        return -1 * self

    def __sub__(self, other: Any) -> Any:
        return self + (-as_scalar(other) if _is_scalar(other) else other)

    def __rsub__(self, other: Any) -> Any:
        return (-self).__radd__(other)

    def __mul__(self, other: Any) -> Any:
        from .functions import as_function

        if not _is_scalar(other):
            return as_function(other) * self
        (a, f), (b, g) = self.split(), as_scalar(other).split()
        rest = g if f == ONE else f if g == ONE else Scalar("*", (f, g))
        if rest == ONE:
            return as_scalar(a * b)
        return rest if a * b == 1 else Scalar("*", (as_scalar(a * b), rest))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Scalar:
        return Scalar("/", (self, as_scalar(other)))

    def __rtruediv__(self, other: Any) -> Any:
        return as_scalar(other) / self if _is_scalar(other) else (1 / self) * other

    def __pow__(self, exponent: Any) -> Scalar:
        power = as_number(exponent, "the exponent")
        if power.imag:
            raise BilinlabError(f"the exponent {exponent} is complex; pass a real one.")
        return Scalar("**", (self, power.real))

    def __call__(self, z: Any) -> Any:
        return self.taylor(z, 0)[0]

    def __repr__(self) -> str:
        return formula(self, latex=False)

    def _repr_latex_(self) -> str:
        return f"${formula(self, latex=True)}$"

    def split(self) -> tuple[complex, Scalar]:
        """The constant factor, and the rest."""
        if self.op == "number":
            return self.args[0], ONE
        if self.op == "*" and self.args[0].op == "number":
            return self.args[0].args[0], self.args[1]
        return 1, self

    @cached_property
    def is_real(self) -> bool:
        """Whether every number in the expression is real."""
        return all(a.is_real if isinstance(a, Scalar) else not a.imag for a in self.args)

    def taylor(self, z: Any, order: int) -> Array:
        """f(z), f'(z), f''(z)/2!, ... along the first axis; `z` is a point or an array."""
        z = np.asarray(z, dtype=complex) + 0
        # Mirroring makes f(conj z) = conj f(z) exact, on a branch cut too.
        mirror = (z.imag < 0) & self.is_real
        with np.errstate(all="ignore"):
            series = self._series(np.where(mirror, z.conj(), z), order)
        self._refuse(~np.isfinite(series).all(axis=0), z, "is not finite (a pole, or overflow)")
        return np.where(mirror, series.conj(), series) if series.imag.any() else series.real

    def _series(self, z: Array, order: int) -> Array:
        out = np.zeros((order + 1, *z.shape), dtype=complex)
        if self.op in ("s", "number"):
            out[0], out[1:2] = (z, 1) if self.op == "s" else (self.args[0], 0)
            return out
        f = self.args[0]._series(z, order)
        if self.op == "exp":
            out[0] = np.exp(f[0])
            for k in range(1, order + 1):
                out[k] = sum(j * f[j] * out[k - j] for j in range(1, k + 1)) / k
            return out
        if self.op == "**":
            return self._power(f, z)
        g = self.args[1]._series(z, order)
        if self.op != "/":
            return f + g if self.op == "+" else _product(f, g)
        g[0] = np.where(self.args[1]._vanishes(z), 0, g[0])
        for k in range(order + 1):
            out[k] = (f[k] - sum(g[j] * out[k - j] for j in range(1, k + 1))) / g[0]
        return out

    def _power(self, f: Array, z: Array) -> Array:
        base, power = self.args
        out = np.zeros_like(f)
        if power >= 0 and power.is_integer():
            out[0] = 1
            for bit in f"{int(power):b}":
                out = _product(out, out)
                out = _product(out, f) if bit == "1" else out
            return out
        if len(f) > 1 or power < 0:
            cause = "has a pole" if power.is_integer() else "has a branch point"
            self._refuse(base._vanishes(z), z, cause)
        out[0] = (f[0] + 0) ** power
        for k in range(1, len(f)):
            terms = ((power * j - k + j) * f[j] * out[k - j] for j in range(1, k + 1))
            out[k] = sum(terms) / (k * f[0])
        return out

    def _size(self, z: Array) -> Array:
        """|f(z)| as it would be without cancellation."""
        if self.op in ("+", "*"):
            a, b = (arg._size(z) for arg in self.args)
            return a + b if self.op == "+" else a * b
        if self.op == "**" and self.args[1] > 0:
            return self.args[0]._size(z) ** self.args[1]
        return abs(self._series(z, 0)[0])

    def _vanishes(self, z: Array) -> Array:
        if self.op == "*" or (self.op == "**" and self.args[1] > 0):
            return np.any([a._vanishes(z) for a in self.args if isinstance(a, Scalar)], axis=0)
        return abs(self._series(z, 0)[0]) <= 4 * EPS * self._size(z)

    def _refuse(self, where: Any, z: Array, cause: str) -> None:
        if where.any():
            raise SingularError(f"{self} {cause} at s = {number(z[where][0])}; move the point.")


def _product(f: Array, g: Array) -> Array:
    return np.array([sum(f[j] * g[k - j] for j in range(k + 1)) for k in range(len(f))])


def _is_scalar(value: object) -> bool:
    return isinstance(value, Scalar | numbers.Number) or getattr(value, "shape", None) == ()


def as_scalar(value: Any) -> Scalar:
    """A number or a `Scalar`, as a `Scalar`."""
    if isinstance(value, Scalar):
        return value
    return Scalar("number", (as_number(value, "a number in a function of s"),))


def exp(argument: Scalar | complex) -> Scalar:
    """The exponential of a scalar function: `exp(-tau * s)` is a delay."""
    return Scalar("exp", (as_scalar(argument),))


s = Scalar("s")
ONE = as_scalar(1)
