"""The error measures: pointwise and peak-relative errors in the 2-norm.

For a response G and its approximation Ĝ, at a frequency or a time z::

    pointwise   ‖G(z) - Ĝ(z)‖₂ / ‖G(z)‖₂          as in the paper's figures
    peak        ‖G(z) - Ĝ(z)‖₂ / max_z ‖G(z)‖₂    for a response that falls to rounding level
"""

from __future__ import annotations

import numpy as np

from ..support.types import Array

MEASURES = ("pointwise", "peak")

# Dividing complex numbers by less than this can overflow. Such a matrix counts as zero.
SMALLEST_SCALE = 1e-300
SAFE_SQUARE = 1e200  # up to here, and down to its inverse, squares need no scaling


def norms(G: Array) -> Array:
    """The spectral norms of the matrices in the last two axes of G. NaN stays NaN.

    A grid for G2 holds tens of thousands of small matrices, for which an SVD each would be slow.
    """
    rows, columns = G.shape[-2:]
    if rows == columns == 1:
        return abs(G[..., 0, 0])
    if rows > columns:
        G = G.mT  # the same norm, from a smaller G Gᴴ

    with np.errstate(all="ignore"):
        squares = np.vecdot(G, G).real
        sizes = squares.sum(axis=-1)
        is_ordinary = (sizes > 1 / SAFE_SQUARE) & (sizes < SAFE_SQUARE)
        if is_ordinary.all():
            return np.sqrt(_squared_norms(G, squares))

        # Scale the entries to at most 1, so that their squares neither overflow nor underflow.
        scale = abs(G).max(axis=(-2, -1))
        is_scalable = (scale > SMALLEST_SCALE) & (scale < np.inf)
        scaled = np.where(is_scalable[..., None, None], G / scale[..., None, None], 0)
    return scale * np.sqrt(_squared_norms(scaled, np.vecdot(scaled, scaled).real))


def _squared_norms(G: Array, diagonal: Array) -> Array:
    """The largest eigenvalue of each G Gᴴ, given its `diagonal`; a formula serves two rows."""
    rows = G.shape[-2]
    if rows > 2:
        return np.linalg.eigvalsh(G @ G.conj().mT)[..., -1]
    if rows == 1:
        return diagonal[..., 0]
    first = diagonal[..., 0]
    second = diagonal[..., 1]
    off_diagonal = abs(np.vecdot(G[..., 0, :], G[..., 1, :]))
    return (first + second) / 2 + np.hypot((first - second) / 2, off_diagonal)


def relative(errors: Array, sizes: Array, measure: str = "pointwise") -> Array:
    """Norms of errors over the norms `sizes` of the response, in one of `MEASURES`. 0 / 0 is 0."""
    scale = sizes if measure == "pointwise" else np.nanmax(sizes)
    with np.errstate(all="ignore"):
        return np.where(errors == 0, 0.0, errors / scale)
