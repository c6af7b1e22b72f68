"""Turn arguments into checked values."""

import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np
import scipy.sparse as sp

from .errors import BilinlabError
from .limits import require_memory
from .matrices import dense, frozen
from .types import Array, Matrix

EPS = float(np.finfo(float).eps)


def is_sequence(value: object) -> bool:
    """Whether `value` is a list, a tuple, a range or an array with at least one axis."""
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def as_count(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """An integer from `least` to `most`."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise BilinlabError(f"{name} is {reprlib.repr(value)}; pass an integer {span}.")
    return int(value)


def as_number(value: object, name: str) -> complex:
    """A finite real or complex number."""
    number = as_array(value, name)
    if number.ndim:
        raise BilinlabError(f"{name} has shape {number.shape}; pass a single number.")
    return complex(number) + 0  # -0.0 would select the other side of a branch cut


def as_positive(value: object, name: str) -> float:
    """A finite real number above zero."""
    number = as_number(value, name)
    if number.imag or number.real <= 0:
        raise BilinlabError(f"{name} is {value!r}; pass a real number above zero.")
    return number.real


def as_choice(value: object, name: str, choices: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise BilinlabError(
            f"{name} is {reprlib.repr(value)}; pass one of {', '.join(map(repr, choices))}."
        )
    return value


def as_array(value: object, name: str, finite: bool = True) -> Array:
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


def as_reals(value: object, name: str) -> Array:
    """A non-empty real vector; a number, a row and a column will do."""
    array = as_array(value, name)
    if array.dtype.kind == "c":
        raise BilinlabError(f"{name} is complex; pass real numbers (omega, not 1j * omega).")
    if array.size == 0 or array.size != max(array.shape, default=1):
        raise BilinlabError(f"{name} has shape {array.shape}; pass a non-empty vector.")
    return array.ravel()


def as_band(value: object, name: str = "band") -> tuple[float, float]:
    """Two frequencies with 0 < lo < hi."""
    band = as_reals(value, name)
    if len(band) != 2 or not 0 < band[0] < band[1]:
        raise BilinlabError(f"{name} is {value!r}; pass (lo, hi) in rad/s with 0 < lo < hi.")
    return float(band[0]), float(band[1])


def as_matrix(value: object, name: str, finite: bool = True) -> Matrix:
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


def require_shape(name: str, shape: tuple[int, ...], expected: tuple[int, ...], why: str) -> None:
    """The one shape check: it names the matrix and both shapes."""
    if shape != expected:
        raise BilinlabError(f"{name} has shape {shape}; pass shape {expected}, {why}.")
