"""The generalized Lyapunov equations of a bilinear system, solved by their series.

The solution of A P Eᵀ + E P Aᵀ + Σ N_j P N_jᵀ + B Bᵀ = 0 is P = P_1 + P_2 + ..., where::

    A P_1 Eᵀ + E P_1 Aᵀ + B Bᵀ               = 0
    A P_k Eᵀ + E P_k Aᵀ + Σ N_j P_{k-1} N_jᵀ = 0

In the coordinates of a `TriangularForm`, P_k = U X_k Uᴴ, and each X_k is cheap.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...support.checks import EPS
from ...support.errors import ConvergenceError
from ...support.limits import require_memory
from ...support.matrices import dense
from ...support.progress import progress
from ...support.types import Array
from .state_space import StateSpace
from .triangular import TriangularForm, triangular_form

# About twelve n × n matrices, of up to 16 bytes an entry, are held at the same time.
BYTES_PER_ENTRY = 12 * 16

# Enough to reach rounding level if each term is up to 0.98 times the last.
MAX_TERMS = 2000
# The sum ends at a term whose share of the trace is near rounding level ...
TRACE_TOLERANCE = 1e-14
# ... and whose share of each diagonal entry is too. Single entries carry more rounding error.
STATE_TOLERANCE = 1e-12

# The ratio of successive terms tends to a limit, and the series converges if that is below 1.
# It counts as reached if this many ratios, not counting the first, agree to this relative spread.
SETTLED_RATIOS = 3
SETTLED_SPREAD = 1e-3
DIVERGENT_RATIO = 1 - 1e-12  # 1, up to rounding
# Above this ratio, it pays to sum the rest of the series in closed form.
SLOW_RATIO = 0.9
# A negative eigenvalue below this share of the trace is put down to rounding.
SEMIDEFINITE = 1e-10
# A term of this size ends the sum while the next products are still far from overflow.
HUGE_TERM = 1e200
# Stands in for the ratio if the very first term is huge, since the advice divides by it.
TINY_RATIO = 1e-300
# The ratio goes with scale². This share of the critical scale brings it to about one half.
SAFE_SCALE_SHARE = 0.7


class Lyapunov:
    """Both Gramians of `model`, from one decomposition.

    `name` and `scale` serve the messages: they are the argument that the model came from and the
    scale that its input was given.
    """

    def __init__(self, model: StateSpace, name: str, scale: float) -> None:
        self.model = model
        self.name = name
        self.scale = scale
        n = model.A.shape[0]
        require_memory(
            BYTES_PER_ENTRY * n * n, f"{name}: dense Gramians of order {n}", "Use `reduce`"
        )
        self.form = triangular_form(dense(model.E), dense(model.A))
        if self.form.abscissa >= -EPS * abs(self.form.T).max():
            raise ConvergenceError(
                f"{name} has no Gramians: A is not stable (a pole has real part "
                f"{self.form.abscissa:.3g}), which no input scaling cures. Use `reduce`."
            )

    def reachability(self, terms: int | None = None) -> Array:
        """P, or the sum of the first `terms` terms of its series."""
        return self._sum(self.model, self.form, terms)

    def observability(self, terms: int | None = None) -> Array:
        """Q, which is the P of the dual system."""
        return self._sum(self.model.dual(), self.form.dual(), terms)

    def _sum(self, model: StateSpace, form: TriangularForm, terms: int | None) -> Array:
        if model.is_linear:
            terms = 1  # all later ones are zero
        total = np.zeros(model.A.shape, form.T.dtype)
        previous = np.zeros_like(total)
        traces: list[float] = []
        with progress("Gramian") as report:
            for X in _series(model, form):
                total += X
                traces.append(float(np.trace(X).real))
                share = traces[-1] / (sum(traces) or 1)  # the sum is zero if B is
                if len(traces) == terms:
                    break
                if share <= TRACE_TOLERANCE and _is_negligible(X, total, form.U):
                    break
                if terms is None and len(traces) > 1:
                    tail = _geometric_tail(previous, X, total, form.U)
                    if tail is not None:
                        total += tail
                        break
                self._require_decay(traces, terms, previous, X)
                previous = X
                report(np.log10(max(share, TRACE_TOLERANCE)) / np.log10(TRACE_TOLERANCE))
        P = (form.U @ total @ form.U.conj().T).real
        return (P + P.T) / 2

    def _require_decay(
        self, traces: list[float], terms: int | None, previous: Array, X: Array
    ) -> None:
        """Give up on a series that diverges or is too slow, and say which scale would help."""
        ratios = np.divide(traces[1:], traces[:-1])
        recent = ratios[-SETTLED_RATIOS:]
        settled = len(ratios) > SETTLED_RATIOS and np.ptp(recent) < SETTLED_SPREAD * recent[-1]
        # A truncated sum exists even if its terms grow.
        keeps_growing = terms is None and settled and recent.min() >= DIVERGENT_RATIO
        diverges = keeps_growing and _grows_in_every_direction(previous, X)
        overflows = not traces[-1] < HUGE_TERM  # true of NaN as well

        if diverges or overflows:
            symptom = "no Gramians"
        elif len(traces) >= MAX_TERMS:
            symptom = "Gramians that converge too slowly"
        else:
            return
        ratio = recent.max(initial=TINY_RATIO)
        safe_scale = self.scale * SAFE_SCALE_SHARE / np.sqrt(ratio)
        raise ConvergenceError(
            f"{self.name} has {symptom}: "
            f"N is too large against A, and each term of the series is {ratio:.3g} times the "
            f"last. Scale the input with scale={safe_scale:.2g}, or truncate with terms=2."
        )


def _series(model: StateSpace, form: TriangularForm) -> Iterator[Array]:
    """The terms X_1, X_2, ... without end."""
    B = form.L @ model.B
    X = form.solve_lyapunov(B @ B.conj().T)
    yield X

    # A boundary control touches few states, and only those enter the products with the N_j.
    touched = np.unique(np.concatenate([index for Nj in model.N for index in Nj.nonzero()]))
    N = [Nj[touched][:, touched] for Nj in model.N]
    L = form.L[:, touched]
    U = form.U[touched]
    while True:
        P = (U @ X @ U.conj().T).real
        coupling = sum(Nj @ (Nj @ P).T for Nj in N)  # Σ N_j P N_jᵀ, since P is symmetric
        X = form.solve_lyapunov(L @ coupling @ L.conj().T)
        yield X


def _grows_in_every_direction(previous: Array, X: Array) -> bool:
    """Whether X - previous is semidefinite. Each later term then exceeds the one before it too.

    A growing trace alone proves nothing: with a nilpotent N, the terms may grow and then vanish.
    """
    return bool(np.linalg.eigvalsh(X - previous)[0] >= -SEMIDEFINITE * np.trace(X).real)


def _geometric_tail(previous: Array, X: Array, total: Array, U: Array) -> Array | None:
    """The sum of all terms after X, if a slow series has become geometric."""
    ratio = np.trace(X).real / np.trace(previous).real
    if not SLOW_RATIO < ratio < DIVERGENT_RATIO:
        return None
    tail = X * ratio / (1 - ratio)
    # What the sum with this tail leaves of the equation, and what the series would make of that.
    residual = (X - ratio * previous) / (1 - ratio)
    error = residual / (1 - ratio)
    is_small = np.linalg.norm(error) <= STATE_TOLERANCE * np.linalg.norm(total + tail)
    return tail if is_small and _is_negligible(error, total + tail, U) else None


def _is_negligible(X: Array, total: Array, U: Array) -> bool:
    """Judged state by state, since the trace overlooks states of a small scale."""
    term_diagonal = abs(np.vecdot(U @ X, U))  # the diagonal of U X Uᴴ
    total_diagonal = abs(np.vecdot(U @ total, U))
    return bool((term_diagonal <= STATE_TOLERANCE * total_diagonal).all())
