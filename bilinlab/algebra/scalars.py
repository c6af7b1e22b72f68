"""Scalar functions of s, as expression trees."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, cast, overload

from numpy.typing import ArrayLike

from ..support.checks import as_number
from ..support.errors import BilinlabError, StructureError
from ..support.types import Array
from .formulas import scalar_formula
from .scalar_series import taylor_coefficients

if TYPE_CHECKING:
    from .functions import FunctionLike, MatrixFunction


@dataclass(frozen=True, repr=False)
class Scalar:
    """A function built from `s`, numbers, parameters, `exp`, real powers and arithmetic.

    Write it as a formula in `s`. Calling it gives its value at a point, and multiplying it with a
    matrix gives a `MatrixFunction`.

    Attributes
    ----------
    op : str
        The outermost operation: ``"s"``, ``"number"``, ``"exp"``, ``"+"``, ``"*"``, ``"/"``,
        ``"**"``, ``"parameter"``, or ``"power"`` for an exponent that holds parameters.
    args : tuple
        What the operation works on: nothing for ``"s"``, the value for ``"number"``, a function
        and the exponent for ``"**"``, the name and the range of a parameter, and otherwise
        functions.

    Examples
    --------
    >>> from bilinlab import s
    >>> f = (1 + s) / (2 + s)
    >>> f
    (1 + s) / (2 + s)
    >>> f.taylor(0, 2)
    array([ 0.5  ,  0.25 , -0.125])
    """

    op: str
    args: tuple[Scalar | complex | str, ...] = ()

    # The module `functions` builds on this one, and says here how it reads a matrix.
    _as_matrix_function: ClassVar[Callable[[object], MatrixFunction]]
    __array_ufunc__ = None  # so that `array * s` reaches __rmul__

    def __add__(self, other: Scalar | complex) -> Scalar:
        self._require_summand(other)
        return Scalar("+", (self, as_scalar(other)))

    def __radd__(self, other: complex) -> Scalar:
        self._require_summand(other)
        return as_scalar(other) + self

    def __neg__(self) -> Scalar:
        return self * -1

    def __sub__(self, other: Scalar | complex) -> Scalar:
        self._require_summand(other)
        return self + -as_scalar(other)

    def __rsub__(self, other: complex) -> Scalar:
        return (-self).__radd__(other)

    @overload
    def __mul__(self, other: Scalar | complex) -> Scalar: ...  # type: ignore[overload-overlap]
    @overload
    def __mul__(self, other: FunctionLike) -> MatrixFunction: ...
    def __mul__(self, other: object) -> Scalar | MatrixFunction:
        if _is_scalar(other):
            return _product(self, as_scalar(other))
        return Scalar._as_matrix_function(other) * self

    __rmul__ = __mul__

    def __truediv__(self, other: Scalar | complex) -> Scalar:
        return Scalar("/", (self, as_scalar(other)))

    @overload
    def __rtruediv__(self, other: complex) -> Scalar: ...  # type: ignore[overload-overlap]
    @overload
    def __rtruediv__(self, other: FunctionLike) -> MatrixFunction: ...
    def __rtruediv__(self, other: FunctionLike) -> Scalar | MatrixFunction:
        if _is_scalar(other):
            return as_scalar(other) / self
        return (ONE / self) * other

    def __pow__(self, exponent: Scalar | float) -> Scalar:
        if isinstance(exponent, Scalar):
            if exponent.holds_s:
                raise BilinlabError(f"the exponent {exponent} holds s; write the power with exp.")
            if exponent.parameters:
                return Scalar("power", (self, exponent))
            exponent = exponent(0).item()
        power = as_number(exponent, "the exponent")
        if power.imag != 0:
            raise BilinlabError(f"the exponent {exponent} is complex; pass a real one.")
        return Scalar("**", (self, power.real))

    def __rpow__(self, base: float) -> Scalar:
        number = as_number(base, "the base")
        if number.imag != 0 or number.real <= 0:
            raise BilinlabError(f"the base {base} is not positive; write the power with exp.")
        return exp(math.log(number.real) * self)

    def __call__(self, z: ArrayLike) -> Array:
        """The value at a point, or at each point of an array."""
        return self.taylor(z, 0)[0]

    def __repr__(self) -> str:
        return scalar_formula(self, latex=False)

    def _repr_latex_(self) -> str:
        return f"${scalar_formula(self, latex=True)}$"

    @property
    def operands(self) -> list[Scalar]:
        """The functions among `args`."""
        return [arg for arg in self.args if isinstance(arg, Scalar)]

    @property
    def constant(self) -> complex:
        """The number among `args`: the value of a number, or the exponent of a power."""
        return cast(complex, self.args[-1])

    @cached_property
    def is_real(self) -> bool:
        """Whether every number in the expression is real."""
        if self.op == "number":
            return self.constant.imag == 0
        return all(operand.is_real for operand in self.operands)

    @cached_property
    def parameters(self) -> tuple[Scalar, ...]:
        """Each `Parameter` in the expression."""
        if self.op == "parameter":
            return (self,)
        return tuple(dict.fromkeys(each for f in self.operands for each in f.parameters))

    @cached_property
    def holds_s(self) -> bool:
        """Whether the expression depends on s."""
        return self.op == "s" or any(operand.holds_s for operand in self.operands)

    def split(self) -> tuple[complex, Scalar]:
        """Take the constant factor out of the function.

        Returns
        -------
        factor : complex
            The constant factor, which is 1 if there is none.
        rest : Scalar
            What the factor multiplies.
        """
        if self.op == "number":
            return self.constant, ONE
        if self.op == "*":
            first, second = self.operands
            if first.op == "number":
                return first.constant, second
        return 1, self

    def taylor(self, z: ArrayLike, order: int) -> Array:
        """The Taylor coefficients f(z), f'(z), f''(z)/2!, ..., without finite differences.

        Parameters
        ----------
        z : array_like, any shape
            A point, or an array of points.
        order : int
            The highest derivative.

        Returns
        -------
        ndarray, shape (order + 1,) + z.shape
            The coefficients along the first axis. The array is real if they all are.

        Raises
        ------
        SingularError
            If a point is a pole, or a branch point at which a derivative is asked for.
        """
        require_no_parameters(self)
        return taylor_coefficients(self, z, order)

    def _require_summand(self, other: object) -> None:
        if not _is_scalar(other):
            raise BilinlabError(
                f"{self} is a scalar, and cannot be added to a matrix; multiply it by an identity."
            )


def require_no_parameters(f: Scalar) -> None:
    """Refuse a function that has no value yet."""
    if f.parameters:
        values = ", ".join(f"{parameter}=..." for parameter in f.parameters)
        raise StructureError(
            f"The term {f} has no value yet; first call at({values}) on the system."
        )


def _product(f: Scalar, g: Scalar) -> Scalar:
    """The product with one constant factor in front, so that 2 * (3 * s) shows as 6 * s."""
    f_factor, f_rest = f.split()
    g_factor, g_rest = g.split()
    factor = f_factor * g_factor
    if f_rest == ONE:
        rest = g_rest
    elif g_rest == ONE:
        rest = f_rest
    else:
        rest = Scalar("*", (f_rest, g_rest))

    if rest == ONE:
        return as_scalar(factor)
    if factor == 1:
        return rest
    return Scalar("*", (as_scalar(factor), rest))


def _is_scalar(value: object) -> bool:
    return isinstance(value, Scalar | numbers.Number) or getattr(value, "shape", None) == ()


def as_scalar(value: object) -> Scalar:
    """A number or a `Scalar`, as a `Scalar`."""
    if isinstance(value, Scalar):
        return value
    return Scalar("number", (as_number(value, "a number in a function of s"),))


def exp(argument: Scalar | complex) -> Scalar:
    """The exponential of a scalar function. A delay by tau is ``exp(-tau * s)``.

    Parameters
    ----------
    argument : Scalar or complex
        A formula in `s`, or a number.

    Returns
    -------
    Scalar
        The function, for use in further formulas.

    Examples
    --------
    >>> from bilinlab import exp, s
    >>> delay = exp(-2 * s)
    >>> delay
    exp(-2 * s)
    >>> delay.taylor(0, 2)
    array([ 1., -2.,  2.])
    """
    return Scalar("exp", (as_scalar(argument),))


#: The Laplace variable, from which formulas such as ``s**2 * M + s * D + K`` are built.
s = Scalar("s")
ONE = as_scalar(1)
