"""The bilinear H2 norm, the H2 error, and B-IRKA (Benner and Breiten, 2012)."""

import warnings

import numpy as np
import scipy.linalg as la
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import LinearOperator, gmres

from ..core.system import BilinearSystem
from ..support.checks import as_count, as_positive, require_shape
from ..support.errors import BilinlabWarning, ConvergenceError, StructureError
from ..support.executors import one_blas_thread
from ..support.matrices import dense, multiply
from ..support.progress import progress
from ..support.types import Array
from .balanced import balanced_truncation
from .gramians import Lyapunov, StateSpace, state_space
from .reduction import Reduction, Step


def h2_norm(system: BilinearSystem, terms: int | None = None, scale: float = 1.0) -> float:
    """sqrt(trace(C P Cᵀ)); `terms` and `scale` are those of `gramians`."""
    system, model = state_space(system, "system", scale)
    if system.D.any():
        raise StructureError("system has a feedthrough D, so its H2 norm is infinite; remove D.")
    terms = None if terms is None else as_count(terms, "terms")
    return float(np.sqrt(_squared_norm(model, "system", scale, terms)))


def h2_error(fom: BilinearSystem, rom: BilinearSystem, scale: float = 1.0) -> float:
    """The H2 norm of the difference. Cancellation hides errors below about 1e-7 `h2_norm(fom)`."""
    (fom, full), (rom, reduced) = state_space(fom, "fom", scale), state_space(rom, "rom", scale)
    require_shape("G1 of rom", rom.D.shape, fom.D.shape, "like that of fom")
    if (fom.D != rom.D).any():
        raise StructureError("fom and rom differ in D, so the H2 error is infinite; pass equal D.")
    squares = _squared_norm(full, "fom", scale) + _squared_norm(reduced, "rom", scale)
    cross = np.trace(full.C @ _Sylvester(fom, full, reduced).solve(dual=False) @ reduced.C.T)
    return float(np.sqrt(max(squares - 2 * cross, 0)))


def _squared_norm(model: StateSpace, name: str, scale: float, terms: int | None = None) -> float:
    P = Lyapunov(model, name, scale).solve(terms=terms)
    return max(float(np.trace(model.C @ P @ model.C.T)), 0)


class _Sylvester:
    """A X Êᵀ + E X Âᵀ + Σ N_j X N̂_jᵀ + B B̂ᵀ = 0 and its dual, for X of shape (n, r).

    A Schur form of the small side leaves r sparse factorisations, and GMRES adds the N_j.
    """

    def __init__(self, fom: BilinearSystem, full: StateSpace, reduced: StateSpace) -> None:
        self.full, self.reduced = full, reduced
        self.S, self.T, self.Q, self.Z = la.qz(dense(reduced.E), dense(reduced.A), output="complex")
        self.poles = np.diag(self.T) / np.diag(self.S)
        self.solves = [fom.K.solver.factor(np.array([[-z, -1]])) for z in self.poles]

    def _linear(self, F: Array, dual: bool) -> Array:
        """The solution without the N_j, for the right-hand side -F."""
        E, A = (M.T if dual else M for M in self.full[:2])
        S, T = (self.S.T, self.T.T) if dual else (self.S, self.T)
        rhs = F @ (self.Z if dual else self.Q.conj())
        X, AX, EX = (np.zeros(rhs.shape, complex, order="F") for _ in range(3))
        for i in range(len(S)) if dual else reversed(range(len(S))):
            b = (rhs[:, i] + AX @ S[i] + EX @ T[i]) / S[i, i]
            x = self.solves[i](b[None, :, None], dual)[0]
            X[:, [i]], AX[:, [i]], EX[:, [i]] = x, multiply(A, x), multiply(E, x)
        return (X @ (self.Q.conj().T if dual else self.Z.T)).real

    def solve(self, dual: bool) -> Array:
        full, reduced = (model.dual() if dual else model for model in (self.full, self.reduced))
        first = self._linear(full.B @ reduced.B.T, dual)
        if not first.any():
            return first
        # The columns differ in size by orders of magnitude, and the small ones count as much.
        sizes = np.linalg.norm(first, axis=0)
        sizes = np.maximum(sizes, 1e-8 * sizes.max())

        def operator(x: Array) -> Array:
            X = x.reshape(first.shape) * sizes
            coupling = sum(N @ X @ M.T for N, M in zip(full.N, reduced.N, strict=True))
            return x - (self._linear(coupling, dual) / sizes).ravel()

        b = (first / sizes).ravel()
        x, failed = gmres(
            LinearOperator((b.size,) * 2, operator, dtype=float),
            b,
            rtol=1e-12,
            restart=40,
            maxiter=5,
        )
        if failed and not np.linalg.norm(operator(x) - b) <= 1e-9 * np.linalg.norm(b):
            raise ConvergenceError(
                "The generalized Sylvester equation of fom and the reduced model did not "
                "converge: N is too large against A. Pass a smaller scale."
            )
        return x.reshape(first.shape) * sizes


def birka(
    fom: BilinearSystem,
    order: int,
    tol: float = 1e-6,
    max_iterations: int = 100,
    scale: float = 1.0,
) -> Reduction:
    """A first-order model that meets the first-order conditions of H2 optimality.

    The iteration starts from balanced truncation, which also establishes that the H2 norm
    exists, and stops when no pole moves by more than `tol`, relatively. If it does not get
    there, it warns and sets `converged=False`. `scale` is that of `gramians`.
    """
    tol, max_iterations = as_positive(tol, "tol"), as_count(max_iterations, "max_iterations")
    fom, full = state_space(fom, "fom", scale)
    rom, history = balanced_truncation(fom, order, scale=scale).rom, []
    with progress("B-IRKA") as report, one_blas_thread():
        for iteration in range(max_iterations):
            equations = _Sylvester(fom, full, state_space(rom, "the iterate", scale)[1])
            V, W = (la.qr(equations.solve(dual), mode="economic")[0] for dual in (False, True))
            rom = fom.project(V, W)
            poles = la.eigvals(*(dense(rom.matrices()[key]) for key in "AE"))
            moves = np.nan_to_num(
                abs(poles[:, None] / equations.poles - 1), nan=1e300, posinf=1e300
            )
            history.append(Step(rom.order, float(moves[linear_sum_assignment(moves)].max())))
            if history[-1].error <= tol:
                return Reduction("B-IRKA", fom, rom, V, W, history=tuple(history))
            report((iteration + 1) / max_iterations)
    remark = (
        f"B-IRKA did not converge in {max_iterations} iterations: a pole still moved by "
        f"{history[-1].error:.2g}, relatively. Raise max_iterations or tol, or change the order."
    )
    warnings.warn(remark, BilinlabWarning, stacklevel=2)
    return Reduction(
        "B-IRKA", fom, rom, V, W, remarks=(remark,), history=tuple(history), converged=False
    )
