"""Read a Matrix Market file. SciPy's reader would take Fortran's 1.5D+03 for 1.5.

A file holds one matrix, as a banner, a size line and the entries::

    %%MatrixMarket matrix coordinate real general     layout, field and symmetry
    3 3 2                                             rows, columns and entries
    1 1 4.5                                           row, column and value
    3 2 -1

The layout "array" has neither indices nor a count of entries: it lists the values by columns.
With a symmetry other than "general", only one triangle is listed.
"""

import re
from typing import NamedTuple

import numpy as np

from ..support.errors import FileError
from ..support.limits import require_memory
from ..support.types import Array, Matrix
from . import delimited
from .entries import BYTES_PER_ENTRY, MIRRORS, assemble

BANNER = re.compile(r"^\W*%[ \t]*MatrixMarket\W+matrix\b(.*)$", re.IGNORECASE | re.MULTILINE)
SIZE_LINE = re.compile(r"^[^%#\n]*\d.*", re.MULTILINE)
COMMENT = re.compile(r"[%#].*")
LAYOUTS = ("coordinate", "array")
# For each field, how many numbers make one value. A pattern has none: its entries are ones.
NUMBERS_PER_VALUE = {
    "pattern": 0,
    "real": 1,
    "double": 1,
    "integer": 1,
    "unsigned-integer": 1,
    "complex": 2,
}
SYMMETRIES = ("general", *MIRRORS)


class Banner(NamedTuple):
    """How a file stores its matrix."""

    layout: str
    field: str
    symmetry: str


class Size(NamedTuple):
    """The shape of a file's matrix, and the number of entries that the file lists."""

    rows: int
    columns: int
    entries: int


def has_banner(start: str) -> bool:
    """Whether a text has the banner near its start."""
    return BANNER.search(start) is not None


def parse(text: str) -> Matrix:
    """The matrix of a file's text: sparse for the layout "coordinate", else dense."""
    banner_line = BANNER.search(text)
    banner = _parse_banner(banner_line[1] if banner_line else "")
    size_line = SIZE_LINE.search(text, banner_line.end() if banner_line else 0)
    if size_line is None:
        raise FileError("it ends before its size line: it is truncated. Save or copy it again.")
    size = _parse_size(size_line[0], banner)
    # Empty lines stand for the header, so that a message counts the lines as the file does.
    body = "\n" * text.count("\n", 0, size_line.end()) + COMMENT.sub("", text[size_line.end() :])
    memory = BYTES_PER_ENTRY * size.entries
    require_memory(memory, "The entries that its header claims", "Check the size line")
    if banner.layout == "coordinate":
        return _parse_coordinates(body, banner, size)
    return _parse_array(body, banner, size)


def _parse_banner(line: str) -> Banner:
    words = delimited.cells_of(line.lower())
    if len(words) >= 3:
        layout, field, symmetry = words[:3]
        if layout in LAYOUTS and field in NUMBERS_PER_VALUE and symmetry in SYMMETRIES:
            return Banner(layout=layout, field=field, symmetry=symmetry)
    raise FileError(
        "it is not a Matrix Market file. It must start with a line like "
        "'%%MatrixMarket matrix coordinate real general'."
    )


def _parse_size(line: str, banner: Banner) -> Size:
    words = delimited.cells_of(COMMENT.sub("", line))
    expected = 3 if banner.layout == "coordinate" else 2
    if len(words) != expected or not all(word.isdecimal() for word in words):
        quoted = line[: delimited.MOST_QUOTED]
        raise FileError(f"its size line is {quoted!r}; it must hold {expected} whole numbers.")
    numbers = [int(word) for word in words]
    rows, columns = numbers[:2]

    mirrored_but_not_square = banner.symmetry in MIRRORS and rows != columns
    array_without_values = banner.layout == "array" and banner.field == "pattern"
    if mirrored_but_not_square or array_without_values:
        raise FileError(
            f"a {rows} × {columns} {banner.layout} cannot be {banner.field} {banner.symmetry}. "
            "Fix the header."
        )

    if banner.layout == "coordinate":
        entries = numbers[2]
    elif banner.symmetry == "general":
        entries = rows * columns
    elif banner.symmetry == "skew-symmetric":
        entries = rows * (rows - 1) // 2  # the diagonal is zero, and not listed
    else:
        entries = rows * (rows + 1) // 2
    return Size(rows=rows, columns=columns, entries=entries)


def _parse_coordinates(body: str, banner: Banner, size: Size) -> Matrix:
    """A sparse matrix from lines of row, column and value."""
    width = 2 + NUMBERS_PER_VALUE[banner.field]
    table = _one_row_per_entry(_parse_numbers(body, per_line=width), size.entries, width)
    i, j = table[:, :2].T - 1
    values = _values(table[:, 2:], banner.field)
    return assemble(i, j, values, (size.rows, size.columns), banner.symmetry)


def _parse_array(body: str, banner: Banner, size: Size) -> Array:
    """A dense matrix from its values, column by column, however they are spread over lines."""
    width = NUMBERS_PER_VALUE[banner.field]
    try:
        numbers = _parse_numbers(body, per_line=width)
    except FileError:
        numbers = _parse_numbers("\n".join(body.split()), per_line=1)
    table = _one_row_per_entry(numbers, size.entries, width)
    values = _values(table, banner.field)
    if banner.symmetry == "general":
        return values.reshape(size.columns, size.rows).T
    # The lower triangle by columns is the upper triangle by rows, transposed.
    first_diagonal = 1 if banner.symmetry == "skew-symmetric" else 0
    j, i = np.triu_indices(size.rows, first_diagonal)
    return assemble(i, j, values, (size.rows, size.columns), banner.symmetry).toarray()


def _parse_numbers(body: str, per_line: int) -> Array:
    if not re.search(r"\w", body):
        return np.empty((0, per_line))
    comma = delimited.Comma.DECIMAL if per_line == 1 else delimited.Comma.SEPARATOR
    numbers = delimited.parse(body, comma).numbers
    if numbers.shape[1] != per_line:
        raise FileError(
            f"its entries have {numbers.shape[1]} numbers, not {per_line}. Fix the header."
        )
    return numbers


def _one_row_per_entry(numbers: Array, entries: int, width: int) -> Array:
    if numbers.size != entries * width:
        raise FileError(
            f"its header announces {entries} entries, but {numbers.size / width:g} "
            "follow: it is truncated or damaged. Save or copy it again."
        )
    return numbers.reshape(entries, width)


def _values(table: Array, field: str) -> Array:
    """One value from each row of numbers."""
    if field == "pattern":
        return np.ones(len(table))
    if field == "complex":
        # A complex number is its real and its imaginary part, side by side in memory.
        return np.ascontiguousarray(table).view(complex)[:, 0]
    return table[:, 0]
