"""Tables of three columns: dense matrices, or lists of row, column and value.

Mostly the shape that a role asks for decides. Where both readings fit, the main matrices set the
custom, and a warning says so.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from ...support.errors import FileError
from ...support.limits import require_memory
from ...support.types import Array
from ..entries import BYTES_PER_ENTRY, assemble
from ..values import TRIPLET, Listing, Variable


class Triplets:
    """The customs of one model, as the tables of three columns among its `main` matrices show."""

    def __init__(self, main: dict[Variable, Listing], notices: list[str]) -> None:
        self._notices = notices
        # A main matrix is square, so a table of another length is a list.
        self.are_usual = any(
            t.has_index_headings or len(t.numbers) != TRIPLET for t in main.values()
        )
        # Until the lists are known, 0 is a possible index and no line of sizes is expected.
        self._first_index, self._have_size_lines = 0, False
        #: Those of the main matrices that are lists.
        self.lists = {
            v: t
            for v, t in main.items()
            if self.is_a_list(v, t, len(t.numbers) == TRIPLET, TRIPLET)
        }

        tables = self.lists.values()
        self._have_size_lines = any(_starts_with_sizes(t) and _starts_square(t) for t in tables)
        if self._have_size_lines:
            notices.append("the first line of a list is read as its sizes and its length")
        if any((table.numbers[:, :2] == 0).any() for table in tables):
            notices.append("a listed index is 0, so all rows and columns are counted from 0")
        else:
            self._first_index = 1

    def size(self) -> int:
        """The number of unknowns that the main lists reach."""
        return max(max(self._shape(table)) for table in self.lists.values())

    def is_a_list(self, variable: Variable, table: Listing, fits_as_dense: bool, n: int) -> bool:
        """Whether a table is read as a list, in a model with n unknowns."""
        if table.has_index_headings or not fits_as_dense:
            return True
        indices, values = table.numbers[:, :2], table.numbers[:, 2]
        is_sized = _starts_with_sizes(table)
        places = indices[1:] if is_sized else indices
        are_distinct = len(np.unique(places, axis=0)) == len(places)
        has_the_models_sizes = is_sized and self._have_size_lines and n in indices[0]
        are_plausible = has_the_models_sizes or (are_distinct and indices.max() <= n)
        is_regular = are_plausible and indices.min() >= self._first_index
        # A list may also repeat a place or count from 0, but so do dense tables of ones and zeros.
        is_possible = indices.max() <= n and values.all() and (are_distinct or self.are_usual)
        is_a_dense_vector = len(values) == 1 and not self.are_usual
        if is_a_dense_vector or not (is_regular or is_sized or is_possible):
            return False
        is_a_list = self.are_usual and is_regular
        reading = "a list of entries" if is_a_list else "a dense matrix"
        self._notices.append(
            f"{variable.key} may be a dense matrix or a list of entries, and is read as {reading}; "
            "the headings row, column, value mark a list, and Matrix Market leaves no doubt"
        )
        return is_a_list

    def matrix(
        self, variable: Variable, table: Listing, rows: int | None, columns: int | None
    ) -> sp.coo_array:
        """The listed matrix. Where `rows` or `columns` is None, the entries set that size."""
        self._note_a_doubtful_first_line(variable, table, rows, columns)
        height, width = self._shape(table)
        if columns is not None:
            side_by_side = math.ceil(width / columns) if rows == columns else 1  # as N may be
            width = columns * side_by_side
        require_memory(BYTES_PER_ENTRY * max(height, width), "Its size", "Check the indices")
        entries = self._entries(table)
        i, j = entries[:, :2].T - self._first_index
        if min(i.min(), j.min()) < 0:
            raise FileError(
                "it lists the index 0, but this model's indices count from 1. Add 1 to each index."
            )
        return assemble(i, j, entries[:, 2], shape=(rows or height, width))

    def has_few_rows(self, table: Listing, n: int) -> bool:
        """Whether the entries fill the first few rows, as those of an output matrix do."""
        used = np.unique(self._entries(table)[:, 0])
        height, _ = self._shape(table)
        return len(used) == height < n

    def _note_a_doubtful_first_line(
        self, variable: Variable, table: Listing, rows: int | None, columns: int | None
    ) -> None:
        height, width, _ = table.numbers[0]
        is_side_by_side = columns is not None and rows == columns and width % columns == 0
        fits = rows in (None, height) and (columns in (None, width) or is_side_by_side)
        is_read_as_sizes = len(self._entries(table)) < len(table.numbers)
        if is_read_as_sizes and not fits:
            self._notices.append(
                f"the first line of {variable.key} is read as its sizes, though they are not those "
                "of the model; if it is an entry, put the headings row, column, value above it"
            )
        elif not is_read_as_sizes and fits and _may_start_with_sizes(table):
            self._notices.append(
                f"the first line of {variable.key} is read as an entry; if it gives the sizes, "
                f"check its count, which should be {len(table.numbers) - 1}, and remove the line"
            )

    def _entries(self, table: Listing) -> Array:
        has_a_size_line = self._have_size_lines and _starts_with_sizes(table)
        return table.numbers[1:] if has_a_size_line else table.numbers

    def _shape(self, table: Listing) -> tuple[int, int]:
        entries = self._entries(table)
        if len(entries) < len(table.numbers):
            height, width = table.numbers[0, :2]
        else:
            height, width = entries[:, :2].max(axis=0) + 1 - self._first_index
        return int(height), int(width)


def _starts_with_sizes(table: Listing) -> bool:
    """Whether the first line can be the rows, the columns and the number of the other lines."""
    return _may_start_with_sizes(table) and bool(table.numbers[0, 2] == len(table.numbers) - 1)


def _may_start_with_sizes(table: Listing) -> bool:
    """The same, if lines may have been lost or added."""
    first, rest = table.numbers[0], table.numbers[1:]
    covers_them = len(rest) > 0 and (first[:2] >= rest[:, :2]).all()
    is_a_count = first[2] > 0 and first[2] == first[2].round()
    return bool(covers_them and is_a_count and not table.has_index_headings)


def _starts_square(table: Listing) -> bool:
    return bool(table.numbers[0, 0] == table.numbers[0, 1])
