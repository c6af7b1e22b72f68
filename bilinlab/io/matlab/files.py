"""Read and write the variables of a MAT file."""

import io
import struct
import warnings
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import IO

import numpy as np
import scipy.io
import scipy.sparse as sp

from ...support.limits import require_memory
from ...support.types import Array
from ..disk import SAVE_LESS
from ..values import Value
from . import hdf5, octave, version4, version5

# SciPy before 1.18 gives this name to every object, string and table.
NAME_OF_OBJECTS = "None"
# The lists of matrices among a system's variables. SciPy would stack each into a 3-D array.
CELL_ARRAYS = ("N", "Np", "Nv", "Ad")


class Version(Enum):
    """The three formats of MAT files. MATLAB's -v6 and -v7 write version 5."""

    V4 = "4"
    V5 = "5"
    V7_3 = "7.3"


VERSION_NUMBERS = {0x0100: Version.V5, 0x0200: Version.V7_3}


def version_of(head: bytes) -> Version | None:
    """The version that a file's first bytes announce; None if it is no MAT file."""
    # The two letters of the byte order may also stand in a text, but not these numbers.
    if byte_order := version5.BYTE_ORDERS.get(head[version5.BYTE_ORDER_FIELD]):
        (number,) = struct.unpack(f"{byte_order}H", head[version5.VERSION_FIELD])
        if number in VERSION_NUMBERS:
            return VERSION_NUMBERS[number]
    if version4.variable_length(head) is not None:
        return Version.V4
    return None


def read(path: Path) -> dict[str, Value]:
    """The variables of a MAT file, by name."""
    with path.open("rb") as file:
        head = file.read(version5.HEADER_BYTES)
    version = version_of(head)
    if version is Version.V7_3:
        return hdf5.read(path)
    require_memory(2 * path.stat().st_size, "The file", SAVE_LESS)  # the system holds a copy
    data = path.read_bytes()
    objects = []
    if version is Version.V4:
        version4.check(memoryview(data))
    else:
        if octave.SIGNATURE in head:
            data = octave.mended(memoryview(data))
        objects = version5.check(memoryview(data))
    with warnings.catch_warnings():
        # SciPy only warns of some damage, such as two variables of one name.
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", f'Duplicate variable name "{NAME_OF_OBJECTS}"')
        loaded = scipy.io.loadmat(io.BytesIO(data), spmatrix=False)
    if objects:
        loaded.pop(NAME_OF_OBJECTS, None)
    # SciPy adds entries of its own, such as __header__.
    values = {name: _as_value(item) for name, item in loaded.items() if not name.startswith("__")}
    return values | dict.fromkeys(objects)


def write(file: IO[bytes], variables: Mapping[str, Value]) -> None:
    """Write variables as a compressed MAT file of version 5."""
    stored = dict(variables)
    for name, value in variables.items():
        if name in CELL_ARRAYS and isinstance(value, list):
            stored[name] = _cell_array(value)
    scipy.io.savemat(file, stored, do_compression=True)


def _as_value(loaded: object) -> Value:
    """What SciPy has loaded, with cell arrays as lists, structs as dicts and text as str."""
    if isinstance(loaded, sp.sparray):
        if loaded.format == "csc":
            loaded.check_format(full_check=True)  # an index out of range could crash SciPy later
        return loaded
    if not isinstance(loaded, np.ndarray) or isinstance(loaded, scipy.io.matlab.MatlabOpaque):
        return None
    fields = loaded.dtype.names
    if fields:
        if loaded.size != 1:
            return None  # an array of structs
        return {field: _as_value(loaded.flat[0][field]) for field in fields}
    if loaded.dtype == object:
        return [_as_value(item) for item in loaded.ravel(order="F")]
    if np.issubdtype(loaded.dtype, np.str_):
        return "".join(loaded.ravel())
    return loaded


def _cell_array(items: list[Value]) -> Array:
    cells = np.empty(len(items), dtype=object)
    for j, item in enumerate(items):
        cells[j] = item
    return cells
