"""GMRES for X - T(X) = F, which is the sum F + T(F) + T(T(F)) + ... if that converges."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...support.types import Array

# GMRES aims near rounding level ...
TARGET_RESIDUAL = 1e-12
# ... but rounding may stall it on the way there, and then this much will do.
ACCEPTED_RESIDUAL = 1e-9
# A correction is small beside the solution, and needs fewer digits.
ROUGH_RESIDUAL = 1e-7
# GMRES keeps one matrix for each step of a cycle, so it restarts after this many.
STEPS_PER_CYCLE = 40
# An equation that needs more cycles has N_j that are too large for it to be of use.
MAX_CYCLES = 5


def solve_roughly(T: Callable[[Array], Array], F: Array, sizes: Array) -> Array:
    """X - T(X) = F to a few digits, which will do for a correction; F itself if GMRES fails."""
    X = solve_iteratively(T, F, sizes, target=ROUGH_RESIDUAL)
    return F if X is None else X


def solve_iteratively(
    T: Callable[[Array], Array], F: Array, sizes: Array, target: float = TARGET_RESIDUAL
) -> Array | None:
    """X with X - T(X) = F, or None if GMRES does not converge.

    Each entry is measured against its own entry of `sizes`, so that small ones count as much.
    """

    def left_side(x: Array) -> Array:
        return x - (T(x.reshape(F.shape) * sizes) / sizes).ravel()

    b = (F / sizes).ravel()
    operator = LinearOperator((b.size, b.size), left_side, dtype=float)
    x, missed_target = gmres(operator, b, rtol=target, restart=STEPS_PER_CYCLE, maxiter=MAX_CYCLES)
    if missed_target:
        is_acceptable = np.linalg.norm(left_side(x) - b) <= ACCEPTED_RESIDUAL * np.linalg.norm(b)
        if not is_acceptable:
            return None
    return x.reshape(F.shape) * sizes
