"""Read the variables of a MAT file. Cells become lists and structs dicts; the rest is None."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from ..support.errors import FileError
from ..support.limits import require_memory

REMEDY = "Save only the system's matrices"
MATRIX, COMPRESSED = 14, 15
NUMERIC = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def version(head: bytes) -> str | None:
    """The MAT version that a file's first 128 bytes announce."""
    if head[126:128] in (b"IM", b"MI"):
        return "7.3" if b"\x02" in head[124:126] else "5"
    return "4" if _v4_header(head) else None


def read(path: Path, kind: str) -> dict[str, Any]:
    if kind == "7.3":
        return _read_hdf5(path)
    # SciPy trusts the headers: it allocates what they claim, and can crash on damaged ones.
    require_memory(2 * path.stat().st_size, "The file", REMEDY)
    (_check_v4 if kind == "4" else _check_v5)(memoryview(path.read_bytes()))
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("error", UserWarning)
        variables = scipy.io.loadmat(file, spmatrix=False)
    return {name: _plain(value) for name, value in variables.items() if not name.startswith("__")}


def _plain(value: Any) -> Any:
    if sp.issparse(value):
        if value.format == "csc":
            value.check_format(full_check=True)
        return value
    if not isinstance(value, np.ndarray) or isinstance(value, scipy.io.matlab.MatlabOpaque):
        return None
    if value.dtype.names:
        return {k: _plain(value.flat[0][k]) for k in value.dtype.names} if value.size == 1 else None
    if value.dtype.kind == "O":
        return [_plain(item) for item in value.ravel(order="F")]
    return "".join(value.ravel()) if value.dtype.kind == "U" else value


def _require(
    condition: bool, cause: str = "is damaged: a variable's header and data disagree"
) -> None:
    if not condition:
        raise FileError(f"the MAT file {cause}. Save or copy it again.")


def _v4_header(head: bytes | memoryview) -> int | None:
    """The length of the version 4 variable that starts here."""
    for endian in "<>" if len(head) >= 20 else "":
        kind, rows, columns, imaginary, name = struct.unpack(endian + "5I", head[:20])
        if kind // 100 in (0, 10) and kind % 100 < 53 and imaginary < 2 and 0 < name < 256:
            return (
                20 + name + rows * columns * (8, 4, 4, 2, 2, 1)[kind // 10 % 10] * (1 + imaginary)
            )
    return None


def _check_v4(data: memoryview) -> None:
    while len(data):
        size = _v4_header(data[:20]) or math.inf
        _require(size <= len(data), "is truncated, or a header claims more than it holds")
        data = data[int(size) :]


def _elements(data: memoryview, endian: str) -> Iterator[tuple[int, memoryview]]:
    while len(data):
        _require(len(data) >= 8, "is truncated")
        kind, size = struct.unpack(endian + "II", data[:8])
        if kind >> 16:  # the short form, with its data inside the tag
            _require(kind >> 16 <= 4)
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            data = data[8:]
        else:
            _require(8 + size <= len(data), "is truncated")
            yield kind, data[8 : 8 + size]
            data = data[8 + size + (0 if kind == COMPRESSED else -size % 8) :]


def _check_v5(data: memoryview) -> None:
    endian = "<" if data[126:128] == b"IM" else ">"
    elements = list(_elements(data[128:], endian))
    sizes = [
        struct.unpack(endian + "II", zlib.decompressobj().decompress(body[:4096], 8))[1] + 8
        if kind == COMPRESSED
        else len(body)
        for kind, body in elements
    ]
    require_memory(2 * sum(sizes), "Unpacked, the file", REMEDY)
    for (kind, body), size in zip(elements, sizes, strict=True):
        if kind == COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, size + 8)
            ((kind, body),) = _elements(memoryview(unpacked), endian)
        _require(kind == MATRIX)
        _check_matrix(body, endian)


def _check_matrix(data: memoryview, endian: str) -> None:
    if not len(data):
        return
    (kind, flags), *rest = _elements(data, endian)
    _require(kind == 6 and len(flags) == 8)
    word = struct.unpack(endian + "II", flags)[0]
    category, imaginary = word & 0xFF, bool(word & 0x800)
    children = [body for kind, body in rest if kind == MATRIX]
    _require(all(kind in NUMERIC for kind, _ in rest[: len(rest) - len(children)]))
    if category != 17:  # objects of MATLAB's own classes have no dimensions
        count = math.prod(np.frombuffer(rest[0][1], endian + "u4").tolist())
        if category != 5:
            require_memory(count, f"A variable that claims {count:.3g} entries", REMEDY)
            _require(count <= len(data) + 1000)
        if category in (2, 3):
            length, names = (body for _, body in rest[-len(children) - 2 :][:2])
            count *= len(names) // max(struct.unpack(endian + "I", length)[0], 1)
        plain = {1: 2, 2: 4, 3: 5, 4: 3, 5: 5 + imaginary, 16: 2}.get(category, 3 + imaginary)
        nested = count if category <= 3 else int(category == 16)
        _require(0 < category < 17 and (len(rest), len(children)) == (plain + nested, nested))
    else:
        _require((len(rest), len(children)) == (4, 1))
    for child in children:
        _check_matrix(child, endian)


def _read_hdf5(path: Path) -> dict[str, Any]:
    import h5py

    total = 0

    def data(dataset: Any) -> Any:
        nonlocal total
        total += 1000 + math.prod(dataset.shape) * dataset.dtype.itemsize
        require_memory(2 * total, "Unpacked, the file", REMEDY)
        _require(not (dataset.external or dataset.is_virtual), "refers to other files")
        values = np.asarray(dataset[()])
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def members(group: Any) -> dict[str, Any]:
        links = (group.get(name, getlink=True) for name in group)
        _require(all(isinstance(link, h5py.HardLink) for link in links), "refers to other files")
        return {name: group[name] for name in group if not name.startswith("#")}

    def value(node: Any) -> Any:
        category = node.attrs.get("MATLAB_class", b"")
        category = category.decode() if isinstance(category, bytes) else category
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" not in node.attrs:
                return {name: value(member) for name, member in members(node).items()}
            parts = {name: data(member) for name, member in members(node).items()}
            indices = [parts.get(name, np.empty(0)).astype(np.int64) for name in ("ir", "jc")]
            shape = int(node.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1
            return _plain(sp.csc_array((parts.get("data", np.empty(0)), *indices), shape))
        if node.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        if "MATLAB_object_decode" in node.attrs:
            return None
        values = data(node)
        if values.dtype.kind == "O":
            return [value(node.file[reference]) for reference in values.ravel()]
        # HDF5 lists MATLAB's axes in reverse.
        return "".join(map(chr, values.ravel())) if category == "char" else values.T

    with h5py.File(path, "r") as file:
        return {name: value(node) for name, node in members(file).items()}
