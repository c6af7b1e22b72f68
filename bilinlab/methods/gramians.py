"""The reachability and observability Gramians."""

from __future__ import annotations

import warnings

from ..core.system import SystemLike
from ..support.checks import as_count
from ..support.errors import BilinlabWarning
from ..support.types import Array
from .equations.lyapunov import Lyapunov
from .equations.series import MAX_TERMS
from .equations.solution import TRUSTED_ERROR
from .equations.state_space import state_space


def gramians(
    system: SystemLike, terms: int | None = None, scale: float = 1.0
) -> tuple[Array, Array]:
    """Compute the reachability and observability Gramians of a bilinear system.

    For E x' = A x + Σ N_j x u_j + B u and y = C x, they solve the generalized Lyapunov equations::

        A P Eᵀ + E P Aᵀ + Σ N_j P N_jᵀ + B Bᵀ = 0
        Aᵀ Q E + Eᵀ Q A + Σ N_jᵀ Q N_j + Cᵀ C = 0

    P is summed as a series P_1 + P_2 + ..., with one term for each transfer function G_k, and so
    is Q. The series converges if A is stable and the N_j are small enough against it::

        A P_1 Eᵀ + E P_1 Aᵀ + B Bᵀ               = 0
        A P_k Eᵀ + E P_k Aᵀ + Σ N_j P_{k-1} N_jᵀ = 0

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A real system that has a first-order form with an invertible E. One of higher order is
        replaced by that form, ``system.to_first_order()``.
    terms : int, optional
        Sum only this many terms, at most 2000. Such truncated Gramians exist for every stable A,
        and 2 is the usual choice. By default the series is summed until it has converged.
    scale : float, default 1.0
        Measure the input in units of `scale`, which multiplies B and every N_j by it. A small
        enough scale makes the series converge.

    Returns
    -------
    P : ndarray, shape (n, n)
        The reachability Gramian, where n is the order of the first-order form.
    Q : ndarray, shape (n, n)
        The observability Gramian.

    Raises
    ------
    ConvergenceError
        If A is not stable, if rounding leaves no digit of a Gramian, or if the series diverges
        or converges too slowly. In the last two cases the message suggests a `scale`.
    StructureError
        If the system is complex, has no first-order form, or has a singular E.
    TooLargeError
        If dense matrices of order n would exceed the memory limit.

    Warns
    -----
    BilinlabWarning
        If the residual of its equation shows that a Gramian has fewer than four correct digits.

    Examples
    --------
    For x' = -x + x u + u, the equation is -2 P + P + 1 = 0, and the series is 1/2 + 1/4 + ....

    >>> from bilinlab import first_order, gramians
    >>> system = first_order(A=-1, N=1, B=1, C=1)
    >>> P, Q = gramians(system)
    >>> P.round(9)
    array([[1.]])
    >>> P, Q = gramians(system, terms=2)
    >>> P.round(9)
    array([[0.75]])
    """
    if terms is not None:
        terms = as_count(terms, "terms", most=MAX_TERMS)
    _, model = state_space(system, "system", scale)
    equations = Lyapunov(model, "system", scale)
    P = equations.reachability(terms)
    Q = equations.observability(terms)
    error = max(P.relative_error, Q.relative_error)
    if error > TRUSTED_ERROR:
        warnings.warn(
            f"The Gramians of system have a relative error of about {error:.1g}: it is too stiff "
            "or too ill-conditioned for more digits. `reduce` needs no Gramians.",
            BilinlabWarning,
            stacklevel=2,
        )
    return P.matrix, Q.matrix
