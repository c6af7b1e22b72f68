"""Gramians of first-order systems, from the generalized Lyapunov equations."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg as la

from ..core.system import BilinearSystem, as_system
from ..forms.monomials import leading
from ..support.checks import EPS, as_count, as_positive
from ..support.errors import ConvergenceError, StructureError
from ..support.limits import require_memory
from ..support.matrices import dense, is_hermitian
from ..support.progress import progress
from ..support.types import Array, Matrix

MAX_TERMS = 2000


class StateSpace(NamedTuple):
    """The matrices of a real first-order system with an invertible E."""

    E: Matrix
    A: Matrix
    N: list[Matrix]
    B: Array
    C: Array

    def dual(self) -> "StateSpace":
        return StateSpace(self.E.T, self.A.T, [N.T for N in self.N], self.C.T, self.B.T)


def state_space(system: Any, name: str, scale: float) -> tuple[BilinearSystem, StateSpace]:
    """The companion form, and its matrices for the input u / scale."""
    system, scale = as_system(system, name).to_first_order(), as_positive(scale, "scale")
    if not system.is_real:
        raise StructureError(f"{name} is complex; Gramian methods take real systems. Use `reduce`.")
    E, A, N, B, C = (system.matrices()[key] for key in "EANBC")
    leading(E, f"A Gramian method on {name}")
    return system, StateSpace(E, A, [scale * Nj for Nj in N], scale * B, C)


class Lyapunov:
    """Solves A P Eᵀ + E P Aᵀ + Σ N_j P N_jᵀ + B Bᵀ = 0 and its dual, from one decomposition.

    With L E U = I and L A U = T (quasi-triangular, or a vector if diagonal), P = U X Uᵀ is the
    sum of a series, each term of which solves T X + X Tᵀ = -F.
    """

    def __init__(self, model: StateSpace, name: str, scale: float) -> None:
        self.model, self.name, self.scale = model, name, scale
        n = model.A.shape[0]
        require_memory(96 * n * n, f"{name}: dense Gramians of order {n}", "Use `reduce`")
        E, A = dense(model.E), dense(model.A)
        if is_hermitian(A) and is_hermitian(E) and la.lapack.dpotrf(E)[1] == 0:
            self.T, self.U = la.eigh(A, E)
            self.L, real_parts = self.U.T, self.T
        else:
            inverse = np.linalg.inv(E)
            balanced, (scales, _) = la.matrix_balance(inverse @ A, permute=False, separate=True)
            self.T, Z = la.schur(balanced)
            self.U, self.L, real_parts = (
                scales[:, None] * Z,
                Z.T / scales @ inverse,
                np.diag(self.T),
            )
        if real_parts.max() >= -EPS * abs(self.T).max():
            raise ConvergenceError(
                f"{name} has no Gramians: A is not stable (a pole has real part "
                f"{real_parts.max():.3g}), which no input scaling cures. Use `reduce`."
            )

    def solve(self, dual: bool = False, terms: int | None = None) -> Array:
        model, T, U, L = self.model, self.T, self.U, self.L
        if dual:  # reversing the order of the states makes Tᵀ upper triangular again
            model, T = model.dual(), np.flip(T.T).copy()
            U, L = L.T[:, ::-1].copy(), U.T[::-1].copy()
        # A boundary control touches few states, and only those enter the products.
        touched = np.unique(np.concatenate([index for Nj in model.N for index in Nj.nonzero()]))
        N = [Nj[touched][:, touched] for Nj in model.N if len(touched)]
        inward, outward, F = L[:, touched], U[touched], L @ model.B
        F, total, sizes = F @ F.T, np.zeros((len(T), len(T))), []
        with progress("Gramian") as report:
            while True:
                X = -F / np.add.outer(T, T) if T.ndim == 1 else _sylvester(T, T, -F)
                total += X
                sizes.append(float(np.trace(X)))
                share = sizes[-1] / (sum(sizes) or 1)
                if len(sizes) == terms or not N or (share <= 1e-14 and _negligible(X, total, U)):
                    P = U @ total @ U.T
                    return (P + P.T) / 2
                self._require_decay(sizes, truncated=terms is not None)
                report(np.log10(share) / -14)
                P = outward @ X @ outward.T
                F = inward @ sum(Nj @ (Nj @ P).T for Nj in N) @ inward.T

    def _require_decay(self, sizes: list[float], truncated: bool) -> None:
        ratios = np.divide(sizes[1:], sizes[:-1])[-3:]
        settled = len(sizes) > 4 and np.ptp(ratios) < 1e-3 * ratios[-1]
        growing = (settled and ratios.min() >= 1 - 1e-12 and not truncated) or not sizes[-1] < 1e200
        if growing or len(sizes) >= MAX_TERMS:
            ratio = ratios.max(initial=1e-300)
            symptom = "no Gramians" if growing else "Gramians that converge too slowly"
            raise ConvergenceError(
                f"{self.name} has {symptom}: "
                f"N is too large against A, and each term of the series is {ratio:.3g} times the "
                f"last. Scale the input with scale={self.scale * 0.7 / np.sqrt(ratio):.2g}, or "
                "truncate with terms=2."
            )


def _negligible(X: Array, total: Array, U: Array) -> bool:
    """Judged state by state, since the trace overlooks states of a small scale."""
    term, whole = (abs(np.vecdot(U @ M, U)) for M in (X, total))
    return bool((term <= 1e-12 * whole).all())


def _sylvester(S: Array, T: Array, F: Array) -> Array:
    """S X + X Tᵀ = F for quasi-triangular S and T; halving turns the work into matrix products."""
    if max(F.shape) <= 48:
        X, scale, _ = la.lapack.dtrsyl(S, T, F, tranb="T")
        return X / scale
    if len(S) < len(T):
        return _sylvester(T, S, F.T).T
    k = len(S) // 2
    k += bool(S[k, k - 1])  # keep a 2 × 2 block whole
    lower = _sylvester(S[k:, k:], T, F[k:])
    return np.vstack([_sylvester(S[:k, :k], T, F[:k] - S[:k, k:] @ lower), lower])


def gramians(
    system: BilinearSystem, terms: int | None = None, scale: float = 1.0
) -> tuple[Array, Array]:
    """The reachability and observability Gramians P and Q of the companion form.

    They solve A P Eᵀ + E P Aᵀ + Σ N_j P N_jᵀ + B Bᵀ = 0 and
    Aᵀ Q E + Eᵀ Q A + Σ N_jᵀ Q N_j + CᵀC = 0.

    Parameters
    ----------
    terms : int, optional
        Sum only this many terms of the Volterra series; 2 gives the usual truncated Gramians.
    scale : float
        Measure the input in units of `scale`, which multiplies N and B by it.

    Examples
    --------
    >>> from bilinlab import first_order
    >>> gramians(first_order(A=-1, N=1, B=1, C=1))[0].round(9)
    array([[1.]])
    """
    terms = None if terms is None else as_count(terms, "terms", most=MAX_TERMS)
    equations = Lyapunov(state_space(system, "system", scale)[1], "system", scale)
    return equations.solve(False, terms), equations.solve(True, terms)
