"""Read a MAT file of version 7.3, which is an HDF5 file.

An array is a dataset, and a struct is a group. A sparse matrix is a group of three datasets, and
a cell array is a dataset of references. Attributes named MATLAB_... say which is which.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ...support.limits import require_memory
from ...support.types import Array
from ..disk import SAVE_LESS
from ..values import Value
from .damage import require

# h5py is slow to import and most files do not need it, so the functions import it themselves.
if TYPE_CHECKING:
    import h5py

# Charged for each dataset beside its data, so that countless empty ones meet the limit too.
OVERHEAD_BYTES = 1000


def read(path: Path) -> dict[str, Value]:
    """The variables of a file, by name."""
    import h5py

    with h5py.File(path, "r") as file:
        return _Reader().struct(file)


class _Reader:
    """Turns the nodes of one file into values, and keeps their total within the memory limit."""

    def __init__(self) -> None:
        self.bytes_read = 0

    def value(self, node: h5py.Group | h5py.Dataset) -> Value:
        import h5py

        matlab_class = node.attrs.get("MATLAB_class", b"")
        if isinstance(matlab_class, bytes):
            matlab_class = matlab_class.decode()
        if isinstance(node, h5py.Group):
            return self.sparse(node) if "MATLAB_sparse" in node.attrs else self.struct(node)
        if node.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        if "MATLAB_object_decode" in node.attrs:
            return None
        array = self.array(node)
        if array.dtype == object:
            return [self.value(node.file[reference]) for reference in array.ravel()]
        if matlab_class == "char":
            return "".join(chr(code) for code in array.ravel())
        return array.T  # HDF5 lists MATLAB's axes in reverse

    def struct(self, group: h5py.Group) -> dict[str, Value]:
        return {name: self.value(member) for name, member in _members(group).items()}

    def sparse(self, group: h5py.Group) -> sp.csc_array:
        parts = {name: self.array(member) for name, member in _members(group).items()}
        # A zero matrix has neither values nor row indices.
        values = parts.get("data", np.empty(0))
        row_indices = parts.get("ir", np.empty(0)).astype(np.int64)
        column_starts = parts["jc"].astype(np.int64)
        rows = int(group.attrs["MATLAB_sparse"])
        columns = len(column_starts) - 1
        matrix = sp.csc_array((values, row_indices, column_starts), shape=(rows, columns))
        matrix.check_format(full_check=True)  # an index out of range could crash SciPy later
        return matrix

    def array(self, dataset: h5py.Dataset) -> Array:
        self.bytes_read += OVERHEAD_BYTES + math.prod(dataset.shape) * dataset.dtype.itemsize
        # The system holds a copy of what is read.
        require_memory(2 * self.bytes_read, "Unpacked, the file", SAVE_LESS)
        require(not (dataset.external or dataset.is_virtual), "refers to other files")
        array = np.asarray(dataset[()])
        if array.dtype.names:  # complex numbers are records of two fields
            return array["real"] + 1j * array["imag"]
        return array


def _members(group: h5py.Group) -> dict[str, h5py.Group | h5py.Dataset]:
    """The members of a group, without MATLAB's own, such as #refs#."""
    import h5py

    links = (group.get(name, getlink=True) for name in group)
    require(all(isinstance(link, h5py.HardLink) for link in links), "refers to other files")
    return {name: group[name] for name in group if not name.startswith("#")}
