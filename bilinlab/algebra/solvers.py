"""Pivoted LU of Σ c_i M_i for many coefficients c. The method is chosen from the matrices alone.

Each solver stores the entries of all M_i in one layout, with one row for each matrix. The entries
of Σ c_i M_i at a whole batch of points are then a single matrix product.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..support.matrices import count_nonzero, dense
from ..support.types import Array, Matrix

# solve(b, transposed) for b of shape (points, n, columns); real factors take real b only.
Solve: TypeAlias = Callable[[Array, bool], Array]

ALWAYS_DENSE_SIZE = 16  # up to here, no structure repays its bookkeeping
DENSE_FROM_ONE_IN = 5  # with more than one entry in five filled, sparse factors are full anyway
MAX_BANDWIDTH = 32  # diagonals on each side of the main one
MAX_BAND_WASTE = 8  # places on one side of the band for each nonzero entry
TYPICAL_FILL = 20  # entries of SuperLU's factors for each entry of the matrix
# For more matrices than this, none above this size, factorising them again at each solve costs
# less than a Python loop over kept factors.
REFACTOR_ABOVE_COUNT = 8
REFACTOR_UP_TO_SIZE = 24


class Solver(Protocol):
    """Factorises a batch of points. An exactly singular matrix raises `LinAlgError`."""

    entries: int  # about how many numbers the factors of one point hold

    def factor(self, coefficients: Array) -> Solve:
        """Factorise for `coefficients` of shape (points, terms), complex if a matrix is."""


def choose_solver(matrices: Sequence[Matrix]) -> Solver:
    """Dense LU for small or full matrices, band LU if some ordering is narrow, else SuperLU."""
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


def combine(coefficients: Array, data: Array) -> Array:
    """The product coefficients @ data, for shapes (points, terms) and (terms, entries)."""
    if np.iscomplexobj(coefficients) and np.isrealobj(data):
        # Real arithmetic on (real, imaginary) pairs spares a complex copy of the data.
        pairs = np.stack([coefficients.real, coefficients.imag], axis=-1)
        return (data.T @ pairs).view(complex)[..., 0]
    return coefficients @ data


def _require_success(info: int) -> None:
    if info != 0:
        raise np.linalg.LinAlgError("a pivot is exactly zero")


class Dense:
    """LAPACK's general LU."""

    def __init__(self, matrices: Sequence[Matrix]) -> None:
        self.n = matrices[0].shape[0]
        self.entries = self.n**2
        self.data = np.array([dense(M).ravel(order="F") for M in matrices])

    def factor(self, coefficients: Array) -> Solve:
        """Factorise for `coefficients` of shape (points, terms)."""
        stack = combine(coefficients, self.data).reshape(-1, self.n, self.n).mT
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
                x, _ = getrs(lu, pivots.copy(), rhs, trans=int(transposed))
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

    def factor(self, coefficients: Array) -> Solve:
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

        return solve

    def _factor_tridiagonal(self, coefficients: Array) -> Solve:
        upper, main, lower = (combine(coefficients, self.data[:, i]).ravel() for i in range(3))
        gttrf, gttrs = get_lapack_funcs(("gttrf", "gttrs"), (main,))
        *factors, info = gttrf(
            lower[:-1], main, upper[1:], overwrite_dl=True, overwrite_d=True, overwrite_du=True
        )
        _require_success(info)
        return lambda b, transposed: gttrs(*factors, b, trans="T" if transposed else "N")[0]

    def _factor_band(self, coefficients: Array) -> Solve:
        w = self.width
        band = combine(coefficients, self.data).reshape(-1, self.band_rows).T
        gbtrf, gbtrs = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        lu, pivots, info = gbtrf(band, w, w, overwrite_ab=True)
        _require_success(info)
        return lambda b, transposed: gbtrs(lu, w, w, b, pivots.copy(), trans=int(transposed))[0]


class Sparse:
    """SuperLU, with a symmetric ordering where the pattern is symmetric."""

    def __init__(self, matrices: Sequence[sp.csr_array], pattern: sp.csr_array) -> None:
        self.pattern = pattern.tocsc()
        places = self.pattern.tocoo()
        self.data = np.array([M[places.row, places.col] for M in matrices])
        self.entries = TYPICAL_FILL * pattern.nnz
        self.options: dict[str, object] = {}
        if (pattern != pattern.T).nnz == 0:
            self.options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}

    def factor(self, coefficients: Array) -> Solve:
        """Factorise for `coefficients` of shape (points, terms)."""
        factors = []
        for data in combine(coefficients, self.data):
            matrix = sp.csc_array(
                (data, self.pattern.indices, self.pattern.indptr), self.pattern.shape
            )
            try:
                factors.append(splu(matrix, **self.options))
            except RuntimeError as error:
                raise np.linalg.LinAlgError(str(error)) from None

        def solve(b: Array, transposed: bool) -> Array:
            trans = "T" if transposed else "N"
            return np.array([lu.solve(rhs, trans) for lu, rhs in zip(factors, b, strict=True)])

        return solve
