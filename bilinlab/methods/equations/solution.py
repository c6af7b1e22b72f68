"""The solution of a matrix equation, with an estimate of its error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.types import Array
from .state_space import StateSpace

# A result whose estimated relative error is above this comes with a warning.
TRUSTED_ERROR = 1e-4


class Solution(NamedTuple):
    """A computed matrix, and what one step of iterative refinement would add to it.

    That step solves the equation once more, with the residual as its right-hand side. It leaves
    out the N_j, so it costs no more than one term of the series.
    """

    matrix: Array
    error: Array

    @property
    def relative_error(self) -> float:
        """The size of the error beside that of the matrix."""
        size = np.linalg.norm(self.matrix)
        return float(np.linalg.norm(self.error) / size) if size else 0.0


def residual(first: StateSpace, second: StateSpace, X: Array, coupled: Array) -> Array:
    """A X Êᵀ + E X Âᵀ + Σ N_j `coupled` N̂_jᵀ + B B̂ᵀ, with hats for `second`.

    `coupled` is X itself, or X without its last term if X is a truncated series.
    """
    drift = first.A @ X @ second.E.T + first.E @ X @ second.A.T
    return drift + coupling(first, second, coupled) + first.B @ second.B.T


def coupling(first: StateSpace, second: StateSpace, X: Array) -> Array:
    """Σ N_j X N̂_jᵀ, with hats for `second`."""
    total = np.zeros_like(X)
    for Nj, Nj_hat in zip(first.N, second.N, strict=True):
        total += Nj @ X @ Nj_hat.T
    return total
