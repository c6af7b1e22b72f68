"""Matrices that are semidefinite up to rounding, and whose states differ in size."""

from __future__ import annotations

import numpy as np
import scipy.linalg as la

from ...support.types import Array

# Above 1 by more than the errors of a usable Gramian.
IMPOSSIBLE_CORRELATION = 1.01
# With states of size 1, a negative eigenvalue down to this is put down to rounding.
NEGATIVE_BY_ROUNDING = 1e-9


def state_sizes(P: Array) -> Array:
    """The size d_i = √P_ii of each state.

    A semidefinite P has |P_ij| ≤ d_i d_j. A state that breaks this is never reached, and holds
    rounding errors only. It gets the largest size, so that scaling does not enlarge them.
    """
    sizes = np.sqrt(np.maximum(np.diag(P), 0))
    is_too_large = abs(P) > IMPOSSIBLE_CORRELATION * np.outer(sizes, sizes)
    is_the_smaller_state = sizes[:, None] <= sizes
    is_noise = (is_too_large & is_the_smaller_state).any(axis=1) | (sizes == 0)
    return np.where(is_noise, sizes.max() or 1, sizes)


def is_semidefinite(P: Array, sizes: Array) -> bool:
    """Whether no eigenvalue of P is negative, with its states measured against `sizes`."""
    values = la.eigvalsh(P / np.outer(sizes, sizes))
    return bool(values[0] >= -NEGATIVE_BY_ROUNDING * max(values[-1], 1))


def square_root(P: Array) -> Array:
    """R with R Rᵀ = P. Scaling the states to size 1 first keeps small ones accurate."""
    sizes = state_sizes(P)
    values, vectors = la.eigh(P / np.outer(sizes, sizes))
    values = np.maximum(values, 0)  # rounding makes some slightly negative
    return sizes[:, None] * vectors * np.sqrt(values)
