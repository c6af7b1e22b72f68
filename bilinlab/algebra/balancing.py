"""Undo the units of a model: scale its equations and unknowns until its entries are alike.

Eigenvalue solvers make errors in proportion to the largest entry, which wipe out the small ones.
Scaling rows and columns changes no root of det K(s), and brings those entries back into sight.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from ..support.types import Array

SWEEPS = 30  # the first few do nearly all the good
# Each round weighs the matrices anew. Many would let a single damper or a singular mass matrix
# drag its rows away from all others.
ROUNDS = 2
# `equilibrate` ends when all sums are within about this share of 1, or after so many sweeps, of
# which a large matrix gets fewer.
EQUILIBRATED = 0.01
MOST_SWEEPS = 2000
EQUILIBRATION_WORK = 20_000_000  # entries, over all sweeps
# The factors are *rough* once all sums are within this share of 1.
ROUGHLY_EQUILIBRATED = 0.3
# Later factors may span this many times the decades of the rough ones, which count as at least one.
MOST_DRIFT = 2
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

    The matrices are added, with factors that make them alike, and the rows and columns of that sum
    are brought to equal norms in turn. This converges slowly along a chain of unknowns, so it is
    tried from two starts: the given units, and a fit that does not depend on them, but which
    entries at rounding level can mislead.
    """
    sizes = [abs(M) for M in matrices]
    n = len(sizes[0])
    given = Scaling(np.ones(n), np.ones(n))
    with np.errstate(all="ignore"):  # a start that overflows just loses
        fitted = _fit_logarithms(sizes)
        overflows = not np.isfinite(fitted.apply(sizes[0])).all()
        best = given if overflows else fitted
        for _ in range(ROUNDS):
            total = _add_alike(sizes, best)
            trials = [_equalise(total, start) for start in (given, best)]
            best = min(trials, key=partial(_imbalance, total))
    return Scaling(rows=_power_of_two(best.rows), columns=_power_of_two(best.columns))


def equilibrate(size: csr_array) -> Scaling:
    """Factors that make the row and column sums of a large, nonnegative matrix alike.

    This is Ruiz's iteration. It treats both sides alike, so a symmetric matrix stays symmetric.

    Along a flow or a Markov chain, the last percents are won by factors that grow exponentially.
    Those are no units of the model, so the rough factors are returned if the iteration drifts.
    """
    rows = columns = np.ones(size.shape[0])
    rough = None
    sweeps = np.clip(EQUILIBRATION_WORK // max(size.nnz, 1), SWEEPS, MOST_SWEEPS)
    for _ in range(sweeps):
        sums = np.array([rows * (size @ columns), columns * (rows @ size)])
        sums[sums == 0] = 1
        rows, columns = rows / np.sqrt(sums[0]), columns / np.sqrt(sums[1])
        scaling, gap = Scaling(rows=rows, columns=columns), abs(np.log(sums)).max()
        if rough is None and gap < ROUGHLY_EQUILIBRATED:
            rough = scaling
        if rough is not None and _decades(scaling) > MOST_DRIFT * max(_decades(rough), 1):
            return rough
        if gap < EQUILIBRATED:
            break
    return scaling


def _decades(scaling: Scaling) -> float:
    """How many decades the ratios of the row factors to the column factors span."""
    return float(np.ptp(np.log10(scaling.rows) - np.log10(scaling.columns)))


def _add_alike(sizes: list[Array], scaling: Scaling) -> Array:
    """The sum of the matrices, each divided by the mean of its nonzero rows under `scaling`."""
    total = np.zeros_like(sizes[0], dtype=float)
    for size in sizes:
        nonzero_rows = np.count_nonzero(size.any(axis=1))
        total += size * (nonzero_rows / scaling.apply(size).sum())
    return total


def _fit_logarithms(sizes: list[Array]) -> Scaling:
    """The least-squares fit of log|M_ij| + r_i + c_j + t = 0, with one t for each matrix.

    The unknowns are all r_i, all c_j and all t, in this order. Entry (a, b) of the normal matrix
    counts the nonzero M_ij in whose equation both a and b occur.
    """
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
    return Scaling(rows=np.exp(solution[rows]), columns=np.exp(solution[columns]))


def _equalise(size: Array, start: Scaling) -> Scaling:
    """Sinkhorn's iteration, which makes the rows and then the columns add up to 1."""
    rows, columns = start
    for _ in range(SWEEPS):
        rows = 1 / (size @ columns)
        columns = 1 / (rows @ size)
    return Scaling(rows=rows, columns=columns)


def _imbalance(size: Array, scaling: Scaling) -> float:
    """What `_equalise` lowers: the size of the matrix, for scalings of determinant 1."""
    log_size = np.log(scaling.apply(size).sum())
    imbalance = log_size - np.log(scaling.rows).mean() - np.log(scaling.columns).mean()
    return float(imbalance) if np.isfinite(imbalance) else np.inf


def _power_of_two(factors: Array) -> Array:
    return np.exp2(np.round(np.log2(factors)))
