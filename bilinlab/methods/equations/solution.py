"""The solution of a matrix equation, with an estimate of its error."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.types import Array
from .state_space import StateSpace

# A result whose estimated relative error is above this comes with a warning.
TRUSTED_ERROR = 1e-4


class Solution(NamedTuple):
    """A computed matrix, and what one more step of iterative refinement would add to it."""

    matrix: Array
    error: Array

    @property
    def relative_error(self) -> float:
        """The size of the error beside that of the matrix."""
        size = abs(self.matrix).max()
        return float(abs(self.error).max() / size) if size else 0.0


def refined(X: Array, correction: Callable[[Array], Array]) -> Solution:
    """X after one step of iterative refinement.

    `correction(X)` solves the equation once more, with the residual of X in place of B B̂ᵀ.
    """
    X = X + correction(X)
    return Solution(X, error=correction(X))


def residual(first: StateSpace, second: StateSpace, X: Array) -> Array:
    """A X Êᵀ + E X Âᵀ + Σ N_j X N̂_jᵀ + B B̂ᵀ, with hats for `second`."""
    drift = first.A @ X @ second.E.T + first.E @ X @ second.A.T
    return drift + coupling(first, second, X) + first.B @ second.B.T


def coupling(first: StateSpace, second: StateSpace, X: Array) -> Array:
    """Σ N_j X N̂_jᵀ, with hats for `second`."""
    total = np.zeros_like(X)
    for Nj, Nj_hat in zip(first.N, second.N, strict=True):
        total += Nj @ X @ Nj_hat.T
    return total
