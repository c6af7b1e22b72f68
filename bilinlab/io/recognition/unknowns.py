"""The unknowns of a file's system, and its variables as matrices for that many."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...support.errors import FileError
from ...support.limits import require_memory
from ...support.types import Array
from ..disk import blaming
from ..entries import BYTES_PER_ENTRY
from ..formats import TEXT_TABLE
from ..values import TRIPLET, Listing, Value, Variable, shape_of
from .choices import Unknown
from .nodes import Nodes, lists_nodes
from .triplets import Triplets
from .variables import Variables

SHORTEST_COUNT = 3  # numbers such as 0, 1, 2 in a row may be headings


class Space:
    """The unknowns on which the `main` matrices, such as M and K, act.

    The file has `size` of them, and the system `n`, since it leaves out those that are fixed.
    """

    def __init__(self, file: Variables, main: list[Variable]) -> None:
        self._file = file
        tables = {v: v.value for v in main if isinstance(v.value, Listing)}
        nodal = [table for table in tables.values() if lists_nodes(table)]
        self._nodes = Nodes(nodal) if nodal else None
        triplets = {v: table for v, table in tables.items() if table.shape[1] == TRIPLET}
        self._triplets = Triplets(triplets, file.notices)
        self._main = main

        sized = [variable for variable in main if variable not in self._triplets.lists]
        if self._nodes is not None:
            self.size = self._nodes.count
        elif sized:
            self.size = max((*shape_of(sized[0].value)[:1], 1))
        else:
            self.size = self._triplets.size()
        require_memory(BYTES_PER_ENTRY * self.size, "So many unknowns", "Check the indices")
        self.n = self.size if self._nodes is None else len(self._nodes.free)
        if self.n < self.size:
            fixed = self.size - self.n
            file.notices.append(f"{fixed} of its {self.size} dofs are fixed, and are left out")

    def square(self, variable: Variable) -> Value:
        """An n × n matrix, or several of them side by side."""
        return self._on_the_unknowns(variable, rows=self.size, columns=self.size)

    def inputs(self, variable: Variable) -> Value:
        """An n × m matrix."""
        return self._on_the_unknowns(variable, rows=self.size, columns=None)

    def outputs(self, variable: Variable) -> Value:
        """A p × n matrix."""
        return self._on_the_unknowns(variable, rows=None, columns=self.size)

    def feedthrough(self, variable: Variable, p: int, m: int) -> Value:
        """A p × m matrix."""
        return self._matrix(variable, rows=p, columns=m)

    def is_square(self, variable: Variable) -> bool:
        """Whether a variable is n × n, and so no output matrix."""
        value = variable.value
        if shape_of(value) in ((self.size, self.size), (self.n, self.n)):
            return self.size > 1
        if not isinstance(value, Listing):
            return False
        if value.shape[1] != TRIPLET:
            return self._nodes is not None and value.shape[1] != self.size
        is_dense = self.size == TRIPLET and not self._triplets.are_usual
        return not is_dense and not self._triplets.has_few_rows(value, self.size)

    def selection(self, unknowns: tuple[Unknown, ...], name: str) -> sp.csc_array:
        """The n × k matrix whose columns pick these unknowns."""
        rows = [self._row_of(unknown, self._file.choices.argument(name)) for unknown in unknowns]
        columns = range(len(rows))
        return sp.csc_array((np.ones(len(rows)), (rows, columns)), shape=(self.n, len(rows)))

    def example(self) -> Unknown:
        """An unknown that could be forced."""
        return 1 if self._nodes is None else self._nodes.first_free()

    def _row_of(self, unknown: Unknown, name: str) -> int:
        if self._nodes is None:
            if isinstance(unknown, int) and 1 <= unknown <= self.n:
                return unknown - 1
            raise FileError(f"{name} holds {unknown}; pass numbers from 1 to {self.n}.")
        row = self._nodes.row_of(*unknown) if isinstance(unknown, tuple) else None
        if row is None:
            raise FileError(
                f"{name} holds {unknown}, which is fixed or is no node with its dof; pass pairs "
                f"such as {self._file.choices.spell_unknown(self.example())}."
            )
        return row

    def _on_the_unknowns(self, variable: Variable, rows: int | None, columns: int | None) -> Value:
        value = self._matrix(variable, rows, columns)
        return value if self._nodes is None else self._nodes.without_the_fixed(value)

    def _matrix(self, variable: Variable, rows: int | None, columns: int | None) -> Value:
        """The value as a matrix. A number of `rows` or `columns` that is None may be any."""
        value = variable.value
        if isinstance(value, Listing):
            with blaming(variable.key):
                if value.shape[1] == TRIPLET and self._is_a_list(variable, value, rows, columns):
                    self._file.lists[variable] = "row, column, value"
                    return self._triplets.matrix(value, rows, columns)
                if self._nodes is not None and rows == columns and lists_nodes(value):
                    self._file.lists[variable] = "node, dof, node, dof, value"
                    return self._nodes.matrix(value)
            value = value.numbers
        if variable.format == TEXT_TABLE and _has_counting_edge(np.asarray(value)):
            self._file.notices.append(
                f"the first row or column of {variable.key} counts up, and is read as data; if "
                "those are headings, save the table without them"
            )
        return value

    def _is_a_list(
        self, variable: Variable, table: Listing, rows: int | None, columns: int | None
    ) -> bool:
        if variable in self._main:
            return variable in self._triplets.lists
        length = len(table.numbers)
        fits = rows in (None, length) and (columns is None or TRIPLET % columns == 0)
        is_a_vector_on_its_side = length == 1 and rows == TRIPLET and columns in (None, 1)
        return self._triplets.is_a_list(variable, table, fits or is_a_vector_on_its_side, self.size)


def _has_counting_edge(table: Array) -> bool:
    """Whether a matrix that is neither square nor a vector starts with 0, 1, 2 or 1, 2, 3."""
    if table.shape[0] == table.shape[1] or min(table.shape) == 1:
        return False
    edges = [edge for edge in (table[0], table[:, 0]) if len(edge) >= SHORTEST_COUNT]
    return any(edge[0] in (0, 1) and (np.diff(edge) == 1).all() for edge in edges)
