"""The matrices of Abaqus, whose lines hold node, dof, node, dof and value."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...support.errors import FileError
from ...support.types import Array
from ..entries import assemble
from ..values import NODAL, Listing, Value, shape_of

FIXED = 1e36  # Abaqus puts this stiffness on a fixed dof
DOFS_PER_NODE = 100  # a label is node * DOFS_PER_NODE + dof, and Abaqus has fewer dofs than this


def lists_nodes(table: Listing) -> bool:
    """Whether a table for a square matrix is such a list. One of five lines may be dense."""
    if table.shape[1] != NODAL:
        return False
    indices = table.numbers[:, :-1]
    starts_on_the_diagonal = (indices[0, :2] == indices[0, 2:]).all()
    return len(indices) != NODAL or bool(
        starts_on_the_diagonal and table.numbers.all() and len(np.unique(indices, axis=0)) == NODAL
    )


class Nodes:
    """The dofs of these tables, sorted by node and then by dof."""

    def __init__(self, tables: list[Listing]) -> None:
        self._labels = np.unique(np.hstack([_labels(table.numbers) for table in tables]))
        penalties = [table.numbers[table.numbers[:, -1] >= FIXED] for table in tables]
        is_fixed = np.isin(self._labels, _labels(np.vstack(penalties)))
        self.count = len(self._labels)
        #: The places of the dofs that are not fixed.
        self.free = np.flatnonzero(~is_fixed)

    def matrix(self, table: Listing) -> sp.coo_array:
        """The listed matrix, with all dofs."""
        labels = _labels(table.numbers)
        if not np.isin(labels, self._labels).all():
            raise FileError("it has other nodes than the main matrices. Export all from one step.")
        i, j = self._labels.searchsorted(labels)
        values, shape = table.numbers[:, -1], (self.count, self.count)
        # Of a symmetric matrix, each entry is listed on one side of the diagonal only.
        pattern = sp.csr_array((i != j, (i, j)), shape=shape)
        if pattern.multiply(pattern.T).count_nonzero() > 0:
            return assemble(i, j, values, shape)
        return assemble(np.maximum(i, j), np.minimum(i, j), values, shape, "symmetric")

    def without_the_fixed(self, value: Value) -> Value:
        """A matrix without their rows and columns, as far as it has any."""
        if len(self.free) == self.count or not shape_of(value) or isinstance(value, list):
            return value
        matrix = sp.csr_array(value) if sp.issparse(value) else np.asarray(value)
        if matrix.shape[0] == self.count:
            matrix = matrix[self.free]
        if matrix.ndim == 2 and matrix.shape[1] == self.count:
            matrix = matrix[:, self.free]
        return matrix

    def row_of(self, node: int, dof: int) -> int | None:
        """The place among the free dofs, if it is one."""
        rows = np.flatnonzero(self._labels[self.free] == node * DOFS_PER_NODE + dof)
        return int(rows[0]) if len(rows) > 0 and 0 < dof < DOFS_PER_NODE else None

    def first_free(self) -> tuple[int, int]:
        """Its node and its dof."""
        return divmod(int(self._labels[self.free[0]]), DOFS_PER_NODE)


def _labels(lines: Array) -> Array:
    """Of the row and of the column of each line, shape (2, lines)."""
    return (lines[:, 0:4:2] * DOFS_PER_NODE + lines[:, 1:4:2]).T
