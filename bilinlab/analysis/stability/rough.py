"""Poles without a verdict, for those who only want to know where the resonances are."""

from __future__ import annotations

import numpy as np
import scipy.linalg as la

from ...core.system import BilinearSystem
from ...structure.monomials import CONSTANT, VELOCITY, degree, expand
from ...support.errors import ConvergenceError, StructureError, TooLargeError
from ...support.matrices import is_hermitian
from ...support.types import Array
from .blocks import is_singular_beside_highest_power, split_into_blocks
from .energy import is_definite
from .polynomial import finite_part


def rough_poles(system: BilinearSystem) -> Array | None:
    """The poles that can oscillate, unchecked; None unless K is a polynomial of modest size."""
    try:
        terms = expand(system.K, "K", "Finding poles")
        if any(monomial.delay != 0 for monomial in terms):
            return None
        is_pencil = set(terms) == {CONSTANT, VELOCITY}
        if is_pencil and is_hermitian(terms[CONSTANT]) and is_definite(terms[VELOCITY]):
            return np.empty(0, complex)  # all are real
        blocks = split_into_blocks(terms, system.order)
    except (StructureError, TooLargeError):
        return None

    found = [np.empty(0, complex)]
    for block in blocks:
        if degree(block.terms) == 0:
            continue
        E, A, _ = block.companion()
        with np.errstate(all="ignore"):
            try:
                if is_singular_beside_highest_power(block):
                    E, A, _ = finite_part(E, A)
                found.append(np.linalg.eigvals(np.linalg.solve(E, A)))
            except ConvergenceError:  # QZ is far slower, but need not know the rank of E
                found.append(la.eigvals(A, E))
    poles = np.concatenate(found)
    return poles[np.isfinite(poles)]
