"""Matrix Market files, one matrix each. SciPy's reader would take Fortran's 1.5D+03 for 1.5."""

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ..support.errors import FileError
from ..support.limits import require_memory
from ..support.types import Array, Matrix
from .disk import blaming

BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket[ \t]+matrix[ \t]+(.*)$", re.I | re.M)
FIELDS = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "complex": 2}
MIRRORS = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conj,
}
ROLE = re.compile(r"[ABCDEKMN]|Ad\d*|N[pv]?\d+|N[pv]|C[pv]|tau", re.I)


def read_folder(paths: list[Path]) -> dict[str, Any]:
    """The matrices by name: `A.mtx`, `model.A`, `model_A.mtx` and `model.A.gz` all hold A."""
    found: dict[str, Path] = {}
    models = set()
    for path in sorted(paths):
        if path.name.startswith(".") or not path.is_file():
            continue
        stem, marked = re.subn(
            r"\.(mtx|mm)$", "", re.sub(r"\.gz$", "", path.name, flags=re.I), flags=re.I
        )
        *model, name = re.split(r"[._-]", re.sub(r"_(\d+)$", r"\1", stem))
        # A damaged file must not pass as an unrelated one: the system would lack a matrix.
        if marked or ROLE.fullmatch(name) or is_market(path):
            if ROLE.fullmatch(name):
                models.add(".".join(model))
            if name in found or len(models) > 1:
                listed = ", ".join(p.name for p in [*found.values(), path])
                raise FileError(
                    f"it holds more than one model ({listed}). "
                    "Pass the folder with the start of the file names, as in 'folder/model'."
                )
            found[name] = path
    return {name: read(path) for name, path in found.items()}


def is_market(path: Path) -> bool:
    with blaming(path.name), _open(path) as file:
        return bool(BANNER.search(_decode(file.read(4096))))


def read(path: Path) -> Matrix:
    with blaming(path.name), _open(path) as file:
        size = 0
        while chunk := file.read(1 << 22):  # only counts, so a huge archive is never held
            size += len(chunk)
            require_memory(8 * size, "Parsing its text", "Convert it to a MAT file")
        if not size:
            raise FileError("the file is empty. Save or copy it again.")
        file.seek(0)
        return parse(_decode(file.read()))


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path, "rb") if zipped else path.open("rb")


def _decode(raw: bytes) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def parse(text: str) -> Matrix:
    banner = BANNER.search(text)
    words: list[str] = banner[1].lower().split() if banner else []
    layout, field, symmetry, *_ = [*words, "", "", ""]
    if layout not in ("coordinate", "array") or field not in FIELDS or symmetry not in MIRRORS:
        raise FileError(
            "it is not a Matrix Market file. It must start with a line like "
            "'%%MatrixMarket matrix coordinate real general'."
        )
    header, _, body = re.sub(r"[%#].*", "", text).strip().partition("\n")
    sparse, mirror, width = layout == "coordinate", MIRRORS[symmetry], FIELDS[field]
    if len(header.split()) != 2 + sparse or not all(map(str.isdecimal, header.split())):
        raise FileError(
            f"its size line is {header[:40]!r}; it must hold {2 + sparse} whole numbers."
        )
    rows, columns, *claimed = map(int, header.split())
    if (mirror and rows != columns) or not (sparse or width):
        raise FileError(
            f"a {rows} × {columns} {layout} cannot be {field} {symmetry}. Fix the header."
        )
    skew = symmetry == "skew-symmetric"
    count = (
        claimed[0] if sparse else rows * (rows + 1 - 2 * skew) // 2 if mirror else rows * columns
    )
    require_memory(24 * count, "The entries that its header claims", "Check the size line")
    table = _numbers(body if sparse else "\n".join(body.split()), 2 + width if sparse else 1)
    if table.size != count * (2 * sparse + width):
        raise FileError(
            f"its header announces {count} entries, but {table.size / (2 * sparse + width):g} "
            "follow: it is truncated or damaged. Save or copy it again."
        )
    table = table.reshape(count, 2 * sparse + width)
    values = np.ones(count) if not width else table[:, -1]
    values = np.ascontiguousarray(table[:, -2:]).view(complex)[:, 0] if width == 2 else values
    if not sparse and not mirror:
        return values.reshape(columns, rows).T
    if sparse:
        index = table[:, :2]
        if not ((index >= 1) & (index <= (rows, columns)) & (index == index.round())).all():
            raise FileError(f"an index lies outside {rows} × {columns}. Indices count from 1.")
        i, j = index.T.astype(np.int64) - 1
    else:
        j, i = np.triu_indices(rows, skew)
    if mirror:
        if (i < j).any() and (i > j).any():
            raise FileError(f"it is marked {symmetry} but lists both triangles. Mark it general.")
        off = i != j
        i, j, values = np.r_[i, j[off]], np.r_[j, i[off]], np.r_[values, mirror(values[off])]
    matrix = sp.coo_array((values, (i, j)), shape=(rows, columns))
    return matrix if sparse else matrix.toarray()


def _numbers(body: str, width: int) -> Array:
    if not body.strip():
        return np.empty((0, width))
    try:
        table = np.loadtxt(io.StringIO(body.translate(str.maketrans("dD−", "ee-"))), ndmin=2)
    except ValueError as error:
        raise FileError(
            f"an entry is malformed ({str(error).split(';')[0].rstrip('.')}). Each line needs its "
            "numbers separated by spaces, with a decimal point."
        ) from None
    if table.shape[1] != width:
        raise FileError(f"its entries have {table.shape[1]} numbers, not {width}. Fix the header.")
    return table
