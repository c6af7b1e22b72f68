"""Solves with K(s) at many points at once."""

from collections.abc import Callable

import numpy as np
import scipy.linalg as la

from ..support.checks import EPS
from ..support.matrices import dense, multiply
from ..support.types import Array
from .functions import MatrixFunction
from .resolvent import Resolvent
from .solvers import Dense, Solve, Solver

BATCH_ENTRIES = 200_000  # factors that stay in the processor's cache
SUSPICIOUS = 1e11  # ‖K‖ ‖x‖ / ‖b‖ above this gets the careful test for a pole


class Resolvents:
    """K(s)⁻¹ for a sweep over `count` points, with the method that pays at that count."""

    def __init__(self, K: MatrixFunction, count: int) -> None:
        self.K = K
        self.norms = np.array([abs(M).max() for _, M in K.terms])
        pays = (
            isinstance(K.solver, Dense) and len(K.terms) == 2 and K.shape[0] > 100 and count >= 64
        )
        self.triangular = Triangular(K) if pays else None

    @property
    def solver(self) -> Solver:
        return self.triangular or self.K.solver

    def batches(self, points: Array, most: int) -> list[Array]:
        """The points in batches of at most `most`."""
        size = max(1, min(most, BATCH_ENTRIES // self.solver.entries))
        return [points[i : i + size] for i in range(0, len(points), size)]

    def factor(self, points: Array, weights: Array) -> Solve:
        """solve(b, transposed) for b of shape (points, n, columns). Poles raise by name."""
        try:
            fast: Callable[..., Array] | None = self.solver.factor(weights)
        except np.linalg.LinAlgError:
            fast = None
        careful: dict[int, Resolvent] = {}

        def solve(b: Array, transposed: bool) -> Array:
            with np.errstate(all="ignore"):
                try:
                    x = fast(b, transposed) if fast else np.full(b.shape, np.nan, complex)
                except np.linalg.LinAlgError:
                    x = np.full(b.shape, np.nan, complex)
                fine = (abs(weights) @ self.norms) * _largest(x) <= SUSPICIOUS * _largest(b)
            for i in np.flatnonzero(~fine).tolist():
                if i not in careful:
                    careful[i] = Resolvent(self.K, complex(points[i]))
                x[i] = careful[i].solve(b[i], transposed)
            return x

        return solve


def _largest(x: Array) -> Array:
    parts = np.ascontiguousarray(x).view(float).reshape(len(x), -1)
    return np.maximum(parts.max(axis=1), -parts.min(axis=1))


class Triangular:
    """For a dense w_1 E + w_2 A: one Schur form, then O(n²) work at each point.

    That is only stable in norm, so each solution is checked entry by entry, and refined. One
    that still fails comes back as NaN, which sends its point to pivoted LU.
    """

    def __init__(self, K: MatrixFunction) -> None:
        self.K = K
        E, A = (dense(M) for _, M in K.terms)
        self.entries = len(A) // 4  # nothing is stored for a point, and large batches pay
        self.S: Array | None = None
        if np.array_equal(E, np.eye(len(E))):
            T, Z = la.schur(A)
            self.T, self.Z = la.rsf2csf(T, Z) if T.dtype.kind == "f" else (T, Z)
            self.Q = self.Z
        else:
            self.S, self.T, self.Q, self.Z = la.qz(E, A, output="complex")

    def factor(self, weights: Array) -> Solve:
        def solve(b: Array, transposed: bool) -> Array:
            w = np.repeat(weights, b.shape[2], axis=0).T
            K, size = (F.T if transposed else F for F in (self.K, self.K.magnitude))

            def times(F: MatrixFunction, w: Array, x: Array) -> Array:
                return w[0] * multiply(F.terms[0].matrix, x) + w[1] * multiply(F.terms[1].matrix, x)

            rhs = np.hstack(list(b))
            rounding = len(rhs) * EPS  # the size of LU's own bound on the backward error
            x = self._substitute(w, rhs, transposed)
            allowed = rounding * (times(size, abs(w), abs(x)) + abs(rhs))
            if not (abs(residual := rhs - times(K, w, x)) <= allowed).all():
                x += self._substitute(w, residual, transposed)
                allowed = rounding * (times(size, abs(w), abs(x)) + abs(rhs))
                x[:, ~(abs(rhs - times(K, w, x)) <= allowed).all(axis=0)] = np.nan
            return x.reshape(b.shape[1], len(b), -1).swapaxes(0, 1)

        return solve

    def _substitute(self, w: Array, b: Array, transposed: bool) -> Array:
        x = (self.Z.T if transposed else self.Q.conj().T) @ b
        pencil = [(w[1], self.T)] + ([] if self.S is None else [(w[0], self.S)])
        pivots = sum((np.diag(M)[:, None] * c for c, M in pencil), w[0] * (self.S is None))
        pencil = [(c, M.T if transposed else M) for c, M in pencil]

        def eliminate(start: int, stop: int) -> None:
            if stop - start == 1:
                x[start] /= pivots[start]
                return
            halves = slice(start, (start + stop) // 2), slice((start + stop) // 2, stop)
            first, second = halves if transposed else halves[::-1]
            eliminate(first.start, first.stop)
            for c, M in pencil:
                x[second] -= c * (M[second, first] @ x[first])
            eliminate(second.start, second.stop)

        eliminate(0, len(x))
        return (self.Q.conj() if transposed else self.Z) @ x
