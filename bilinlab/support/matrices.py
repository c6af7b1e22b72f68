"""Operations that work on dense and on sparse matrices alike."""

import reprlib

import numpy as np
import scipy.sparse as sp

from .limits import require_memory
from .types import Array, Matrix


def frozen(matrix: Matrix) -> Matrix:
    """Make a matrix that bilinlab owns read-only."""
    if isinstance(matrix, np.ndarray):
        arrays = [matrix]
    else:
        matrix.sum_duplicates()  # SciPy would do this in place later
        arrays = [matrix.data, matrix.indices, matrix.indptr]
    for array in arrays:
        array.flags.writeable = False
    return matrix


def dense(matrix: Matrix) -> Array:
    """The matrix as an array."""
    if isinstance(matrix, np.ndarray) or not sp.issparse(matrix):
        return matrix
    size = matrix.dtype.itemsize * np.prod(matrix.shape, dtype=float)
    require_memory(size, f"A dense matrix of shape {matrix.shape}", "Use a smaller model")
    return matrix.toarray()


def count_nonzero(matrix: Matrix) -> int:
    """The number of nonzero entries or, in a sparse matrix, of stored ones."""
    return int(np.count_nonzero(matrix)) if isinstance(matrix, np.ndarray) else matrix.nnz


def is_hermitian(M: Matrix) -> bool:
    """Whether Mᴴ equals M exactly."""
    return count_nonzero(M.conj().T != M) == 0


def multiply(M: Matrix, X: Array) -> Array:
    """The product M X. A real M meets a complex X without a complex copy of M."""
    if M.dtype == float and X.dtype == complex:
        # Seen as real, X has its real and imaginary parts in alternate columns.
        product = M @ np.ascontiguousarray(X).view(float)
        return np.ascontiguousarray(product).view(complex)
    return M @ X


def name_zero_lines(matrices: list[Matrix]) -> str:
    """Advice on the rows, or else the columns, that are zero in all of these; or "" if none is."""
    for axis, kind in enumerate(("rows", "columns") if matrices else ()):
        is_zero = np.ones(matrices[0].shape[axis], bool)
        for M in matrices:
            is_zero[M.nonzero()[axis]] = False
        if is_zero.any():
            indices = reprlib.repr(np.flatnonzero(is_zero).tolist())
            return (
                f"The {kind} {indices}, counted from 0, are zero in all its matrices. If those "
                "belong to fixed unknowns, remove their rows and columns from the whole model."
            )
    return ""
