"""TODO."""

import numpy as np
import scipy.sparse as sp

from .limits import require_memory
from .types import Array, Matrix


def frozen(matrix: Matrix) -> Matrix:
    """Make a matrix that bilinlab owns read-only."""
    if sp.issparse(matrix):
        matrix.sum_duplicates()  # SciPy would do this in place later
    for part in (matrix.data, matrix.indices, matrix.indptr) if sp.issparse(matrix) else (matrix,):
        part.flags.writeable = False
    return matrix


def dense(matrix: Matrix) -> Array:
    """The matrix as an array."""
    if not sp.issparse(matrix):
        return matrix
    size = matrix.dtype.itemsize * np.prod(matrix.shape, dtype=float)
    require_memory(size, f"A dense matrix of shape {matrix.shape}", "Use a smaller model")
    return matrix.toarray()


def multiply(M: Matrix, X: Array) -> Array:
    """M @ X; a real M meets a complex X in real arithmetic, without a complex copy of M."""
    if M.dtype.kind == "f" and X.dtype.kind == "c":
        return np.ascontiguousarray(M @ np.ascontiguousarray(X).view(float)).view(complex)
    return M @ X


def is_hermitian(M: Matrix) -> bool:
    different = M.conj().T != M
    return not (different.nnz if sp.issparse(different) else different.any())
