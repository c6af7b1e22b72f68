"""The kinds of unknown that the basis of a surrogate keeps apart, so that it can be simulated.

A basis that mixes algebraic unknowns with the others loses the algebraic equations. One that mixes
positions with velocities loses the equations q' = v, and with them the energy that makes a
mechanical system stable. Either way the projection gets poles that grow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.system import BilinearSystem
from ...structure.monomials import CONSTANT, VELOCITY, expand
from ...support.types import Array


class Partition(NamedTuple):
    """The indices of the unknowns of each kind. The k-th position has the k-th velocity."""

    #: Algebraic unknowns with a zero on the diagonal of K, such as pressures.
    multipliers: Array
    algebraic: Array
    positions: Array
    velocities: Array
    others: Array


def partition_of(
    system: BilinearSystem, is_algebraic: Array, keep_symmetry: bool
) -> Partition | None:
    """That of a system without parameters, or None if all its unknowns are alike."""
    positions, velocities = _positions_and_velocities(system)
    is_mechanical = len(positions) + len(velocities) >= system.order / 2
    if keep_symmetry or not is_mechanical:  # their scaling would make W differ from V
        positions = velocities = positions[:0]
    if len(positions) == 0 and not is_algebraic.any():
        return None
    has_no_diagonal = sum(abs(M.diagonal()) for _, M in system.K.terms) == 0
    return Partition(
        multipliers=np.flatnonzero(is_algebraic & has_no_diagonal),
        algebraic=np.flatnonzero(is_algebraic & ~has_no_diagonal),
        positions=positions,
        velocities=velocities,
        others=np.setdiff1d(np.flatnonzero(~is_algebraic), np.r_[positions, velocities]),
    )


def _positions_and_velocities(system: BilinearSystem) -> tuple[Array, Array]:
    """The indices i and j of a first-order system for which equation i reads x_i' = x_j."""
    terms = expand(system.K, "K", "reduce")
    if set(terms) != {CONSTANT, VELOCITY}:
        return np.empty(0, int), np.empty(0, int)
    E, A = sp.csr_array(terms[VELOCITY]), -sp.csr_array(terms[CONSTANT])
    driven = sum(abs(M).sum(axis=1) for F in (*system.N, system.B) for _, M in F.terms)
    has_two_entries = ((E != 0).sum(axis=1) == 1) & ((A != 0).sum(axis=1) == 1) & (driven == 0)
    is_kinematic = has_two_entries & (A.diagonal() == 0) & (E.diagonal() == A.sum(axis=1))

    positions = np.flatnonzero(is_kinematic)
    velocities = abs(A).argmax(axis=1)[positions]
    # In a chain of integrators, an unknown would be both.
    is_paired = ~is_kinematic[velocities] & E.diagonal().astype(bool)[velocities]
    velocities, first = np.unique(velocities[is_paired], return_index=True)
    return positions[is_paired][first], velocities
