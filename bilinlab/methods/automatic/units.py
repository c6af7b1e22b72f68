"""Scale the equations and the unknowns of a model until the entries of K are alike.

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
from ...support.types import Array, Matrix

# Factors that differ by less than this do no harm, and the model keeps its own units.
TIDY_RATIO = 1e3


class Units(NamedTuple):
    """A model in better units. `scaling` is None if these are its own."""

    system: BilinearSystem
    scaling: Scaling | None

    def in_better_units(self, states: Array) -> Array:
        """States of the unscaled model, along the last axis, as those of this one."""
        return states if self.scaling is None else states / self.scaling.columns

    def in_own_units(self, V: Array, W: Array) -> tuple[Array, Array]:
        """The bases that give the same reduced model from the unscaled one."""
        if self.scaling is None:
            return V, W
        rows, columns = self.scaling
        scaled_V = columns[:, None] * V
        return scaled_V, scaled_V if W is V and rows is columns else rows[:, None] * W


def balanced(fom: BilinearSystem, omega: float, keep_symmetry: bool) -> Units:
    """The model with K(iω) balanced. Equal factors on both sides keep symmetry and definiteness."""
    factors = abs(in_the_middle(fom).K.coefficients(1j * omega)[0])
    terms = zip(factors, fom.K.terms, strict=True)
    rows, columns = equilibrate(sum(c * sp.csr_array(abs(term.matrix)) for c, term in terms))
    if keep_symmetry or _is_tidy(rows / columns):
        # Powers of two round nothing, so a symmetric matrix stays exactly so.
        rows = columns = np.exp2(np.round(np.log2(rows * columns) / 2))
        if _is_tidy(rows):
            return Units(fom, scaling=None)

    def from_both_sides(M: Matrix) -> Matrix:
        if sp.issparse(M):
            return sp.csr_array(sp.diags_array(rows) @ M @ sp.diags_array(columns))
        return rows[:, None] * M * columns

    system = BilinearSystem(
        K=fom.K.map(from_both_sides),
        N=[N.map(from_both_sides) for N in fom.N],
        B=fom.B.map(lambda B: rows[:, None] * B),
        C=fom.C.map(lambda C: C * columns),
        D=fom.D,
    )
    return Units(system, Scaling(rows=rows, columns=columns))


def _is_tidy(factors: Array) -> bool:
    return bool(factors.max() <= TIDY_RATIO * factors.min())
