"""Sparse LU of Σ c_i M_i by SuperLU, with the pivots chosen anew at each point.

A definite or diagonally dominant matrix needs no row exchanges. Its pivots can stay on the
diagonal, in an order that suits a symmetric pattern, and that about halves the fill. Row exchanges
ruin such an order: an indefinite membrane then takes dozens of times longer. So all other matrices
get SciPy's default, whose order of the columns allows for any exchange of rows.

Dominance is certain, and with it elimination is stable. The tests for definiteness are cheap and
can be fooled, so there the factors are kept only if a trial solve shows that they are accurate.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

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
        diagonal = abs(K.diagonal())
        if not self.has_symmetric_pattern or not diagonal.all():
            return _with_partial_pivoting(K)

        # Only partial pivoting may call a matrix singular. NaN fails each test, as it should.
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            if _is_diagonally_dominant(K, diagonal):
                return with_diagonal_pivots(K)
            if self._terms_agree(coefficients) and _has_small_couplings(K, diagonal):
                lu = with_diagonal_pivots(K)
                if _passes_trial(K, diagonal, lu):
                    return lu
                del lu  # makes room for the next factors
        return _with_partial_pivoting(K)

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


def _is_diagonally_dominant(K: sp.csc_array, diagonal: Array) -> bool:
    """Whether each |K_jj|, given in `diagonal`, outweighs the rest of its column."""
    column_sums = np.add.reduceat(abs(K.data), K.indptr[:-1])  # no column is empty
    return bool((column_sums - diagonal <= (1 + SLACK) * diagonal).all())


def _has_small_couplings(K: sp.csc_array, diagonal: Array) -> bool:
    """Whether |K_ij|² ≤ |K_ii K_jj| throughout, as in every definite matrix."""
    roots = np.sqrt(diagonal)
    of_row = roots[K.indices]
    of_column = np.repeat(roots, np.diff(K.indptr))
    return bool((abs(K.data) <= (1 + SLACK) * of_row * of_column).all())


def _passes_trial(K: sp.csc_array, diagonal: Array, lu: SuperLU) -> bool:
    """Whether a solve with K has a residual at rounding level in every row."""
    # Scaled by the diagonal, so that every unknown counts whatever its unit.
    b = K @ (irregular_vector(len(diagonal)) / np.sqrt(diagonal))
    with _superlu_errors(K):
        x = lu.solve(b)
    backward_errors = abs(b - K @ x) / (abs(K) @ abs(x))
    return bool((backward_errors <= MAX_BACKWARD_ERROR).all())


def with_diagonal_pivots(K: sp.csc_array) -> SuperLU:
    """The factors without row exchanges, in a minimum degree order."""
    with _superlu_errors(K):
        return splu(
            K, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )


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
