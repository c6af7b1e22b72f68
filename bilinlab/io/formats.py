"""The table of formats. A file's content tells its format, since its suffix may be wrong."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..support.errors import FileError
from . import archive, delimited, harwell_boeing, labels, market, matlab, text
from .delimited import Comma
from .values import LOADS_TITLE, Value, as_listing

MATLAB = "MAT"
MATRIX_MARKET = "Matrix Market"
TEXT_TABLE = "text table"
CALCULIX = "CalculiX matrix"
# Stiffness, mass, conductivity and capacity. Each file holds one triangle of a symmetric matrix.
CALCULIX_ROLES = {".sti": "K", ".mas": "M", ".con": "K", ".sph": "C"}
# The name of the matrix in a file that holds one, and has no name for it.
UNNAMED = ""
IMAGINARY = re.compile(r"IMAG|CASE *= *2", re.IGNORECASE)  # the second is the older spelling


@dataclass
class Contents:
    """What a reader has found, by name, and what it has had to assume."""

    values: dict[str, Value]
    notes: list[str] = field(default_factory=list)
    comma: Comma = Comma.UNUSED
    #: If a comma may be either, the other reading.
    with_decimal_commas: "Contents | None" = None


class Format(NamedTuple):
    """`matches` gets the first bytes of a file, and its first lines as text."""

    name: str
    matches: Callable[[bytes, str], bool]
    read: Callable[[Path], Contents]
    has_names: bool = False  # for its variables
    suffixes: tuple[str, ...] = ("",)  # it needs one if its content looks like another format


def format_of(path: Path) -> Format:
    """The first format of the table that fits."""
    with path.open("rb") as file:
        head = file.read(matlab.HEADER_BYTES)
    if not head:
        raise FileError("the file is empty. Save or copy it again.")
    start = text.start_of(path)
    if start.startswith("# Created by Octave"):
        raise FileError("it is in Octave's text format. Save it with save -v7.")
    for candidate in FORMATS:
        has_its_suffix = path.name.lower().removesuffix(".gz").endswith(candidate.suffixes)
        if has_its_suffix and candidate.matches(head, start):
            return candidate
    if head.startswith(b"MATLAB"):
        raise FileError("the MAT file is truncated. Save or copy it again.")
    names = ", ".join(candidate.name for candidate in FORMATS)
    raise FileError(f"it is in none of the formats {names}. Save it in one of these.")


def _read_table(path: Path) -> Contents:
    written = text.text_of(path)
    blocks = LOADS_TITLE.findall(written) if "*" in written else []
    if len(blocks) > 1 or any(map(IMAGINARY.search, blocks)):
        raise FileError(
            "it holds several blocks of loads, or imaginary ones. Keep one block *CLOAD, REAL, or "
            "pass your own B."
        )

    def parsed(comma: Comma) -> Contents:
        table = delimited.parse(written, comma)
        values: dict[str, Value] = {UNNAMED: as_listing(table.numbers, table.titles)}
        return Contents(values, table.notes, table.comma)

    contents = parsed(Comma.SEPARATOR)
    if contents.comma is Comma.EITHER:
        contents.with_decimal_commas = parsed(Comma.DECIMAL)
    return contents


def _read_archive(path: Path) -> Contents:
    return Contents(archive.read(path, unnamed=UNNAMED))


def _read_array(path: Path) -> Contents:
    return Contents({UNNAMED: archive.read_array(path)})


def _read_matlab(path: Path) -> Contents:
    return Contents(matlab.read(path))


def _read_market(path: Path) -> Contents:
    return Contents({UNNAMED: market.parse(text.text_of(path))})


def _read_harwell_boeing(path: Path) -> Contents:
    matrix, loads, notes = harwell_boeing.parse(text.text_of(path))
    return Contents({UNNAMED: matrix} if loads is None else {UNNAMED: matrix, "rhs": loads}, notes)


def _read_mapping(path: Path) -> Contents:
    return Contents({UNNAMED: labels.parse_mapping(text.text_of(path))})


def _read_dofs(path: Path) -> Contents:
    return Contents({UNNAMED: labels.parse_dofs(text.text_of(path))})


FORMATS = (
    Format(
        ".npz", lambda head, _: head.startswith(archive.SIGNATURE), _read_archive, has_names=True
    ),
    Format(".npy", lambda head, _: head.startswith(archive.ARRAY_SIGNATURE), _read_array),
    Format(
        MATLAB, lambda head, _: matlab.version_of(head) is not None, _read_matlab, has_names=True
    ),
    Format(MATRIX_MARKET, lambda _, start: market.has_banner(start), _read_market),
    Format(
        "Harwell-Boeing", lambda _, start: harwell_boeing.has_header(start), _read_harwell_boeing
    ),
    Format(
        "ANSYS mapping", lambda _, start: bool(labels.MAPPING_HEADINGS.search(start)), _read_mapping
    ),
    Format(
        "CalculiX dofs",
        lambda _, start: bool(labels.DOF_LINE.search(start)),
        _read_dofs,
        suffixes=(".dof",),
    ),
    Format(
        CALCULIX,
        lambda _, start: delimited.holds_numbers(start),
        _read_table,
        suffixes=tuple(CALCULIX_ROLES),
    ),
    Format(TEXT_TABLE, lambda _, start: delimited.holds_numbers(start), _read_table),
)
