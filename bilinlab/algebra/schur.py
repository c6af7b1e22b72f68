"""Solves with a dense K of first or second order at many points, from one Schur form."""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy.linalg as la

from ..support.checks import EPS
from ..support.matrices import dense, multiply
from ..support.types import Array
from .factorisation import Factorisation
from .functions import MatrixFunction
from .scalars import ONE, s

# Nothing is stored for a point, and large batches make efficient matrix products. So a point
# claims only n / 4 entries of a batch, where its LU factors would claim n².
STATES_PER_ENTRY = 4
# Below this condition number the leading matrix is inverted.
WELL_CONDITIONED = 1e6


def has_schur_form(K: MatrixFunction) -> bool:
    """Whether K is a pencil e(s) E + a(s) A, or else s² M + s D + K."""
    return len(K.terms) == 2 or [f for f, _ in K.terms] == [s**2, s, ONE]


class SchurSolver:
    """A `Solver` that takes O(n²) work at each point, where LU takes O(n³).

    It writes a pencil e E + a A, or the companion form of a second-order K, with an upper
    triangular T::

        K⁻¹ = right (e I + a T)⁻¹ left

    If E cannot be inverted, K at the `centre` takes its place, with other numbers e and a.

    That is stable only in norm, so each solution is checked entry by entry, and refined once if
    need be. One that still fails comes back as NaN, which sends its point to pivoted LU.

    Raises `LinAlgError` if no Schur form is found.
    """

    def __init__(self, K: MatrixFunction, centre: float) -> None:
        self.K = K
        E, *lower = (dense(M) for _, M in K.terms)
        n = len(E)
        self.entries = n // STATES_PER_ENTRY
        self._to_own = np.eye(2)  # takes the last two coefficients of K to e and a
        if not np.linalg.cond(E, 1) < WELL_CONDITIONED:
            if len(lower) > 1:
                raise np.linalg.LinAlgError("the companion form has no regular leading matrix")
            e, a = K.coefficients(centre)[0]
            self._to_own = np.linalg.inv([[e, 1], [a, 0]])
            E, lower = e * E + a * lower[0], [E]

        inverse = np.linalg.inv(E)
        size = n * len(lower)
        companion = np.vstack([-np.eye(size)[n:], inverse @ np.hstack(lower[::-1])])
        balanced, (scales, _) = la.matrix_balance(companion, permute=False, separate=True)
        self.T, Z = _complex_schur(balanced)
        self.left = (Z.conj().T / scales)[:, -n:] @ inverse
        self.right = (scales[:, None] * Z)[:n]

    def factor(self, coefficients: Array) -> Factorisation:
        """The solve at the points at which K has these rows of `coefficients`."""
        return Factorisation(partial(self._solve, coefficients), entries=self.entries)

    def _solve(self, coefficients: Array, b: Array, transposed: bool) -> Array:
        # The columns of all points stand side by side in one matrix, each with its coefficients.
        points, n, columns = b.shape
        c = np.repeat(coefficients, columns, axis=0).T
        rhs = np.hstack(list(b))

        x = self._substitute(c, rhs, transposed)
        residual, accurate = self._check(c, x, rhs, transposed)
        if not accurate.all():
            x += self._substitute(c, residual, transposed)
            _, accurate = self._check(c, x, rhs, transposed)
            x[:, ~accurate] = np.nan
        return x.reshape(n, points, columns).swapaxes(0, 1)

    def _check(self, c: Array, x: Array, rhs: Array, transposed: bool) -> tuple[Array, Array]:
        """The residual, and for each column whether all its entries are at rounding level."""
        K = self.K.T if transposed else self.K
        magnitude = self.K.magnitude.T if transposed else self.K.magnitude
        rounding = len(rhs) * EPS  # the size of LU's own bound on the backward error
        allowed = rounding * (_times(magnitude, abs(c), abs(x)) + abs(rhs))
        residual = rhs - _times(K, c, x)
        return residual, (abs(residual) <= allowed).all(axis=0)

    def _substitute(self, c: Array, rhs: Array, transposed: bool) -> Array:
        """Right (e I + a T)⁻¹ left rhs, or the same with the transpose of that matrix."""
        e, a = self._to_own @ c[-2:]  # for a companion form, these are s and 1
        pivots = np.diag(self.T)[:, None] * a + e
        if transposed:
            x = self.right.T @ rhs
            _substitute_forward(a, self.T.T, pivots, x, 0, len(x))
            return self.left.T @ x
        x = self.left @ rhs
        _substitute_backward(a, self.T, pivots, x, 0, len(x))
        return self.right @ x


def _complex_schur(A: Array) -> tuple[Array, Array]:
    """T and Z with A = Z T Zᴴ. For a real A, converting the real Schur form is the faster way."""
    T, Z = la.schur(A)
    if T.dtype.kind == "f":
        return la.rsf2csf(T, Z)
    return T, Z


def complex_qz(E: Array, A: Array) -> tuple[Array, Array, Array, Array]:
    """S, T, Q and Z. LAPACK is called directly, because `scipy.linalg.qz` only warns on failure."""
    arguments = (lambda *eigenvalue: None, E.astype(complex), A.astype(complex))  # no sorting
    *_, work, info = la.lapack.zgges(*arguments, lwork=-1)  # asks for the best size of workspace
    if info == 0:
        S, T, *_, Q, Z, _, info = la.lapack.zgges(*arguments, lwork=int(work[0].real))
    if info != 0:
        raise np.linalg.LinAlgError(f"the QZ iteration failed with status {info}")
    return S, T, Q, Z


def _times(K: MatrixFunction, c: Array, x: Array) -> Array:
    """Σ_i c[i, j] M_i x[:, j] for every column j."""
    return np.sum([row * multiply(M, x) for row, (_, M) in zip(c, K.terms, strict=True)], axis=0)


def _substitute_backward(
    a: Array, T: Array, pivots: Array, x: Array, start: int, stop: int
) -> None:
    """Solve in place for x[start:stop], with the upper triangular e I + a T.

    `pivots` holds its diagonal for each column. Halving turns the work into matrix products,
    which serve all columns though their numbers e and a differ.
    """
    if stop - start == 1:
        x[start] /= pivots[start]
        return
    middle = (start + stop) // 2
    _substitute_backward(a, T, pivots, x, middle, stop)
    x[start:middle] -= a * (T[start:middle, middle:stop] @ x[middle:stop])
    _substitute_backward(a, T, pivots, x, start, middle)


def _substitute_forward(a: Array, T: Array, pivots: Array, x: Array, start: int, stop: int) -> None:
    """The same for a lower triangular T, whose upper half is solved first."""
    if stop - start == 1:
        x[start] /= pivots[start]
        return
    middle = (start + stop) // 2
    _substitute_forward(a, T, pivots, x, start, middle)
    x[middle:stop] -= a * (T[middle:stop, start:middle] @ x[start:middle])
    _substitute_forward(a, T, pivots, x, middle, stop)
