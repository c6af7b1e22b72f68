"""Truncated Taylor series of matrices: how bilinlab takes the derivatives in the theorems.

Near a point σ, a matrix that depends on s is X(s) = X[0] + X[1] (s - σ) + X[2] (s - σ)² + ...,
where X[j] is the j-th derivative at σ over j!. A `Series` is the list of these coefficients up to
some order. For order 0 it is the one matrix X(σ), and products and solves are the ordinary ones.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ..support.types import Array
from .functions import MatrixFunction

#: The coefficients X[0], X[1], ... Those beyond the end of the list count as zero.
Series: TypeAlias = list[Array]


class Point(NamedTuple):
    """A point σ, with the order ℓ of the highest derivative that is wanted there."""

    value: complex
    order: int


def constant(X: Array) -> Series:
    """The series of a matrix that does not depend on s."""
    return [X]


def highest(X: Series) -> Array:
    """The last coefficient: the highest derivative, up to its factorial."""
    return X[-1]


@dataclass(frozen=True)
class Expansion:
    """The series of a matrix function F(s) = Σ f_i(s) M_i, whose F[j] are never formed."""

    F: MatrixFunction  # only its matrices M_i are used
    coefficients: Array  # entry [j, i] is the j-th Taylor coefficient of f_i

    @classmethod
    def of(cls, F: MatrixFunction, point: Point) -> Expansion:
        """F near a point."""
        return cls(F, F.coefficients(point.value, point.order))

    @property
    def order(self) -> int:
        """The index of the last coefficient."""
        return len(self.coefficients) - 1

    @property
    def H(self) -> Expansion:
        """The series of the F[j]ᴴ: first differentiate, then take the conjugate transpose."""
        adjoint = self.F.T if self.F.is_real else self.F.map(lambda M: M.conj().T)
        return Expansion(adjoint, self.coefficients.conj())

    def __matmul__(self, X: Series) -> Series:
        """The series of F(s) X(s)."""
        return [self._leibniz(X, j) for j in range(self.order + 1)]

    def highest_of_product(self, X: Series) -> Array:
        """The last entry of `self @ X`, without the work for the others."""
        return self._leibniz(X, self.order)

    def solve(self, rhs: Series, solve_at_point: Callable[[Array], Array]) -> Series:
        """The series of X(s) = F(s)⁻¹ rhs(s), given the solver for F[0] = F(σ).

        Leibniz's rule for F X = rhs gives one coefficient after the other, so one factorisation
        serves all derivatives::

            X[j] = F[0]⁻¹ (rhs[j] - F[1] X[j - 1] - ... - F[j] X[0])
        """
        X: Series = []
        for j in range(self.order + 1):
            b = rhs[j] if j < len(rhs) else np.zeros_like(rhs[0])
            for i in range(1, j + 1):
                b = b - self._times(i, X[j - i])
            X.append(solve_at_point(b))
        return X

    def _leibniz(self, X: Series, j: int) -> Array:
        """Leibniz's rule: (F X)[j] = F[0] X[j] + F[1] X[j - 1] + ... + F[j] X[0]."""
        terms = [self._times(i, X[j - i]) for i in range(j + 1) if j - i < len(X)]
        return sum(terms[1:], start=terms[0])

    def _times(self, i: int, X: Array) -> Array:
        return self.F.times(self.coefficients[i], X)
