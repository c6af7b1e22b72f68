"""Undo the units of a model: scale its equations and unknowns until its entries are alike.

Eigenvalue solvers make errors in proportion to the largest entry, which wipe out the small ones.
Scaling rows and columns changes no root of det K(s), and brings those entries back into sight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from ..support.types import Array

SWEEPS = 30  # the first few do nearly all the good
# A factor may move freely between all rows and all columns. This small penalty settles it.
RIDGE = 1e-8


class Scaling(NamedTuple):
    """Factors for the rows and for the columns of a matrix."""

    rows: Array
    columns: Array

    def apply(self, M: Array) -> Array:
        """The scaled matrix."""
        return self.rows[:, None] * M * self.columns


def irreducible_blocks(matrices: Sequence[Array]) -> list[tuple[Array, Array]] | None:
    """The rows and columns of each diagonal block in the finest block triangular form.

    The determinant of any combination of the matrices is the product of those of the blocks, so
    a cascade falls into its stages. None means that the zeros alone make every combination
    singular.
    """
    pattern = csr_array(np.any([M != 0 for M in matrices], axis=0))
    column_of_row = maximum_bipartite_matching(pattern, perm_type="column")
    if (column_of_row < 0).any():
        return None
    count, labels = connected_components(pattern[:, column_of_row], connection="strong")
    blocks = [np.flatnonzero(labels == label) for label in range(count)]
    return [(rows, column_of_row[rows]) for rows in blocks]


def balance(matrices: Sequence[Array]) -> Scaling:
    """One scaling for nonzero matrices that form an irreducible block. It rounds nothing.

    Rows and columns are brought to equal norms in turn, which converges slowly along a chain of
    unknowns. So that is tried from two starts: the given units, and a fit that does not depend on
    them, but which entries at rounding level can mislead.
    """
    sizes = [abs(M) for M in matrices]
    n = len(sizes[0])
    starts = [Scaling(np.ones(n), np.ones(n)), _fit_logarithms(sizes)]
    with np.errstate(all="ignore"):  # a start that overflows just loses
        trials = [_equalise(sizes, start) for start in starts]
        imbalances = [_imbalance(sizes, trial) for trial in trials]
    best = trials[int(np.argmin(imbalances))]
    return Scaling(rows=_power_of_two(best.rows), columns=_power_of_two(best.columns))


def _fit_logarithms(sizes: list[Array]) -> Scaling:
    """The least-squares fit of log|M_ij| + r_i + c_j + t = 0, with one t for each matrix."""
    n = len(sizes[0])
    rows, columns = slice(0, n), slice(n, 2 * n)
    normal = np.zeros((2 * n + len(sizes),) * 2)  # its upper triangle
    counts = np.zeros(len(normal))
    rhs = np.zeros(len(normal))
    for t, size in enumerate(sizes, start=2 * n):
        present = size > 0
        logs = np.log(size, where=present, out=np.zeros_like(size))
        normal[rows, columns] += present
        counts[t] = present.sum()
        rhs[t] = -logs.sum()
        for part, axis in ((rows, 1), (columns, 0)):
            normal[part, t] = present.sum(axis=axis)
            counts[part] += present.sum(axis=axis)
            rhs[part] -= logs.sum(axis=axis)
    np.fill_diagonal(normal, counts * (1 + RIDGE))
    solution = la.cho_solve(la.cho_factor(normal), rhs)
    with np.errstate(over="ignore"):
        return Scaling(rows=np.exp(solution[rows]), columns=np.exp(solution[columns]))


def _equalise(sizes: list[Array], start: Scaling) -> Scaling:
    """Sinkhorn's iteration on the sum of the matrices, each of which counts the same."""
    scaling = start
    for _ in range(SWEEPS):
        scaled = [scaling.apply(size) for size in sizes]
        total = np.sum([M / M.sum() for M in scaled], axis=0) * len(scaled[0])
        row_sums = total.sum(axis=1)
        column_sums = (total / row_sums[:, None]).sum(axis=0)
        scaling = Scaling(rows=scaling.rows / row_sums, columns=scaling.columns / column_sums)
    return scaling


def _imbalance(sizes: list[Array], scaling: Scaling) -> float:
    """What `_equalise` lowers: the size of the matrices, for scalings of determinant 1."""
    log_size = np.mean([np.log(scaling.apply(size).sum()) for size in sizes])
    imbalance = log_size - np.log(scaling.rows).mean() - np.log(scaling.columns).mean()
    return float(imbalance) if np.isfinite(imbalance) else np.inf


def _power_of_two(factors: Array) -> Array:
    return np.exp2(np.round(np.log2(factors)))
