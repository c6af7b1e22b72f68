"""TODO."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..support.checks import is_sequence, require_shape
from ..support.errors import BilinlabError
from ..support.matrices import dense
from .functions import MatrixFunction, as_function


def square(value: Any, name: str, n: int) -> MatrixFunction:
    """An n × n function."""
    function = as_function(value, name)
    for _, M in function.terms:
        require_shape(name, M.shape, (n, n), f"square in every term, for {n} states")
    return function


def port(value: Any, name: str, n: int, axis: int) -> MatrixFunction:
    """B (axis 0) or C (axis 1), dense, with a vector turned the right way."""
    function = as_function(value, name).map(
        lambda M: dense(M.T if M.shape[axis] == 1 and M.shape[1 - axis] == n else M)
    )
    other = function.shape[1 - axis]
    for _, M in function.terms:
        require_shape(name, M.shape, (other, n) if axis else (n, other), f"for {n} states")
    return function


def matrix_list(value: Any) -> list[Any]:
    """Tell one matrix, which may be a nested list, from a list of matrices."""
    if not is_sequence(value) or isinstance(value, np.matrix):
        return [value]
    first: Any = value[0] if len(value) else ()
    is_row = is_sequence(first) and len(first) > 0 and np.isscalar(first[0])
    return [value] if is_row else list(value)


def per_input(value: Any, name: str, n: int, m: int) -> tuple[MatrixFunction, ...]:
    """One n × n function for each input; None stands for zero."""
    items = [None] * m if value is None else matrix_list(value)
    if len(items) != m:
        raise BilinlabError(
            f"{name} holds {len(items)} matrices, but B has {m} columns; pass a list with one "
            "for each input (None where there is none)."
        )
    return tuple(
        square(sp.csr_array((n, n)) if item is None else item, f"{name}[{j}]", n)
        for j, item in enumerate(items)
    )
