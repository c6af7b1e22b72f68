"""Physical parameters. They belong to the scalar functions, so no matrix and no theorem changes."""

from __future__ import annotations

import keyword
import operator
import warnings
from collections.abc import Iterable, Mapping
from typing import TypeAlias, cast

import numpy as np

from ..support.checks import as_number
from ..support.errors import BilinlabError, BilinlabWarning
from .scalars import ONE, Scalar, as_scalar

#: A value for each parameter, by name.
Values: TypeAlias = Mapping[str, float]
#: The range ``(lo, hi)`` of each parameter, by name.
Ranges: TypeAlias = Mapping[str, tuple[float, float]]

ARITHMETIC = {"+": operator.add, "*": operator.mul, "/": operator.truediv}


class Parameter(Scalar):
    """A physical quantity, such as a delay or a stiffness, that varies within a range.

    It stands in a formula wherever a number may. A system with parameters is reduced once, and
    `BilinearSystem.at` then gives the ordinary system for any values.

    Parameters
    ----------
    name : str
        Its name in formulas and in `at`. It must be a name that Python allows, other than "s".
    lo, hi : float
        Its range, with ``lo ≤ hi``.

    Examples
    --------
    >>> import bilinlab as bl
    >>> k = bl.Parameter("k", 1, 4)
    >>> spring = bl.second_order(M=1, D=0.1 * k, K=k**2, B=1, Cp=1)
    >>> spring.parameters
    {'k': (1.0, 4.0)}
    >>> spring.at(k=2).transfer(0).real
    array([[0.25]])
    """

    def __init__(self, name: str, lo: float, hi: float) -> None:
        is_a_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not is_a_name or name == "s":
            raise BilinlabError(f'name is {name!r}; pass a Python name other than "s", as "tau".')
        lo, hi = _as_real(lo, "lo"), _as_real(hi, "hi")
        if lo > hi:
            raise BilinlabError(f"the range of {name} is ({lo:g}, {hi:g}); pass lo ≤ hi.")
        super().__init__("parameter", (name, lo, hi))


def ranges_in(functions: Iterable[Scalar]) -> dict[str, tuple[float, float]]:
    """The parameters of these functions, in the order in which they appear."""
    ranges: dict[str, tuple[float, float]] = {}
    for f in functions:
        for parameter in f.parameters:
            name, lo, hi = cast(tuple[str, float, float], parameter.args)
            if ranges.setdefault(name, (lo, hi)) != (lo, hi):
                raise BilinlabError(
                    f"two parameters are called {name}, with the ranges {ranges[name]} and "
                    f"{(lo, hi)}; use one Parameter, or two names."
                )
    return ranges


def as_values(given: object, ranges: Ranges, name: str) -> dict[str, float]:
    """One real number for each parameter. One outside its range gets a warning."""
    if not isinstance(given, Mapping):
        raise BilinlabError(f"{name} holds a {type(given).__name__}; pass {{name: value}}.")
    known = f"its parameters are {', '.join(ranges)}" if ranges else "it has no parameters"
    if unknown := [str(key) for key in given if key not in ranges]:
        raise BilinlabError(f"{name} got {', '.join(unknown)}, which the system lacks: {known}.")
    if missing := [key for key in ranges if key not in given]:
        raise BilinlabError(f"{name} lacks a value for {', '.join(missing)}; pass one for each.")
    values = {key: _as_real(given[key], key) for key in ranges}
    for key, (lo, hi) in ranges.items():
        if not lo <= values[key] <= hi:
            warnings.warn(
                f"{key} = {values[key]:g} lies outside its range [{lo:g}, {hi:g}], where a "
                "reduced model has not been checked.",
                BilinlabWarning,
                stacklevel=3,
            )
    return values


def values_text(values: Values) -> str:
    """Values for a message, as "tau = 2, kappa = 0.5"."""
    return ", ".join(f"{name} = {value:.4g}" for name, value in values.items())


def substituted(f: Scalar, values: Values) -> Scalar:
    """The function with these values in place of its parameters, and its numbers worked out."""
    if not f.parameters:
        return f
    if f.op == "parameter":
        return as_scalar(values[str(f.args[0])])
    operands = [substituted(operand, values) for operand in f.operands]
    if f.op == "power":
        result = operands[0] ** operands[1]
    elif f.op == "**":
        result = operands[0] ** f.constant.real
    elif f.op == "exp":
        result = Scalar("exp", (operands[0],))
    else:
        result = ARITHMETIC[f.op](*operands)
    return result if result.holds_s else _worked_out(result, f, values)


def separated(f: Scalar) -> list[tuple[Scalar, Scalar]] | None:
    """Pairs (w, g) with f = Σ w g, or None if there are none, as for a delay that is a parameter.

    Each weight w is a real function of the parameters alone, and each g has no parameter.
    """
    if not f.parameters:
        return [(ONE, f)]
    if f.is_real and not f.holds_s:
        factor, weight = f.split()
        return [(weight, as_scalar(factor))]
    operands = [pairs for operand in f.operands if (pairs := separated(operand)) is not None]
    if len(operands) < len(f.operands):
        return None
    if f.op == "+":
        return operands[0] + operands[1]
    if f.op == "/" and len(operands[1]) == 1:
        [(weight, g)] = operands[1]
        return _products([operands[0], [(weight if weight == ONE else 1 / weight, 1 / g)]])
    if f.op == "**" and f.constant.real.is_integer() and f.constant.real >= 0:
        return _products(operands * int(f.constant.real))
    return _products(operands) if f.op == "*" else None


def _products(factors: list[list[tuple[Scalar, Scalar]]]) -> list[tuple[Scalar, Scalar]]:
    found = [(ONE, ONE)]
    for pairs in factors:
        found = [(v * w, f * g) for v, f in found for w, g in pairs]
    return found


def _worked_out(constant: Scalar, formula: Scalar, values: Values) -> Scalar:
    try:
        return as_scalar(np.asarray(constant(0)).item())
    except BilinlabError:
        raise BilinlabError(
            f"{formula} is not finite at {values_text(values)}; pass other values."
        ) from None


def _as_real(value: object, name: str) -> float:
    number = as_number(value, name)
    if number.imag != 0:
        raise BilinlabError(f"{name} is {value}; pass a real number.")
    return float(number.real)
