"""Solves with K(s) at many points at once, guarded against poles.

A batch of points is factorised and solved by a fast method that checks nothing. Only a point
whose solution looks suspicious is done again by a `Resolvent`, which refines the solution and
recognises a pole.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..support.types import Array
from .factorisation import Factorisation, Solver
from .functions import MatrixFunction
from .resolvent import Resolvent
from .schur import SchurSolver, has_schur_form
from .solvers import Dense

# ‖K‖ ‖x‖ / ‖b‖ estimates the condition number from below only, so the careful test for a pole
# starts three digits before the 1e14 at which `Resolvent` declares one.
SUSPICIOUS_GROWTH = 1e11

# A Schur form costs as much as some dozens of LU factorisations, so it needs this many points
# for each power of s.
SCHUR_MIN_POINTS = 64
# Up to this order an LU factorisation is too cheap for the Schur form to gain anything.
SCHUR_ABOVE_ORDER = 100
# For a pencil at many points, the form itself is cheap, and it gains from a lower order on.
MANY_POINTS, SCHUR_ABOVE_ORDER_AT_MANY = 150, 24


class Resolvents:
    """K(s)⁻¹ for a sweep over these points, with the method that pays for their number."""

    def __init__(self, K: MatrixFunction, points: Array) -> None:
        self.K = K
        self.term_norms = np.array([abs(M).max() for _, M in K.terms])
        self.schur: SchurSolver | None = None
        if _schur_pays(K, len(points)):
            with suppress(np.linalg.LinAlgError):  # without a Schur form, LU does the work
                self.schur = SchurSolver(K, centre=float(np.median(abs(points))))

    @property
    def solver(self) -> Solver:
        """The fast method. K's own is not stored here, so that it is not sent to workers."""
        return self.schur or self.K.solver

    def factor(self, points: Array, coefficients: Array) -> Factors:
        """Factorise K at `points`, where it has `coefficients` of shape (points, terms)."""
        try:
            fast = self.solver.factor(coefficients)
        except np.linalg.LinAlgError:
            fast = None
        return Factors(self.K, points, fast, norms=abs(coefficients) @ self.term_norms)


class Factors:
    """K factorised at a batch of points. Solving at a pole raises an error that names it.

    `fast` is None if the batch could not be factorised. `norms` holds the size of K at each
    point. Right-hand sides and solutions have shape (points, n, columns).
    """

    def __init__(
        self, K: MatrixFunction, points: Array, fast: Factorisation | None, norms: Array
    ) -> None:
        self.K = K
        self.points = points
        self.fast = fast
        self.norms = norms
        self.careful: dict[int, Resolvent] = {}

    @property
    def entries(self) -> int:
        """How many numbers the factors of one point hold, at most."""
        held = [resolvent.entries for resolvent in self.careful.values()]
        if self.fast is not None:
            held.append(self.fast.entries)
        return max(held)

    def solve(self, b: Array, *, transposed: bool = False) -> Array:
        """K(s_i)⁻¹ b[i], or K(s_i)⁻ᵀ b[i], for every point s_i."""
        with np.errstate(all="ignore"):  # overflow and NaN fail the comparison, as they should
            x = self._solve_fast(b, transposed)
            trusted = self.norms * _largest(x) <= SUSPICIOUS_GROWTH * _largest(b)
        for i in np.flatnonzero(~trusted).tolist():
            if i not in self.careful:
                self.careful[i] = Resolvent(self.K, complex(self.points[i]))
            x[i] = self.careful[i].solve(b[i], transposed)
        return x

    def _solve_fast(self, b: Array, transposed: bool) -> Array:
        """The unchecked solutions; all NaN if one of the matrices is exactly singular."""
        if self.fast is not None:
            with suppress(np.linalg.LinAlgError):
                return self.fast(b, transposed)
        return np.full(b.shape, np.nan, complex)


def _schur_pays(K: MatrixFunction, count: int) -> bool:
    degree = len(K.terms) - 1
    has_many = degree == 1 and count >= MANY_POINTS
    least = SCHUR_ABOVE_ORDER_AT_MANY if has_many else SCHUR_ABOVE_ORDER
    is_large = K.shape[0] > least and count >= SCHUR_MIN_POINTS * degree
    return is_large and isinstance(K.solver, Dense) and has_schur_form(K)


def _largest(x: Array) -> Array:
    """The largest real or imaginary part in each x[i], which is cheaper than any modulus."""
    parts = np.ascontiguousarray(x).view(float).reshape(len(x), -1)
    return np.maximum(parts.max(axis=1), -parts.min(axis=1))
