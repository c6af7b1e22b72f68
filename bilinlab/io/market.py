"""Read a Matrix Market file. SciPy's reader would take Fortran's 1.5D+03 for 1.5.

A file holds one matrix, as a banner, a size line and the entries::

    %%MatrixMarket matrix coordinate real general     layout, field and symmetry
    3 3 2                                             rows, columns and entries
    1 1 4.5                                           row, column and value
    3 2 -1

The layout "array" has neither indices nor a count of entries: it lists the values by columns.
With a symmetry other than "general", only one triangle is listed.
"""

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..support.errors import FileError
from ..support.limits import require_memory
from ..support.types import Array, Matrix
from .disk import blaming

BANNER = re.compile(
    r"^[ \t]*%+[ \t]*MatrixMarket[ \t]+matrix[ \t]+(.*)$", re.IGNORECASE | re.MULTILINE
)
COMMENT = re.compile(r"[%#].*")
LAYOUTS = ("coordinate", "array")
# For each field, how many numbers make one value. A pattern has none: its entries are ones.
NUMBERS_PER_VALUE = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "complex": 2}
# For each symmetry but "general", the function that makes a_ji of a_ij.
MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}
SYMMETRIES = ("general", *MIRRORS)
# Fortran's exponent letter and the typographic minus sign, as NumPy reads them.
NUMBER_SPELLINGS = str.maketrans({"d": "e", "D": "e", "−": "-"})

GZIP_SIGNATURE = b"\x1f\x8b"
NO_BREAK_SPACE = "\xa0"
DOS_END_OF_FILE = "\x1a"

# The banner is sought this far into a file, since comments may come before it.
BANNER_SEARCH_BYTES = 4096
# A file is measured in pieces of this size, so that a huge one is refused and never held.
CHUNK_BYTES = 2**22
# Parsing holds several copies of the text at once.
MEMORY_PER_TEXT_BYTE = 8
# An entry is two indices and a value, of eight bytes each.
BYTES_PER_ENTRY = 24
# How much of a wrong size line a message shows.
MOST_QUOTED = 40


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


def is_market(path: Path) -> bool:
    """Whether a file has the banner near its start."""
    with blaming(path.name), _open(path) as file:
        start = _decode(file.read(BANNER_SEARCH_BYTES))
    return BANNER.search(start) is not None


def read(path: Path) -> Matrix:
    """The matrix of a file, which may be gzipped."""
    with blaming(path.name), _open(path) as file:
        size = 0
        while chunk := file.read(CHUNK_BYTES):
            size += len(chunk)
            memory = MEMORY_PER_TEXT_BYTE * size
            require_memory(memory, "Parsing its text", "Convert it to a MAT file")
        if size == 0:
            raise FileError("the file is empty. Save or copy it again.")
        file.seek(0)
        return parse(_decode(file.read()))


def parse(text: str) -> Matrix:
    """The matrix of a file's text: sparse for the layout "coordinate", else dense."""
    banner = _parse_banner(text)
    size_line, _, body = COMMENT.sub("", text).strip().partition("\n")
    size = _parse_size(size_line, banner)
    memory = BYTES_PER_ENTRY * size.entries
    require_memory(memory, "The entries that its header claims", "Check the size line")
    if banner.layout == "coordinate":
        return _parse_coordinates(body, banner, size)
    return _parse_array(body, banner, size)


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        zipped = file.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE
    return gzip.open(path, "rb") if zipped else path.open("rb")


def _decode(raw: bytes) -> str:
    """Plain text from what editors on any system write."""
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only comments can hold other characters than ASCII, so undecodable ones do no harm.
    text = raw.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace(NO_BREAK_SPACE, " ").rstrip(DOS_END_OF_FILE)


def _parse_banner(text: str) -> Banner:
    match = BANNER.search(text)
    words = match[1].lower().split() if match else []
    if len(words) >= 3:
        layout, field, symmetry = words[:3]
        if layout in LAYOUTS and field in NUMBERS_PER_VALUE and symmetry in SYMMETRIES:
            return Banner(layout=layout, field=field, symmetry=symmetry)
    raise FileError(
        "it is not a Matrix Market file. It must start with a line like "
        "'%%MatrixMarket matrix coordinate real general'."
    )


def _parse_size(line: str, banner: Banner) -> Size:
    words = line.split()
    expected = 3 if banner.layout == "coordinate" else 2
    if len(words) != expected or not all(word.isdecimal() for word in words):
        raise FileError(
            f"its size line is {line[:MOST_QUOTED]!r}; it must hold {expected} whole numbers."
        )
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
    indices = table[:, :2]
    in_range = (indices >= 1) & (indices <= (size.rows, size.columns))
    if not (in_range & (indices == indices.round())).all():
        raise FileError(
            f"an index lies outside {size.rows} × {size.columns}. Indices count from 1."
        )
    i, j = indices.T.astype(np.int64) - 1
    values = _values(table[:, 2:], banner.field)
    return _assemble(i, j, values, banner.symmetry, size)


def _parse_array(body: str, banner: Banner, size: Size) -> Array:
    """A dense matrix from its values, column by column, however they are spread over lines."""
    numbers = _parse_numbers("\n".join(body.split()), per_line=1)
    table = _one_row_per_entry(numbers, size.entries, NUMBERS_PER_VALUE[banner.field])
    values = _values(table, banner.field)
    if banner.symmetry == "general":
        return values.reshape(size.columns, size.rows).T
    # The lower triangle by columns is the upper triangle by rows, transposed.
    first_diagonal = 1 if banner.symmetry == "skew-symmetric" else 0
    j, i = np.triu_indices(size.rows, first_diagonal)
    return _assemble(i, j, values, banner.symmetry, size).toarray()


def _parse_numbers(body: str, per_line: int) -> Array:
    if not body.strip():
        return np.empty((0, per_line))
    try:
        numbers = np.loadtxt(io.StringIO(body.translate(NUMBER_SPELLINGS)), ndmin=2)
    except ValueError as error:
        cause = str(error).split(";")[0].rstrip(".")  # the rest is advice on calling loadtxt
        raise FileError(
            f"an entry is malformed ({cause}). Each line needs its numbers separated by spaces, "
            "with a decimal point."
        ) from None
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


def _assemble(i: Array, j: Array, values: Array, symmetry: str, size: Size) -> sp.coo_array:
    """The matrix with these entries and, if it has a symmetry, their mirror images."""
    if symmetry in MIRRORS:
        if (i < j).any() and (i > j).any():
            raise FileError(f"it is marked {symmetry} but lists both triangles. Mark it general.")
        off_diagonal = i != j
        mirrored_i = j[off_diagonal]
        mirrored_j = i[off_diagonal]
        mirrored_values = MIRRORS[symmetry](values[off_diagonal])
        i = np.concatenate([i, mirrored_i])
        j = np.concatenate([j, mirrored_j])
        values = np.concatenate([values, mirrored_values])
    return sp.coo_array((values, (i, j)), shape=(size.rows, size.columns))
