"""GMRES for X - T(X) = F, which is the sum F + T(F) + T(T(F)) + ... if that converges."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...support.types import Array

# GMRES aims near rounding level, because the H2 error is a small difference of large terms ...
TARGET_RESIDUAL = 1e-12
# ... but rounding may stall it on the way there, and then this much will do.
ACCEPTED_RESIDUAL = 1e-9
# GMRES keeps one matrix for each step of a cycle, so it restarts after this many.
STEPS_PER_CYCLE = 40
# An equation that needs more cycles has N_j that are too large for it to be of use.
MAX_CYCLES = 5


def solve_iteratively(T: Callable[[Array], Array], F: Array, sizes: Array) -> Array | None:
    """X with X - T(X) = F, or None if GMRES does not converge.

    Each entry is measured against its own entry of `sizes`, so that small ones count as much.
    """

    def left_side(x: Array) -> Array:
        return x - (T(x.reshape(F.shape) * sizes) / sizes).ravel()

    b = (F / sizes).ravel()
    operator = LinearOperator((b.size, b.size), left_side, dtype=float)
    x, missed_target = gmres(
        operator, b, rtol=TARGET_RESIDUAL, restart=STEPS_PER_CYCLE, maxiter=MAX_CYCLES
    )
    if missed_target:
        is_acceptable = np.linalg.norm(left_side(x) - b) <= ACCEPTED_RESIDUAL * np.linalg.norm(b)
        if not is_acceptable:
            return None
    return x.reshape(F.shape) * sizes
