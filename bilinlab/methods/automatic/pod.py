"""Bases from snapshots, by proper orthogonal decomposition (POD).

The error measures give the snapshots: right states X, which the inputs excite, and left states Y,
which the outputs see. A singular value decomposition writes them in few coordinates once, so that
it is cheap to change their weights.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import scipy.linalg as la

from ...algebra.functions import MatrixFunction
from ...core.system import BilinearSystem
from ...structure.monomials import leading
from ...support.checks import EPS
from ...support.errors import StructureError
from ...support.matrices import dense
from ...support.types import Array

# Directions are kept up to twice the order and this many more, since weights reorder them.
SPARE_DIRECTIONS = 50
TINY = 1e-300
# The energy of `Dissipative` is that of the output, and this share of that of the state itself.
STATE_ENERGY = 1e-8


class Snapshots(NamedTuple):
    """Right and left states of shape (n, groups, columns). Each group has one weight."""

    X: Array
    Y: Array


class Bases(NamedTuple):
    """Their first r columns give the model of order r. W is V for a Galerkin projection."""

    V: Array
    W: Array

    def first(self, order: int) -> Bases:
        """The bases of one order, or of a lower one if there are no more directions."""
        V = self.V[:, :order]
        return Bases(V, V if self.W is self.V else self.W[:, :order])


class Pod(Protocol):
    """A kind of POD."""

    name: str

    def bases(self, weights: Array) -> Bases:
        """The bases for weights of shape (2, groups): of the right and of the left states."""


class Galerkin:
    """One basis for X and Y together. It keeps symmetry and definiteness.

    It begins with the `fixed` vectors, which are orthonormal.
    """

    name = "one-sided compression"

    def __init__(self, snapshots: Snapshots, fixed: Array, most: int) -> None:
        self._widths = [side.shape[2] for side in snapshots]
        self._fixed = fixed
        both = np.hstack([_flat(side) for side in snapshots])
        self._basis, values, Zh = _truncated_svd(both - fixed @ (fixed.conj().T @ both), most)
        self._coordinates = values[:, None] * Zh

    def bases(self, weights: Array) -> Bases:
        """The left singular vectors of the weighted states."""
        spread = np.concatenate(list(map(np.repeat, weights, self._widths)))
        U, _, _ = la.svd(square_factor(self._coordinates * spread))
        V = self._basis @ U
        if self._fixed.size > 0:  # QR keeps the span of the first r columns, for every r
            V = np.linalg.qr(np.hstack([self._fixed, V])).Q
        return Bases(V, V)


class Balanced:
    """Balanced truncation, with the snapshots in place of the Gramians. It is often more accurate.

    Both bases begin with the `fixed` vectors, and the rest is balanced apart from them.
    """

    name = "two-sided compression"

    def __init__(
        self, snapshots: Snapshots, fixed: Array, most: int, K: MatrixFunction, omega: float
    ) -> None:
        self._widths = [side.shape[2] for side in snapshots]
        self._fixed = fixed
        # K'(s) is E for a first-order system, and plays its part for any other.
        slope = K.coefficients(omega, 1)[1]
        X, Y = map(_flat, snapshots)
        if fixed.size > 0:
            inverse = la.pinv(fixed.conj().T @ K.times(slope, fixed))
            X = X - fixed @ (inverse @ (fixed.conj().T @ K.times(slope, X)))
            Y = Y - fixed @ ((Y.conj().T @ K.times(slope, fixed)) @ inverse).conj().T
        EY = K.T.times(slope, Y.conj()).conj()

        # In these units each state is as large on the right as on the left, whatever it had before.
        right, left = (np.sqrt(abs(side).max(axis=1, keepdims=True) + TINY) for side in (X, EY))
        _, _, self._right = _truncated_svd(X / right * left, most)
        _, _, self._left = _truncated_svd(EY / left * right, most)
        self._X = X @ self._right.conj().T
        self._Y = Y @ self._left.conj().T
        self._core = self._Y.conj().T @ K.times(slope, self._X)

    def bases(self, weights: Array) -> Bases:
        """The square-root method, as in `balanced_truncation`."""
        R = square_factor(self._right * np.repeat(weights[0], self._widths[0]))
        L = square_factor(self._left * np.repeat(weights[1], self._widths[1]))
        U, values, Zh = la.svd(L.conj().T @ self._core @ R, full_matrices=False)
        count = np.count_nonzero(values > 0)
        roots = np.sqrt(values[:count])
        V, W = self._X @ (R @ Zh[:count].conj().T) / roots, self._Y @ (L @ U[:, :count]) / roots
        return Bases(*(np.hstack([self._fixed, side])[:, : len(side)] for side in (V, W)))


class Dissipative:
    """The V of another kind, with a W that makes every reduced model stable.

    A stable x' = F x, with F = E⁻¹ A, loses an energy xᴴ P x, with Fᴴ P + P F negative definite.
    With W = E⁻ᴴ P V, the reduced model loses that same energy. Raises `StructureError` unless the
    system is of first order, with an invertible E.
    """

    name = "stabilised compression"

    def __init__(self, system: BilinearSystem, other: Pod) -> None:
        matrices = system.matrices()
        if "A" not in matrices or "Ad" in matrices:
            raise StructureError("Only a first-order system has such an energy.")
        E, A, C = (dense(matrices[name]) for name in "EAC")
        leading(E, "Stabilised compression")
        C = C / np.maximum(la.norm(C, axis=1, keepdims=True), TINY)
        loss = C.conj().T @ C + STATE_ENERGY * np.eye(len(A))
        P = la.solve_continuous_lyapunov(np.linalg.solve(E, A).conj().T, -loss)
        self._weight = np.linalg.solve(E.conj().T, P)
        self._other = other

    def bases(self, weights: Array) -> Bases:
        """The other kind's V, and its W."""
        V = self._other.bases(weights).V
        return Bases(V, self._weight @ V)


def joined(parts: Sequence[Snapshots]) -> Snapshots:
    """All snapshots as one group with few columns, in which each part counts alike.

    Only X Xᴴ and Y Yᴴ matter to a POD.
    """

    def side(states: Sequence[Array]) -> Array:
        columns = [_flat(each) / max(la.norm(each), TINY) for each in states]
        return square_factor(np.hstack(columns))[:, None]

    return Snapshots(side([part.X for part in parts]), side([part.Y for part in parts]))


def for_each_output(Y: Array) -> Array:
    """Left states in which all outputs count alike."""
    return Y / np.maximum(abs(Y).max(axis=(0, 1)), TINY)


def square_factor(X: Array) -> Array:
    """A square R with R Rᴴ = X Xᴴ, for a wide X."""
    return la.qr(X.conj().T, mode="r")[0][: len(X)].conj().T


def _flat(states: Array) -> Array:
    return states.reshape(len(states), -1)


def _truncated_svd(X: Array, most: int) -> tuple[Array, Array, Array]:
    U, values, Zh = la.svd(X, full_matrices=False)
    rank = max(np.count_nonzero(values > EPS * values[0]), most)
    count = min(rank, 2 * most + SPARE_DIRECTIONS)
    return U[:, :count], values[:count], Zh[:count]
