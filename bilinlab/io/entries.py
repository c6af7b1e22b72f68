"""A sparse matrix from a list of its entries, as the text formats hold it."""

import numpy as np
import scipy.sparse as sp

from ..support.errors import FileError
from ..support.types import Array

# For each symmetry but "general", the function that makes a_ji of a_ij.
MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}
# An entry is two indices and a value, of eight bytes each.
BYTES_PER_ENTRY = 24


def assemble(
    i: Array, j: Array, values: Array, shape: tuple[int, int], symmetry: str = "general"
) -> sp.coo_array:
    """The matrix with these entries and, if it has a symmetry, their mirror images.

    The indices count from 0, and may be of any type of number.
    """
    for indices, length in zip((i, j), shape, strict=True):
        if not ((indices >= 0) & (indices < length) & (indices == indices.round())).all():
            raise FileError(
                f"an index lies outside {shape[0]} × {shape[1]}. Check the sizes, the first line, "
                "and whether the indices count from 0 or from 1."
            )
    i = i.astype(np.int64)
    j = j.astype(np.int64)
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
    return sp.coo_array((values, (i, j)), shape=shape)
