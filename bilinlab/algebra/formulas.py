"""Functions of s as Python text or as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

from ..support.text import number

if TYPE_CHECKING:
    from .scalars import Scalar

# The names of parameters that LaTeX shows as Greek letters.
GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|mu|nu|xi|rho|sigma|tau|phi|chi|psi|omega"
)


class Binding(IntEnum):
    """How tightly a formula holds together. One that is looser than its place needs brackets."""

    SUM = 0
    PRODUCT = 1
    ATOM = 2


def scalar_formula(f: Scalar, latex: bool, place: Binding = Binding.SUM) -> str:
    """A scalar function, in brackets if its place asks for them."""
    text = _latex(f) if latex else _python(f)
    if _binding(f) >= place:
        return text
    return rf"\left({text}\right)" if latex else f"({text})"


def matrix_formula(functions: Sequence[Scalar], letter: str, latex: bool) -> str:
    """A sum of scalar functions times matrices, which are named by `letter` and their place."""
    terms = []
    for i, f in enumerate(functions, start=1):
        if len(functions) == 1:
            matrix = letter
        elif latex:
            matrix = f"{letter}^{{({i})}}"
        else:
            matrix = f"{letter}[{i}]"

        factor = scalar_formula(f, latex, Binding.PRODUCT)
        if factor == "1":
            terms.append(matrix)
        elif factor == "-1":
            terms.append(f"-{matrix}")
        else:
            terms.append(f"{factor} {matrix}")
    return sum_formula(terms)


def _binding(f: Scalar) -> Binding:
    if f.op in ("s", "parameter"):
        return Binding.ATOM
    is_complex_number = f.op == "number" and f.constant.real != 0 and f.constant.imag != 0
    if f.op == "+" or is_complex_number:
        return Binding.SUM
    return Binding.PRODUCT


def _python(f: Scalar) -> str:
    def operands(place: Binding) -> list[str]:
        return [scalar_formula(operand, latex=False, place=place) for operand in f.operands]

    if f.op == "s":
        return "s"
    if f.op == "parameter":
        return str(f.args[0])
    if f.op == "power":
        return "**".join(operands(Binding.ATOM))
    if f.op == "number":
        return number(f.constant)
    if f.op == "exp":
        return f"exp({operands(Binding.SUM)[0]})"
    if f.op == "+":
        return sum_formula(operands(Binding.SUM))
    if f.op == "*":
        return _product(operands(Binding.PRODUCT), " * ")
    if f.op == "/":
        numerator = scalar_formula(f.operands[0], latex=False, place=Binding.PRODUCT)
        denominator = scalar_formula(f.operands[1], latex=False, place=Binding.ATOM)
        return f"{numerator} / {denominator}"
    return f"{operands(Binding.ATOM)[0]}**{f.constant:g}"


def _latex(f: Scalar) -> str:
    def operands(place: Binding) -> list[str]:
        return [scalar_formula(operand, latex=True, place=place) for operand in f.operands]

    if f.op == "s":
        return "s"
    if f.op == "parameter":
        name = str(f.args[0])
        return rf"{{\{name}}}" if GREEK.fullmatch(name) else _in_italics(name)
    if f.op == "power":
        return f"{operands(Binding.ATOM)[0]}^{{{operands(Binding.SUM)[1]}}}"
    if f.op == "number":
        return _latex_number(f.constant)
    if f.op == "exp":
        return f"e^{{{operands(Binding.SUM)[0]}}}"
    if f.op == "+":
        return sum_formula(operands(Binding.SUM))
    if f.op == "*":
        return _product(operands(Binding.PRODUCT), r"\,")
    if f.op == "/":
        numerator, denominator = operands(Binding.SUM)
        return rf"\frac{{{numerator}}}{{{denominator}}}"
    return f"{operands(Binding.ATOM)[0]}^{{{f.constant:g}}}"


def sum_formula(terms: list[str]) -> str:
    """The sum of formulas, some of which may begin with a minus sign."""
    return " + ".join(terms).replace("+ -", "- ")


def _product(factors: list[str], sign: str) -> str:
    first, second = factors
    return f"-{second}" if first == "-1" else first + sign + second


def _in_italics(name: str) -> str:
    return r"\mathit{" + name.replace("_", r"\_") + "}"


def _latex_number(z: complex) -> str:
    text = number(z)
    mantissa, _, power = text.partition("e")
    if power and z.imag == 0:
        return rf"{mantissa}\cdot 10^{{{int(power)}}}"
    return text.replace("j", r"\mathrm{i}")
