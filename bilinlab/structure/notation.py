"""A system as text or LaTeX, in the usual letters where it has a usual structure."""

from __future__ import annotations

from ..algebra.formulas import scalar_formula
from ..algebra.parameters import Parameter
from ..algebra.scalars import as_scalar, exp, s
from .described import Described
from .equations import equation_lines
from .monomials import ACCELERATION, CONSTANT, VELOCITY, Monomial, monomials


def text(system: Described) -> str:
    """The sizes and K(s) in one line."""
    sizes = f"n={system.order}, m={system.inputs}, p={system.outputs}"
    kind = ", linear" if system.is_linear else ""
    parameters = f"; {ranges_text(system)}" if system.parameters else ""
    return f"{sizes}{kind}: K(s) = {formula_of_K(system)}{parameters}"


def ranges_text(system: Described) -> str:
    """The parameters with their ranges."""
    return ", ".join(f"{name} in [{lo:g}, {hi:g}]" for name, (lo, hi) in system.parameters.items())


def latex(system: Described) -> str:
    """The differential equation or, where there is none, the functions of s; then the sizes."""
    sizes = rf"n = {system.order},\quad m = {system.inputs},\quad p = {system.outputs}"
    if system.is_linear:
        sizes += r",\quad \text{linear}"
    facts = [sizes]
    for name, (lo, hi) in system.parameters.items():
        symbol, *ends = (
            scalar_formula(f, latex=True)
            for f in (Parameter(name, lo, hi), as_scalar(lo), as_scalar(hi))
        )
        facts.append(rf"{symbol} \in [{', '.join(ends)}]")
    lines = equation_lines(system)
    if lines is None:
        lines = _lines_in_frequency(system)
        facts += [r"\text{with feedthrough}"] if system.D.any() else []
    equations = r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"
    last_line = r",\quad ".join(facts)
    return rf"$\displaystyle\begin{{array}}{{l}}{equations} \\[1ex] {last_line}\end{{array}}$"


def _lines_in_frequency(system: Described) -> list[str]:
    """K(s), and each other function that is more than a constant matrix."""
    lines = []
    for name, F in system.functions().items():
        letter, digits = name[0], name[1:]
        index = f"_{{{digits}}}" if digits else ""
        if letter == "K" or any(f.holds_s or f.parameters for f, _ in F.terms):
            formula = F.formula(letter + index, latex=True)
            lines.append(rf"\mathcal{{{letter}}}{index}(s) &= {formula}")
    return lines


def formula_of_K(system: Described) -> str:
    """K(s) with the letters of `system.matrices()`, or else with its terms by number."""
    in_order = _monomials_of_K(system)
    present = set(in_order)
    delays = list(dict.fromkeys(monomial.delay for monomial in in_order if monomial.delay != 0))
    delayed = {Monomial(power=0, delay=tau) for tau in delays if tau > 0}
    if VELOCITY in present and present <= {VELOCITY, CONSTANT} | delayed:
        return _first_order(present, delays)
    if ACCELERATION in present and present <= {ACCELERATION, VELOCITY, CONSTANT}:
        return _second_order(present)
    return system.K.formula("K")


def _monomials_of_K(system: Described) -> list[Monomial]:
    """The monomials that occur; none if a term is fractional or rational."""
    present: list[Monomial] = []
    for f, _ in system.K.terms:
        polynomial = monomials(f)
        if polynomial is None:
            return []
        present += [monomial for monomial, factor in polynomial.items() if factor != 0]
    return present


def _first_order(present: set[Monomial], delays: list[float]) -> str:
    terms = ["s E"]
    if CONSTANT in present:
        terms.append("A")
    for i, tau in enumerate(delays, start=1):
        index = i if len(delays) > 1 else ""
        factor = exp(-s) if tau == 1 else exp(-tau * s)
        terms.append(f"{factor} Ad{index}")
    return " - ".join(terms)


def _second_order(present: set[Monomial]) -> str:
    terms = ["s**2 M"]
    if VELOCITY in present:
        terms.append("s D")
    if CONSTANT in present:
        terms.append("K")
    return " + ".join(terms)
