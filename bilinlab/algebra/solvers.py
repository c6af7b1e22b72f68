"""Pivoted LU of Σ w_i M_i for many weights w. The method is chosen from the matrices alone."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..support.matrices import dense
from ..support.types import Array, Matrix

# solve(b, transposed) for b of shape (points, n, columns); real factors take real b only.
Solve: TypeAlias = Callable[[Array, bool], Array]


class Solver(Protocol):
    """Factorises a batch of points. An exactly singular matrix raises `LinAlgError`."""

    entries: int  # about how many numbers the factors of one point hold

    def factor(self, weights: Array) -> Solve:
        """`weights` has shape (points, terms), and is complex if a matrix is."""


def choose_solver(matrices: Sequence[Matrix]) -> Solver:
    """Band LU if some ordering gives a narrow band, else sparse or dense LU by the fill."""
    n = matrices[0].shape[0]
    filled = max(M.nnz if sp.issparse(M) else np.count_nonzero(M) for M in matrices)
    if n <= 16 or filled > n * n / 5:
        return Dense(matrices)
    parts = [sp.csr_array(M) for M in matrices]
    pattern = sum((part.astype(bool) for part in parts), sp.eye_array(n, dtype=bool, format="csr"))
    rows, columns = pattern.nonzero()
    width, order = int(abs(rows - columns).max()), None
    if width > 1:
        reordering = reverse_cuthill_mckee(pattern + pattern.T, symmetric_mode=True)
        place = np.argsort(reordering)
        if (narrower := int(abs(place[rows] - place[columns]).max())) < width:
            width, order = narrower, reordering
    if width <= 32 and n * width <= 8 * pattern.nnz:
        return Banded(parts, max(width, 1), order)
    return Sparse(parts, pattern)


def combine(weights: Array, data: Array) -> Array:
    """weights @ data, for shapes (points, terms) and (terms, entries)."""
    if weights.dtype.kind == "c" and data.dtype.kind == "f":
        pairs = np.stack([weights.real, weights.imag], axis=-1)
        return (data.T @ pairs).view(complex)[..., 0]
    return weights @ data


def _require_regular(info: int) -> None:
    if info:
        raise np.linalg.LinAlgError("a pivot is exactly zero")


class Dense:
    """LAPACK's general LU."""

    def __init__(self, matrices: Sequence[Matrix]) -> None:
        self.n = matrices[0].shape[0]
        self.entries = self.n**2
        self.data = np.array([dense(M).ravel(order="F") for M in matrices])

    def factor(self, weights: Array) -> Solve:
        stack = combine(weights, self.data).reshape(-1, self.n, self.n).mT
        if len(stack) > 8 and self.n <= 24:  # factorising again costs less than a Python loop
            return lambda b, transposed: np.linalg.solve(stack.mT if transposed else stack, b)
        getrf, getrs = get_lapack_funcs(("getrf", "getrs"), (stack,))
        factors = [getrf(matrix, overwrite_a=True) for matrix in stack]
        _require_regular(max(info for *_, info in factors))
        # getrs shifts the pivots in place while it runs, so threads must not share them.
        return lambda b, transposed: np.array(
            [
                getrs(lu, pivots.copy(), rhs, trans=int(transposed))[0]
                for (lu, pivots, _), rhs in zip(factors, b, strict=True)
            ]
        )


class Banded:
    """LAPACK's tridiagonal or band LU. A batch is one long band matrix, and so one call."""

    def __init__(self, parts: Sequence[Matrix], width: int, order: Array | None) -> None:
        n = parts[0].shape[0]
        self.width, self.order = width, order
        self.place = np.arange(n) if order is None else np.argsort(order)
        self.entries = n * (3 * width + 1)
        bands = np.zeros((len(parts), 3 * width + 1, n), np.result_type(*(M.dtype for M in parts)))
        for band, part in zip(bands, parts, strict=True):
            part = part.tocoo()
            rows, columns = self.place[part.row], self.place[part.col]
            band[2 * width + rows - columns, columns] = part.data
        self.data = bands[:, 1:].copy() if width == 1 else bands.mT.reshape(len(parts), -1)

    def factor(self, weights: Array) -> Solve:
        w = self.width
        if w == 1:
            upper, main, lower = (combine(weights, self.data[:, i]).ravel() for i in range(3))
            gttrf, gttrs = get_lapack_funcs(("gttrf", "gttrs"), (main,))
            *factors, info = gttrf(lower[:-1], main, upper[1:], True, True, True)
        else:
            band = combine(weights, self.data).reshape(-1, 3 * w + 1).T
            gbtrf, gbtrs = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
            lu, pivots, info = gbtrf(band, w, w, overwrite_ab=True)
        _require_regular(info)

        def solve(b: Array, transposed: bool) -> Array:
            rhs = (b if self.order is None else b[:, self.order]).reshape(-1, b.shape[2])
            if w == 1:
                x = gttrs(*factors, rhs, trans="T" if transposed else "N")[0]
            else:
                x = gbtrs(lu, w, w, rhs, pivots.copy(), trans=int(transposed))[0]
            x = x.reshape(b.shape)
            return x if self.order is None else x[:, self.place]

        return solve


class Sparse:
    """SuperLU, with a symmetric ordering where the pattern is symmetric."""

    def __init__(self, parts: Sequence[Matrix], pattern: Matrix) -> None:
        self.pattern = pattern.tocsc()
        entries = self.pattern.tocoo()
        self.data = np.array([part[entries.row, entries.col] for part in parts])
        self.entries = 20 * pattern.nnz
        symmetric = (pattern != pattern.T).nnz == 0
        self.options = (
            {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}} if symmetric else {}
        )

    def factor(self, weights: Array) -> Solve:
        P = self.pattern
        try:
            factors = [
                splu(sp.csc_array((data, P.indices, P.indptr), P.shape), **self.options)
                for data in combine(weights, self.data)
            ]
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        return lambda b, transposed: np.array(
            [lu.solve(rhs, "T" if transposed else "N") for lu, rhs in zip(factors, b, strict=True)]
        )
