"""The bilinear H2 norm of a system, and of the difference of two."""

from __future__ import annotations

import warnings

import numpy as np

from ...core.system import SystemLike
from ...support.checks import EPS, as_count, require_shape
from ...support.errors import BilinlabWarning, ConvergenceError, StructureError
from ...support.matrices import dense
from ..equations.lyapunov import MAX_TERMS, Lyapunov
from ..equations.state_space import StateSpace, state_space
from ..equations.sylvester import Sylvester

# The relative error that the cancellation in `h2_error` hides on any model.
USUAL_FLOOR = 1e-7
# If the squared error is below this share of the squared norms, their rounding may decide it.
CANCELLATION = 1e-3
# That rounding is an estimate, and the inner product adds its own.
NOISE_MARGIN = 5
# A squared norm may be negative by this share of its terms, and is then zero.
NEGATIVE_BY_ROUNDING = 1e-8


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
    ``1e-7 * h2_norm(fom)`` is lost in rounding. On a stiff model that floor is higher. It is
    estimated from the residual of the Gramians, and a result below it comes with a warning.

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

    Warns
    -----
    BilinlabWarning
        If the error is lost in the rounding of a stiff model. The warning states the floor.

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
    squared_error = squared_norms - 2 * inner_product
    if squared_error < CANCELLATION * squared_norms:
        noise = _rounding_error(full, "fom", scale) + _rounding_error(reduced, "rom", scale)
        noise = NOISE_MARGIN * max(noise, -squared_error)
        if noise > max(squared_error, USUAL_FLOOR**2 * squared_norms):
            warnings.warn(
                f"The H2 error is lost in rounding: fom is so stiff that errors below about "
                f"{np.sqrt(noise):.1g} cannot be told from 0. Use `compare` for smaller ones.",
                BilinlabWarning,
                stacklevel=2,
            )
    return float(np.sqrt(max(squared_error, 0)))


def _squared_norm(model: StateSpace, name: str, scale: float, terms: int | None = None) -> float:
    P = Lyapunov(model, name, scale).reachability(terms)
    squared_norm = float(np.trace(model.C @ P @ model.C.T))
    without_cancellation = np.trace(abs(model.C) @ abs(P) @ abs(model.C).T)
    if squared_norm < -NEGATIVE_BY_ROUNDING * without_cancellation:
        raise ConvergenceError(
            f"{name} is too ill-conditioned for its H2 norm: its Gramian came out indefinite. "
            "Scale its states to similar sizes, or use `compare`."
        )
    return max(squared_norm, 0)


def _rounding_error(model: StateSpace, name: str, scale: float) -> float:
    """An estimate of the error in trace(C P Cᵀ).

    The residual R of P causes the error trace(Q R). That can be small by luck, so the effect of
    rounding the entries of A is added.
    """
    equations = Lyapunov(model, name, scale)
    P, Q = equations.reachability(), equations.observability()
    drift = model.A @ (model.E @ P).T
    R = drift + drift.T + model.B @ model.B.T + sum(N @ (N @ P).T for N in model.N)
    gradient = 2 * Q @ (model.E @ P)  # of trace(C P Cᵀ) in the entries of A
    return float(abs((Q * R).sum()) + EPS * abs(dense(model.A) * gradient).sum())
