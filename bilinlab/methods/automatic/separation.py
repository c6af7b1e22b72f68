"""Unknowns and equations in which a singular E (or M) is a regular block beside a block of zeros.

Most models are written so. In a circuit, a capacitor between two nodes that have no other one makes
E singular without any zero row. The common potential of these nodes is then the algebraic unknown.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ...algebra.balancing import equilibrate
from ...core.system import BilinearSystem
from ...forms.states import highest_term
from ...structure.monomials import solves_with
from ...support.errors import StructureError
from ...support.matrices import is_hermitian
from ...support.types import Array, Matrix

NULL_VALUE = 1e-13  # of a singular value, beside the largest
NEGLIGIBLE = 1e-10  # an entry of a null vector, beside its pivot
LARGEST_GROUP = 2000  # of unknowns that E couples, if their null space must be found


class Separation(NamedTuple):
    """Square V and W, so that Wᴴ E V has zero rows and columns where `is_algebraic` is true."""

    V: Matrix
    W: Matrix
    is_algebraic: Array


def separation_of(system: BilinearSystem) -> Separation:
    """Each group of unknowns that E couples gets its null vectors in place of some unknowns."""
    E = sp.csr_array(highest_term(system)[1])
    _, labels = connected_components(abs(E), directed=False)
    is_algebraic = (np.bincount(labels)[labels] == 1) & (E.diagonal() == 0)
    V, W = (sp.eye_array(system.order, dtype=E.dtype, format="lil") for _ in range(2))
    others = np.flatnonzero(~is_algebraic)
    if len(others) > 0 and solves_with(E[others][:, others]) is None:
        for label in np.flatnonzero(np.bincount(labels) > 1):
            group = np.flatnonzero(labels == label)
            if solves_with(block := E[group][:, group]) is None:
                place = np.ix_(group, group)
                V[place], W[place], is_algebraic[group] = _separated(block)
    right, left = V.tocsr(), W.tocsr()
    return Separation(right, right if (left != right).nnz == 0 else left, is_algebraic)


def _separated(E: sp.csr_array) -> Separation:
    size = E.shape[0]
    if size > LARGEST_GROUP:
        raise StructureError(f"reduce does not simulate a singular E that couples {size} unknowns")
    scaling = equilibrate(abs(E))
    U, values, Vh = la.svd(scaling.apply(E.toarray()))
    rank = min(np.count_nonzero(values > NULL_VALUE * values[0]), size - 1)
    V, is_algebraic = _with_null_vectors(Vh[rank:].conj().T, scaling.columns)
    if is_hermitian(E):
        return Separation(V, V, is_algebraic)
    # The algebraic equations move to the places of the algebraic unknowns.
    W, is_algebraic_row = _with_null_vectors(U[:, rank:], scaling.rows)
    moved = np.empty_like(W)
    moved[:, is_algebraic], moved[:, ~is_algebraic] = (
        W[:, is_algebraic_row],
        W[:, ~is_algebraic_row],
    )
    return Separation(V, moved, is_algebraic)


def _with_null_vectors(Z: Array, units: Array) -> tuple[Array, Array]:
    """The identity, with the null vectors in the columns of their pivots; and where these are."""
    pivots = la.qr(Z.T, mode="r", pivoting=True)[1][: Z.shape[1]]
    Z = Z @ la.inv(Z[pivots])
    Z[abs(Z) < NEGLIGIBLE] = 0
    basis = np.eye(len(Z), dtype=Z.dtype)
    basis[:, pivots] = units[:, None] * Z / units[pivots]
    return basis, np.isin(np.arange(len(Z)), pivots)
