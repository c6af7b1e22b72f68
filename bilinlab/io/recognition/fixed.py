"""The unknowns that a support holds at zero. An export may keep them, in one of two ways.

Abaqus puts a huge stiffness on their diagonal. Other programs leave their rows and columns zero in
every matrix, which makes K(s) singular at every s.
"""

from __future__ import annotations

from typing import cast

import numpy as np
import scipy.sparse as sp

from ...support.types import Array, Matrix
from ..values import Value, is_numeric, shape_of

PENALTY = 0.999e36  # Abaqus writes 1e36, which single precision rounds down
# In B, such an entry moves the support. In C, it gives the force on it.
LEAST_PORT_ENTRY = 1e18


def has_the_penalty(value: Value, size: int) -> Array:
    """For each unknown, whether this matrix has it on the diagonal."""
    if not is_numeric(value) or shape_of(value) != (size, size):
        return np.zeros(size, bool)
    return abs(cast(Matrix, value).diagonal()) >= PENALTY


def uses_the_penalty(port: Value, size: int, axis: int) -> Array:
    """For each unknown, whether this B or C has an entry for it that is of the penalty's kind."""
    found = np.zeros(size, bool)
    for own_axis in port_axes(port, size, axis):
        is_huge = abs(cast(Matrix, port)) > LEAST_PORT_ENTRY
        found[is_huge.nonzero()[own_axis]] = True
    return found


def acts_on(value: Value, size: int) -> Array:
    """For each unknown, whether these square matrices have an entry in its row or column."""
    found = np.zeros(size, bool)
    if isinstance(value, list):
        return np.any([found, *(acts_on(item, size) for item in value)], axis=0)
    for axis in square_axes(value, size):
        found[cast(Matrix, value).nonzero()[axis] % size] = True
    return found


def only_the_free(value: Value, is_free: Array, axes: list[int]) -> Value:
    """An array without the fixed unknowns along these axes."""
    if is_free.all() or not is_numeric(value):
        return value
    array = sp.csr_array(value) if sp.issparse(value) else np.asarray(value)
    for axis in axes:
        kept = np.flatnonzero(np.resize(is_free, array.shape[axis]))
        array = array[(slice(None),) * axis + (kept,)]
    return array


def port_axes(port: Value, size: int, usual: int) -> list[int]:
    """The axis of B or C that counts the unknowns, if one does. A vector may lie on its side."""
    shape = shape_of(port) if is_numeric(port) else ()
    return [axis for axis in (usual, 1 - usual) if shape[axis : axis + 1] == (size,)][:1]


def square_axes(value: Value, size: int) -> list[int]:
    """The axes that count the unknowns, if this is one square matrix or several in an array."""
    shape = shape_of(value)
    if not is_numeric(value) or len(shape) < 2:
        return []
    if len(shape) == 2:  # they stand side by side
        return [0, 1] if shape[0] == size and shape[1] % size == 0 else []
    return next((axes for axes in ([0, 1], [1, 2]) if all(shape[k] == size for k in axes)), [])
