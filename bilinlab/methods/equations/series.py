"""The series of a Gramian, and the judgement of whether it converges.

The solution of A P Eᵀ + E P Aᵀ + Σ N_j P N_jᵀ + B Bᵀ = 0 is P = P_1 + P_2 + ..., where::

    A P_1 Eᵀ + E P_1 Aᵀ + B Bᵀ               = 0
    A P_k Eᵀ + E P_k Aᵀ + Σ N_j P_{k-1} N_jᵀ = 0

In the coordinates of a `TriangularForm`, P_k = U X_k Uᴴ, and each X_k is cheap.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...support.limits import require_memory
from ...support.progress import progress
from ...support.types import Array
from .iterative import STEPS_PER_CYCLE, solve_iteratively
from .semidefinite import is_semidefinite, state_sizes
from .solution import coupling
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
# A negative eigenvalue below this share of the trace is put down to rounding.
NEGATIVE_BY_ROUNDING = 1e-10
# A term of this size ends the sum while the next products are still far from overflow.
HUGE_TERM = 1e200
# Stands in for the ratio if the very first term is huge, since the advice divides by it.
TINY_RATIO = 1e-300


@dataclass
class NoSumError(Exception):
    """The series diverges, or is too slow to tell. Each term is `ratio` times the last."""

    diverges: bool
    ratio: float


def sum_series(model: StateSpace, form: TriangularForm, terms: int | None) -> tuple[Array, Array]:
    """The sum of all terms or of the first `terms`, and the part of it that the N_j acted on."""
    if model.is_linear:
        terms = 1  # all later ones are zero
    total = np.zeros(model.A.shape, form.T.dtype)
    previous = np.zeros_like(total)
    traces: list[float] = []
    with progress("Gramian") as report:
        series = _terms(model, form)
        while True:
            X = next(series)
            total += X
            traces.append(float(np.trace(X).real))
            share = traces[-1] / (sum(traces) or 1)  # the sum is zero if B is
            if len(traces) == terms:
                return form.restore(total), form.restore(total - X)
            if share <= TRACE_TOLERANCE and _is_negligible(X, total, form.U):
                P = form.restore(total)
                return P, P
            if terms is None and len(traces) == SLOW_AFTER:
                whole = _finish_at_once(model, form, form.restore(total - X), form.restore(X))
                if whole is not None:
                    return whole, whole
            _require_decay(traces, terms, previous, X)
            previous = X
            report(np.log10(max(share, TRACE_TOLERANCE)) / np.log10(TRACE_TOLERANCE))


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


def _finish_at_once(
    model: StateSpace, form: TriangularForm, head: Array, term: Array
) -> Array | None:
    """`head` plus the rest of the series from `term` on, or None if that cannot be found.

    With T for the step from one term to the next, the rest solves R - T(R) = term. That equation
    has a solution for a divergent series too, as 1 + 2 + 4 + ... "is" -1. But a semidefinite one
    lies above all partial sums, which proves that they converge.
    """
    require_memory(
        STEPS_PER_CYCLE * head.nbytes, "A slow series of Gramians", "Pass a smaller scale"
    )
    sizes = state_sizes(head + term)
    rest = solve_iteratively(
        lambda P: form.solve_lyapunov(coupling(model, model, P)), term, np.outer(sizes, sizes)
    )
    if rest is None or not is_semidefinite(rest, sizes):
        return None
    return head + rest


def _require_decay(traces: list[float], terms: int | None, previous: Array, X: Array) -> None:
    """Give up on a series that diverges or is too slow."""
    ratios = np.divide(traces[1:], traces[:-1])
    recent = ratios[-SETTLED_RATIOS:]
    settled = len(ratios) > SETTLED_RATIOS and np.ptp(recent) < SETTLED_SPREAD * recent[-1]
    # A truncated sum exists even if its terms grow.
    keeps_growing = terms is None and settled and recent.min() >= DIVERGENT_RATIO
    overflows = not traces[-1] < HUGE_TERM  # true of NaN as well
    diverges = overflows or (keeps_growing and _grows_in_every_direction(previous, X))
    if diverges or len(traces) >= MAX_TERMS:
        raise NoSumError(diverges=bool(diverges), ratio=recent.max(initial=TINY_RATIO))


def _grows_in_every_direction(previous: Array, X: Array) -> bool:
    """Whether X - previous is semidefinite. Each later term then exceeds the one before it too.

    A growing trace alone proves nothing: with a nilpotent N, the terms may grow and then vanish.
    """
    lowest = np.linalg.eigvalsh(X - previous)[0]
    return bool(lowest >= -NEGATIVE_BY_ROUNDING * np.trace(previous).real)
