"""Read a Harwell-Boeing or Rutherford-Boeing file. SciPy refuses the symmetric ones of ANSYS.

After a title, the header gives the length of each section, the matrix and the Fortran formats::

    1593  201  596  596  200     lines in all, of pointers, of indices, of values, of loads
    RSA  200  200  596  0        real, symmetric, assembled; rows, columns, entries
    (I14) (I14) (d25.15) (d25.15)
    F  1  200                    only if there are loads: full, and how many

The sections are those of a matrix in compressed columns, with indices that count from 1.
"""

import re
import warnings
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..support.errors import FileError
from ..support.limits import require_memory
from ..support.types import Array, Matrix
from .delimited import FORTRAN_EXPONENTS
from .entries import BYTES_PER_ENTRY, assemble

HEADER = re.compile(
    r"^(?P<lines>( *\d+){4,5}) *\n\s*"
    r"(?P<field>[RCIP])(?P<symmetry>[SUHZR])(?P<storage>[AE])(?P<size>( +\d+){3,4}) *\n\s*"
    r"(?P<formats>\(.*)\n",
    re.IGNORECASE | re.MULTILINE,
)
# As in (16I5), (1P,4E20.12) and (d25.15).
FORMAT = re.compile(r"\((?P<scale>-?\d+P)?,?\d*\(?(?P<letter>[IEDFG])(?P<width>\d+)", re.IGNORECASE)
SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}
BLANK_LINES = re.compile(r"\n\s*\n")
EXPONENT_WITHOUT_LETTER = re.compile(r"(?<=[\d.])(?=[+-])")  # Fortran writes 1.5-100


class Matrices(NamedTuple):
    """The matrix, and the right-hand sides as columns if there are any other than zero."""

    matrix: Matrix
    loads: Array | None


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
    formats = list(FORMAT.finditer(header["formats"].replace(" ", "")))

    body = BLANK_LINES.sub("\n", text[header.end() - 1 :]).strip("\n")
    has_loads = len(lengths) > 3 and lengths[3] > 0
    about_loads = ""
    if has_loads:
        about_loads, _, body = body.partition("\n")
    sections = _sections(body, lengths)

    starts = _numbers(sections[0], formats[0], columns + 1) - 1
    i = _numbers(sections[1], formats[1], entries) - 1
    if starts[0] != 0 or starts[-1] != entries or (np.diff(starts) < 0).any():
        raise FileError("its column pointers do not fit its entries. Export it again.")
    j = np.repeat(np.arange(columns), np.diff(starts).astype(np.int64))
    field = header["field"].upper()
    values = np.ones(entries) if field == "P" else _values(sections[2], formats[2], entries, field)
    symmetry = SYMMETRIES.get(header["symmetry"].upper(), "general")
    matrix = assemble(i, j, values, (rows, columns), symmetry)
    if not has_loads:
        return Matrices(matrix, loads=None)

    kind, count, *_ = about_loads.split()
    if kind.upper() != "F":
        raise FileError(f"its right-hand sides are of type {kind}. Export it without them.")
    loads = _values(sections[3], formats[3], rows * int(count), field).reshape(-1, rows).T
    return Matrices(matrix, loads if loads.any() else None)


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


def _values(section: str, form: re.Match[str], count: int, field: str) -> Array:
    if form["scale"] and form["letter"].upper() == "F":
        raise FileError(f"its format {form[0]}) has a scale factor. Export it with exponents.")
    if field == "C":
        return _numbers(section, form, 2 * count).view(complex)
    return _numbers(section, form, count)


def _numbers(section: str, form: re.Match[str], count: int) -> Array:
    """The numbers between spaces or, if some touch each other, in columns of the format's width."""
    section = section.translate(FORTRAN_EXPONENTS).replace(",", ".")
    numbers = _between_spaces(section)
    if len(numbers) != count:
        cells = re.findall(rf".{{1,{form['width']}}}", section)
        numbers = _between_spaces(
            " ".join(EXPONENT_WITHOUT_LETTER.sub("e", cell) for cell in cells)
        )
    if len(numbers) != count:
        raise FileError(
            f"a section does not hold the {count} numbers that its header announces: it is "
            "damaged. Save or copy it again."
        )
    return numbers


def _between_spaces(text: str) -> Array:
    """The numbers of a text, or none if it holds anything else."""
    if not text.strip():
        return np.empty(0)
    try:
        with warnings.catch_warnings(action="error"):  # NumPy before 2.3 only warns
            return np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        return np.empty(0)
