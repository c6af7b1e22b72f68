"""The error measures: pointwise and peak-relative errors in the 2-norm."""

import numpy as np

from ..support.types import Array

MEASURES = ("pointwise", "peak")


def norms(G: Array) -> Array:
    """Spectral norms of the matrices in the last two axes; NaN stays NaN."""
    if G.shape[-2:] == (1, 1):
        return abs(G[..., 0, 0])
    G = G if G.shape[-2] <= G.shape[-1] else G.mT
    scale = abs(G).max(axis=(-2, -1))
    with np.errstate(all="ignore"):
        G = np.where(
            ((scale > 1e-300) & (scale < np.inf))[..., None, None], G / scale[..., None, None], 0
        )
    rows = np.vecdot(G, G).real
    if G.shape[-2] == 1:
        return scale * np.sqrt(rows[..., 0])
    if G.shape[-2] == 2:
        a, b, cross = rows[..., 0], rows[..., 1], abs(np.vecdot(G[..., 0, :], G[..., 1, :]))
        return scale * np.sqrt((a + b) / 2 + np.hypot((a - b) / 2, cross))
    return scale * np.sqrt(np.linalg.eigvalsh(G @ G.conj().mT)[..., -1])


def relative(errors: Array, sizes: Array, measure: str = "pointwise") -> Array:
    """Errors over sizes, or over the largest size. 0 / 0 is 0."""
    scale = sizes if measure == "pointwise" else np.nanmax(sizes)
    with np.errstate(all="ignore"):
        return np.where(errors == 0, 0.0, errors / scale)
