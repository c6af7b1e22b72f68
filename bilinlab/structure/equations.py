"""A system's differential equation, in LaTeX."""

from __future__ import annotations

from typing import NamedTuple

from ..algebra.formulas import Binding, scalar_formula, sum_formula
from ..algebra.functions import MatrixFunction
from ..algebra.scalars import ONE, Scalar, as_scalar
from ..support.errors import StructureError
from .described import Described
from .monomials import monomials

MOST_INPUTS_WRITTEN_OUT = 2  # the bilinear terms of more inputs go under a sum sign


class _Term(NamedTuple):
    """A matrix times `factor` times a derivative of a delayed signal."""

    matrix: int  # its place in its function, from 1
    factor: Scalar
    power: int
    delay: Scalar | None


class _Terms(NamedTuple):
    K: list[_Term]
    N: list[list[_Term]]
    B: list[_Term]
    C: list[_Term]


def equation_lines(system: Described) -> list[str] | None:
    """The equations of the state and of the output, or None if there are none in time.

    A first-order, second-order or delay system gets the letters of `system.matrices()`. Any other
    gets the matrices of its functions, by their places.
    """
    try:
        K, *N, B, C = map(_in_time, system.functions().values())
    except StructureError:
        return None
    terms = _Terms(K=K, N=N, B=B, C=C)
    if _is_standard(terms, degree=1):
        left, right, output = _first_order(terms)
    elif _is_standard(terms, degree=2):
        left, right, output = _second_order(terms)
    else:
        left, right, output = _general(terms)
    if system.D.any():
        output.append("F u" if _is_standard(terms, degree=2) else "D u")
    return [f"{_sum(left)} &= {_sum(right)}", f"y &= {_sum(output)}"]


def _in_time(F: MatrixFunction) -> list[_Term]:
    found = []
    for place, (f, M) in enumerate(F.terms, start=1):
        if abs(M).max() != 0:
            found += [term._replace(matrix=place) for term in _scalar_in_time(f)]
    return found


def _scalar_in_time(f: Scalar) -> list[_Term]:
    """A function as a sum of terms. Unlike `monomials`, it keeps parameters as symbols."""
    if not f.holds_s:
        return [_Term(0, f, power=0, delay=None)]
    if (polynomial := monomials(f)) is not None and all(m.delay >= 0 for m in polynomial):
        return [
            _Term(0, as_scalar(factor), power, as_scalar(delay) if delay else None)
            for (power, delay), factor in polynomial.items()
            if factor != 0
        ]
    if f.parameters and f.op == "+":
        return [term for operand in f.operands for term in _scalar_in_time(operand)]
    if f.parameters and f.op == "*":
        first, second = map(_scalar_in_time, f.operands)
        return [_product(a, b) for a in first for b in second]
    if f.parameters and f.op == "/" and not f.operands[1].holds_s:
        numerator, denominator = f.operands
        return [t._replace(factor=t.factor / denominator) for t in _scalar_in_time(numerator)]
    if f.parameters and f.op == "exp":
        exponent, *others = _scalar_in_time(f.operands[0])
        is_a_lag = exponent.factor.split()[0].real < 0
        if not others and exponent.power == 1 and exponent.delay is None and is_a_lag:
            return [_Term(0, ONE, power=0, delay=-exponent.factor)]
    raise StructureError(f"{f} is no sum of derivatives and delays.")


def _product(a: _Term, b: _Term) -> _Term:
    delay = a.delay + b.delay if a.delay and b.delay else a.delay or b.delay
    return _Term(0, a.factor * b.factor, a.power + b.power, delay)


def _is_standard(terms: _Terms, degree: int) -> bool:
    """Whether `first_order` or `time_delay` (degree 1), or `second_order`, could build this."""
    others = [*(term for N in terms.N for term in N), *terms.C]
    if any(term.factor.parameters for term in (*terms.K, *others, *terms.B)):
        return False  # one letter would hide them
    return (
        max((term.power for term in terms.K), default=0) == degree
        and all(term.delay is None or (degree, term.power) == (1, 0) for term in terms.K)
        and all(term.delay is None and term.power < degree for term in others)
        and all(term.delay is None and term.power == 0 for term in terms.B)
    )


def _first_order(terms: _Terms) -> tuple[list[str], list[str], list[str]]:
    right = ["A x"] if any(t.power == 0 and t.delay is None for t in terms.K) else []
    delays = list(dict.fromkeys(term.delay for term in terms.K if term.delay))
    for i, delay in enumerate(delays, start=1):
        right.append(f"A_{{d{i if len(delays) > 1 else ''}}} {_signal('x', 0, delay)}")
    right += _bilinear([["N_{#} x"] if N else [] for N in terms.N])
    right += ["B u"] if terms.B else []
    return [r"E \dot{x}"], right, ["C x"] if terms.C else []


def _second_order(terms: _Terms) -> tuple[list[str], list[str], list[str]]:
    def with_letters(present: list[_Term], letters: dict[int, str]) -> list[str]:
        powers = {term.power for term in present}
        return [f"{M} {_signal('q', power)}" for power, M in letters.items() if power in powers]

    left = with_letters(terms.K, {2: "M", 1: "D", 0: "K"})
    right = _bilinear([with_letters(N, {0: "N_{p#}", 1: "N_{v#}"}) for N in terms.N])
    right += ["B u"] if terms.B else []
    return left, right, with_letters(terms.C, {0: "C_p", 1: "C_v"})


def _general(terms: _Terms) -> tuple[list[str], list[str], list[str]]:
    right = _bilinear([_written_out(N, "N_{#}", "x") for N in terms.N])
    right += _written_out(terms.B, "B", "u")
    return _written_out(terms.K, "K", "x"), right, _written_out(terms.C, "C", "x")


def _written_out(terms: list[_Term], letter: str, signal: str) -> list[str]:
    has_several_matrices = len({term.matrix for term in terms}) > 1
    found = []
    for term in terms:
        factor = scalar_formula(term.factor, latex=True, place=Binding.PRODUCT)
        factor = {"1": "", "-1": "-"}.get(factor, rf"{factor}\,")
        matrix = f"{letter}^{{({term.matrix})}}" if has_several_matrices else letter
        found.append(f"{factor}{matrix} {_signal(signal, term.power, term.delay)}")
    return found


def _bilinear(per_input: list[list[str]]) -> list[str]:
    """The products with the inputs. In the given terms, # stands for the input's number."""

    def product(terms: list[str], index: str) -> str:
        state = terms[0] if len(terms) == 1 else rf"\left({_sum(terms)}\right)"
        return rf"{state}\,u_{{#}}".replace("#", index).replace("_{}", "")

    first, m = per_input[0], len(per_input)
    if first and m > MOST_INPUTS_WRITTEN_OUT and all(terms == first for terms in per_input):
        return [rf"\sum_{{j=1}}^{{{m}}} {product(first, 'j')}"]
    numbered = enumerate(per_input, start=1)
    return [product(terms, str(j) if m > 1 else "") for j, terms in numbered if terms]


def _signal(name: str, power: int, delay: Scalar | None = None) -> str:
    dotted = {0: name, 1: rf"\dot{{{name}}}", 2: rf"\ddot{{{name}}}"}
    derivative = dotted.get(power, f"{name}^{{({power})}}")
    if delay is None:
        return derivative
    return f"{derivative}(t - {scalar_formula(delay, latex=True, place=Binding.PRODUCT)})"


def _sum(terms: list[str]) -> str:
    return sum_formula(terms) or "0"
