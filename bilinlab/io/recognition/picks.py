"""The unknowns that the user has picked as forced or as observed."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...support.errors import FileError
from ..formats import MATRIX_MARKET
from .choices import TwoNumbers, Unknown
from .unknowns import Space
from .variables import Variables


class Picks:
    """Finds an unknown by its number in the file, or by its node and its dof."""

    def __init__(self, file: Variables, space: Space) -> None:
        self._file = file
        self._space = space

    def selection(self, unknowns: tuple[Unknown, ...], name: str) -> sp.csc_array:
        """The n × k matrix whose columns pick these unknowns."""
        name = self._file.choices.argument(name)
        if isinstance(unknowns, TwoNumbers) and self._is_one_pair(unknowns, name):
            unknowns = ((unknowns.first, unknowns.second),)
        places = np.cumsum(self._space.is_free) - 1
        rows = [places[self._row_of(unknown, name)] for unknown in unknowns]
        columns = range(len(rows))
        return sp.csc_array((np.ones(len(rows)), (rows, columns)), shape=(self._space.n, len(rows)))

    def example(self) -> Unknown:
        """An unknown that could be forced."""
        row, nodes = int(self._space.is_free.argmax()), self._space.nodes
        node, dof = (0, 0) if nodes is None else nodes.pairs[row].tolist()
        return (node, dof) if dof else row + 1

    def _is_one_pair(self, numbers: TwoNumbers, name: str) -> bool:
        file = self._file
        if self._space.nodes is None:
            return False
        if not all(map(self._is_a_row, numbers)):
            return True
        # Released versions read two rows. They loaded a folder with labels only if `names` gave K,
        # or if K was in Matrix Market's format.
        mains = [v for v, role in file.taken.items() if role in ("A", "K")]
        counts_rows = any(file.taken[v] in file.names or v.format == MATRIX_MARKET for v in mains)
        reading = "two rows" if counts_rows else "a node and its dof"
        file.notices.append(
            f"{name}={tuple(numbers)} is read as {reading}; {[tuple(numbers)]} is always a node "
            f"and its dof, and {list(numbers)} two rows"
        )
        return not counts_rows

    def _is_a_row(self, number: int) -> bool:
        """The matrices of Abaqus that list nodes have no numbered rows."""
        return not self._space.are_nodes_listed and 1 <= number <= self._space.size

    def _row_of(self, unknown: Unknown, name: str) -> int:
        """Its place among all unknowns of the file."""
        space, row = self._space, None
        if isinstance(unknown, int):
            row = unknown - 1 if self._is_a_row(unknown) else None
        elif space.nodes is not None:
            rows = space.nodes.rows_of(np.array([unknown]))
            row = None if rows is None else int(rows[0])
        if row is not None and space.is_free[row]:
            return row

        example = self._file.choices.spell_unknown(self.example())
        if row is not None:
            raise FileError(f"{name} holds {unknown}, which is fixed; pass one like {example}.")
        kinds = [] if space.are_nodes_listed else [f"numbers from 1 to {space.size}"]
        if space.nodes is not None:
            kinds.append(f"pairs of a node and a dof that is not fixed, such as {example}")
        raise FileError(f"{name} holds {unknown}; pass {' or '.join(kinds)}.")
