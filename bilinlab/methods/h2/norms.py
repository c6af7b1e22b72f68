"""The bilinear H2 norm of a system, and of the difference of two."""

from __future__ import annotations

import numpy as np

from ...core.system import SystemLike
from ...support.checks import as_count, require_shape
from ...support.errors import StructureError
from ..equations.lyapunov import MAX_TERMS, Lyapunov
from ..equations.state_space import StateSpace, state_space
from ..equations.sylvester import Sylvester


def h2_norm(system: SystemLike, terms: int | None = None, scale: float = 1.0) -> float:
    """Compute the H2 norm of a bilinear system.

    It measures all transfer functions at once, and follows from the reachability Gramian P::

        ‖G‖² = Σ_k (2π)^(-k) ∫ ... ∫ ‖G_k(iω_1, ..., iω_k)‖_F² dω_1 ... dω_k = trace(C P Cᵀ)

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A real system without feedthrough that has a first-order form with an invertible E.
    terms : int, optional
        Count only the first `terms` transfer functions. By default all of them count.
    scale : float, default 1.0
        Measure the input in units of `scale`, which multiplies G_k by ``scale**k``.

    Returns
    -------
    float
        The H2 norm.

    Raises
    ------
    StructureError
        If the system has a feedthrough D, which makes the norm infinite.
    ConvergenceError, StructureError, TooLargeError
        If the Gramian cannot be computed; see `gramians`.

    Examples
    --------
    For x' = -x + x u + u and y = x, the k-th transfer function adds 1 / 2^k to the square.

    >>> from bilinlab import first_order, h2_norm
    >>> system = first_order(A=-1, N=1, B=1, C=1)
    >>> round(h2_norm(system), 9)
    1.0
    >>> round(h2_norm(system, terms=1) ** 2, 9)
    0.5
    """
    system, model = state_space(system, "system", scale)
    if system.D.any():
        raise StructureError("system has a feedthrough D, so its H2 norm is infinite; remove D.")
    if terms is not None:
        terms = as_count(terms, "terms", most=MAX_TERMS)
    return float(np.sqrt(_squared_norm(model, "system", scale, terms)))


def h2_error(fom: SystemLike, rom: SystemLike, scale: float = 1.0) -> float:
    """Compute the H2 norm of the difference of two bilinear systems.

    With hats for `rom`, the error follows from the two norms and a generalized Sylvester equation::

        ‖G - Ĝ‖² = ‖G‖² + ‖Ĝ‖² - 2 trace(C X Ĉᵀ)

        A X Êᵀ + E X Âᵀ + Σ N_j X N̂_jᵀ + B B̂ᵀ = 0

    The three terms nearly cancel for a good model, so an error below about
    ``1e-7 * h2_norm(fom)`` is lost in rounding.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model: a real system that has a first-order form with an invertible E.
    rom : BilinearSystem or Reduction
        The reduced model, of the same kind and with the same inputs, outputs and feedthrough.
    scale : float, default 1.0
        Measure the input of both models in units of `scale`, as in `h2_norm`.

    Returns
    -------
    float
        The absolute error. Divide it by ``h2_norm(fom, scale=scale)`` for the relative one.

    Raises
    ------
    StructureError
        If the models differ in their feedthrough D, which makes the error infinite.
    ConvergenceError, StructureError, TooLargeError
        If the Gramian of either model cannot be computed (see `gramians`), or if the Sylvester
        equation does not converge.

    Examples
    --------
    The outputs y = 3 x and y = x of one equation differ by 2 x, and x has the norm 1.

    >>> from bilinlab import first_order, h2_error
    >>> fom = first_order(A=-1, N=1, B=1, C=3)
    >>> rom = first_order(A=-1, N=1, B=1, C=1)
    >>> round(h2_error(fom, rom), 6)
    2.0
    """
    fom, full = state_space(fom, "fom", scale)
    rom, reduced = state_space(rom, "rom", scale)
    require_shape("G1 of rom", rom.D.shape, fom.D.shape, "like that of fom")
    if (fom.D != rom.D).any():
        raise StructureError("fom and rom differ in D, so the H2 error is infinite; pass equal D.")
    squared_norms = _squared_norm(full, "fom", scale) + _squared_norm(reduced, "rom", scale)
    X = Sylvester(fom, full, reduced).reachability()
    inner_product = np.trace(full.C @ X @ reduced.C.T)
    squared_error = max(squared_norms - 2 * inner_product, 0)  # rounding can make it negative
    return float(np.sqrt(squared_error))


def _squared_norm(model: StateSpace, name: str, scale: float, terms: int | None = None) -> float:
    P = Lyapunov(model, name, scale).reachability(terms)
    return max(float(np.trace(model.C @ P @ model.C.T)), 0)
