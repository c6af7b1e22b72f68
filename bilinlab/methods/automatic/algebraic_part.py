"""Bases that keep the algebraic equations of a differential-algebraic system algebraic.

A basis that mixes all unknowns turns a constraint into a fast pole of either sign, and an output
that jumps into one that follows a moment later. So each state is split, as in the balanced
truncation of descriptor systems (Stykel, 2004). Its *proper* part meets the algebraic equations at
zero input. The rest is the *improper* part, which follows the input at once.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from ...algebra.balancing import equilibrate
from ...algebra.orthonormal import DEPENDENT, orthonormalise
from ...analysis.stability.polynomial import finite_part
from ...core.system import BilinearSystem
from ...forms.states import highest_term
from ...support.matrices import dense, is_hermitian
from ...support.types import Array
from .pod import Bases, Snapshots

# Below these shares, a singular value and a broken constraint come from rounding.
LEAST_VALUE = 1e-10
UNBROKEN = 1e-6


class AlgebraicPart:
    """Splits the snapshots of a small system. The kinds of POD get only the `proper` ones.

    Its algebraic unknowns have zero columns in E (or M). Raises `ConvergenceError` or `LinAlgError`
    if the two parts cannot be told apart.
    """

    def __init__(self, system: BilinearSystem, snapshots: Snapshots, omega: float) -> None:
        E, K = dense(highest_term(system)[1]), dense(system.K(omega))
        self._is_algebraic = ~E.any(axis=0)
        self._is_hermitian = is_hermitian(K)
        # The spectral projectors onto the proper part, from the right and from the left. For a
        # first-order system, s E - K(ω) has the same ones as s E - A.
        units = equilibrate(sp.csr_array(abs(E)))  # so that a small entry of E is no rounded zero
        scaled_E, scaled_K = units.apply(E), units.apply(K)
        V = units.columns[:, None] * _proper_states(scaled_E, scaled_K)
        W = units.rows[:, None] * _proper_states(scaled_E.conj().T, scaled_K.conj().T)
        inverse = V @ np.linalg.solve(W.conj().T @ E @ V, W.conj().T)
        self._right, self._left = inverse @ E, (E @ inverse).conj().T
        self._proper_order = V.shape[1]
        X, X_improper = self._split(snapshots.X[:, 0], self._right)
        Y, Y_improper = self._split(snapshots.Y[:, 0], self._left)
        self.proper = Snapshots(X[:, None], Y[:, None])

        # K(ω) / ω weighs the improper part as K'(ω) does the proper one, so one ranking serves.
        slope = system.K.coefficients(omega, 1)[1]
        proper_values = la.svdvals(Y.conj().T @ system.K.times(slope, X))
        U, values, Zh = la.svd(Y_improper.conj().T @ K @ X_improper / omega, full_matrices=False)
        count = np.count_nonzero(values > LEAST_VALUE * max(values[0], proper_values[0]))
        V, W = X_improper @ Zh[:count].conj().T, Y_improper @ U[:, :count]
        self._improper = Bases(V / np.sqrt(values[:count]), W / np.sqrt(values[:count]))
        self._places = np.searchsorted(-proper_values, -values[:count])

    def added_to(self, proper: Bases, fixed: int, keep_symmetry: bool) -> Bases:
        """The bases of a POD, with the improper directions at their rank but after the `fixed`.

        W is V only where that keeps a symmetry. It can make the algebraic equations singular.
        """
        proper = proper.first(self._proper_order)
        # A proper direction comes first, since a model without any has no derivative to simulate.
        places = np.clip(self._places + fixed, 1, proper.V.shape[1])
        V = self._right @ proper.V
        if proper.W is proper.V and (keep_symmetry or self._is_hermitian):
            both = self._both_sides()
            V = np.insert(V, np.repeat(places, 2)[: both.shape[1]], both, axis=1)
            return Bases(V, V)
        return Bases(
            np.insert(V, places, self._improper.V, axis=1),
            np.insert(self._left @ proper.W, places, self._improper.W, axis=1),
        )

    def _split(self, X: Array, projector: Array) -> tuple[Array, Array]:
        """The proper part of X without its algebraic unknowns, and the improper part."""
        proper, is_differential = projector @ X, ~self._is_algebraic
        improper = X - proper
        # Only exact zeros here give the reduced E exact zeros.
        if la.norm(improper[is_differential]) <= UNBROKEN * la.norm(X[is_differential]):
            improper[is_differential] = 0
        proper[self._is_algebraic] = 0
        return proper, improper

    def _both_sides(self) -> Array:
        """For a Galerkin projection, the right and the left improper directions in turns."""
        both = np.stack(self._improper, axis=2).reshape(len(self._right), -1)
        both = both / la.norm(both, axis=0)
        if both[~self._is_algebraic].any():  # a pressure and the velocity that tests it
            return both
        basis = both[:, :0]
        for x in both.T:
            basis = orthonormalise([x], DEPENDENT**0.5, start=basis)
        return basis


def _proper_states(E: Array, K: Array) -> Array:
    """A basis of them that is orthonormal in the differential unknowns alone.

    Beside a tiny capacitor, the algebraic unknowns are far larger, and would take all the digits.
    """
    V = finite_part(E, K).V
    return V @ np.linalg.inv(np.linalg.qr(V[E.any(axis=0)]).R)
