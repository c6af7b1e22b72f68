"""Turn arguments into checked values. `name` is what an error calls the argument."""

import numbers
import reprlib
from collections.abc import Collection, Sequence
from typing import TypeGuard

import numpy as np
import scipy.sparse as sp

from .errors import BilinlabError
from .limits import REAL_BYTES, require_memory
from .matrices import dense, frozen
from .types import Array, Matrix

EPS = float(np.finfo(float).eps)
NUMERIC_KINDS = ("b", "i", "u", "f", "c")  # NumPy's letters for truth values and numbers
BYTES_PER_SPARSE_ROW = 100  # a generous figure for the index arrays that conversions make


def is_sequence(value: object) -> TypeGuard[Sequence[object]]:
    """Whether `value` is a list, a tuple, a range or an array with at least one axis."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple | range)


def as_sequence(value: object) -> Sequence[object]:
    """A sequence as it is, and anything else as a list of one."""
    return value if is_sequence(value) else [value]


def as_count(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """An integer from `least` to `most`."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        count = int(value)
        if count >= least and (most is None or count <= most):
            return count
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise BilinlabError(f"{name} is {reprlib.repr(value)}; pass an integer {span}.")


def as_number(value: object, name: str) -> complex:
    """A finite real or complex number."""
    number = as_array(value, name)
    if number.ndim > 0:
        raise BilinlabError(f"{name} has shape {number.shape}; pass a single number.")
    return complex(number) + 0  # turns -0.0, which lies across a branch cut, into 0.0


def as_positive(value: object, name: str) -> float:
    """A finite real number above zero."""
    number = as_number(value, name)
    if number.imag != 0 or number.real <= 0:
        raise BilinlabError(f"{name} is {value!r}; pass a real number above zero.")
    return number.real


def as_flag(value: object, name: str) -> bool:
    """True or False. A word such as "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise BilinlabError(f"{name} is {value!r}; pass True or False.")
    return bool(value)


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
    if array.dtype.kind not in NUMERIC_KINDS:
        raise BilinlabError(f"{name} is {reprlib.repr(value)}, which is not numeric; pass numbers.")
    require_memory(REAL_BYTES * array.size, name, "Pass a smaller or a sparse array")
    if np.ma.is_masked(value) or (finite and not np.isfinite(array).all()):
        raise BilinlabError(f"{name} holds NaN, Inf or masked values; make every entry finite.")
    if np.iscomplexobj(array) and array.imag.any():
        return np.array(array, dtype=complex, order="C")
    return np.array(array.real, dtype=float, order="C")


def is_vector(array: Array) -> bool:
    """Whether at most one axis is longer than 1, as for a number, a row and a column."""
    return array.size == max(array.shape, default=1)


def as_reals(value: object, name: str) -> Array:
    """A non-empty real vector; a number, a row and a column will do."""
    array = as_array(value, name)
    if np.iscomplexobj(array):
        raise BilinlabError(f"{name} is complex; pass real numbers (omega, not 1j * omega).")
    if array.size == 0 or not is_vector(array):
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
    if sp.issparse(value):
        value = _tidy_sparse(value, name, finite)
        if sp.issparse(value):
            return frozen(value)
    array = as_array(value, name, finite)
    if array.ndim > 2 or array.size == 0:
        raise BilinlabError(f"{name} has shape {array.shape}; pass a non-empty matrix.")
    return frozen(np.atleast_2d(array))


def _tidy_sparse(given: sp.sparray, name: str, finite: bool) -> Matrix:
    """A CSR copy without duplicates and stored zeros, or an array where sparsity does not pay."""
    if given.ndim != 2 or 0 in given.shape:
        return dense(given)
    size = BYTES_PER_SPARSE_ROW * max(given.shape)
    require_memory(size, f"{name} of shape {given.shape}", "Check its shape")
    # Widen first: duplicate entries of a small integer type would wrap around when summed.
    matrix = sp.csr_array(given.astype(np.result_type(given.dtype, float)))
    matrix.data = as_array(matrix.data, name, finite)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    rows, columns = matrix.shape
    return matrix if 2 * matrix.nnz <= rows * columns else dense(matrix)


def require_shape(name: str, shape: tuple[int, ...], expected: tuple[int, ...], why: str) -> None:
    """The one shape check: it names the matrix and both shapes."""
    if shape != expected:
        raise BilinlabError(f"{name} has shape {shape}; pass shape {expected}, {why}.")
