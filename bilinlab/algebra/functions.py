"""Matrix functions: sums of scalar functions of s times constant matrices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from ..support.checks import as_matrix, as_number
from ..support.errors import BilinlabError
from ..support.matrices import frozen, multiply
from ..support.types import Array, Matrix, MatrixLike
from .formulas import formula
from .scalars import ONE, Scalar, as_scalar
from .solvers import Solver, choose_solver


class Term(NamedTuple):
    """One summand, `function(s) * matrix`."""

    function: Scalar
    matrix: Matrix


@dataclass(frozen=True, eq=False, repr=False)
class MatrixFunction:
    """Σ f_i(s) M_i, written as `s**2 * M + s * D + K`.

    >>> from bilinlab import s
    >>> K = s * np.eye(2) - np.ones((2, 2))
    >>> K(3)
    array([[ 2., -1.],
           [-1.,  2.]])
    >>> [term.function for term in K.terms]
    [s, -1]
    """

    terms: tuple[Term, ...]

    __array_ufunc__ = None  # so that `array + function` reaches __radd__

    def __add__(self, other: Any) -> MatrixFunction:
        return MatrixFunction(self.terms + as_function(other).terms)

    def __radd__(self, other: Any) -> MatrixFunction:
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        return as_function(other) + self

    def __neg__(self) -> MatrixFunction:
        return self * -1

    def __sub__(self, other: Any) -> MatrixFunction:
        return self + -as_function(other)

    def __rsub__(self, other: Any) -> MatrixFunction:
        return -self + other

    def __mul__(self, factor: Scalar | complex) -> MatrixFunction:
        return MatrixFunction(tuple(Term(as_scalar(factor) * f, M) for f, M in self.terms))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar | complex) -> MatrixFunction:
        return self * (ONE / divisor)

    def __call__(self, z: complex) -> Matrix:
        """The matrix at a point; sparse if all terms are."""
        weights = self.coefficients(as_number(z, "the point"))[0]
        first, *rest = (w * M for w, (_, M) in zip(weights, self.terms, strict=True))
        return sum(rest, first)

    def __repr__(self) -> str:
        return f"<MatrixFunction {self.formula('M')} of shape {self.shape}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"terms": self.terms}  # workers rebuild what is cached

    @property
    def shape(self) -> tuple[int, int]:
        return self.terms[0].matrix.shape

    @cached_property
    def is_real(self) -> bool:
        return all(f.is_real and M.dtype.kind == "f" for f, M in self.terms)

    @cached_property
    def T(self) -> MatrixFunction:
        """The transpose, without conjugation."""
        return MatrixFunction(tuple(Term(f, M.T) for f, M in self.terms))

    @cached_property
    def magnitude(self) -> MatrixFunction:
        """The same terms with |M_i|, which scale the rounding errors."""
        return self.map(abs)

    @cached_property
    def solver(self) -> Solver:
        return choose_solver([M for _, M in self.terms])

    def map(self, change: Callable[[Matrix], Matrix]) -> MatrixFunction:
        """The same scalar functions with changed matrices: why structure is preserved."""
        return MatrixFunction(tuple(Term(f, frozen(change(M))) for f, M in self.terms))

    def coefficients(self, z: Any, order: int = 0) -> Array:
        """Taylor coefficients of the scalar functions, shape (order + 1, *z.shape, terms)."""
        functions = tuple(f for f, _ in self.terms)
        return (_point_weights if np.isscalar(z) else _weights)(functions, z, order)

    def times(self, weights: Array, X: Array) -> Array:
        """(Σ weights_i M_i) X, without forming the sum."""
        parts = [w * multiply(M, X) for w, (_, M) in zip(weights, self.terms, strict=True) if w]
        return sum(parts[1:], parts[0]) if parts else np.zeros((self.shape[0], X.shape[1]))

    def formula(self, letter: str, latex: bool = False) -> str:
        """The sum, with matrices named letter_1, letter_2, ..."""
        parts = []
        for i, (f, _) in enumerate(self.terms, 1):
            name = (
                letter
                if len(self.terms) == 1
                else f"{letter}^{{({i})}}"
                if latex
                else f"{letter}[{i}]"
            )
            factor = formula(f, latex, binding=1)
            parts.append({"1": "", "-1": "-"}.get(factor, factor + " ") + name)
        return " + ".join(parts).replace("+ -", "- ")


def _weights(functions: tuple[Scalar, ...], z: Any, order: int) -> Array:
    return frozen(np.stack([f.taylor(z, order) for f in functions], axis=-1))


_point_weights = lru_cache(4096)(_weights)  # a full model and its reductions share these


def as_function(value: Any, name: str | None = None) -> MatrixFunction:
    """A matrix or a matrix function, as a function that owns read-only copies.

    Inside a formula the argument's name is unknown, so NaN and Inf pass until it is given.
    """
    if isinstance(value, Scalar):
        raise BilinlabError(f"{name or value} is a scalar function; multiply it by a matrix.")
    if not isinstance(value, MatrixFunction):
        matrix = as_matrix(value, name or "a matrix in the formula", finite=name is not None)
        return MatrixFunction((Term(ONE, matrix),))
    for i, (_, M) in enumerate(value.terms if name else (), 1):
        if not np.isfinite(M.data if sp.issparse(M) else M).all():
            raise BilinlabError(f"term {i} of {name} holds NaN or Inf; make every entry finite.")
    return value


#: A matrix, or a sum of scalar functions of ``s`` times matrices.
FunctionLike: TypeAlias = MatrixFunction | MatrixLike
