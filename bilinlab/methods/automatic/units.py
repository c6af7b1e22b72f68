"""New unknowns and equations for the full model, in which the entries of K are alike.

A basis is orthonormal in the units that the model has. If these differ by many decades, as in the
companion form of a filter, it sees the largest state only.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...algebra.balancing import Scaling, equilibrate
from ...analysis.parameter_box import in_the_middle
from ...core.system import BilinearSystem
from ...support.matrices import is_hermitian
from ...support.types import Array, Matrix
from .partition import Partition, partition_of
from .problem import Problem
from .scenarios import Model

# Factors that differ by less than this do no harm, and the model keeps its own units.
TIDY_RATIO = 1e3
LOST_IN_A_SUM = 1e-13  # beside the terms of that sum


class Units(NamedTuple):
    """The `model` that the square V and W make of the user's. W is V if that keeps symmetry."""

    model: Model
    V: Matrix
    W: Matrix
    partition: Partition | None

    def in_own_units(self, V: Array, W: Array) -> tuple[Array, Array]:
        """The bases that give the same reduced model from the user's."""
        right = self.V @ V
        return right, right if W is V and self.W is self.V else self.W @ W


def better_units(problem: Problem) -> Units:
    """Set the algebraic unknowns apart, if there are any, and then balance K(iω)."""
    system, states, partition = problem.fom.system, problem.fom.states, None
    V = W = sp.eye_array(system.order, format="csr")
    is_algebraic = np.zeros(system.order, bool)
    if problem.separation is not None:
        V, W, is_algebraic = problem.separation
        system = transformed(system, V, W)
    if problem.simulates:
        partition = partition_of(in_the_middle(system), is_algebraic, problem.keep_symmetry)

    if (scaling := _scaling(in_the_middle(system), problem, partition)) is not None:
        rows, columns = scaling
        right = sp.diags_array(columns, format="csr")
        left = right if rows is columns else sp.diags_array(rows, format="csr")
        system, states = transformed(system, right, left), states / columns
        is_one_sided = W is V and left is right
        V = V @ right
        W = V if is_one_sided else W @ left
    return Units(Model(system, states), V, W, partition)


def transformed(system: BilinearSystem, V: Matrix, W: Matrix) -> BilinearSystem:
    """`system.project(V, W)` for sparse V and W. It stays sparse, and what cancels becomes zero."""
    left = W.conj().T

    def from_both_sides(M: Matrix) -> Matrix:
        product, terms = left @ M @ V, abs(left) @ abs(M) @ abs(V)
        product = product * (abs(product) > LOST_IN_A_SUM * terms)
        if W is V and is_hermitian(M):  # rounding must not cost the symmetry
            product = (product + product.conj().T) / 2
        return sp.csr_array(product) if sp.issparse(product) else product

    return BilinearSystem(
        K=system.K.map(from_both_sides),
        N=[N.map(from_both_sides) for N in system.N],
        B=system.B.map(lambda B: left @ B),
        C=system.C.map(lambda C: C @ V),
        D=system.D,
    )


def _scaling(
    system: BilinearSystem, problem: Problem, partition: Partition | None
) -> Scaling | None:
    """None if the model needs none. Equal factors on both sides keep symmetry and definiteness."""
    omega = problem.goal.frequency_at(1 / 2)
    terms = zip(abs(system.K.coefficients(1j * omega)[0]), system.K.terms, strict=True)
    rows, columns = equilibrate(sum(c * sp.csr_array(abs(term.matrix)) for c, term in terms))
    if partition is not None and len(partition.positions) > 0:
        return _as_of_second_order(Scaling(rows, columns), partition, omega)
    if not (problem.keep_symmetry or _is_tidy(rows / columns)):
        return Scaling(rows=rows, columns=columns)
    factors = np.exp2(np.round(np.log2(rows * columns) / 2))  # powers of two round nothing
    return None if _is_tidy(factors) else Scaling(rows=factors, columns=factors)


def _as_of_second_order(scaling: Scaling, partition: Partition, omega: float) -> Scaling:
    """Factors that keep the mass and the stiffness symmetric, and all equations q' = v alike."""
    q, v = partition.positions, partition.velocities
    columns = np.sqrt(scaling.rows * scaling.columns)
    columns[q] = columns[v] = np.sqrt(scaling.rows[v] * scaling.columns[q])
    rows = columns.copy()
    columns[v] *= omega
    rows[q] = 1 / columns[v]
    return Scaling(rows=rows, columns=columns)


def _is_tidy(factors: Array) -> bool:
    return bool(factors.max() <= TIDY_RATIO * factors.min())
