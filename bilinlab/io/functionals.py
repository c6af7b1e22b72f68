"""pyMOR's affine operators, Σ θ_i(μ) A_i, as sums of scalar functions times matrices."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Mapping
from numbers import Number
from typing import TYPE_CHECKING, cast

from pymor.algorithms.to_matrix import to_matrix
from pymor.operators.constructions import LincombOperator
from pymor.parameters import functionals

from ..algebra.functions import FunctionLike, as_function
from ..algebra.parameters import Parameter
from ..algebra.scalars import Scalar, as_scalar, exp
from ..support.checks import as_reals
from ..support.errors import StructureError

if TYPE_CHECKING:
    from pymor.operators.interface import Operator

OPERATIONS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
FUNCTIONS = {"exp": exp, "sqrt": lambda f: f**0.5}


class Converter:
    """Each of pyMOR's parameters is a vector. Entry i of a longer one gets the name ``name_i``."""

    def __init__(self, sizes: Mapping[str, int], ranges: object) -> None:
        self._parameters = {
            name: [
                _parameter(name, name if size == 1 else f"{name}_{i}", ranges) for i in range(size)
            ]
            for name, size in sizes.items()
        }

    def function(self, op: Operator, name: str) -> FunctionLike:
        """The operator that is called `name` in its model."""
        if not op.parametric:
            return to_matrix(op)
        if not isinstance(op, LincombOperator):
            raise _refusal(name, f"a {type(op).__name__}")
        terms = [
            self._scalar(coefficient, name) * as_function(self.function(part, name))
            for coefficient, part in zip(op.coefficients, op.operators, strict=True)
        ]
        return sum(terms[1:], start=terms[0])

    def _scalar(self, theta: object, name: str) -> Scalar:
        if isinstance(theta, Number):
            return as_scalar(theta)
        if isinstance(theta, functionals.ConstantParameterFunctional):
            return as_scalar(theta.constant_value)
        if isinstance(theta, functionals.ProjectionParameterFunctional):
            return self._parameters[theta.parameter][theta.index]
        if isinstance(theta, functionals.ProductParameterFunctional):
            return math.prod((self._scalar(f, name) for f in theta.factors), start=as_scalar(1))
        if isinstance(theta, functionals.LincombParameterFunctional):
            pairs = zip(theta.coefficients, theta.functionals, strict=True)
            terms = [self._scalar(c, name) * self._scalar(f, name) for c, f in pairs]
            return sum(terms[1:], start=terms[0])
        if isinstance(theta, functionals.ExpressionParameterFunctional):
            return self._expression(ast.parse(theta.expression.strip(), mode="eval").body, name)
        raise _refusal(name, f"a {type(theta).__name__}")

    def _expression(self, node: ast.expr, name: str) -> Scalar:
        """The text is taken apart, and never run."""
        match node:
            case ast.Constant(value=int() | float() | complex() as value):
                return as_scalar(value)
            case ast.Name(id="pi"):
                return as_scalar(math.pi)
            case ast.Name(id=key) if len(self._parameters.get(key, [])) == 1:
                return self._parameters[key][0]
            case ast.Subscript(value=ast.Name(id=key), slice=ast.Constant(value=int() as index)):
                return self._parameters[key][index]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self._expression(operand, name)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATIONS:
                operands = (self._expression(side, name) for side in (left, right))
                return cast(Scalar, OPERATIONS[type(op)](*operands))
            case ast.Call(func=ast.Name(id=key), args=[argument]) if key in FUNCTIONS:
                return FUNCTIONS[key](self._expression(argument, name))
        raise _refusal(name, f"the expression {ast.unparse(node)}")


def _parameter(vector: str, name: str, ranges: object) -> Parameter:
    """The `ranges` are one pair, a dict by either name, or a ParameterSpace."""
    given = getattr(ranges, "ranges", ranges)
    pair = given.get(name, given.get(vector)) if isinstance(given, Mapping) else given
    if pair is None or len(ends := as_reals(pair, f"the range of {name}")) != 2:
        raise StructureError(
            f"model is parametric, and {name} has no range; pass ranges={{{name!r}: (lo, hi)}}."
        )
    return Parameter(name, *ends)


def _refusal(name: str, what: str) -> StructureError:
    return StructureError(
        f"model.{name} depends on its parameters through {what}, which has no formula here. Write "
        "it as a LincombOperator with arithmetic, exp and sqrt, or assemble it at fixed values."
    )
