"""B-IRKA, the bilinear iterative rational Krylov algorithm (Benner and Breiten, 2012)."""

from __future__ import annotations

import warnings

import numpy as np
import scipy.linalg as la
from scipy.optimize import linear_sum_assignment

from ...core.system import BilinearSystem, SystemLike, as_system
from ...support.checks import as_count, as_positive
from ...support.errors import BilinlabWarning, ConvergenceError, StructureError
from ...support.executors import one_blas_thread
from ...support.matrices import dense
from ...support.progress import progress
from ...support.types import Array
from ..balanced import balanced_truncation
from ..equations.state_space import state_space
from ..equations.sylvester import Sylvester
from ..reduction import Reduction, Step
from ..stand_in import stand_in

# Stands in for an infinite or undefined move of a pole, since the pairing needs finite numbers.
HUGE_MOVE = 1e300
RETURN_SHARE = 0.1  # poles that come back to within this share of their last move go to and fro


def birka(
    fom: SystemLike,
    order: int,
    tol: float = 1e-6,
    max_iterations: int = 100,
    scale: float = 1.0,
) -> Reduction:
    """Reduce a system to a model that meets the necessary conditions for the least H2 error.

    This is B-IRKA (Benner and Breiten, 2012). With hats for the current reduced model, each step
    solves two generalized Sylvester equations::

        A X Êᵀ + E X Âᵀ + Σ N_j X N̂_jᵀ + B B̂ᵀ = 0
        Aᵀ Y Ê + Eᵀ Y Â + Σ N_jᵀ Y N̂_j + Cᵀ Ĉ = 0

    Projection with orthonormal bases V of X and W of Y gives the next reduced model. At a fixed
    point the gradient of `h2_error` vanishes, though the minimum need not be the global one. The
    iteration starts from `balanced_truncation`, which also establishes that the H2 norm exists. If
    it meets an iterate whose equations have no solution, or still goes to and fro after half of
    `max_iterations`, it takes half steps.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model: a real system that has a first-order form with an invertible E. If it is
        sparse and has more than 3000 states, a surrogate stands in for it, as in
        `reduce`. The result's notes then say so.
    order : int
        The order of the reduced model, which is of first order whatever the structure of `fom`.
    tol : float, default 1e-6
        Stop when no pole of the reduced model moves by more than this in a step, relatively.
    max_iterations : int, default 100
        Give up after this many steps.
    scale : float, default 1.0
        Take the H2 norm for the input measured in units of `scale`, as in `h2_norm`. The reduced
        model takes the same input as `fom`.

    Returns
    -------
    Reduction
        The reduced model in ``rom``, and the largest move of a pole at each step in ``history``.
        Its ``fom`` is the first-order form, to which ``V`` and ``W`` refer.

    Raises
    ------
    BilinlabError
        If fewer than `order` Hankel singular values are above rounding level.
    ConvergenceError, StructureError, TooLargeError
        If the Gramians cannot be computed (see `gramians`), or if the first Sylvester equation does
        not converge.

    Warns
    -----
    BilinlabWarning
        If `tol` is not met. The last model is then returned with ``converged=False``. The warning
        of `balanced_truncation` can come from the start.

    Examples
    --------
    >>> from bilinlab import balanced_truncation, birka, h2_error
    >>> from bilinlab.examples import heat_plate
    >>> fom = heat_plate(5)
    >>> result = birka(fom, 2)
    >>> result.converged
    True
    >>> h2_error(fom, result) < h2_error(fom, balanced_truncation(fom, 2))
    True
    """
    tol = as_positive(tol, "tol")
    max_iterations = as_count(max_iterations, "max_iterations")
    given = as_system(fom, "fom")
    fom, full = state_space(given, "fom", scale)
    order = as_count(order, "order", most=fom.order)
    small = stand_in(given, "fom", scale, terms=None)
    if small is not None:
        return small.lifted(
            birka(small.model, small.checked(order), tol, max_iterations, scale), fom
        )
    start = balanced_truncation(fom, order, scale=scale)
    rom, move, earlier, goes_to_and_fro = start.rom, np.inf, np.empty(0), False
    V, W = (la.qr(np.asarray(basis), mode="economic")[0] for basis in (start.V, start.W))
    before = [V, W]

    history: list[Step] = []
    with progress("B-IRKA") as report, one_blas_thread():
        for iteration in range(1, max_iterations + 1):
            try:
                equations = Sylvester(fom, full, state_space(rom, "the iterate", scale)[1])
                solutions = equations.reachability(), equations.observability()
            except (ConvergenceError, StructureError):
                if not history:
                    raise
                # Back from a bad iterate: half of the way, or all of it if no step is left.
                V, W = before if iteration == max_iterations else map(_halfway, before, (V, W))
                rom = fom.project(V, W)
                continue
            before = [V, W]
            V, W = (la.qr(X, mode="economic")[0] for X in solutions)
            poles = _poles(fom.project(V, W))
            move = _largest_move(old=equations.poles, new=poles)
            # An early swing often ends in a better minimum, so it is left alone.
            if len(history) > max_iterations / 2:
                goes_to_and_fro |= _largest_move(earlier, poles) < RETURN_SHARE * move
            earlier = equations.poles
            history.append(Step(order=order, error=move))
            if move > tol and goes_to_and_fro:
                V, W = map(_halfway, before, (V, W))
            rom = fom.project(V, W)
            if move <= tol:
                break
            report(iteration / max_iterations)

    converged = move <= tol
    remarks: tuple[str, ...] = ()
    if not converged:
        remark = (
            f"B-IRKA did not converge in {max_iterations} iterations: a pole still moved by "
            f"{move:.2g}, relatively. Raise max_iterations or tol, or change the order."
        )
        warnings.warn(remark, BilinlabWarning, stacklevel=2)
        remarks = (remark,)
    return Reduction(
        method="B-IRKA",
        fom=fom,
        rom=rom,
        V=V,
        W=W,
        remarks=remarks,
        history=tuple(history),
        converged=converged,
    )


def _halfway(V: Array, other: Array) -> Array:
    """The space in the middle between those of two orthonormal bases."""
    return la.svd(np.hstack([V, other]), full_matrices=False)[0][:, : V.shape[1]]


def _poles(rom: BilinearSystem) -> Array:
    matrices = rom.matrices()
    return la.eigvals(dense(matrices["A"]), dense(matrices["E"]))


def _largest_move(old: Array, new: Array) -> float:
    """The largest relative change of a pole, with old and new paired for the least total change."""
    moves = abs(new[:, None] / old - 1)
    moves = np.nan_to_num(moves, nan=HUGE_MOVE, posinf=HUGE_MOVE)
    rows, columns = linear_sum_assignment(moves)
    return float(moves[rows, columns].max())
