"""The leading directions of the sampled states, from which compression takes its bases.

Each kind starts from the states X = K⁻¹ B and Y = K⁻ᴴ Cᴴ at all samples. A singular value
decomposition writes them in few coordinates once, so that reweighting the frequencies is cheap.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
import scipy.linalg as la

from ...algebra.functions import MatrixFunction
from ...algebra.orthonormal import NEGLIGIBLE_ENTRY
from ...core.system import BilinearSystem
from ...forms.monomials import leading
from ...support.checks import EPS
from ...support.errors import StructureError
from ...support.matrices import dense
from ...support.types import Array
from .samples import Samples

# Directions are kept up to twice the order and this many more, since weights reorder them.
SPARE_DIRECTIONS = 50
TINY = 1e-300
# The energy of `Dissipative` is that of the output, and this share of that of the state itself.
STATE_ENERGY = 1e-8


class Snapshots(NamedTuple):
    """Right and left states of shape (n, signs × F, columns), for F frequencies to weight."""

    X: Array
    Y: Array
    signs: int


class Ranked(NamedTuple):
    """Bases whose first r columns give the model of order r. W is V for one side."""

    V: Array
    W: Array

    def first(self, order: int) -> tuple[Array, Array]:
        """The bases of one order, or of a lower one if there are no more directions."""
        V = self.V[:, :order]
        return V, V if self.W is self.V else self.W[:, :order]


class Directions(Protocol):
    """A kind of compression."""

    name: str

    def ranked(self, weights: Array) -> Ranked:
        """The bases for weights of shape (2, F): of the right and the left states by frequency."""


class OneSided:
    """One basis for X and Y together. It keeps symmetry and definiteness."""

    name = "one-sided compression"

    def __init__(self, snapshots: Snapshots, most: int) -> None:
        X, Y, self._signs = snapshots
        self._widths = X.shape[2], Y.shape[2]
        U, values, Zh = _truncated_svd(np.hstack([_flat(X), _flat(Y)]), most)
        self._basis = U
        self._coordinates = values[:, None] * Zh

    def ranked(self, weights: Array) -> Ranked:
        """The left singular vectors of the weighted states."""
        spread = [
            _per_column(w, self._signs, width)
            for w, width in zip(weights, self._widths, strict=True)
        ]
        U, _, _ = la.svd(square_factor(self._coordinates * np.concatenate(spread)))
        V = self._basis @ U
        return Ranked(V, V)


class TwoSided:
    """Balanced truncation, with the samples in place of the Gramians. It is often more accurate."""

    name = "two-sided compression"

    def __init__(self, snapshots: Snapshots, most: int, K: MatrixFunction, omega: float) -> None:
        X, Y, self._signs = snapshots
        self._widths = X.shape[2], Y.shape[2]
        X, Y = _flat(X), _flat(Y)
        # K'(s) is E for a first-order system, and plays its part for any other.
        slope = K.coefficients(omega, 1)[1]
        EY = K.T.times(slope, Y.conj()).conj()

        # In these units each state is as large on the right as on the left, whatever it had before.
        right, left = (np.sqrt(abs(side).max(axis=1, keepdims=True) + TINY) for side in (X, EY))
        _, _, self._right = _truncated_svd(X / right * left, most)
        _, _, self._left = _truncated_svd(EY / left * right, most)
        self._X = X @ self._right.conj().T
        self._Y = Y @ self._left.conj().T
        self._core = self._Y.conj().T @ K.times(slope, self._X)

    def ranked(self, weights: Array) -> Ranked:
        """The square-root method, as in `balanced_truncation`."""
        R = square_factor(self._right * _per_column(weights[0], self._signs, self._widths[0]))
        L = square_factor(self._left * _per_column(weights[1], self._signs, self._widths[1]))
        U, values, Zh = la.svd(L.conj().T @ self._core @ R, full_matrices=False)
        count = np.count_nonzero(values > 0)
        roots = np.sqrt(values[:count])
        return Ranked(
            V=self._X @ (R @ Zh[:count].conj().T) / roots, W=self._Y @ (L @ U[:, :count]) / roots
        )


class Dissipative:
    """The V of another kind, with a W that makes every reduced model stable.

    A stable x' = F x, with F = E⁻¹ A, loses an energy xᴴ P x, with Fᴴ P + P F negative definite.
    With W = E⁻ᴴ P V, the reduced model loses that same energy. Raises `StructureError` unless the
    system is of first order, with an invertible E.
    """

    name = "stabilised compression"

    def __init__(self, system: BilinearSystem, other: Directions) -> None:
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

    def ranked(self, weights: Array) -> Ranked:
        """The other kind's V, and its W."""
        return self.with_its_W(self._other.ranked(weights).V)

    def with_its_W(self, V: Array) -> Ranked:
        """Any V, and its W."""
        return Ranked(V, self._weight @ V)


def snapshots_of(samples: Samples) -> Snapshots:
    """The sampled X and Y, with each frequency at size 1."""
    Y = samples.Y.conj()
    if samples.goal.per_output:
        Y = for_each_output(Y)
    is_real = samples.system.is_real
    return Snapshots(
        X=at_size_one(samples.X, is_real), Y=at_size_one(Y, is_real), signs=len(samples.signs)
    )


def for_each_output(Y: Array) -> Array:
    """Left states in which all outputs count alike."""
    return Y / np.maximum(abs(Y).max(axis=(0, 1)), TINY)


def at_size_one(states: Array, is_real: bool) -> Array:
    """States of shape (n, points, columns) with the norm 1 at each point; real if `is_real`."""
    states = states / np.maximum(abs(states).max(axis=(0, 2)), TINY)[:, None]
    states[abs(states) < NEGLIGIBLE_ENTRY] = 0
    states /= np.maximum(la.norm(states, axis=(0, 2)), 1)[:, None]
    # Seen as real, a complex column is its real and its imaginary part.
    return np.ascontiguousarray(states).view(float) if is_real else states


def _flat(states: Array) -> Array:
    return states.reshape(len(states), -1)


def _per_column(weights: Array, signs: int, width: int) -> Array:
    return np.repeat(np.tile(weights, signs), width)


def _truncated_svd(X: Array, most: int) -> tuple[Array, Array, Array]:
    U, values, Zh = la.svd(X, full_matrices=False)
    rank = max(np.count_nonzero(values > EPS * values[0]), most)
    count = min(rank, 2 * most + SPARE_DIRECTIONS)
    return U[:, :count], values[:count], Zh[:count]


def square_factor(X: Array) -> Array:
    """A square R with R Rᴴ = X Xᴴ, for a wide X."""
    return la.qr(X.conj().T, mode="r")[0][: len(X)].conj().T
