"""LU of Σ c_i M_i for many coefficients c: the choice of a solver, and those that use LAPACK."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..support.matrices import count_nonzero, dense
from ..support.types import Array, Matrix
from .factorisation import Factorisation, Solve, Solver, combine
from .mumps_lu import Mumps, mumps_module
from .sparse_lu import Sparse

ALWAYS_DENSE_SIZE = 16  # up to here, no structure repays its bookkeeping
DENSE_FROM_ONE_IN = 5  # with more than one entry in five filled, sparse factors are full anyway
MAX_BANDWIDTH = 64  # diagonals on each side of the main one
MAX_BAND_WASTE = 8  # places on one side of the band for each nonzero entry
# A surface mesh has a bandwidth of about √n, and a solid one of n^(2/3). MUMPS pays for solids.
MUMPS_FROM_SIZE = 10_000
SOLID_BANDWIDTH = 3
# For more matrices than this, none above this size, factorising them again at each solve costs
# less than a Python loop over kept factors.
REFACTOR_ABOVE_COUNT = 8
REFACTOR_UP_TO_SIZE = 24


def choose_solver(matrices: Sequence[Matrix]) -> Solver:
    """Dense LU for small or full matrices, band LU if some ordering is narrow, else sparse LU."""
    n = matrices[0].shape[0]
    filled = max(count_nonzero(M) for M in matrices)
    if n <= ALWAYS_DENSE_SIZE or filled > n * n / DENSE_FROM_ONE_IN:
        return Dense(matrices)

    sparse = [sp.csr_array(M) for M in matrices]
    diagonal = sp.eye_array(n, dtype=bool, format="csr")
    pattern = sum((M.astype(bool) for M in sparse), start=diagonal)
    width, ordering = _narrowest_band(pattern)
    if width <= MAX_BANDWIDTH and n * width <= MAX_BAND_WASTE * pattern.nnz:
        return Banded(sparse, max(width, 1), ordering)
    is_large_and_solid = n >= MUMPS_FROM_SIZE and width > SOLID_BANDWIDTH * np.sqrt(n)
    if is_large_and_solid and mumps_module() is not None:
        return Mumps(sparse, pattern)
    return Sparse(sparse, pattern)


def _narrowest_band(pattern: sp.csr_array) -> tuple[int, Array | None]:
    """The bandwidth, and the ordering of the unknowns that gives it; None for their own."""
    rows, columns = pattern.nonzero()
    width = int(abs(rows - columns).max())
    if width <= 1:
        return width, None
    ordering = reverse_cuthill_mckee(pattern + pattern.T, symmetric_mode=True)
    place = np.argsort(ordering)
    reordered_width = int(abs(place[rows] - place[columns]).max())
    if reordered_width < width:
        return reordered_width, ordering
    return width, None


def _require_success(info: int) -> None:
    """Check LAPACK's status. Only a positive one says that the matrix is singular."""
    if info > 0:
        raise np.linalg.LinAlgError("a pivot is exactly zero")
    if info < 0:
        raise RuntimeError(
            f"LAPACK refused its argument number {-info}; this is a bug in bilinlab."
        )


class Dense:
    """LAPACK's general LU."""

    def __init__(self, matrices: Sequence[Matrix]) -> None:
        self.n = matrices[0].shape[0]
        self.entries = self.n**2
        self.data = np.array([dense(M).ravel(order="F") for M in matrices])

    def factor(self, coefficients: Array) -> Factorisation:
        """Factorise for `coefficients` of shape (points, terms)."""
        stack = combine(coefficients, self.data).reshape(-1, self.n, self.n).mT
        return Factorisation(self._factor_stack(stack), entries=self.entries)

    def _factor_stack(self, stack: Array) -> Solve:
        if len(stack) > REFACTOR_ABOVE_COUNT and self.n <= REFACTOR_UP_TO_SIZE:
            return lambda b, transposed: np.linalg.solve(stack.mT if transposed else stack, b)

        getrf, getrs = get_lapack_funcs(("getrf", "getrs"), (stack,))
        factors = []
        for matrix in stack:
            lu, pivots, info = getrf(matrix, overwrite_a=True)
            _require_success(info)
            factors.append((lu, pivots))

        def solve(b: Array, transposed: bool) -> Array:
            solutions = []
            for (lu, pivots), rhs in zip(factors, b, strict=True):
                # getrs shifts the pivots in place while it runs, so threads must not share them.
                x, info = getrs(lu, pivots.copy(), rhs, trans=int(transposed))
                _require_success(info)
                solutions.append(x)
            return np.array(solutions)

        return solve


class Banded:
    """LAPACK's tridiagonal or band LU. A batch is one long band matrix, and so one call."""

    def __init__(
        self, matrices: Sequence[sp.csr_array], width: int, ordering: Array | None
    ) -> None:
        n = matrices[0].shape[0]
        self.width = width
        self.ordering = ordering
        self.place = np.arange(n) if ordering is None else np.argsort(ordering)
        # LAPACK keeps each diagonal in a row: `width` rows of room for pivoting, `width` upper
        # diagonals, the main one, and `width` lower ones.
        self.band_rows = 3 * width + 1
        main_row = 2 * width
        self.entries = n * self.band_rows

        dtype = np.result_type(*(M.dtype for M in matrices))
        bands = np.zeros((len(matrices), self.band_rows, n), dtype)
        for band, matrix in zip(bands, matrices, strict=True):
            triplets = matrix.tocoo()
            rows, columns = self.place[triplets.row], self.place[triplets.col]
            band[main_row + rows - columns, columns] = triplets.data
        if width == 1:
            self.data = bands[:, 1:].copy()  # the tridiagonal routine makes its own room
        else:
            self.data = bands.mT.reshape(len(matrices), -1)

    def factor(self, coefficients: Array) -> Factorisation:
        """Factorise for `coefficients` of shape (points, terms)."""
        if self.width == 1:
            solve_long = self._factor_tridiagonal(coefficients)
        else:
            solve_long = self._factor_band(coefficients)

        def solve(b: Array, transposed: bool) -> Array:
            if self.ordering is not None:
                b = b[:, self.ordering]
            x = solve_long(b.reshape(-1, b.shape[2]), transposed).reshape(b.shape)
            return x if self.ordering is None else x[:, self.place]

        return Factorisation(solve, entries=self.entries)

    def _factor_tridiagonal(self, coefficients: Array) -> Solve:
        upper, main, lower = (combine(coefficients, self.data[:, i]).ravel() for i in range(3))
        gttrf, gttrs = get_lapack_funcs(("gttrf", "gttrs"), (main,))
        *factors, info = gttrf(
            lower[:-1], main, upper[1:], overwrite_dl=True, overwrite_d=True, overwrite_du=True
        )
        _require_success(info)

        def solve(b: Array, transposed: bool) -> Array:
            x, info = gttrs(*factors, b, trans="T" if transposed else "N")
            _require_success(info)
            return x

        return solve

    def _factor_band(self, coefficients: Array) -> Solve:
        w = self.width
        band = combine(coefficients, self.data).reshape(-1, self.band_rows).T
        gbtrf, gbtrs = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        lu, pivots, info = gbtrf(band, w, w, overwrite_ab=True)
        _require_success(info)

        def solve(b: Array, transposed: bool) -> Array:
            x, info = gbtrs(lu, w, w, b, pivots.copy(), trans=int(transposed))
            _require_success(info)
            return x

        return solve
