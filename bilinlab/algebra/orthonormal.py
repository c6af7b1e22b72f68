"""Orthonormal bases that lose none of the given vectors.

At useful interpolation points the theorems' vectors are independent, but only far below the
rounding level, and their sizes span dozens of decades. A rank-revealing factorisation would drop
them and lose their conditions. So each vector is scaled on its own, and nothing is cut unasked.
"""

import numpy as np

from ..support.checks import EPS
from ..support.types import Array

DEPENDENT = 100 * EPS  # what is left of a right-hand side that is a combination of the others
NOTHING_LEFT = EPS**2  # not even rounding errors, as for a vector that is in the basis exactly
SMALLEST_ROW_SCALE = 1e-100  # spares rows of zeros a division by zero
NEGLIGIBLE_ENTRY = 1e-150  # products of smaller entries are subnormal, and slow
MAX_SWEEPS = 5
# A sweep that keeps this share of the length has left the vector orthogonal to the basis.
KEPT_BY_FIRST_SWEEP = 0.99
KEPT_BY_LATER_SWEEP = 0.7


def orthonormalise(vectors: list[Array], cut: float = 0.0, start: Array | None = None) -> Array:
    """An orthonormal basis, shape (n, r), that extends `start` by every direction above `cut`.

    The most localised vectors go first: their information lies in tiny entries, which
    subtracting a broad vector would wipe out.
    """
    breadth = [abs(x).sum() / (abs(x).max() or 1) for x in vectors]
    localised_first = [vectors[i] for i in np.argsort(breadth, kind="stable")]
    Q, _ = _gram_schmidt(localised_first, cut, start)
    return Q


def independent_columns(M: Array) -> Array:
    """The indices of the columns that are, beyond rounding, no combination of earlier ones."""
    keep = np.flatnonzero(M.any(axis=0))
    if len(keep) > 1:
        # The units of the columns and of the rows must not decide.
        columns = M[:, keep]
        columns = columns / abs(columns).max(axis=0)
        columns /= np.maximum(abs(columns).max(axis=1, keepdims=True), SMALLEST_ROW_SCALE)
        _, independent = _gram_schmidt(list(columns.T), DEPENDENT)
        keep = keep[independent]
    return keep


def widen(narrow: Array, wide: Array) -> Array:
    """Fill `narrow` up to the width of `wide`, with directions of `wide` orthogonal to it."""
    _, _, Vh = np.linalg.svd(narrow.conj().T @ wide)
    null_space = Vh[narrow.shape[1] :].conj().T
    return np.hstack([narrow, wide @ null_space])


def _gram_schmidt(
    vectors: list[Array], cut: float, start: Array | None = None
) -> tuple[Array, list[int]]:
    """The basis, and the indices of the vectors that added a direction to it.

    Unlike Householder QR, repeated Gram-Schmidt keeps small rows relatively accurate.
    """
    if start is None:
        start = np.empty((len(vectors[0]), 0))
    n, rank = start.shape
    dtype = np.result_type(start, *{x.dtype for x in vectors})
    rows = np.empty((rank + len(vectors), n), dtype)  # as rows, the vectors are contiguous
    rows[:rank] = start.T
    kept = []
    for index, x in enumerate(vectors):
        direction = _new_direction(x, rows[:rank], cut)
        if direction is not None:
            rows[rank] = direction
            rank += 1
            kept.append(index)
    return rows[:rank].T, kept


def _new_direction(x: Array, rows: Array, cut: float) -> Array | None:
    """The unit vector that x adds to the orthonormal `rows`; None if its share is at most `cut`."""
    largest = abs(x).max()
    if largest == 0:
        return None
    x = x / largest  # or else the squares in the norm could underflow
    x[abs(x) < NEGLIGIBLE_ENTRY] = 0
    x /= np.linalg.norm(x)

    share = 1.0
    enough = KEPT_BY_FIRST_SWEEP
    for _ in range(MAX_SWEEPS):
        components = (rows @ x.conj()).conj()  # conjugating x is cheaper than conjugating the rows
        x = x - components @ rows
        length = float(np.linalg.norm(x))
        share *= length
        if share <= max(cut, NOTHING_LEFT):
            return None
        x /= length
        if length > enough:
            return x
        enough = KEPT_BY_LATER_SWEEP
    return None
