"""Whether a large model has a growing pole, where that takes a second or so to find out."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...algebra.sparse_lu import with_diagonal_pivots
from ...core.system import BilinearSystem
from ...structure.monomials import degree, expand
from ...support.errors import StructureError
from ...support.matrices import is_hermitian
from ...support.types import Matrix
from .energy import is_definite, is_dissipative
from .rough import rough_poles
from .verdict import stability_or_unknown

MOST_POLES = 1000
ROUNDING = 1e-12  # of a sum, as a share of the sizes of its terms


def surely_grows(system: BilinearSystem, rate: float) -> bool:
    """Whether a pole is found whose real part exceeds `rate` > 0. False proves nothing."""
    try:
        terms = expand(system.K, "K", "A stability test")
    except StructureError:
        return False
    d = degree(terms)
    if all(is_hermitian(M) for M in terms.values()):
        # On the real axis K(s) is then Hermitian. If it is definite for large s and not at `rate`,
        # one of its eigenvalues passes through zero in between.
        highest = [M for monomial, M in terms.items() if monomial.power == d and not monomial.delay]
        if _has_negative_direction(system.K(rate)) and any(map(is_definite, highest)):
            return True

    if d * system.order > MOST_POLES or is_dissipative(terms):
        return False
    poles = rough_poles(system)
    if poles is None or not (poles.real > rate).any():
        return False
    verdict = stability_or_unknown(system)
    return verdict.stable is False and verdict.abscissa > rate


def _has_negative_direction(M: Matrix) -> bool:
    """Whether xᴴ M x < 0 for the x that belongs to the most negative pivot of a Hermitian M."""
    try:
        lu = with_diagonal_pivots(sp.csc_array(M))
    except np.linalg.LinAlgError:
        return False
    pivots = lu.U.diagonal().real
    if pivots.min() > 0:
        return False
    # Rounding can make a pivot negative, so the direction is put to the test.
    x = lu.solve(lu.L[:, [pivots.argmin()]].toarray()[lu.perm_r, 0])
    return bool((x.conj() @ (M @ x)).real < -ROUNDING * (abs(x) @ (abs(M) @ abs(x))))
