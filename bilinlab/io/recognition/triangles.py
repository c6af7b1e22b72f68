"""Symmetric matrices of which a file holds one triangle, without saying so."""

from __future__ import annotations

from typing import cast

import numpy as np
import scipy.sparse as sp

from ...support.types import Matrix
from ..values import Value, is_numeric, shape_of


def triangle_of(value: Value) -> str | None:
    """The side of its diagonal, "lower" or "upper", on which alone a square matrix has entries."""
    shape = shape_of(value)
    if not is_numeric(value) or len(shape) != 2 or shape[0] != shape[1]:
        return None
    i, j = cast(Matrix, value).nonzero()
    has_lower = (i > j).any()
    has_upper = (i < j).any()
    if has_lower == has_upper:
        return None
    return "lower" if has_lower else "upper"


def mirrored(value: Value) -> Value:
    """The symmetric matrix with this triangle. Any other value stays as it is."""
    if triangle_of(value) is None:
        return value
    matrix = sp.csr_array(value) if sp.issparse(value) else np.asarray(value)
    matrix = matrix.astype(np.result_type(matrix.dtype, float))
    return matrix + (matrix - sp.diags_array(matrix.diagonal())).T
