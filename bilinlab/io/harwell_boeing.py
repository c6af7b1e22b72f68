"""Read a Harwell-Boeing or Rutherford-Boeing file. SciPy refuses the symmetric ones of ANSYS.

After a title, the header gives the length of each section, the matrix and the Fortran formats::

    1593  201  596  596  200     lines in all, of pointers, of indices, of values, of loads
    RSA  200  200  596  0        real, symmetric, assembled; rows, columns, entries
    (I14) (I14) (d25.15) (d25.15)
    FGX  1  0                    only if there are loads: their type, number and entries

The sections are those of a matrix in compressed columns, with indices that count from 1. The
loads are full (F) or compressed like the matrix (M), and guesses (G) and solutions (X) may follow.
"""

import math
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..support.errors import FileError
from ..support.limits import require_memory
from ..support.types import Array, Matrix
from . import fortran
from .entries import BYTES_PER_ENTRY, assemble

HEADER = re.compile(
    r"^(?P<lines>( *\d+){4,5}) *\n\s*"
    r"(?P<field>[RCIP])(?P<symmetry>[SUHZR])(?P<storage>[AE])(?P<size>( +\d+){3,4}) *\n\s*"
    r"(?P<formats>\(.*)\n",
    re.IGNORECASE | re.MULTILINE,
)
LOADS = re.compile(
    r" *(?P<storage>[FM])(?P<others>[GXN ]{0,2}) *(?P<count>\d+) *(?P<entries>\d*)", re.IGNORECASE
)
SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}
BLANK_LINES = re.compile(r"\n\s*\n")


class Matrices(NamedTuple):
    """The matrix, and the right-hand sides as columns if there are any other than zero."""

    matrix: Matrix
    loads: Array | None
    notes: list[str]


def has_header(start: str) -> bool:
    """Whether a text starts as this format does."""
    return HEADER.search(start.expandtabs()) is not None


def parse(text: str) -> Matrices:
    """The matrices of a file's text."""
    text = text.expandtabs()
    header = HEADER.search(text)
    if header is None or header["storage"].upper() == "E":
        raise FileError("it holds element matrices. Export the assembled matrix.")
    _, *lengths = map(int, header["lines"].split())
    rows, columns, entries, *_ = map(int, header["size"].split())
    memory = BYTES_PER_ENTRY * (entries + columns)
    require_memory(memory, "The entries that its header claims", "Check the header")
    formats = fortran.formats_in(header["formats"])

    body = BLANK_LINES.sub("\n", text[header.end() - 1 :]).strip("\n")
    has_loads = len(lengths) > 3 and lengths[3] > 0
    about_loads = ""
    if has_loads:
        about_loads, _, body = body.partition("\n")
    sections = _sections(body, lengths)

    i, j = _places(sections, formats, columns, entries)
    field = header["field"].upper()
    values = np.ones(entries) if field == "P" else _values(sections[2], formats[2], entries, field)
    symmetry = SYMMETRIES.get(header["symmetry"].upper(), "general")
    matrix = assemble(i, j, values, (rows, columns), symmetry)
    loads = _loads(sections[3], about_loads, formats, rows, field) if has_loads else np.empty(0)
    notes = [note for form in formats for note in form.notes]
    return Matrices(matrix, loads if loads.any() else None, notes)


def _sections(body: str, lengths: list[int]) -> list[str]:
    """The text in pieces with these numbers of lines."""
    characters = np.frombuffer(body.encode("ascii", errors="replace"), np.uint8)
    line_starts = np.concatenate([[0], np.flatnonzero(characters == ord("\n")) + 1, [len(body)]])
    present = len(line_starts) - 1
    if present != sum(lengths):
        raise FileError(
            f"its header announces {sum(lengths)} lines, but {present} follow: it is truncated or "
            "damaged. Save or copy it again."
        )
    bounds = line_starts[np.cumsum([0, *lengths])]
    return [body[start:stop] for start, stop in pairwise(bounds)]


def _loads(section: str, about: str, formats: list[fortran.Format], rows: int, field: str) -> Array:
    """The right-hand sides as columns. Guesses or solutions that follow are left out."""
    kind = LOADS.match(about)
    if kind is None:
        raise FileError("the type of its right-hand sides is not known. Export it without them.")
    count, entries = int(kind["count"]), int(kind["entries"] or 0)
    require_memory(BYTES_PER_ENTRY * rows * count, "Its right-hand sides", "Check the header")
    is_full = kind["storage"].upper() == "F"
    values = (rows * count if is_full else entries) * (2 if field == "C" else 1)
    parts = [(values, formats[-1])]
    if not is_full:
        parts = [(count + 1, formats[0]), (entries, formats[1]), *parts]

    # Each part starts on a new line.
    lengths = [math.ceil(numbers / form.cells) for numbers, form in parts]
    rest = section.count("\n") + 1 - sum(lengths)
    if not re.search("[GX]", kind["others"].upper()):
        lengths[-1], rest = lengths[-1] + rest, 0
    sections = _sections(section, [*lengths, max(rest, 0)])
    if is_full:
        return _values(sections[0], formats[-1], rows * count, field).reshape(-1, rows).T
    i, j = _places(sections, formats, count, entries)
    return assemble(
        i, j, _values(sections[2], formats[-1], entries, field), (rows, count)
    ).toarray()


def _places(
    sections: list[str], formats: list[fortran.Format], columns: int, entries: int
) -> tuple[Array, Array]:
    """The row and the column of each entry, from the sections of pointers and of indices."""
    starts = fortran.read(sections[0], formats[0], columns + 1) - 1
    i = fortran.read(sections[1], formats[1], entries) - 1
    if starts[0] != 0 or starts[-1] != entries or (np.diff(starts) < 0).any():
        raise FileError("its column pointers do not fit its entries. Export it again.")
    return i, np.repeat(np.arange(columns), np.diff(starts).astype(np.int64))


def _values(section: str, form: fortran.Format, count: int, field: str) -> Array:
    if field == "C":
        return fortran.read(section, form, 2 * count).view(complex)
    return fortran.read(section, form, count)
