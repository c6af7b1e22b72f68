"""What the N_j feed back into a system: the next level, as further inputs and outputs.

The term N x u acts like an input in the direction N x. In the same way, the outputs depend on the
directions Nᵀ y of the left states y.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.linalg as la

from ...algebra.functions import MatrixFunction
from ...core.system import BilinearSystem
from ...support.types import Array, Matrix

# Of the states of one level, and of what the N_j make of them, these directions are kept.
MOST_DIRECTIONS = 10
LEAST_SHARE = 1e-3


def fed_back(
    K: MatrixFunction, N: list[Matrix], X: Array, Y: Array, lift: Callable[[Array], Array]
) -> BilinearSystem:
    """The linear system with this K, whose B and C are what the N make of the main states.

    X and Y have the shape (width, points, columns), and `lift` takes them to the size of K.
    """
    X, Y = (lift(_main_directions(side.reshape(len(side), -1))) for side in (X, Y))
    B = _main_directions(np.hstack([M @ X for M in N]))
    C = _main_directions(np.hstack([M.T @ Y for M in N])).T
    return BilinearSystem(K, None, B, C)


def _main_directions(X: Array) -> Array:
    """The leading real left singular vectors, each times its singular value."""
    if np.iscomplexobj(X):
        X = np.hstack([X.real, X.imag])
    U, values, _ = la.svd(X, full_matrices=False)
    count = min(np.count_nonzero(values >= LEAST_SHARE * values[0]), MOST_DIRECTIONS)
    return U[:, :count] * values[:count]
