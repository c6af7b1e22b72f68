"""The generalized Sylvester equations between a full model and a reduced one.

With hats for the reduced model, the n × r matrices X and Y solve::

    A X Êᵀ + E X Âᵀ + Σ N_j X N̂_jᵀ + B B̂ᵀ = 0
    Aᵀ Y Ê + Eᵀ Y Â + Σ N_jᵀ Y N̂_j + Cᵀ Ĉ = 0

A Schur form of the reduced model splits the part without the N_j into r solves with the full K.
GMRES then adds the N_j.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...algebra.schur import complex_qz
from ...core.system import BilinearSystem
from ...support.errors import ConvergenceError
from ...support.matrices import dense, multiply
from ...support.types import Array
from .iterative import solve_iteratively, solve_roughly
from .solution import Solution, coupling, refined, residual
from .state_space import StateSpace

# No column is scaled as if it were smaller than this share of the largest: that would enlarge
# nothing but its rounding errors.
MIN_COLUMN_SHARE = 1e-8
NEW_SIZE = 100  # a later term that is this much larger in some column sets the size of that


class Sylvester:
    """Both equations, from one set of factorisations.

    `fom` is the companion form that `full` came from. `poles` holds those of the reduced model.
    """

    def __init__(self, fom: BilinearSystem, full: StateSpace, reduced: StateSpace) -> None:
        self.full = full
        self.reduced = reduced
        try:
            # Ê = Q S Zᴴ and Â = Q T Zᴴ, with upper triangular S and T.
            self.S, self.T, self.Q, self.Z = complex_qz(dense(reduced.E), dense(reduced.A))
            self.poles = np.diag(self.T) / np.diag(self.S)
            # K(s) = s E - A has the coefficients (s, -1), and is needed at the mirrored poles.
            self.solves = [fom.K.solver.factor(np.array([[-pole, -1]])) for pole in self.poles]
        except np.linalg.LinAlgError as error:
            raise ConvergenceError(
                f"The Sylvester equation of fom and the reduced model cannot be solved ({error}): "
                "a pole of one may mirror a pole of the other. Change the order."
            ) from None

    def reachability(self) -> Array:
        """X, shape (n, r)."""
        return self._reachability_equation().solve()

    def checked_reachability(self) -> Solution:
        """X to more digits, also in the rows of small states, and with its error."""
        equation = self._reachability_equation()
        return refined(equation.solve(), equation.correction)

    def _reachability_equation(self) -> _Equation:
        return _Equation(
            full=self.full,
            reduced=self.reduced,
            S=self.S,
            T=self.T,
            into_schur=self.Q.conj(),
            out_of_schur=self.Z.T,
            column_order=range(len(self.poles))[::-1],
            solve_column=partial(self._solve_column, transposed=False),
        )

    def observability(self) -> Array:
        """Y, shape (n, r), which is the X of the dual models."""
        equation = _Equation(
            full=self.full.dual(),
            reduced=self.reduced.dual(),
            S=self.S.T,
            T=self.T.T,
            into_schur=self.Z,
            out_of_schur=self.Q.conj().T,
            column_order=range(len(self.poles)),
            solve_column=partial(self._solve_column, transposed=True),
        )
        return equation.solve()

    def _solve_column(self, i: int, b: Array, transposed: bool) -> Array:
        """K(-pole_i)⁻¹ b or K(-pole_i)⁻ᵀ b for a vector b, shape (n, 1)."""
        batch_of_one = b[None, :, None]
        return self.solves[i](batch_of_one, transposed)[0]


@dataclass(frozen=True)
class _Equation:
    """A X Êᵀ + E X Âᵀ + Σ N_j X N̂_jᵀ + B B̂ᵀ = 0, with the triangular forms S and T of Ê and Â.

    In `column_order`, each column in Schur coordinates depends on the earlier ones alone.
    """

    full: StateSpace
    reduced: StateSpace
    S: Array
    T: Array
    into_schur: Array
    out_of_schur: Array
    column_order: range
    solve_column: Callable[[int, Array], Array]

    def solve(self) -> Array:
        """Solve X - linear(Σ N_j X N̂_jᵀ) = linear(B B̂ᵀ), where linear is `solve_linear`."""
        first = self.solve_linear(self.full.B @ self.reduced.B.T)
        if not first.any():
            return first
        # The columns differ in size by orders of magnitude, and the small ones count as much.
        X = solve_iteratively(self._next_term, first, self._column_sizes(first))
        if X is None:
            raise ConvergenceError(
                "The generalized Sylvester equation of fom and the reduced model did not "
                "converge: N is too large against A. Pass a smaller scale."
            )
        return X

    def _column_sizes(self, term: Array) -> Array:
        """Those of the series' first terms. Some columns get their size only through the N_j."""
        sizes = np.linalg.norm(term, axis=0)
        sizes = np.maximum(sizes, MIN_COLUMN_SHARE * sizes.max())
        for _ in sizes:
            term = self._next_term(term)
            following = np.linalg.norm(term, axis=0)
            if not (following > NEW_SIZE * sizes).any():
                break
            sizes = np.maximum(sizes, following)
        return sizes

    def correction(self, X: Array) -> Array:
        """What X lacks, with each entry measured against the sizes of its row and its column."""
        first = self.solve_linear(residual(self.full, self.reduced, X))
        if not first.any():
            return first
        magnitudes = abs(X) + abs(first)
        columns = _without_zeros(magnitudes.max(axis=0))
        rows = _without_zeros((magnitudes / columns).max(axis=1))
        return solve_roughly(self._next_term, first, np.outer(rows, columns))

    def _next_term(self, X: Array) -> Array:
        return self.solve_linear(coupling(self.full, self.reduced, X))

    def solve_linear(self, F: Array) -> Array:
        """X with A X Êᵀ + E X Âᵀ + F = 0."""
        rhs = F @ self.into_schur
        # Columns that are still to come are zero, and so drop out of the products.
        X = np.zeros(rhs.shape, complex, order="F")
        AX = np.zeros_like(X)
        EX = np.zeros_like(X)
        for i in self.column_order:
            b = (rhs[:, i] + AX @ self.S[i] + EX @ self.T[i]) / self.S[i, i]
            x = self.solve_column(i, b)
            X[:, [i]] = x
            AX[:, [i]] = multiply(self.full.A, x)
            EX[:, [i]] = multiply(self.full.E, x)
        return (X @ self.out_of_schur).real


def _without_zeros(sizes: Array) -> Array:
    return np.where(sizes > 0, sizes, sizes.max())
