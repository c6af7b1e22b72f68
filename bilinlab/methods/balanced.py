"""Bilinear balanced truncation."""

from __future__ import annotations

import warnings

import numpy as np
import scipy.linalg as la

from ..core.system import SystemLike, as_system
from ..support.checks import EPS, as_count
from ..support.errors import BilinlabError, BilinlabWarning
from ..support.types import Array
from .equations.lyapunov import Lyapunov
from .equations.semidefinite import square_root
from .equations.series import MAX_TERMS
from .equations.solution import TRUSTED_ERROR, Solution
from .equations.state_space import state_space
from .reduction import Reduction
from .stand_in import stand_in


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
        The full model: a real system that has a first-order form with an invertible E. If it is
        sparse and has more than 3000 states, a surrogate stands in for it, as in
        `reduce`. The result's notes then say so, and ``hsv`` holds that model's values.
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

    Warns
    -----
    BilinlabWarning
        If the residuals of the Gramians show that a kept Hankel singular value is wrong by more
        than 1e-4 times the largest.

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
    given = as_system(fom, "fom")
    fom, model = state_space(given, "fom", scale)
    order = as_count(order, "order", most=fom.order)
    if terms is not None:
        terms = as_count(terms, "terms", most=MAX_TERMS)
    small = stand_in(given, "fom", scale, terms)
    if small is not None:
        return small.lifted(
            balanced_truncation(small.model, small.checked(order), terms, scale), fom
        )

    equations = Lyapunov(model, "fom", scale)
    P = equations.reachability(terms)
    Q = equations.observability(terms)

    R = square_root(P.matrix)
    L = square_root(Q.matrix)
    U, hsv, ZT = la.svd(L.T @ (model.E @ R))
    _require_rank(hsv, order)
    V = R @ ZT[:order].T / np.sqrt(hsv[:order])
    W = L @ U[:, :order] / np.sqrt(hsv[:order])

    remarks: tuple[str, ...] = ()
    error = max(_imbalance(P, model.E.T @ W, hsv), _imbalance(Q, model.E @ V, hsv))
    if error > TRUSTED_ERROR:
        remark = (
            f"The Hankel singular values have errors of about {error:.1g} times the largest: fom "
            "is too stiff or too ill-conditioned for more digits. Check the model with `compare`."
        )
        warnings.warn(remark, BilinlabWarning, stacklevel=2)
        remarks = (remark,)
    return Reduction(
        method="balanced truncation",
        fom=fom,
        rom=fom.project(V, W),
        V=V,
        W=W,
        hsv=hsv,
        remarks=remarks,
    )


def _imbalance(gramian: Solution, basis: Array, hsv: Array) -> float:
    """How far the refined Gramian is from diag(hsv) in the kept coordinates, beside hsv[0]."""
    balanced = basis.T @ (gramian.matrix + gramian.error) @ basis
    return float(abs(np.diag(balanced) - hsv[: len(balanced)]).max() / hsv[0])


def _require_rank(hsv: Array, order: int) -> None:
    rank = np.count_nonzero(hsv > EPS * hsv[0])
    if rank == 0:
        raise BilinlabError(
            "fom has no output for any input, so nothing can be kept; check B and C."
        )
    if rank < order:
        raise BilinlabError(
            f"order is {order}, but only {rank} Hankel singular values are above rounding level; "
            f"pass at most {rank}."
        )
