"""The unknowns of a file's system, and its tables as matrices for that many.

A table of three columns may be a dense matrix, or list row, column and value. One of five columns
may list node, dof, node, dof and value, as Abaqus does. The shape that its role asks for decides.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...support.errors import FileError
from ...support.limits import require_memory
from ...support.types import Array
from ..entries import BYTES_PER_ENTRY, assemble
from ..values import NODAL, TRIPLET, Listing, Value, Variable, shape_of
from .choices import Unknown
from .variables import Variables

FIXED = 1e36  # Abaqus puts this stiffness on a fixed dof
DOFS_PER_NODE = 100  # a label is node * DOFS_PER_NODE + dof, and Abaqus has fewer dofs than this


class Space:
    """The n unknowns that the `state` matrices, such as M and K, act on."""

    def __init__(self, file: Variables, state: list[Variable]) -> None:
        self._file = file
        tables = {v: v.value for v in state if isinstance(v.value, Listing)}
        self._is_listed = any(
            table.has_index_headings or len(table.numbers) != table.shape[1]
            for table in tables.values()
        )
        lists = {v: table for v, table in tables.items() if self._lists_entries(v, table, None)}
        triplets = [_without_size_line(t) for t in lists.values() if t.shape[1] == TRIPLET]
        nodal = [table.numbers for table in lists.values() if table.shape[1] == NODAL]

        others = [v.value for v in file.all if v.group == file.group]
        triplets += [t.numbers for t in others if _is_surely_triplets(t) and isinstance(t, Listing)]
        self._first = 0 if any((rows[:, :2] == 0).any() for rows in triplets) else 1
        if self._first == 0:
            file.notices.append("a listed index is 0, so all rows and columns are counted from 0")

        self._labels = np.unique(np.concatenate([np.empty(0), *map(_labels, nodal)], axis=None))
        sizes = [max(shape_of(v.value)[:1], default=1) for v in state if v not in lists]
        largest = [t.numbers[:, :2].max() + 1 - self._first for t in lists.values()]
        #: The number of unknowns in the file, which counts the fixed ones too.
        self.size = max(len(self._labels) or (sizes[0] if sizes else int(max(largest))), 1)
        require_memory(BYTES_PER_ENTRY * self.size, "So many unknowns", "Check the indices")

        fixed = [_labels(rows[rows[:, -1] >= FIXED])[0] for rows in nodal]
        self._is_free = ~np.isin(self._labels, np.concatenate([np.empty(0), *fixed]))
        #: The number of unknowns of the system.
        self.n = self.size - int(np.count_nonzero(~self._is_free))
        if self.n < self.size:
            file.notices.append(
                f"{self.size - self.n} of its {self.size} dofs are fixed, and are left out"
            )

    def square(self, variable: Variable) -> Value:
        """An n × n matrix, or several of them side by side."""
        return self._matrix(variable, rows=self.size, columns=self.size)

    def inputs(self, variable: Variable) -> Value:
        """An n × m matrix."""
        return self._matrix(variable, rows=self.size, columns=None)

    def outputs(self, variable: Variable) -> Value:
        """A p × n matrix."""
        return self._matrix(variable, rows=None, columns=self.size)

    def small(self, variable: Variable, shape: tuple[int, int]) -> Value:
        """A matrix of this shape that has nothing to do with the unknowns."""
        table = variable.value
        if not isinstance(table, Listing):
            return table
        is_dense = table.shape in (shape, shape[::-1]) and not table.has_index_headings
        return (
            table.numbers if is_dense or table.shape[1] == NODAL else self._triplets(table, *shape)
        )

    def is_square(self, variable: Variable) -> bool:
        """Whether a variable is n × n. A list of entries is, unless it has just a few full rows."""
        table = variable.value
        if not isinstance(table, Listing):
            return self.size > 1 and shape_of(table) in ((self.size, self.size), (self.n, self.n))
        rows = np.unique(table.numbers[:, 0]) + 1 - self._first
        if table.shape[1] == self.size and not self._is_listed:
            return len(table.numbers) == self.size
        return table.shape[1] == NODAL or len(rows) == self.size or rows[-1] != len(rows)

    def selection(self, unknowns: tuple[Unknown, ...], name: str) -> sp.csc_array:
        """The n × k matrix whose columns pick these unknowns."""
        rows = [self._row_of(unknown, name) for unknown in unknowns]
        columns = range(len(rows))
        return sp.csc_array((np.ones(len(rows)), (rows, columns)), shape=(self.n, len(rows)))

    def example(self) -> Unknown:
        """An unknown that could be forced."""
        if len(self._labels) == 0:
            return 1
        node, dof = divmod(int(self._labels[self._is_free.argmax()]), DOFS_PER_NODE)
        return node, dof

    def _row_of(self, unknown: Unknown, name: str) -> int:
        if len(self._labels) == 0:
            if isinstance(unknown, int) and 1 <= unknown <= self.n:
                return unknown - 1
            raise FileError(f"{name} holds {unknown}; pass numbers from 1 to {self.n}.")
        if isinstance(unknown, tuple) and 0 < unknown[1] < DOFS_PER_NODE:
            node, dof = unknown
            for row in np.flatnonzero(self._labels[self._is_free] == node * DOFS_PER_NODE + dof):
                return int(row)
        raise FileError(
            f"{name} holds {unknown}, which is fixed or is no node with its dof; pass pairs such "
            f"as {self._file.choices.spell_unknown(self.example())}."
        )

    def _matrix(self, variable: Variable, rows: int | None, columns: int | None) -> Value:
        """The value as a matrix. A number of `rows` or `columns` that is None may be any."""
        value = variable.value
        if isinstance(value, Listing):
            table = value
            length, width = table.shape
            fits = rows in (None, length) and (columns is None or width % columns == 0)
            is_a_vector_on_its_side = length == 1 and width == rows and columns is None
            may_be_dense = fits or is_a_vector_on_its_side
            if may_be_dense and not self._lists_entries(variable, table, self.size):
                value = table.numbers
            elif width == TRIPLET:
                self._file.lists[variable] = "row, column, value"
                value = self._triplets(table, rows, columns)
            elif len(self._labels) > 0 and rows == columns:
                self._file.lists[variable] = "node, dof, node, dof, value"
                value = self._nodal(table)
            else:
                value = table.numbers
        return self._without_the_fixed(value)

    def _lists_entries(self, variable: Variable, table: Listing, size: int | None) -> bool:
        """For a table whose shape may be that of the matrix. The main matrices set the custom."""
        length, width = table.shape
        if table.has_index_headings or (size is None and length != width):
            return True
        if not _looks_like_entries(table, size or width):
            return False
        is_listed = self._is_listed or width == NODAL
        reading = "a list of entries" if is_listed else "a dense matrix"
        notice = (
            f"{variable.key} may be a dense matrix or a list of entries, and is read as {reading}; "
            "the headings row, column, value mark a list, and Matrix Market leaves no doubt"
        )
        if notice not in self._file.notices:
            self._file.notices.append(notice)
        return is_listed

    def _triplets(self, table: Listing, rows: int | None, columns: int | None) -> sp.coo_array:
        numbers = _without_size_line(table)
        i, j = numbers[:, :2].T - self._first
        if len(numbers) < len(table.numbers):
            height, width = table.numbers[0, :2]
        else:
            height, width = i.max() + 1, j.max() + 1
        if columns is not None:  # N may hold several matrices side by side
            width = columns * np.ceil(width / columns) if rows == columns else columns
        require_memory(
            BYTES_PER_ENTRY * max(height, width), "So large a matrix", "Check the indices"
        )
        return assemble(i, j, numbers[:, 2], shape=(rows or int(height), int(width)))

    def _nodal(self, table: Listing) -> sp.coo_array:
        labels = _labels(table.numbers)
        if not np.isin(labels, self._labels).all():
            raise FileError("its matrices have different nodes. Export them from one step.")
        i, j = self._labels.searchsorted(labels)
        values = table.numbers[:, -1]
        # Of a symmetric matrix, each entry is listed on one side of the diagonal only.
        pattern = sp.csr_array((i != j, (i, j)), shape=(self.size, self.size))
        if pattern.multiply(pattern.T).count_nonzero() > 0:
            return assemble(i, j, values, pattern.shape)
        return assemble(np.maximum(i, j), np.minimum(i, j), values, pattern.shape, "symmetric")

    def _without_the_fixed(self, value: Value) -> Value:
        if self.n == self.size or not shape_of(value) or isinstance(value, list):
            return value
        matrix = sp.csr_array(value) if sp.issparse(value) else np.asarray(value)
        free = np.flatnonzero(self._is_free)
        if matrix.shape[0] == self.size:
            matrix = matrix[free]
        if matrix.ndim == 2 and matrix.shape[1] == self.size:
            matrix = matrix[:, free]
        return matrix


def _labels(rows: Array) -> Array:
    """Of the row and of the column of each line, shape (2, lines)."""
    return (rows[:, 0:4:2] * DOFS_PER_NODE + rows[:, 1:4:2]).T


def _without_size_line(table: Listing) -> Array:
    """The entries. A first line may give the rows, the columns and the number of entries."""
    first, rest = table.numbers[0], table.numbers[1:]
    is_a_size_line = len(rest) > 0 and first[2] == len(rest) and (first[:2] >= rest[:, :2]).all()
    return rest if is_a_size_line else table.numbers


def _looks_like_entries(table: Listing, size: int) -> bool:
    """Whether the indices are in range and distinct, and no value is zero."""
    indices, values = table.numbers[:, :-1], table.numbers[:, -1]
    if table.shape[1] == NODAL:
        are_in_range = indices.all() and (indices[0, :2] == indices[0, 2:]).all()
    else:
        are_in_range = indices.max() <= size
    return bool(are_in_range and values.all() and len(np.unique(indices, axis=0)) == len(indices))


def _is_surely_triplets(value: Value) -> bool:
    return isinstance(value, Listing) and value.shape[1] == TRIPLET and value.has_index_headings
