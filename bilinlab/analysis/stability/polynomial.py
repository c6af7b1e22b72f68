"""The poles of a block without delays: the finite eigenvalues of its companion pencil."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from ...structure.monomials import degree
from ...support.errors import ConvergenceError
from ...support.types import Array
from .blocks import Block, is_singular_beside_highest_power
from .locations import Location, Modes, Pole, locate

# Shares of the norm of E: a singular value below the first is a rounded zero, and one above the
# second is not. In between, it could be either.
ROUNDED_ZERO = 1e-13
CLEARLY_NONZERO = 1e-10


class FinitePart(NamedTuple):
    """A pencil with a regular E. The columns of V span its states within the whole pencil."""

    E: Array
    A: Array
    V: Array


def polynomial_poles(block: Block) -> list[Pole]:
    """All poles of the block. Raises `ConvergenceError` if even their number is in doubt."""
    if degree(block.terms) == 0:
        return []
    E, A, _ = block.companion()
    if is_singular_beside_highest_power(block):
        return locate(block, _by_qz(block, E, A, count=len(finite_part(E, A).E)))

    # Inverting E is several times faster than the QZ algorithm, and the errors show if it will do.
    poles = locate(block, _by_inversion(block, E, A))
    locations = {pole.location for pole in poles}
    if Location.UNKNOWN in locations and locations.isdisjoint({Location.RIGHT, Location.ON_AXIS}):
        return locate(block, _by_qz(block, E, A, count=len(E)))
    return poles


def _by_inversion(block: Block, E: Array, A: Array) -> Modes:
    factors = la.lu_factor(E)
    poles, Y, X = la.eig(la.lu_solve(factors, A), left=True)
    return _modes(block, poles, X, la.lu_solve(factors, Y, trans=2))  # trans=2 solves with Eᴴ


def _by_qz(block: Block, E: Array, A: Array, count: int) -> Modes:
    """The `count` smallest eigenvalues. The others are infinite, though rounding may hide that."""
    with np.errstate(all="ignore"):
        poles, Y, X = la.eig(A, E, left=True)
    smallest = np.argsort(abs(poles))[:count]
    if not np.isfinite(poles[smallest]).all():
        raise ConvergenceError("some poles are too large beside the others to be computed")
    return _modes(block, poles[smallest], X[:, smallest], Y[:, smallest])


def _modes(block: Block, poles: Array, X: Array, Y: Array) -> Modes:
    """The vectors of K, from those of the companion form.

    There the right vector is (x, λ x / rate, ...), whose largest part is the most accurate, and
    the left one ends in y.
    """
    n = block.size
    is_slow = abs(poles) <= block.rate
    return Modes(poles=poles, X=np.where(is_slow, X[:n], X[-n:]), Y=Y[-n:])


def finite_part(E: Array, A: Array) -> FinitePart:
    """What is left of s E - A without its infinite eigenvalues.

    Rounding turns infinite eigenvalues into large finite ones, on either side of the axis. So they
    are counted by rank: rows in which E vanishes are constraints, and each removes one unknown.
    What is left may hold further constraints, if the index is above one.
    """
    norm, V = None, np.eye(len(E))
    while len(E) > 0:
        U, singular_values, _ = la.svd(E)
        norm = norm or singular_values[0]
        rank = np.count_nonzero(singular_values > CLEARLY_NONZERO * norm)
        if rank != np.count_nonzero(singular_values > ROUNDED_ZERO * norm):
            raise ConvergenceError("very fast poles cannot be told from algebraic equations")
        if rank == len(E):
            break
        differential, algebraic = U[:, :rank].conj().T, U[:, rank:].conj().T
        _, _, Vh = la.svd(algebraic @ A)
        free = Vh[len(algebraic) :].conj().T  # the states that meet the constraints
        E = differential @ E @ free
        A = differential @ A @ free
        V = V @ free
    return FinitePart(E, A, V)
