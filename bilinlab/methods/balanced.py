"""Bilinear balanced truncation."""

from __future__ import annotations

import numpy as np
import scipy.linalg as la

from ..core.system import SystemLike
from ..support.checks import EPS, as_count
from ..support.errors import BilinlabError
from ..support.types import Array
from .equations.state_space import state_space
from .gramians import gramians
from .reduction import Reduction

# Near the smallest float. It keeps a Gramian that is all zero from being divided by zero.
TINY = 1e-300


def balanced_truncation(
    fom: SystemLike, order: int, terms: int | None = None, scale: float = 1.0
) -> Reduction:
    """Reduce a system to the states that are both easiest to reach and easiest to observe.

    This is the square-root method. From factors of the `gramians` it takes a singular value
    decomposition, keeps the r largest singular values, and projects with::

        P = R Rᵀ,   Q = L Lᵀ,   Lᵀ E R = U Σ Zᵀ

        V = R Z_r Σ_r^(-1/2),   W = L U_r Σ_r^(-1/2)

    The diagonal of Σ holds the Hankel singular values. The reduced model is of first order,
    whatever the structure of `fom`, and it interpolates nowhere by design.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model: a real system that has a first-order form with an invertible E.
    order : int
        The order r of the reduced model.
    terms : int, optional
        Use Gramians that are truncated after this many terms, as in `gramians`.
    scale : float, default 1.0
        Compute the Gramians for the input measured in units of `scale`. This changes V and W
        only: the reduced model takes the same input as `fom`.

    Returns
    -------
    Reduction
        The reduced model in ``rom`` and all Hankel singular values in ``hsv``. Its ``fom`` is the
        first-order form, to which ``V`` and ``W`` refer.

    Raises
    ------
    BilinlabError
        If fewer than `order` Hankel singular values are above rounding level.
    ConvergenceError, StructureError, TooLargeError
        If the Gramians cannot be computed; see `gramians`.

    Examples
    --------
    >>> from bilinlab import balanced_truncation, h2_error, h2_norm
    >>> from bilinlab.examples import heat_plate
    >>> fom = heat_plate(5)
    >>> result = balanced_truncation(fom, 6)
    >>> result.rom.order, result.hsv.shape
    (6, (25,))
    >>> h2_error(fom, result) < 0.1 * h2_norm(fom)
    True
    """
    fom, model = state_space(fom, "fom", scale)
    order = as_count(order, "order", most=fom.order)
    P, Q = gramians(fom, terms, scale)
    R = _square_root(P)
    L = _square_root(Q)
    U, hsv, ZT = la.svd(L.T @ (model.E @ R))
    _require_rank(hsv, order)
    V = R @ ZT[:order].T / np.sqrt(hsv[:order])
    W = L @ U[:, :order] / np.sqrt(hsv[:order])
    rom = fom.project(V, W)
    return Reduction(method="balanced truncation", fom=fom, rom=rom, V=V, W=W, hsv=hsv)


def _square_root(P: Array) -> Array:
    """R with R Rᵀ = P. Scaling to a unit diagonal first keeps small states accurate."""
    # A state that is smaller than EPS times the largest holds nothing but rounding errors.
    smallest = EPS**2 * P.max() + TINY
    scales = np.sqrt(np.maximum(np.diag(P), smallest))
    values, vectors = la.eigh(P / np.outer(scales, scales))
    values = np.maximum(values, 0)  # rounding makes some slightly negative
    return scales[:, None] * vectors * np.sqrt(values)


def _require_rank(hsv: Array, order: int) -> None:
    rank = np.count_nonzero(hsv > EPS * hsv[0])
    if rank < order:
        raise BilinlabError(
            f"order is {order}, but only {rank} Hankel singular values are above rounding level; "
            f"pass at most {rank}."
        )
