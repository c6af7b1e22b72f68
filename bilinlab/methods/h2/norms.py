"""The bilinear H2 norm of a system, and of the difference of two."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from ...core.system import BilinearSystem, SystemLike, as_system
from ...support.checks import EPS, as_count, require_shape
from ...support.errors import BilinlabWarning, StructureError
from ...support.types import Array
from ..equations.lyapunov import Lyapunov
from ..equations.series import MAX_TERMS
from ..equations.solution import TRUSTED_ERROR, Solution
from ..equations.state_space import state_space
from ..equations.sylvester import Sylvester
from ..stand_in import stand_in

# The relative error that the cancellation in `h2_error` hides on any model.
USUAL_FLOOR = 1e-7
# The errors of the Gramians are estimates, so a warning allows for this many times as much.
ERROR_MARGIN = 10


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

    Warns
    -----
    BilinlabWarning
        If the residual of the Gramian shows that the norm has fewer than four correct digits, or
        if the system is sparse with more than 3000 states, so that a surrogate stood in.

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
    system = as_system(system, "system")
    _, model = state_space(system, "system", scale)
    if system.D.any():
        raise StructureError("system has a feedthrough D, so its H2 norm is infinite; remove D.")
    if terms is not None:
        terms = as_count(terms, "terms", most=MAX_TERMS)
    small = _stand_in_with_warning(system, "system", scale, terms)
    if small is not None:
        return h2_norm(small, terms, scale)

    P = Lyapunov(model, "system", scale).reachability(terms)
    return _checked_root(_inner_product(model.C, P, model.C), "The H2 norm")


def h2_error(fom: SystemLike, rom: SystemLike, scale: float = 1.0) -> float:
    """Compute the H2 norm of the difference of two bilinear systems.

    With hats for `rom`, the error follows from the two norms and a generalized Sylvester equation::

        ‖G - Ĝ‖² = ‖G‖² + ‖Ĝ‖² - 2 trace(C X Ĉᵀ)

        A X Êᵀ + E X Âᵀ + Σ N_j X N̂_jᵀ + B B̂ᵀ = 0

    The three terms nearly cancel for a good model, so an error below about
    ``1e-7 * h2_norm(fom)`` is lost in rounding. On a stiff model that floor is higher, and a
    warning states it.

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
        If the residuals of the equations show that the result has fewer than four correct
        digits, and is uncertain by more than the usual floor. The warning says by how much. Also
        if a surrogate stood in for `fom`, as in `h2_norm`.

    Examples
    --------
    The outputs y = 3 x and y = x of one equation differ by 2 x, and x has the norm 1.

    >>> from bilinlab import first_order, h2_error
    >>> fom = first_order(A=-1, N=1, B=1, C=3)
    >>> rom = first_order(A=-1, N=1, B=1, C=1)
    >>> round(h2_error(fom, rom), 6)
    2.0
    """
    given = as_system(fom, "fom")
    fom, full = state_space(given, "fom", scale)
    rom, reduced = state_space(rom, "rom", scale)
    require_shape("G1 of rom", rom.D.shape, fom.D.shape, "like that of fom")
    if (fom.D != rom.D).any():
        raise StructureError("fom and rom differ in D, so the H2 error is infinite; pass equal D.")
    small = _stand_in_with_warning(given, "fom", scale, terms=None)
    if small is not None:
        return h2_error(small, rom, scale)

    P = Lyapunov(full, "fom", scale).reachability()
    P_hat = Lyapunov(reduced, "rom", scale).reachability()
    X = Sylvester(fom, full, reduced).checked_reachability()

    of_fom = _inner_product(full.C, P, full.C)
    of_rom = _inner_product(reduced.C, P_hat, reduced.C)
    mixed = _inner_product(full.C, X, reduced.C)
    square = _Estimate(
        value=of_fom.value + of_rom.value - 2 * mixed.value,
        error=of_fom.error + of_rom.error + 2 * mixed.error,
    )
    floor = USUAL_FLOOR * np.sqrt(ERROR_MARGIN * abs(of_fom.value))
    return _checked_root(square, "The H2 error", floor)


def _stand_in_with_warning(
    system: BilinearSystem, name: str, scale: float, terms: int | None
) -> BilinearSystem | None:
    """A number has no notes, so only a warning can say that it comes from another model."""
    small = stand_in(system, name, scale, terms)
    if small is None:
        return None
    warnings.warn(small.remark(name), BilinlabWarning, stacklevel=3)
    return small.model


class _Estimate(NamedTuple):
    value: float
    error: float


def _inner_product(C: Array, X: Solution, C_hat: Array) -> _Estimate:
    """trace(C X Ĉᵀ), with the error that X brings and that of the sum itself."""
    inherited = abs(np.trace(C @ X.error @ C_hat.T))
    rounding = EPS * np.trace(abs(C) @ abs(X.matrix) @ abs(C_hat).T)
    return _Estimate(value=np.trace(C @ X.matrix @ C_hat.T), error=inherited + rounding)


def _checked_root(square: _Estimate, what: str, floor: float = 0.0) -> float:
    """The root of `square`, with a warning if its error is large and above `floor`."""
    value = max(square.value, 0)
    error = ERROR_MARGIN * max(square.error, -square.value)  # a negative square is that wrong
    root = float(np.sqrt(value))
    lowest = np.sqrt(max(value - error, 0))
    highest = np.sqrt(value + error)
    if max(highest - root, root - lowest) > max(TRUSTED_ERROR * root, floor):
        warnings.warn(
            f"{what} is only known to lie between {lowest:.5g} and {highest:.5g}: the rest is lost "
            "in rounding, because large terms cancel or the model is stiff. `compare` resolves "
            "small errors.",
            BilinlabWarning,
            stacklevel=3,
        )
    return root
