"""Multiply a function of s out into powers of s and delays, which have a meaning in time.

The monomial sᵏ exp(-tau s) stands for the k-th derivative, delayed by tau. However a user wrote
a formula, this form shows whether it is of first order, of second order or delayed.
"""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np

from ..algebra.functions import MatrixFunction, as_function
from ..algebra.resolvent import Resolvent
from ..algebra.scalars import Scalar, require_no_parameters
from ..support.errors import SingularError, StructureError
from ..support.types import Matrix

MAX_DEGREE = 32  # a higher power is not multiplied out


class Monomial(NamedTuple):
    """The function s**power * exp(-delay * s)."""

    power: int
    delay: float = 0.0


CONSTANT = Monomial(power=0)
VELOCITY = Monomial(power=1)
ACCELERATION = Monomial(power=2)

Polynomial: TypeAlias = dict[Monomial, complex]  # the factor of each monomial in a sum


def monomials(f: Scalar) -> Polynomial | None:
    """A scalar function as a sum of monomials, or None if it has no such form."""
    if f.parameters:
        return None
    if f.op == "s":
        return {VELOCITY: 1}
    if f.op == "number":
        return {CONSTANT: f.constant}

    operands = []
    for operand in f.operands:
        polynomial = monomials(operand)
        if polynomial is None:
            return None
        operands.append(polynomial)

    if f.op == "+":
        return _sum(*operands)
    if f.op == "*":
        return _product(operands)
    if f.op == "/":
        return _quotient(*operands)
    if f.op == "exp":
        return _exponential(*operands)
    exponent = f.constant.real
    if exponent.is_integer() and 0 <= exponent <= MAX_DEGREE:
        return _product(operands * int(exponent))
    return None


def _sum(a: Polynomial, b: Polynomial) -> Polynomial:
    return {monomial: a.get(monomial, 0) + b.get(monomial, 0) for monomial in a | b}


def _product(factors: list[Polynomial]) -> Polynomial:
    product: Polynomial = {CONSTANT: 1}
    for factor in factors:
        so_far = product
        product = defaultdict(complex)
        for a, a_factor in so_far.items():
            for b, b_factor in factor.items():
                product[Monomial(a.power + b.power, a.delay + b.delay)] += a_factor * b_factor
    return product


def _quotient(numerator: Polynomial, denominator: Polynomial) -> Polynomial | None:
    """Only a constant or a pure delay divides without leaving a rational function."""
    if len(denominator) != 1:
        return None
    [(monomial, factor)] = denominator.items()
    if monomial.power != 0 or factor == 0:
        return None
    reciprocal = {Monomial(power=0, delay=-monomial.delay): 1 / factor}
    return _product([numerator, reciprocal])


def _exponential(argument: Polynomial) -> Polynomial | None:
    """Only exp(a - tau s) with a real tau is a delay."""
    slope = complex(argument.get(VELOCITY, 0))
    if not set(argument) <= {CONSTANT, VELOCITY} or slope.imag != 0:
        return None
    delay = 0.0 - slope.real  # a plain minus would make -0.0 of no delay
    return {Monomial(power=0, delay=delay): np.exp(argument.get(CONSTANT, 0))}


def expand(F: MatrixFunction, name: str, task: str) -> dict[Monomial, Matrix]:
    """The nonzero matrix beside each monomial in F. An error names F and the `task` in hand."""
    matrices: dict[Monomial, Matrix] = {}
    for f, M in F.terms:
        require_no_parameters(f)
        polynomial = monomials(f)
        if polynomial is None or any(monomial.delay < 0 for monomial in polynomial):
            raise StructureError(
                f"{task} needs powers of s and delays only, but {name} holds the term {f} "
                "(fractional, rational or advanced). Work in the frequency domain."
            )
        for monomial, factor in polynomial.items():
            term = factor.real * M if factor.imag == 0 else factor * M
            matrices[monomial] = matrices[monomial] + term if monomial in matrices else term
    return {monomial: M for monomial, M in matrices.items() if abs(M).max() != 0}


def degree(terms: dict[Monomial, Matrix]) -> int:
    """The highest power of s."""
    return max((monomial.power for monomial in terms), default=0)


def solves_with(E: Matrix) -> Resolvent | None:
    """Solves with the matrix beside the highest derivative, or None if it is singular."""
    try:
        return Resolvent(as_function(E), 0)
    except SingularError:
        return None


def leading(E: Matrix, task: str) -> Resolvent:
    """The same for a `task` that needs them."""
    if (solves := solves_with(E)) is None:
        raise StructureError(
            f"{task} needs an invertible E (or M), but it is singular: this is a differential-"
            "algebraic system. Use `frequency_response`, `interpolate` or `reduce`."
        )
    return solves
