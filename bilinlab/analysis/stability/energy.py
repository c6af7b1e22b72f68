"""A proof of stability that needs no eigenvalues: a model with definite matrices loses energy."""

import numpy as np
import scipy.sparse as sp

from ...algebra.functions import as_function
from ...algebra.resolvent import Resolvent
from ...algebra.sparse_lu import with_diagonal_pivots
from ...structure.monomials import CONSTANT, VELOCITY, Monomial, degree
from ...support.errors import SingularError
from ...support.matrices import is_hermitian
from ...support.types import Array, Matrix

# A pivot below this share of its diagonal entry may be a rounded zero, and so proves nothing.
MIN_PIVOT_SHARE = 1e-12


def loses_energy(terms: dict[Monomial, Matrix]) -> bool:
    """Whether K is s K_1 + K_0 or s² K_2 + s K_1 + K_0, with every K_i positive definite."""
    d = degree(terms)
    has_delays = any(monomial.delay != 0 for monomial in terms)
    if has_delays or d not in (1, 2):
        return False
    has_every_power = len(terms) == d + 1
    return has_every_power and all(is_definite(M) for M in terms.values())


def is_dissipative(terms: dict[Monomial, Matrix]) -> bool:
    """Whether `loses_energy`, or whether a first-order system does so without being symmetric.

    Its energy is xᴴ E x if E is Hermitian, and otherwise ‖E x‖².
    """
    if set(terms) != {CONSTANT, VELOCITY}:
        return loses_energy(terms)
    E, losses = terms[VELOCITY], terms[CONSTANT]
    if not is_hermitian(E):
        losses = E.conj().T @ losses
    elif not is_definite(E):
        return False
    return is_definite(losses + losses.conj().T)


def is_definite(M: Matrix) -> bool:
    """A Hermitian matrix is definite exactly if elimination along its diagonal stays positive."""
    if not is_hermitian(M):
        return False
    try:
        if not (_diagonal_pivots(M) > MIN_PIVOT_SHARE * abs(M.diagonal())).all():
            return False
        # In a long elimination, rounding can leave a positive pivot where the true one is zero.
        Resolvent(as_function(M), 0)
    except (SingularError, np.linalg.LinAlgError):  # singular up to rounding, or exactly
        return False
    return True


def _diagonal_pivots(M: Matrix) -> Array:
    """In the order of M's rows. Raises `LinAlgError` if the elimination breaks down."""
    if isinstance(M, np.ndarray):
        return abs(np.linalg.cholesky(M).diagonal()) ** 2
    lu = with_diagonal_pivots(sp.csc_array(M))
    if (lu.perm_r != lu.perm_c).any():
        raise np.linalg.LinAlgError("a pivot on the diagonal is zero")
    return lu.U.diagonal().real[lu.perm_c]
