"""Matrix functions: sums of scalar functions of s times constant matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..support.checks import as_matrix, as_number
from ..support.errors import BilinlabError
from ..support.matrices import frozen, multiply
from ..support.types import Array, Matrix, MatrixLike
from .formulas import matrix_formula
from .scalars import ONE, Scalar, as_scalar
from .solvers import Solver, choose_solver

REMEMBERED_POINTS = 4096


class Term(NamedTuple):
    """One summand f(s) M of a `MatrixFunction`.

    Attributes
    ----------
    function : Scalar
        The scalar function f.
    matrix : ndarray or sparse array, shape (rows, columns)
        The constant matrix M, which is read-only.

    Examples
    --------
    >>> import numpy as np
    >>> from bilinlab import s
    >>> (s**2 * np.eye(1)).terms
    (Term(function=s**2, matrix=array([[1.]])),)
    """

    function: Scalar
    matrix: Matrix


@dataclass(frozen=True, eq=False, repr=False)
class MatrixFunction:
    """A matrix that depends on s in the form that projection preserves.

    The form is::

        F(s) = f_1(s) M_1 + f_2(s) M_2 + ...

    Write it as a formula, such as ``s**2 * M + s * D + K``. Calling it gives the matrix at a point.

    Attributes
    ----------
    terms : tuple of Term
        The summands, in the order of the formula.

    Examples
    --------
    >>> import numpy as np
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

    def __add__(self, other: FunctionLike) -> MatrixFunction:
        return MatrixFunction(self.terms + as_function(other).terms)

    def __radd__(self, other: FunctionLike) -> MatrixFunction:
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        return as_function(other) + self

    def __neg__(self) -> MatrixFunction:
        return self * -1

    def __sub__(self, other: FunctionLike) -> MatrixFunction:
        return self + -as_function(other)

    def __rsub__(self, other: FunctionLike) -> MatrixFunction:
        return -self + other

    def __mul__(self, factor: Scalar | complex) -> MatrixFunction:
        return MatrixFunction(tuple(Term(as_scalar(factor) * f, M) for f, M in self.terms))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar | complex) -> MatrixFunction:
        return self * (ONE / divisor)

    def __call__(self, z: complex) -> Matrix:
        """The matrix at a point. It is sparse if all terms are."""
        values = self.coefficients(as_number(z, "the point"))[0]
        summands = [value * term.matrix for value, term in zip(values, self.terms, strict=True)]
        return sum(summands[1:], start=summands[0])

    def __repr__(self) -> str:
        return f"<MatrixFunction {self.formula('M')} of shape {self.shape}>"

    def __getstate__(self) -> dict[str, tuple[Term, ...]]:
        return {"terms": self.terms}  # workers rebuild what is cached

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        rows, columns = self.terms[0].matrix.shape
        return rows, columns

    @cached_property
    def is_real(self) -> bool:
        """Whether all matrices and all numbers in the scalar functions are real."""
        return all(f.is_real and np.isrealobj(M) for f, M in self.terms)

    @cached_property
    def T(self) -> MatrixFunction:
        """The transpose, without conjugation."""
        return MatrixFunction(tuple(Term(f, M.T) for f, M in self.terms))

    @cached_property
    def magnitude(self) -> MatrixFunction:
        """The same terms with the absolute values of all entries, which scale rounding errors."""
        return self.map(abs)

    @cached_property
    def solver(self) -> Solver:
        """The kind of LU factorisation that suits the matrices."""
        return choose_solver([M for _, M in self.terms])

    def map(self, change: Callable[[Matrix], Matrix]) -> MatrixFunction:
        """Change the matrices and keep the scalar functions. This is how structure is preserved.

        Parameters
        ----------
        change : callable
            Takes one term's matrix, and returns a new matrix of any shape.

        Returns
        -------
        MatrixFunction
            The sum of f_i(s) change(M_i).
        """
        return MatrixFunction(tuple(Term(f, frozen(change(M))) for f, M in self.terms))

    def coefficients(self, z: ArrayLike, order: int = 0) -> Array:
        """The Taylor coefficients of the scalar functions.

        Parameters
        ----------
        z : array_like, any shape
            A point, or an array of points.
        order : int
            The highest derivative.

        Returns
        -------
        ndarray, shape (order + 1,) + z.shape + (terms,)
            Entry ``[j, ..., i]`` is the j-th derivative of f_i over j!.
        """
        functions = tuple(f for f, _ in self.terms)
        if np.isscalar(z):
            return _remembered_coefficients(functions, z, order)
        return _coefficients(functions, z, order)

    def times(self, coefficients: Array, X: Array) -> Array:
        """Multiply a combination of the matrices with X, without forming the combination.

        Parameters
        ----------
        coefficients : ndarray, shape (terms,)
            One number c_i for each matrix, such as a row of `coefficients`.
        X : ndarray, shape (columns, q)
            The vectors to multiply.

        Returns
        -------
        ndarray, shape (rows, q)
            The sum of c_i M_i X.
        """
        pairs = zip(coefficients, self.terms, strict=True)
        products = [c * multiply(term.matrix, X) for c, term in pairs if c != 0]
        if not products:
            return np.zeros((self.shape[0], X.shape[1]))
        return sum(products[1:], start=products[0])

    def formula(self, letter: str, latex: bool = False) -> str:
        """Write the sum down.

        Parameters
        ----------
        letter : str
            The name of the matrices. If there are several, they are numbered.
        latex : bool
            Whether to write LaTeX in place of plain text.

        Returns
        -------
        str
            A formula such as ``s K[1] - K[2]``.
        """
        return matrix_formula([f for f, _ in self.terms], letter, latex)


