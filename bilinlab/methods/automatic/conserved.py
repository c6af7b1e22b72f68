"""The sums that a system conserves at every input, such as a trace or a total probability.

For such a sum cᴴ E x, the vector c has cᴴ A = 0 and cᴴ N_j = 0. With c in the left basis, a
reduced model conserves it too, and its pole stays at zero.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg as la

from ...algebra.resolvent import Resolvent
from ...core.system import BilinearSystem
from ...forms.states import highest_term
from ...support.errors import SingularError, StructureError
from ...support.matrices import multiply
from ...support.types import Array

MOST_SUMS = 4
NEAR_ZERO = 1e-6  # the shift, as a share of the lowest frequency
ITERATIONS = 4
ROUNDING = 1e-11  # of cᴴ A, beside the sizes of its terms


def conserved_vectors(systems: list[BilinearSystem], u: Array, lowest: float) -> Array:
    """The vectors c that all these systems of first order share, shape (n, count).

    Inverse iteration at the input u, and at a point near zero, gives the candidates.
    """
    first = systems[0]
    try:
        d, E = highest_term(first)
        resolvent = Resolvent(first.at_input(u).K, NEAR_ZERO * lowest) if d == 1 else None
    except (StructureError, SingularError):
        resolvent = None
    if resolvent is None:
        return np.empty((first.order, 0))

    Y = np.random.default_rng(0).standard_normal((first.order, min(MOST_SUMS, first.order)))
    for _ in range(ITERATIONS):
        Y = np.linalg.qr(resolvent.solve(multiply(E.T, Y), transposed=True)).Q
    matrices = [F(0).T for system in systems for F in (system.K, *system.N)]
    residuals = [multiply(M, Y) / (la.norm(abs(M) @ abs(Y)) or 1) for M in matrices]
    _, sizes, Vh = la.svd(np.vstack(residuals), full_matrices=False)
    Y = Y @ Vh[sizes < ROUNDING].conj().T
    # The right basis gets c too. If the equations are shuffled, the sum may not depend on it.
    sums = multiply(E.T, Y)
    if (la.svdvals(sums.T @ Y.conj()) < ROUNDING * la.norm(sums)).any():
        return np.empty((first.order, 0))
    return Y.conj()
