"""Unknowns that are known by their node and dof, and the lists of Abaqus that name them so."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...support.errors import FileError
from ...support.types import Array
from ..entries import assemble
from ..values import NODAL, Labels, Listing
from .naming import ROLES
from .variables import Variables, ask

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
    """The node and the dof of each unknown of a file. `pairs` has the shape (count, 2)."""

    def __init__(self, pairs: Array) -> None:
        self.pairs = pairs
        self.count = len(pairs)
        self._labels = _labels(pairs)

    @classmethod
    def listed_in(cls, tables: list[Listing]) -> Nodes:
        """Those of the matrices of Abaqus, sorted by node and then by dof."""
        pairs = np.vstack([table.numbers[:, :-1].reshape(-1, 2) for table in tables])
        return cls(np.column_stack(divmod(np.unique(_labels(pairs)), DOFS_PER_NODE)).astype(int))

    def rows_of(self, pairs: Array) -> Array | None:
        """The place of each pair of node and dof; None unless all of them are there."""
        labels, order = _labels(pairs), self._labels.argsort()
        places = self._labels.searchsorted(labels, sorter=order).clip(max=self.count - 1)
        rows = order[places]
        return rows if (self.pairs[rows] == pairs).all() and pairs[:, 1].all() else None

    def loads(self, table: Listing) -> sp.coo_array:
        """The column whose lines hold node, dof and value."""
        rows = self._listed_rows(table.numbers[:, :2])
        return assemble(rows, 0 * rows, table.numbers[:, -1], shape=(self.count, 1))

    def matrix(self, table: Listing) -> sp.coo_array:
        """The matrix whose lines hold node, dof, node, dof and value."""
        i, j = (self._listed_rows(pairs) for pairs in np.hsplit(table.numbers[:, :-1], 2))
        values, shape = table.numbers[:, -1], (self.count, self.count)
        # Of a symmetric matrix, each entry is listed on one side of the diagonal only.
        pattern = sp.csr_array((i != j, (i, j)), shape=shape)
        if pattern.multiply(pattern.T).count_nonzero() > 0:
            return assemble(i, j, values, shape)
        return assemble(np.maximum(i, j), np.minimum(i, j), values, shape, "symmetric")

    def _listed_rows(self, pairs: Array) -> Array:
        if (rows := self.rows_of(pairs)) is None:
            raise FileError("it has other nodes than the main matrices. Export all from one step.")
        return rows


def labelled_nodes(file: Variables, size: int) -> Nodes | None:
    """Those of the files of labels beside the matrices. ANSYS may order each in another way."""
    stems = {
        name
        for v in file.candidates((*ROLES, "Bu"))
        for name in (v.stem, v.key.removesuffix(".gz"))
    }
    nodes = None
    for variable in file.all:
        labels = variable.value
        if (
            not isinstance(labels, Labels)
            or variable.stem not in stems
            or variable.key in file.names
        ):
            continue
        if len(labels.pairs) != size:
            rows = len(labels.pairs)
            file.notices.append(f"{variable.key} is not used: it has {rows} of {size} rows")
            continue
        if nodes is not None and (labels.pairs != nodes.pairs).any():
            ask(
                f"{variable.key} has another order of the rows than the other matrices. Export all "
                "from one solution"
            )
        nodes = Nodes(labels.pairs)
        file.taken[variable] = "labels"
    return nodes


def _labels(pairs: Array) -> Array:
    return pairs[:, 0] * DOFS_PER_NODE + pairs[:, 1]