#: A matrix, or a sum of scalar functions of ``s`` times matrices.
FunctionLike: TypeAlias = MatrixFunction | MatrixLike


def _coefficients(functions: tuple[Scalar, ...], z: ArrayLike, order: int) -> Array:
    return frozen(np.stack([f.taylor(z, order) for f in functions], axis=-1))


# A full model and all its reductions have the same scalar functions, and share these.
_remembered_coefficients = lru_cache(REMEMBERED_POINTS)(_coefficients)


def collected(F: MatrixFunction) -> MatrixFunction:
    """F with one term for all scalar functions that differ by a constant factor only."""
    sums: dict[Scalar, Matrix] = {}
    for f, M in F.terms:
        factor, rest = f.split()
        term = factor.real * M if factor.imag == 0 else factor * M
        if rest not in sums:
            sums[rest] = term
        elif abs(term).max() != 0:
            sums[rest] = sums[rest] + term
    return MatrixFunction(tuple(Term(f, as_matrix(M, "a sum of terms")) for f, M in sums.items()))


def as_function(value: object, name: str | None = None) -> MatrixFunction:
    """A matrix or a matrix function, as a function that owns read-only copies.

    Inside a formula the argument's name is unknown, so NaN and Inf pass until it is given.
    """
    if isinstance(value, Scalar) and value.parameters and not value.holds_s:
        return value * np.eye(1)  # as a number would stand for a matrix of one entry
    if isinstance(value, Scalar):
        raise BilinlabError(f"{name or value} is a scalar function; multiply it by a matrix.")
    if isinstance(value, list | tuple) and _holds_scalars(value):
        return _from_entries(value, name or "a matrix in the formula")
    if not isinstance(value, MatrixFunction):
        matrix = as_matrix(value, name or "a matrix in the formula", finite=name is not None)
        return MatrixFunction((Term(ONE, matrix),))
    if name is not None:
        _require_finite(value, name)
    return value


Scalar._as_matrix_function = as_function  # for the product of a scalar function and a matrix


def _holds_scalars(rows: Sequence[object]) -> bool:
    entries = (entry for row in rows for entry in (row if isinstance(row, list | tuple) else [row]))
    return any(isinstance(entry, Scalar) for entry in entries)


def _from_entries(rows: Sequence[object], name: str) -> MatrixFunction:
    """A nested list such as [[-k, 0], [1, -1]], with a term for each entry that is a formula."""
    entries = np.array(rows, dtype=object)
    is_formula = np.vectorize(lambda entry: isinstance(entry, Scalar))(entries)
    F = as_function(np.where(is_formula, 0, entries).tolist(), name)
    for place in zip(*np.nonzero(is_formula), strict=True):
        unit = np.zeros(entries.shape)
        unit[place] = 1
        F += entries[place] * unit
    return collected(F)


def _require_finite(F: MatrixFunction, name: str) -> None:
    for i, (_, M) in enumerate(F.terms, start=1):
        entries = M.data if sp.issparse(M) else M
        if not np.isfinite(entries).all():
            raise BilinlabError(f"term {i} of {name} holds NaN or Inf; make every entry finite.")
