"""Poles without a verdict, for those who only want to know where the resonances are."""

from __future__ import annotations

import numpy as np

from ...algebra.functions import as_function
from ...algebra.resolvent import Resolvent
from ...core.system import BilinearSystem
from ...structure.monomials import CONSTANT, VELOCITY, degree, expand
from ...support.errors import SingularError, StructureError, TooLargeError
from ...support.matrices import dense, is_hermitian
from ...support.types import Array
from .blocks import Block, is_singular_beside_highest_power, require_small
from .energy import is_definite

SHIFT = 0.618  # an arbitrary share of a block's rate
# Rounding makes an infinite eigenvalue finite, but more than this many times the shift.
INFINITE = 1e10


def rough_poles(system: BilinearSystem) -> Array | None:
    """The poles that can oscillate, unchecked; None unless K is a polynomial of modest size."""
    try:
        terms = expand(system.K, "K", "Finding poles")
        if any(monomial.delay != 0 for monomial in terms):
            return None
        is_pencil = set(terms) == {CONSTANT, VELOCITY}
        if is_pencil and is_hermitian(terms[CONSTANT]) and is_definite(terms[VELOCITY]):
            return np.empty(0, complex)  # all are real
        if degree(terms) == 0:
            return np.empty(0, complex)
        require_small(degree(terms) * system.order)
        return _eigenvalues(Block({monomial: dense(M) for monomial, M in terms.items()}))
    except (StructureError, TooLargeError, SingularError, np.linalg.LinAlgError):
        return None


def _eigenvalues(block: Block) -> Array:
    """The finite ones of its companion pencil s E - A."""
    E, A, _ = block.companion()
    if not is_singular_beside_highest_power(block):
        return np.linalg.eigvals(np.linalg.solve(E, A))

    # (σ E - A)⁻¹ E has the eigenvalues 1 / (σ - λ). A zero column of E only adds a zero to them.
    shift, is_differential = SHIFT * block.rate, E.any(axis=0)
    inverse = Resolvent(as_function(shift * E - A), 0).solve(E[:, is_differential])
    values = np.linalg.eigvals(inverse[is_differential])
    return shift - 1 / values[INFINITE * shift * abs(values) > 1]
