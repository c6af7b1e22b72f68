"""Read a Matrix Market file.

A file holds one matrix, as a banner, a size line and the entries::

    %%MatrixMarket matrix coordinate real general     layout, field and symmetry
    3 3 2                                             rows, columns and entries
    1 1 4.5                                           row, column and value
    3 2 -1

The layout "array" has neither indices nor a count of entries: it lists the values by columns.
With a symmetry other than "general", only one triangle is listed.

SciPy's reader is quick, but passes over what it does not know: it takes Fortran's 1.5D+03 for 1.5.
So it gets only the entries of a clean file, and the reader of tables gets all others.
"""

import io
import re
from typing import NamedTuple

import numpy as np
import scipy.io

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
# With each digit as 0, a long file has only few different lines, which are quick to check.
AS_A_SHAPE = bytes.maketrans(b"123456789E\t", b"000000000e ")
CLEAN_INDICES = rb"0+ +0+"
CLEAN_NUMBER = rb"-?(0+\.?0*|\.0+)(e[+-]?0+)?"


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


class Entries(NamedTuple):
    """The listed values and, for the layout "coordinate", their rows and columns from 0."""

    values: Array
    places: tuple[Array, Array] | None = None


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
    memory = BYTES_PER_ENTRY * size.entries
    require_memory(memory, "The entries that its header claims", "Check the size line")

    body = text[size_line.end() :]
    entries = _read_clean_entries(body, banner, size)
    if entries is None:
        # Empty lines stand for the header, so that a message counts the lines as the file does.
        header = "\n" * text.count("\n", 0, size_line.end())
        entries = _parse_entries(header + COMMENT.sub("", body).replace("\t", " "), banner, size)
    return _matrix(entries, banner, size)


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


def _read_clean_entries(body: str, banner: Banner, size: Size) -> Entries | None:
    """The entries, by SciPy; None unless each line is a plain entry, and all of them fit."""
    has_places = banner.layout == "coordinate"
    cells = [CLEAN_INDICES] * has_places + [CLEAN_NUMBER] * NUMBERS_PER_VALUE[banner.field]
    clean_line = re.compile(rb" *(%b *)?\n" % b" +".join(cells))
    data = body.encode("ascii", errors="replace") + b"\n"
    shapes = set(io.BytesIO(data.translate(AS_A_SHAPE)))
    if size.entries == 0 or not all(map(clean_line.fullmatch, shapes)):
        return None

    # As "general", SciPy returns the entries as they are listed, and `assemble` can check them.
    field = banner.field if banner.field in ("pattern", "complex") else "real"
    sizes = f"{size.rows} {size.columns} {size.entries}" if has_places else f"{size.entries} 1"
    header = f"%%MatrixMarket matrix {banner.layout} {field} general\n{sizes}"
    try:
        listed = scipy.io.mmread(io.BytesIO(header.encode() + data), spmatrix=False)
    except (ValueError, OverflowError):
        return None
    entries = Entries(listed.data, listed.coords) if has_places else Entries(listed[:, 0])
    return entries if np.isfinite(entries.values).all() else None


def _parse_entries(body: str, banner: Banner, size: Size) -> Entries:
    """The same for any text, with an error that names the line."""
    width = NUMBERS_PER_VALUE[banner.field]
    if banner.layout == "coordinate":
        width += 2
        table = _one_row_per_entry(_parse_numbers(body, per_line=width), size.entries, width)
        i, j = table[:, :2].T - 1
        return Entries(_values(table[:, 2:], banner.field), places=(i, j))
    try:
        numbers = _parse_numbers(body, per_line=width)
    except FileError:  # the values of an array may be spread over the lines in any way
        numbers = _parse_numbers("\n".join(body.split()), per_line=1)
    return Entries(_values(_one_row_per_entry(numbers, size.entries, width), banner.field))


def _matrix(entries: Entries, banner: Banner, size: Size) -> Matrix:
    shape = (size.rows, size.columns)
    if entries.places is not None:
        return assemble(*entries.places, entries.values, shape, banner.symmetry)
    if banner.symmetry == "general":
        return entries.values.reshape(size.columns, size.rows).T
    # The lower triangle by columns is the upper triangle by rows, transposed.
    first_diagonal = 1 if banner.symmetry == "skew-symmetric" else 0
    j, i = np.triu_indices(size.rows, first_diagonal)
    return assemble(i, j, entries.values, shape, banner.symmetry).toarray()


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
