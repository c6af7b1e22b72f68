"""TODO."""

import numpy as np

from ..support.checks import EPS
from ..support.types import Array


def drop_dependent(rhs: list[Array]) -> list[Array]:
    """Drop right-hand sides that are combinations of the others, as for B = [b, b] or N_j = 0.

    Solutions cannot be judged so: at useful points they are independent, yet only far below
    the rounding level.
    """
    stacked = np.vstack(rhs)
    keep = np.flatnonzero(stacked.any(axis=0))
    if len(keep) > 1:
        stacked = stacked[:, keep] / abs(stacked[:, keep]).max(axis=0)
        rows = abs(stacked).max(axis=1, keepdims=True)
        stacked /= np.maximum(rows, 1e-100)
        keep = keep[_gram_schmidt(list(stacked.T), 100 * EPS)[1]]
    return [b[:, keep] for b in rhs]


def orthonormalise(vectors: list[Array], cut: float = 0.0, start: Array | None = None) -> Array:
    """An orthonormal basis, shape (n, r), that extends `start` by every direction above `cut`.

    The most localised vectors go first: their information lies in tiny entries, which
    subtracting a broad vector would wipe out.
    """
    spread = [abs(x).sum() / (abs(x).max() or 1) for x in vectors]
    return _gram_schmidt([vectors[i] for i in np.argsort(spread, kind="stable")], cut, start)[0]


def _gram_schmidt(
    vectors: list[Array], cut: float, start: Array | None = None
) -> tuple[Array, list[int]]:
    """Repeated Gram-Schmidt. Unlike Householder QR, it keeps small rows relatively accurate."""
    start = np.empty((len(vectors[0]), 0)) if start is None else start
    (n, r), dtype = start.shape, np.result_type(start, *{x.dtype for x in vectors})
    Q = np.empty((r + len(vectors), n), dtype)
    Q[:r] = start.T
    kept: list[int] = []
    for index, x in enumerate(vectors):
        if not (size := abs(x).max()):
            continue
        x = x / size
        x[abs(x) < 1e-150] = 0  # products of such entries are subnormal, and slow
        x /= np.linalg.norm(x)
        previous, remaining = Q[: r + len(kept)], 1.0
        for sweep in range(5):
            x = x - (previous @ x.conj()).conj() @ previous
            norm = float(np.linalg.norm(x))
            remaining *= norm
            if remaining <= max(cut, EPS**2):
                break
            x /= norm
            if norm > 0.7 and (sweep or norm > 0.99):
                Q[r + len(kept)] = x
                kept.append(index)
                break
    return Q[: r + len(kept)].T, kept


def widen(narrow: Array, wide: Array) -> Array:
    """Add to `narrow` the directions of `wide` that are orthogonal to it."""
    r = narrow.shape[1]
    if r >= wide.shape[1]:
        return narrow
    unseen = np.linalg.svd(narrow.conj().T @ wide)[2][r:].conj().T
    return np.hstack([narrow, wide @ unseen])
