"""Sparse LU of Σ c_i M_i by SuperLU, with the pivots chosen anew at each point.

A definite or diagonally dominant matrix needs no row exchanges. Its pivots can stay on the
diagonal, in an order that suits a symmetric pattern, and that about halves the fill. Row exchanges
ruin such an order: an indefinite membrane then takes dozens of times longer. So all other matrices
get SciPy's default, whose order of the columns allows for any exchange of rows.

The tests for definiteness are cheap and can be fooled. They decide only what is tried first:
factors with diagonal pivots are kept only if a trial solve shows that they are accurate.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, splu

from ..support.errors import TooLargeError
from ..support.types import Array
from .factorisation import Factorisation, combine, irregular_vector

# A Laplacian meets the tests below with equality, and rounding must not tip them.
SLACK = 1e-10
# s E - A spans a right angle on the imaginary axis, and s² M + s D + K spans two.
DEFINITE_ANGLE = 0.75 * np.pi
# The relative change of the entries that may explain a trial solve's residual. Definite matrices
# stay near 1e-15, and partial pivoting reaches this level on indefinite ones.
MAX_BACKWARD_ERROR = 1e-13


class Sparse:
    """SuperLU, with diagonal pivots where they are safe and with partial pivoting elsewhere."""

    entries = None  # the fill depends on the pivots

    def __init__(self, matrices: Sequence[sp.csr_array], pattern: sp.csr_array) -> None:
        self.pattern = pattern.tocsc()
        places = self.pattern.tocoo()
        self.data = np.array([M[places.row, places.col] for M in matrices])
        self.has_symmetric_pattern = (pattern != pattern.T).nnz == 0
        self.directions = [_directions(M) for M in matrices]

    def factor(self, coefficients: Array) -> Factorisation:
        """Factorise for `coefficients` of shape (points, terms)."""
        points = zip(coefficients, combine(coefficients, self.data), strict=True)
        factors = [self._factor_point(c, data) for c, data in points]

        def solve(b: Array, transposed: bool) -> Array:
            trans = "T" if transposed else "N"
            with _superlu_errors(self.pattern):
                return np.array([lu.solve(rhs, trans) for lu, rhs in zip(factors, b, strict=True)])

        return Factorisation(solve, entries=max(lu.nnz for lu in factors))

    def _factor_point(self, coefficients: Array, data: Array) -> SuperLU:
        K = sp.csc_array((data, self.pattern.indices, self.pattern.indptr), self.pattern.shape)
        if self._suits_diagonal_pivots(K, coefficients):
            lu = _with_diagonal_pivots(K)
            if lu is not None:
                return lu
        return _with_partial_pivoting(K)

    def _suits_diagonal_pivots(self, K: sp.csc_array, coefficients: Array) -> bool:
        if not self.has_symmetric_pattern or not K.diagonal().all():
            return False
        with np.errstate(all="ignore"):  # overflow only makes the guess a poor one
            magnitude = abs(K)
            if _is_diagonally_dominant(magnitude):
                return True
            return self._terms_agree(coefficients) and _has_small_couplings(magnitude)

    def _terms_agree(self, coefficients: Array) -> bool:
        """Whether the terms c_i xᴴ M_i x seem to lie in one sector, where they cannot cancel."""
        terms = zip(coefficients, self.directions, strict=True)
        values = np.concatenate([c * directions for c, directions in terms if c != 0])
        angles = np.angle(values / values[0])
        return bool(np.ptp(angles) <= DEFINITE_ANGLE)


def _directions(M: sp.csr_array) -> Array:
    """The signs of xᴴ M x for each unit vector x, and for the smoothest x, a constant."""
    diagonal = M.diagonal()
    constant = M.sum() + SLACK * diagonal.sum()
    values = np.append(diagonal, constant)
    return np.unique(np.sign(values[values != 0]))


def _is_diagonally_dominant(magnitude: sp.csc_array) -> bool:
    """Whether each diagonal entry outweighs the rest of its column."""
    diagonal = magnitude.diagonal()
    rest = magnitude.sum(axis=0) - diagonal
    return bool((rest <= (1 + SLACK) * diagonal).all())


def _has_small_couplings(magnitude: sp.csc_array) -> bool:
    """Whether |K_ij K_ji| ≤ |K_ii K_jj| throughout, as in every definite matrix."""
    relative = magnitude.copy()
    relative.data /= magnitude.diagonal()[magnitude.indices]  # each row by its diagonal entry
    return bool(relative.multiply(relative.T).max() <= 1 + SLACK)


def _with_diagonal_pivots(K: sp.csc_array) -> SuperLU | None:
    """The factors without row exchanges, or None if they are not accurate."""
    try:
        with _superlu_errors(K):
            lu = splu(
                K, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
            return lu if _passes_trial(K, lu) else None
    except np.linalg.LinAlgError:  # only partial pivoting may call a matrix singular
        return None


def _passes_trial(K: sp.csc_array, lu: SuperLU) -> bool:
    """Whether a solve with K has a residual at rounding level in every row."""
    with np.errstate(all="ignore"):  # NaN fails the comparison, as it should
        # Scaled by the diagonal, so that every unknown counts whatever its unit.
        b = K @ (irregular_vector(K.shape[0]) / np.sqrt(abs(K.diagonal())))
        x = lu.solve(b)
        backward_errors = abs(b - K @ x) / (abs(K) @ abs(x))
        return bool((backward_errors <= MAX_BACKWARD_ERROR).all())


def _with_partial_pivoting(K: sp.csc_array) -> SuperLU:
    """The factors by SciPy's defaults."""
    K = K.copy()  # its pattern is shared with all other points
    K.eliminate_zeros()  # stored zeros, as on the diagonal of a saddle point, would cause fill
    with _superlu_errors(K):
        return splu(K)


@contextmanager
def _superlu_errors(K: sp.csc_array) -> Iterator[None]:
    """Tell a lack of memory from a singular matrix: SuperLU raises `RuntimeError` for both."""
    try:
        yield
    except MemoryError as error:
        raise _out_of_memory(K) from error
    except SystemError as error:
        # The status of a failed allocation is a count of bytes. Above 2 GB it overflows to a
        # negative number, which SciPy takes for an invalid argument.
        if "invalid arguments" in str(error):
            raise _out_of_memory(K) from error
        raise
    except RuntimeError as error:
        message = str(error).lower()
        if "alloc" in message or "memory" in message:
            raise _out_of_memory(K) from error
        raise np.linalg.LinAlgError(str(error)) from None


def _out_of_memory(K: sp.csc_array) -> TooLargeError:
    return TooLargeError(
        f"The sparse LU factorisation of K(s), of order {K.shape[0]} with {K.nnz} entries, ran "
        "out of memory. Free some memory, use fewer workers, or take a coarser model."
    )
