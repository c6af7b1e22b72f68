"""Coordinates in which a pencil is triangular, and the linear Lyapunov equation in them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from ...support.matrices import is_hermitian
from ...support.types import Array

# LAPACK's Sylvester solver works entry by entry, which is fast only on blocks that fit the cache.
LAPACK_BLOCK = 48


class NearAxisError(Exception):
    """Beside the largest poles, one is too near the imaginary axis for LAPACK."""


class TriangularForm(NamedTuple):
    """Matrices with L E U = I and L A U = T, where T is upper triangular.

    They are complex if the poles are. The real Schur form would be cheaper, but its 2 × 2 blocks
    are too ill-conditioned for stiff mechanical models. A diagonal T is stored as a vector.
    """

    T: Array
    L: Array
    U: Array

    @property
    def is_diagonal(self) -> bool:
        """Whether T is stored as a vector."""
        return self.T.ndim == 1

    @property
    def abscissa(self) -> float:
        """The largest real part of a pole."""
        return self.T.max() if self.is_diagonal else np.diag(self.T).real.max()

    def dual(self) -> TriangularForm:
        """The form of Eᵀ and Aᵀ. Reversing the order of the states makes Tᵀ upper triangular."""
        return TriangularForm(
            T=np.flip(self.T.T).copy(), L=self.U.T[::-1].copy(), U=self.L.T[:, ::-1].copy()
        )

    def restore(self, X: Array) -> Array:
        """The symmetric matrix U X Uᴴ, in the model's own coordinates."""
        P = (self.U @ X @ self.U.conj().T).real
        return (P + P.T) / 2

    def solve_lyapunov(self, F: Array) -> Array:
        """P with A P Eᵀ + E P Aᵀ + F = 0, for a symmetric F."""
        return self.restore(self.solve_triangular(self.L @ F @ self.L.conj().T))

    def solve_triangular(self, F: Array) -> Array:
        """X with T X + X Tᴴ + F = 0."""
        if self.is_diagonal:
            return -F / np.add.outer(self.T, self.T)
        return _solve_sylvester(self.T, self.T, -F)


def triangular_form(E: Array, A: Array) -> TriangularForm:
    """A diagonal form if A is symmetric and E positive definite, else the Schur form of E⁻¹ A."""
    if is_hermitian(A) and is_hermitian(E) and _has_cholesky_factor(E):
        poles, U = la.eigh(A, E)
        return TriangularForm(T=poles, L=U.T, U=U)
    inverse = np.linalg.inv(E)
    # The Schur form is accurate only in norm, so the states are brought to one scale first.
    with np.errstate(invalid="ignore"):  # SciPy casts huge scales to integers that it never uses
        balanced, (scales, _) = la.matrix_balance(inverse @ A, permute=False, separate=True)
    T, Z = la.schur(balanced)
    if np.diag(T, k=-1).any():
        T, Z = la.rsf2csf(T, Z)
    return TriangularForm(T=T, L=(Z.conj().T / scales) @ inverse, U=scales[:, None] * Z)


def _has_cholesky_factor(E: Array) -> bool:
    _, failure = la.lapack.dpotrf(E)
    return failure == 0


def _solve_sylvester(S: Array, T: Array, F: Array) -> Array:
    """S X + X Tᴴ = F for triangular S and T; halving turns the work into matrix products."""
    if max(F.shape) <= LAPACK_BLOCK:
        trsyl = la.get_lapack_funcs("trsyl", (S, T, F))
        X, scale, info = trsyl(S, T, F, tranb="C")
        if info != 0:  # LAPACK has solved another equation, with the poles moved
            raise NearAxisError
        return X / scale
    if len(S) < len(T):  # halve the longer side
        return _solve_sylvester(T, S, F.conj().T).conj().T
    k = len(S) // 2
    lower = _solve_sylvester(S[k:, k:], T, F[k:])
    upper = _solve_sylvester(S[:k, :k], T, F[:k] - S[:k, k:] @ lower)
    return np.vstack([upper, lower])
