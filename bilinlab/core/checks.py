"""Turn arguments into checked values."""

import numbers
import os
import reprlib
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .errors import BilinlabError, TooLargeError

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # an Array or a scipy.sparse.csr_array
EPS = float(np.finfo(float).eps)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a request of `size` bytes that exceeds the limit, before it is allocated."""
    setting = os.environ.get("BILINLAB_MAX_GB", "4")
    try:
        limit = float(setting)
    except ValueError:
        limit = 0
    if not limit > 0:
        raise BilinlabError(f"BILINLAB_MAX_GB is {setting!r}; set a positive number.")
    if size > limit * 1e9:
        raise TooLargeError(
            f"{what} would take {min(size, 1e300) / 1e9:.3g} GB, above the limit of {limit:g} GB. "
            f"{remedy}, or raise the environment variable BILINLAB_MAX_GB."
        )


def is_sequence(value: object) -> bool:
    """Whether `value` is a list, a tuple, a range or an array with at least one axis."""
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def as_count(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """An integer from `least` to `most`."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise BilinlabError(f"{name} is {reprlib.repr(value)}; pass an integer {span}.")
    return int(value)


def as_number(value: Any, name: str) -> complex:
    """A finite real or complex number."""
    number = as_array(value, name)
    if number.ndim:
        raise BilinlabError(f"{name} has shape {number.shape}; pass a single number.")
    return complex(number) + 0  # -0.0 would select the other side of a branch cut


def as_positive(value: Any, name: str) -> float:
    """A finite real number above zero."""
    number = as_number(value, name)
    if number.imag or number.real <= 0:
        raise BilinlabError(f"{name} is {value!r}; pass a real number above zero.")
    return number.real


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise BilinlabError(
            f"{name} is {reprlib.repr(value)}; pass one of {', '.join(map(repr, choices))}."
        )
    return value


def as_array(value: Any, name: str, finite: bool = True) -> Array:
    """A finite copy in double precision, real unless an entry is complex."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise BilinlabError(f"{name} is ragged; give all its rows one length.") from None
    if array.dtype.kind not in "biufc":
        raise BilinlabError(f"{name} is {reprlib.repr(value)}, which is not numeric; pass numbers.")
    require_memory(8 * array.size, name, "Pass a smaller or a sparse array")
    if np.ma.is_masked(value) or (finite and not np.isfinite(array).all()):
        raise BilinlabError(f"{name} holds NaN, Inf or masked values; make every entry finite.")
    if array.dtype.kind == "c" and array.imag.any():
        return np.array(array, dtype=complex, order="C")
    return np.array(array.real, dtype=float, order="C")


def as_reals(value: Any, name: str) -> Array:
    """A non-empty real vector; a number, a row and a column will do."""
    array = as_array(value, name)
    if array.dtype.kind == "c":
        raise BilinlabError(f"{name} is complex; pass real numbers (omega, not 1j * omega).")
    if array.size == 0 or array.size != max(array.shape, default=1):
        raise BilinlabError(f"{name} has shape {array.shape}; pass a non-empty vector.")
    return array.ravel()


def as_band(value: Any, name: str = "band") -> tuple[float, float]:
    """Two frequencies with 0 < lo < hi."""
    band = as_reals(value, name)
    if len(band) != 2 or not 0 < band[0] < band[1]:
        raise BilinlabError(f"{name} is {value!r}; pass (lo, hi) in rad/s with 0 < lo < hi.")
    return float(band[0]), float(band[1])


def as_matrix(value: Any, name: str, finite: bool = True) -> Matrix:
    """A read-only copy: CSR if `value` is sparse and at most half full, else dense."""
    if sp.issparse(value) and value.ndim == 2 and 0 not in value.shape:
        require_memory(100 * max(value.shape), f"{name} of shape {value.shape}", "Check its shape")
        # Widen first: duplicate entries of a small integer type would wrap around when summed.
        matrix = sp.csr_array(value.astype(np.result_type(value.dtype, float)))
        matrix.data = as_array(matrix.data, name, finite)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if 2 * matrix.nnz <= matrix.shape[0] * matrix.shape[1]:
            return frozen(matrix)
        value = matrix
    array = as_array(dense(value), name, finite)
    if array.ndim > 2 or array.size == 0:
        raise BilinlabError(f"{name} has shape {array.shape}; pass a non-empty matrix.")
    return frozen(np.atleast_2d(array))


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


def require_shape(name: str, shape: tuple[int, ...], expected: tuple[int, ...], why: str) -> None:
    """The one shape check: it names the matrix and both shapes."""
    if shape != expected:
        raise BilinlabError(f"{name} has shape {shape}; pass shape {expected}, {why}.")
