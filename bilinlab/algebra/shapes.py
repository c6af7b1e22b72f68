"""Bring the matrices that a user passes into the shapes of a system with n states."""

from functools import lru_cache

import numpy as np
import scipy.sparse as sp

from ..support.checks import as_array, as_matrix, is_sequence, is_vector, require_shape
from ..support.errors import BilinlabError
from ..support.matrices import dense, frozen
from ..support.types import Array, Matrix
from .functions import MatrixFunction, as_function
from .scalars import Scalar

KEPT_ZEROS = 4  # a sparse matrix of zeros is slow to make, and each `at_input` needs one


def square(value: object, name: str, n: int) -> MatrixFunction:
    """An n × n function."""
    function = as_function(value, name)
    for _, M in function.terms:
        require_shape(name, M.shape, (n, n), f"square in every term, for {n} states")
    return function


def port(value: object, name: str, n: int, axis: int) -> MatrixFunction:
    """A dense B or C, whose `axis` runs over the n states: 0 for B and 1 for C."""
    other_axis = 1 - axis

    def oriented(M: Matrix) -> Array:
        is_vector_on_its_side = M.shape[axis] == 1 and M.shape[other_axis] == n
        return dense(M.T if is_vector_on_its_side else M)

    function = as_function(value, name).map(oriented)
    ports = function.shape[other_axis]
    expected = (n, ports) if axis == 0 else (ports, n)
    for _, M in function.terms:
        require_shape(name, M.shape, expected, f"for {n} states")
    return function


def matrix_list(value: object) -> list[object]:
    """Tell one matrix, which may be a nested list, from a list of matrices."""
    if not is_sequence(value) or isinstance(value, np.matrix):
        return [value]
    if len(value) > 0 and _is_row(value[0]):
        return [value]
    return list(value)


def _is_row(value: object) -> bool:
    return (
        is_sequence(value)
        and len(value) > 0
        and (np.isscalar(value[0]) or isinstance(value[0], Scalar))
    )


def per_input(value: object, name: str, n: int, m: int) -> tuple[MatrixFunction, ...]:
    """One n × n function for each of the m inputs; None stands for zero."""
    items = [None] * m if value is None else matrix_list(value)
    if len(items) != m:
        raise BilinlabError(
            f"{name} holds {len(items)} matrices, but B has {m} columns; pass a list with one "
            "for each input (None where there is none)."
        )
    return tuple(
        _zero(n) if item is None else square(item, f"{name}[{j}]", n)
        for j, item in enumerate(items)
    )


@lru_cache(KEPT_ZEROS)
def _zero(n: int) -> MatrixFunction:
    return as_function(sp.csr_array((n, n)))


def no_forcing(n: int, *per_inputs: object) -> Array:
    """A B of zeros, with a column for each input that these bilinear terms have."""
    counts = [len(matrix_list(value)) for value in per_inputs if value is not None]
    return np.zeros((n, max(counts, default=1)))


def feedthrough(value: object, p: int, m: int) -> Array:
    """A constant p × m matrix. None stands for zero and, as in MATLAB, so does a single 0."""
    D = dense(as_matrix(0 if value is None else value, "the feedthrough D"))
    if D.size == 1 and not D.any():
        D = np.zeros((p, m))
    if m == 1 and D.shape == (1, p):  # a vector with one entry for each output
        D = D.T
    require_shape("the feedthrough D", D.shape, (p, m), "outputs by inputs")
    return frozen(D)


def constant_input(value: object, name: str, m: int) -> Array:
    """One number for each of the m inputs; a single one serves all."""
    u = as_array(value, name)
    if not is_vector(u) or u.size not in (1, m):
        raise BilinlabError(
            f"{name} has shape {u.shape}; pass one number for each of the {m} inputs."
        )
    return np.broadcast_to(u.ravel(), m)


def basis(value: object, name: str, n: int) -> Array:
    """A dense matrix with n rows and 1 to n columns; a vector is one column."""
    V = as_array(dense(value) if sp.issparse(value) else value, name)
    if V.ndim == 1:
        V = V[:, None]
    columns = V.shape[-1] if V.ndim > 0 else 1
    nearest_allowed = min(max(columns, 1), n)
    require_shape(name, V.shape, (n, nearest_allowed), f"with 1 to {n} columns")
    return V
