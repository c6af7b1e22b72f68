"""Read NumPy's .npy files, and read and write its .npz archives. No pickle is ever loaded."""

import io
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ..support.errors import FileError
from ..support.limits import require_memory
from ..support.types import Array
from .disk import SAVE_LESS
from .values import Value

# An archive is a zip file, and those start with these bytes.
SIGNATURE = b"PK"
ARRAY_SIGNATURE = b"\x93NUMPY"
# A sparse matrix NAME is stored in CSR form, as the four arrays NAME.data, NAME.indices, ...
SPARSE_PARTS = ("data", "indices", "indptr", "shape")


def read_array(path: Path) -> Array:
    """The array of an .npy file."""
    size = path.stat().st_size
    require_memory(2 * size, "The file", SAVE_LESS)  # the system holds a copy
    with path.open("rb") as file:
        return _read_checked(file, "it", size)


def read(path: Path, unnamed: str) -> dict[str, Value]:
    """The arrays of an archive, by name. The matrix of SciPy's save_npz gets the name `unnamed`."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        unpacked = sum(member.file_size for member in members)
        require_memory(2 * unpacked, "Unpacked, the file", SAVE_LESS)  # the system holds a copy
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                arrays[name] = _read_checked(file, name, member.file_size)
    if not members:
        raise FileError("it is a zip file without arrays, such as a workbook. Save it as CSV.")
    if {"format", "shape", "data"} <= arrays.keys():
        return {unnamed: _saved_by_scipy(arrays)}
    return _join_sparse_parts(arrays)


def write(file: IO[bytes], variables: Mapping[str, Value]) -> None:
    """Write arrays and text as a compressed archive."""
    arrays: dict[str, Any] = {}
    for name, value in variables.items():
        if sp.issparse(value):
            matrix = sp.csr_array(value)
            for part in SPARSE_PARTS:
                arrays[f"{name}.{part}"] = getattr(matrix, part)
        else:
            arrays[name] = value
    np.savez_compressed(file, **arrays)


def _read_checked(file: IO[bytes], name: str, stored_bytes: int) -> Array:
    """Refuse a pickle, and a shape that NumPy would allocate though its data are missing."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise FileError(
            f"{name} is a pickled object, which is never loaded. Store dense arrays, "
            "or write sparse models with bilinlab.save or scipy.io.savemat."
        )
    claimed_bytes = math.prod(shape) * dtype.itemsize
    require_memory(claimed_bytes, f"{name}, by its header,", SAVE_LESS)
    if claimed_bytes > stored_bytes:
        raise FileError(f"{name} is truncated. Save or copy the file again.")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _saved_by_scipy(arrays: dict[str, Any]) -> sp.sparray:
    # SciPy knows the arrays of each sparse layout. They are unpacked already, so it gets a copy.
    unpacked = io.BytesIO()
    np.savez(unpacked, **arrays)
    unpacked.seek(0)
    matrix = sp.load_npz(unpacked)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # an index out of range could crash SciPy later
    return sp.coo_array(matrix)


def _join_sparse_parts(arrays: dict[str, Array]) -> dict[str, Value]:
    """The arrays, with the four parts of each sparse matrix replaced by that matrix."""
    joined: dict[str, Any] = dict(arrays)
    sparse_names = [key.removesuffix(".indptr") for key in arrays if key.endswith(".indptr")]
    for name in sparse_names:
        data, indices, indptr, shape = (joined.pop(f"{name}.{part}") for part in SPARSE_PARTS)
        matrix = sp.csr_array((data, indices, indptr), shape=tuple(shape))
        matrix.check_format(full_check=True)  # an index out of range could crash SciPy later
        joined[name] = matrix
    return joined
