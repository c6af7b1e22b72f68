"""Bilinear balanced truncation."""

import numpy as np
import scipy.linalg as la

from ..core.system import BilinearSystem
from ..support.checks import EPS, as_count
from ..support.errors import BilinlabError
from ..support.types import Array
from .gramians import gramians, state_space
from .reduction import Reduction


def balanced_truncation(
    fom: BilinearSystem, order: int, terms: int | None = None, scale: float = 1.0
) -> Reduction:
    """Keep the `order` states of the companion form with the largest Hankel singular values.

    `terms` and `scale` are those of `gramians`. The model takes the unscaled input.
    """
    fom, model = state_space(fom, "fom", scale)
    order = as_count(order, "order", most=fom.order)
    R, L = map(_root, gramians(fom, terms, scale))
    U, hsv, Vh = la.svd(L.T @ (model.E @ R))
    if (rank := int((hsv > EPS * hsv[0]).sum())) < order:
        raise BilinlabError(
            f"order is {order}, but only {rank} Hankel singular values are above rounding level; "
            f"pass at most {rank}."
        )
    V, W = R @ Vh[:order].T / np.sqrt(hsv[:order]), L @ U[:, :order] / np.sqrt(hsv[:order])
    return Reduction("balanced truncation", fom, fom.project(V, W), V, W, hsv=hsv)


def _root(P: Array) -> Array:
    """R with R Rᵀ = P. Scaling to a unit diagonal first keeps small states accurate."""
    scales = np.sqrt(np.maximum(np.diag(P), EPS**2 * P.max() + 1e-300))
    values, vectors = la.eigh(P / np.outer(scales, scales))
    return scales[:, None] * vectors * np.sqrt(np.maximum(values, 0))
