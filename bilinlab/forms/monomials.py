"""TODO."""

from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np

from ..algebra.functions import MatrixFunction, as_function
from ..algebra.resolvent import Resolvent
from ..algebra.scalars import Scalar
from ..support.errors import SingularError, StructureError
from ..support.types import Matrix

Monomial: TypeAlias = tuple[int, float]  # (k, tau) stands for s**k * exp(-tau * s)


MAX_DEGREE = 32


def monomials(f: Scalar) -> dict[Monomial, complex] | None:
    """f as Σ c s**k exp(-tau s), or None if it has no such form."""
    if f.op in ("s", "number"):
        return {(1, 0.0): 1} if f.op == "s" else {(0, 0.0): f.args[0]}
    parts: list[Any] = [monomials(arg) for arg in f.args if isinstance(arg, Scalar)]
    if None in parts:
        return None
    a, b = parts[0], parts[-1]
    if f.op == "+":
        return {key: a.get(key, 0) + b.get(key, 0) for key in a | b}
    if f.op == "exp":
        rate = complex(a.get((1, 0.0), 0))
        linear = set(a) <= {(0, 0.0), (1, 0.0)} and not rate.imag
        return {(0, 0.0 - rate.real): np.exp(a.get((0, 0.0), 0))} if linear else None
    if f.op == "/":
        (((k, tau), c), *rest) = b.items()
        if rest or k or not c:
            return None
        parts = [a, {(0, -tau): 1 / c}]
    elif f.op == "**":
        if f.args[1] not in range(MAX_DEGREE + 1):
            return None
        parts = [a] * int(f.args[1])
    product: dict[Monomial, complex] = {(0, 0.0): 1}
    for part in parts:
        previous, product = product, defaultdict(complex)
        for (k, tau), c in previous.items():
            for (j, delay), d in part.items():
                product[k + j, tau + delay] += c * d
    return product


def expand(F: MatrixFunction, name: str, task: str) -> dict[Monomial, Matrix]:
    """The nonzero matrices beside each s**k exp(-tau s) in F, which `task` needs."""
    out: dict[Monomial, Matrix] = {}
    for f, M in F.terms:
        parts = monomials(f)
        if parts is None or any(tau < 0 for _, tau in parts):
            raise StructureError(
                f"{task} needs powers of s and delays only, but {name} holds the term {f} "
                "(fractional, rational or advanced). Work in the frequency domain."
            )
        for key, c in parts.items():
            part = (c if c.imag else c.real) * M
            out[key] = out[key] + part if key in out else part
    return {key: M for key, M in out.items() if abs(M).max()}


def degree(terms: dict[Monomial, Matrix]) -> int:
    """The highest power of s."""
    return max((k for k, _ in terms), default=0)


def leading(E: Matrix, task: str) -> Resolvent:
    """Solves with the matrix beside the highest derivative, which `task` needs."""
    try:
        return Resolvent(as_function(E), 0)
    except SingularError:
        raise StructureError(
            f"{task} needs an invertible E (or M), but it is singular: this is a differential-"
            "algebraic system. Use `frequency_response`, `interpolate` or `reduce`."
        ) from None
