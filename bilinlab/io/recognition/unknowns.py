"""The unknowns of a file's system, and its variables as matrices for that many."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...support.errors import FileError
from ...support.limits import require_memory
from ...support.types import Array
from ..disk import blaming
from ..entries import BYTES_PER_ENTRY
from ..formats import MATLAB, TEXT_TABLE
from ..values import TRIPLET, Listing, Value, Variable, shape_of
from .fixed import acts_on, has_the_penalty, only_the_free, port_axes, square_axes, uses_the_penalty
from .naming import FIRST_ORDER_SQUARES, SECOND_ORDER_SQUARES, is_a_word, looks_like
from .nodes import Nodes, labelled_nodes, lists_nodes
from .triplets import Triplets
from .variables import Variables

SHORTEST_COUNT = 3  # numbers such as 0, 1, 2 in a row may be headings
# The variables that `save` always writes into a MAT file, for each order.
SAVED = ({"E", "A", "N", "B", "C", "D"}, {"M", "D", "K", "B", "Np", "Cp", "feedthrough"})


class Space:
    """The unknowns on which the `main` matrices, such as M and K, act.

    The file has `size` of them, and the system `n`, since it leaves out those that are fixed.
    `is_free` tells which stay. If the file labels its unknowns, `nodes` has the labels.
    """

    def __init__(self, file: Variables, main: list[Variable]) -> None:
        self._file = file
        self._main = main
        self._matrices: dict[tuple[Variable, int | None, int | None], Value] = {}
        tables = {v: v.value for v in main if isinstance(v.value, Listing)}
        nodal = [table for table in tables.values() if lists_nodes(table)]
        self.are_nodes_listed = bool(nodal)
        self.nodes = Nodes.listed_in(nodal) if nodal else None
        triplets = {v: table for v, table in tables.items() if table.shape[1] == TRIPLET}
        self._triplets = Triplets(triplets, file.notices)

        sized = [variable for variable in main if variable not in self._triplets.lists]
        if self.nodes is not None:
            self.size = self.nodes.count
        elif sized:
            self.size = max((*shape_of(sized[0].value)[:1], 1))
        else:
            self.size = self._triplets.size()
        require_memory(BYTES_PER_ENTRY * self.size, "So many unknowns", "Check the indices")
        if self.nodes is None:
            self.nodes = labelled_nodes(file, self.size)

        self.is_free, self.n = np.ones(self.size, bool), self.size  # until the fixed are known
        self.is_free = ~self._fixed_unknowns()
        self.n = int(self.is_free.sum())
        if self.n < self.size:
            fixed = self.size - self.n
            file.notices.append(f"{fixed} of its {self.size} dofs are fixed, and are left out")

    def square(self, variable: Variable) -> Value:
        """An n × n matrix, or several of them side by side."""
        value = self._matrix(variable, self.size, self.size)
        return only_the_free(value, self.is_free, square_axes(value, self.size))

    def inputs(self, variable: Variable) -> Value:
        """An n × m matrix."""
        return self._port(self._matrix(variable, rows=self.size, columns=None), axis=0)

    def outputs(self, variable: Variable) -> Value:
        """A p × n matrix."""
        return self._port(self._matrix(variable, rows=None, columns=self.size), axis=1)

    def states(self, vectors: Array) -> Array:
        """Rows that have all unknowns of the file or only the free ones, as rows of n."""
        return vectors[:, self.is_free] if vectors.shape[1] == self.size else vectors

    def feedthrough(self, variable: Variable, p: int, m: int) -> Value:
        """A p × m matrix."""
        return self._matrix(variable, rows=p, columns=m)

    def is_square(self, variable: Variable) -> bool:
        """Whether a variable is n × n, and so no output matrix."""
        value = variable.value
        if shape_of(value) == (self.size, self.size):
            return self.size > 1
        if not isinstance(value, Listing):
            return self.size > 1 and shape_of(value) == (self.n, self.n)
        if value.lists_loads:
            return False
        if value.shape[1] != TRIPLET:
            return self.are_nodes_listed and value.shape[1] != self.size
        is_dense = self.size == TRIPLET and not self._triplets.are_usual
        last_free = int(np.flatnonzero(self.is_free)[-1]) + 1
        return not is_dense and not self._triplets.has_few_rows(value, last_free)

    def _fixed_unknowns(self) -> Array:
        """For each unknown of the file, whether it is left out. A saved model keeps them all."""
        file, size = self._file, self.size
        none = np.zeros(size, bool)
        if any(
            names <= {v.name for v in file.all if v.format == MATLAB and not v.is_a_file}
            for names in SAVED
        ):
            return none
        mains = [self._matrix(variable, size, size) for variable in self._main]
        is_fixed = np.any([has_the_penalty(value, size) for value in mains], axis=0)
        if is_fixed.any():
            is_fixed &= ~self._used_by_a_port(is_fixed)

        roles = set(file.taken.values())
        is_idle = ~acts_on(mains, size)
        if is_idle.any() and roles & {"E", "M"}:  # or else the identity acts on every unknown
            squares = SECOND_ORDER_SQUARES if "M" in roles else FIRST_ORDER_SQUARES
            is_fixed |= is_idle & ~acts_on(self._likely(squares, size, size), size)
        return none if is_fixed.all() else is_fixed

    def _used_by_a_port(self, has_a_penalty: Array) -> Array:
        """For each unknown, whether B or C works through its penalty."""
        size = self.size
        ports = [(B, 0) for B in self._likely(("B", "Bu"), rows=size, columns=None)]
        ports += [(C, 1) for C in self._likely(("C", "Cp", "Cv"), rows=None, columns=size)]
        uses = [uses_the_penalty(port, size, axis) for port, axis in ports]
        is_used = has_a_penalty & np.any(uses, axis=0)
        if is_used.any():
            self._file.notices.append(
                f"{is_used.sum()} penalties of 1e36 stay, since B or C uses them. If B does, "
                "solves can lose all digits, unless you divide those rows of B and of the square "
                "matrices by 1e36"
            )
        return is_used

    def _likely(self, roles: tuple[str, ...], rows: int | None, columns: int | None) -> list[Value]:
        """The matrices of all variables that may get one of these roles."""
        found = []
        for variable in self._file.candidates(roles):
            # Beside an M, a list called C or D is square only if it is the damping.
            is_a_list = isinstance(variable.value, Listing) and "M" in self._file.taken.values()
            may_be_either = is_a_list and looks_like(variable.name, ("C", "D"))
            if not may_be_either or self.is_square(variable) == (rows == columns):
                with suppress(FileError):  # it is raised again if the variable gets its role
                    found.append(self._matrix(variable, rows, columns))
        return found

    def _port(self, value: Value, axis: int) -> Value:
        """B or C without the fixed unknowns."""
        if len(shape_of(value)) == 2 and shape_of(value)[axis] == self.n:
            return value
        return only_the_free(value, self.is_free, port_axes(value, self.size, axis))

    def _matrix(self, variable: Variable, rows: int | None, columns: int | None) -> Value:
        """The value as a matrix. A number of `rows` or `columns` that is None may be any."""
        key = variable, rows, columns
        if key not in self._matrices:
            with blaming(variable.key):
                self._matrices[key] = self._assemble(variable, rows, columns)
        return self._matrices[key]

    def _assemble(self, variable: Variable, rows: int | None, columns: int | None) -> Value:
        value, file = variable.value, self._file
        if isinstance(value, Listing):
            if self._lists_loads(variable, value, is_a_port=None in (rows, columns)):
                if self.nodes is None:
                    raise FileError("it lists nodes, but the matrices have rows. Export all alike.")
                file.lists[variable] = "node, dof, value"
                return self.nodes.loads(value).T if rows is None else self.nodes.loads(value)
            if value.shape[1] == TRIPLET and self._is_a_list(variable, value, rows, columns):
                file.lists[variable] = "row, column, value"
                return self._triplets.matrix(variable, value, rows, columns)
            if self.nodes is not None and rows == columns and lists_nodes(value):
                file.lists[variable] = "node, dof, node, dof, value"
                return self.nodes.matrix(value)
            value = value.numbers
        if variable.format == TEXT_TABLE and _has_counting_edge(np.asarray(value)):
            file.notices.append(
                f"the first row or column of {variable.key} counts up, and is read as data; if "
                "those are headings, save the table without them"
            )
        return value

    def _lists_loads(self, variable: Variable, table: Listing, is_a_port: bool) -> bool:
        """Whether its lines hold node, dof and value. Only its title or its name can tell."""
        if table.has_index_headings or table.shape[1] != TRIPLET or not is_a_port:
            return table.lists_loads
        if self.nodes is None or self.nodes.rows_of(table.numbers[:, :2]) is None:
            return False
        is_called_so = is_a_word(variable.name)  # the only word for a port is LOAD
        if not is_called_so and self.are_nodes_listed:
            self._file.notices.append(
                f"{variable.key} may list node, dof and value, and is not read so; a first line "
                "*CLOAD says that it does, and the headings row, column, value that it does not"
            )
        return is_called_so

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
