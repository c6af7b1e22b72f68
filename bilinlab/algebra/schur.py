"""Solves with a dense pencil e(s) E + a(s) A at many points, from one Schur form."""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy.linalg as la

from ..support.checks import EPS
from ..support.matrices import dense, multiply
from ..support.types import Array
from .factorisation import Factorisation
from .functions import MatrixFunction

# Nothing is stored for a point, and large batches make efficient matrix products. So a point
# claims only n / 4 entries of a batch, where its LU factors would claim n².
STATES_PER_ENTRY = 4


class SchurSolver:
    """A `Solver` for a K of two terms that takes O(n²) work at each point, where LU takes O(n³).

    With E = Q S Zᴴ and A = Q T Zᴴ, for unitary Q and Z and upper triangular S and T::

        (e E + a A)⁻¹ = Z (e S + a T)⁻¹ Qᴴ

    That is stable only in norm, so each solution is checked entry by entry, and refined once if
    need be. One that still fails comes back as NaN, which sends its point to pivoted LU.

    Raises `LinAlgError` if the iteration for the Schur form does not converge.
    """

    def __init__(self, K: MatrixFunction) -> None:
        self.K = K
        E, A = (dense(M) for _, M in K.terms)
        self.entries = len(A) // STATES_PER_ENTRY
        self.S: Array | None = None  # None stands for the identity
        if np.array_equal(E, np.eye(len(E))):
            self.T, self.Z = _complex_schur(A)
            self.Q = self.Z
        else:
            self.S, self.T, self.Q, self.Z = complex_qz(E, A)

    def factor(self, coefficients: Array) -> Factorisation:
        """The solve at the points whose (e, a) are the rows of `coefficients`."""
        return Factorisation(partial(self._solve, coefficients), entries=self.entries)

    def _solve(self, coefficients: Array, b: Array, transposed: bool) -> Array:
        # The columns of all points stand side by side in one matrix, each with its own e and a.
        points, n, columns = b.shape
        e, a = np.repeat(coefficients, columns, axis=0).T
        rhs = np.hstack(list(b))

        x = self._substitute(e, a, rhs, transposed)
        residual, accurate = self._check(e, a, x, rhs, transposed)
        if not accurate.all():
            x += self._substitute(e, a, residual, transposed)
            _, accurate = self._check(e, a, x, rhs, transposed)
            x[:, ~accurate] = np.nan
        return x.reshape(n, points, columns).swapaxes(0, 1)

    def _check(
        self, e: Array, a: Array, x: Array, rhs: Array, transposed: bool
    ) -> tuple[Array, Array]:
        """The residual, and for each column whether all its entries are at rounding level."""
        K = self.K.T if transposed else self.K
        magnitude = self.K.magnitude.T if transposed else self.K.magnitude
        rounding = len(rhs) * EPS  # the size of LU's own bound on the backward error
        allowed = rounding * (_times(magnitude, abs(e), abs(a), abs(x)) + abs(rhs))
        residual = rhs - _times(K, e, a, x)
        return residual, (abs(residual) <= allowed).all(axis=0)

    def _substitute(self, e: Array, a: Array, rhs: Array, transposed: bool) -> Array:
        """Z (e S + a T)⁻¹ Qᴴ rhs, or the same with the transpose of that matrix."""
        if self.S is None:
            terms = [(a, self.T)]
            pivots = np.diag(self.T)[:, None] * a + e
        else:
            terms = [(a, self.T), (e, self.S)]
            pivots = np.diag(self.T)[:, None] * a + np.diag(self.S)[:, None] * e

        if transposed:
            x = self.Z.T @ rhs
            _substitute_forward([(c, M.T) for c, M in terms], pivots, x, 0, len(x))
            return self.Q.conj() @ x
        x = self.Q.conj().T @ rhs
        _substitute_backward(terms, pivots, x, 0, len(x))
        return self.Z @ x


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


def _times(pencil: MatrixFunction, e: Array, a: Array, x: Array) -> Array:
    """(e_j E + a_j A) x[:, j] for every column j."""
    (_, E), (_, A) = pencil.terms
    return e * multiply(E, x) + a * multiply(A, x)


def _substitute_backward(
    terms: list[tuple[Array, Array]], pivots: Array, x: Array, start: int, stop: int
) -> None:
    """Solve in place for x[start:stop], with the upper triangular Σ c M that `terms` lists.

    `pivots` holds its diagonal for each column. Halving turns the work into matrix products,
    which serve all columns though their coefficients c differ.
    """
    if stop - start == 1:
        x[start] /= pivots[start]
        return
    middle = (start + stop) // 2
    _substitute_backward(terms, pivots, x, middle, stop)
    for c, M in terms:
        x[start:middle] -= c * (M[start:middle, middle:stop] @ x[middle:stop])
    _substitute_backward(terms, pivots, x, start, middle)


def _substitute_forward(
    terms: list[tuple[Array, Array]], pivots: Array, x: Array, start: int, stop: int
) -> None:
    """The same for a lower triangular Σ c M, whose upper half is solved first."""
    if stop - start == 1:
        x[start] /= pivots[start]
        return
    middle = (start + stop) // 2
    _substitute_forward(terms, pivots, x, start, middle)
    for c, M in terms:
        x[middle:stop] -= c * (M[middle:stop, start:middle] @ x[start:middle])
    _substitute_forward(terms, pivots, x, middle, stop)
