"""The series of a Gramian, and the judgement of whether it converges.

The solution of A P Eᵀ + E P Aᵀ + Σ N_j P N_jᵀ + B Bᵀ = 0 is P = P_1 + P_2 + ..., where::

    A P_1 Eᵀ + E P_1 Aᵀ + B Bᵀ               = 0
    A P_k Eᵀ + E P_k Aᵀ + Σ N_j P_{k-1} N_jᵀ = 0

In the coordinates of a `TriangularForm`, P_k = U X_k Uᴴ, and each X_k is cheap.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum

import numpy as np

from ...support.limits import require_memory
from ...support.progress import progress
from ...support.types import Array
from .iterative import STEPS_PER_CYCLE, solve_iteratively, solve_roughly
from .semidefinite import is_semidefinite, state_sizes
from .solution import Solution, coupling, refined, residual
from .state_space import StateSpace
from .triangular import TriangularForm

# Enough to reach rounding level if each term is up to 0.98 times the last.
MAX_TERMS = 2000
# The sum ends at a term whose share of the trace is near rounding level ...
TRACE_TOLERANCE = 1e-14
# ... and whose share of each diagonal entry is too. Single entries carry more rounding error.
STATE_TOLERANCE = 1e-12
# A series that has not ended after this many terms, each about 0.7 times the last, is slow.
SLOW_AFTER = 100

# The ratio of successive terms tends to a limit, and the series converges if that is below 1.
# It counts as reached if this many ratios, not counting the first, agree to this relative spread.
SETTLED_RATIOS = 3
SETTLED_SPREAD = 1e-3
DIVERGENT_RATIO = 1 - 1e-12  # 1, up to rounding
# A term of this size ends the sum while the next products are still far from overflow.
HUGE_TERM = 1e250


class Failure(Enum):
    """Why a series has no sum. Each value completes "The system has ..."."""

    DIVERGES = "no Gramians"
    TOO_SLOW = "Gramians that converge too slowly, if at all"
    OVERFLOWS = "no Gramians within the range of floating-point numbers"


class NoSumError(Exception):
    """A series was given up after terms with these `traces`."""

    def __init__(self, failure: Failure, traces: list[float]) -> None:
        self.failure = failure
        self.traces = traces


def sum_series(model: StateSpace, form: TriangularForm, terms: int | None) -> Solution:
    """The sum of all terms, or of the first `terms`."""
    if model.is_linear:
        terms = 1  # all later ones are zero
    series = _terms(model, form)
    total = np.zeros(model.A.shape, form.T.dtype)
    X = np.zeros_like(total)
    traces: list[float] = []
    with progress("Gramian") as report:
        while len(traces) != terms:
            previous, X = X, next(series)
            total += X
            traces.append(float(np.trace(X).real))
            if np.isnan(traces[-1]) or traces[-1] > HUGE_TERM:
                raise NoSumError(Failure.OVERFLOWS, traces)
            share = traces[-1] / (sum(traces) or 1)  # the sum is zero if B is
            if share <= TRACE_TOLERANCE and _is_negligible(X, total, form.U):
                break
            report(np.log10(max(share, TRACE_TOLERANCE)) / np.log10(TRACE_TOLERANCE))
            if terms is not None:
                continue  # a truncated sum exists even if its terms grow

            if _keeps_growing(traces) and _grows_in_every_direction(form, X - previous, total):
                raise NoSumError(Failure.DIVERGES, traces)
            if len(traces) == SLOW_AFTER:
                solution = _finish_at_once(model, form, total, X, traces)
                if solution is not None:
                    return solution
            if len(traces) == MAX_TERMS:
                raise NoSumError(Failure.TOO_SLOW, traces)

    # The sum leaves out the next term, whose right-hand side is no part of its error.
    left_out = coupling(model, model, form.restore(X))
    return refined(
        form.restore(total), lambda P: form.solve_lyapunov(residual(model, model, P) - left_out)
    )


def _terms(model: StateSpace, form: TriangularForm) -> Iterator[Array]:
    """X_1, X_2, ... without end."""
    B = form.L @ model.B
    X = form.solve_triangular(B @ B.conj().T)
    yield X

    # A boundary control touches few states, and only those enter the products with the N_j.
    touched = np.unique(np.concatenate([index for Nj in model.N for index in Nj.nonzero()]))
    N = [Nj[touched][:, touched] for Nj in model.N]
    L = form.L[:, touched]
    U = form.U[touched]
    while True:
        P = (U @ X @ U.conj().T).real
        coupled = sum(Nj @ (Nj @ P).T for Nj in N)  # Σ N_j P N_jᵀ, since P is symmetric
        X = form.solve_triangular(L @ coupled @ L.conj().T)
        yield X


def _is_negligible(X: Array, total: Array, U: Array) -> bool:
    """Judged state by state, since the trace overlooks states of a small scale."""
    term_diagonal = abs(np.vecdot(U @ X, U))  # the diagonal of U X Uᴴ
    total_diagonal = abs(np.vecdot(U @ total, U))
    return bool((term_diagonal <= STATE_TOLERANCE * total_diagonal).all())


def _keeps_growing(traces: list[float]) -> bool:
    """Whether the ratio of successive traces has settled at 1 or above."""
    ratios = np.divide(traces[1:], traces[:-1])
    if len(ratios) <= SETTLED_RATIOS:
        return False
    recent = ratios[-SETTLED_RATIOS:]
    return bool(np.ptp(recent) < SETTLED_SPREAD * recent[-1] and recent.min() >= DIVERGENT_RATIO)


def _grows_in_every_direction(form: TriangularForm, increase: Array, total: Array) -> bool:
    """Whether a term exceeds the last by a semidefinite matrix. Then all later ones do too.

    A growing trace alone proves nothing: with a nilpotent N, the terms may grow and then vanish.
    """
    return is_semidefinite(form.restore(increase), state_sizes(form.restore(total)))


def _finish_at_once(
    model: StateSpace, form: TriangularForm, total: Array, X: Array, traces: list[float]
) -> Solution | None:
    """The whole sum, given the `total` up to the term X; None if GMRES cannot find it.

    With T for the step from one term to the next, the sum from X on solves R - T(R) = X. That
    equation has a solution for a divergent series too, as 1 + 2 + 4 + ... "is" -1. But the series
    converges exactly if the solution is semidefinite, since it then lies above all partial sums.
    """
    require_memory(STEPS_PER_CYCLE * X.real.nbytes, "A slow series of Gramians", "Lower scale")
    sizes = state_sizes(form.restore(total))
    entry_sizes = np.outer(sizes, sizes)

    def T(P: Array) -> Array:
        return form.solve_lyapunov(coupling(model, model, P))

    def correction(P: Array) -> Array:
        return solve_roughly(T, form.solve_lyapunov(residual(model, model, P)), entry_sizes)

    rest = solve_iteratively(T, form.restore(X), entry_sizes)
    if rest is None:
        return None
    if not is_semidefinite(rest, sizes):
        raise NoSumError(Failure.DIVERGES, traces)
    return refined(form.restore(total - X) + rest, correction)
