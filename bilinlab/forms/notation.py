"""A system as text or LaTeX, in the usual letters where it has a usual structure."""

from __future__ import annotations

from ..algebra.formulas import aligned_latex, scalar_formula
from ..algebra.scalars import exp, s
from ..core.system import BilinearSystem
from .monomials import ACCELERATION, CONSTANT, VELOCITY, Monomial, monomials


def text(system: BilinearSystem) -> str:
    """The sizes and K(s) in one line."""
    sizes = f"n={system.order}, m={system.inputs}, p={system.outputs}"
    kind = ", linear" if system.is_linear else ""
    parameters = f"; {ranges_text(system)}" if system.parameters else ""
    return f"{sizes}{kind}: K(s) = {formula_of_K(system)}{parameters}"


def ranges_text(system: BilinearSystem) -> str:
    """The parameters with their ranges."""
    return ", ".join(f"{name} in [{lo:g}, {hi:g}]" for name, (lo, hi) in system.parameters.items())


def latex(system: BilinearSystem) -> str:
    """One line for each function, and one for the sizes."""
    formulas = {"K": formula_of_K(system, latex=True)}
    if not system.is_linear:
        for j, N in enumerate(system.N, start=1):
            formulas[f"N{j}"] = N.formula(f"N_{{{j}}}", latex=True)
    formulas["B"] = system.B.formula("B", latex=True)
    formulas["C"] = system.C.formula("C", latex=True)

    sizes = rf"n &= {system.order},\quad m = {system.inputs},\quad p = {system.outputs}"
    if system.is_linear:
        sizes += r",\quad \text{linear}"
    if system.D.any():
        sizes += r",\quad \text{with feedthrough}"
    return aligned_latex(formulas, last_line=sizes)


def formula_of_K(system: BilinearSystem, latex: bool = False) -> str:
    """K(s) with the letters of `system.matrices()`, or else with its terms by number."""
    present = _monomials_of_K(system)
    delays = sorted(monomial.delay for monomial in present if monomial.delay != 0)
    delayed = {Monomial(power=0, delay=tau) for tau in delays if tau > 0}
    if VELOCITY in present and present <= {VELOCITY, CONSTANT} | delayed:
        return _first_order(present, delays, latex)
    if ACCELERATION in present and present <= {ACCELERATION, VELOCITY, CONSTANT}:
        return _second_order(present, latex)
    return system.K.formula("K", latex=latex)


def _monomials_of_K(system: BilinearSystem) -> set[Monomial]:
    """The monomials that occur; none if a term is fractional or rational."""
    present: set[Monomial] = set()
    for f, _ in system.K.terms:
        polynomial = monomials(f)
        if polynomial is None:
            return set()
        present |= {monomial for monomial, factor in polynomial.items() if factor != 0}
    return present


def _first_order(present: set[Monomial], delays: list[float], latex: bool) -> str:
    terms = ["s E"]
    if CONSTANT in present:
        terms.append("A")
    for i, tau in enumerate(delays, start=1):
        index = i if len(delays) > 1 else ""
        factor = exp(-s) if tau == 1 else exp(-tau * s)
        if latex:
            terms.append(f"{scalar_formula(factor, latex=True)} A_{{d{index}}}")
        else:
            terms.append(f"{factor} Ad{index}")
    return " - ".join(terms)


def _second_order(present: set[Monomial], latex: bool) -> str:
    terms = ["s^2 M" if latex else "s**2 M"]
    if VELOCITY in present:
        terms.append("s D")
    if CONSTANT in present:
        terms.append("K")
    return " + ".join(terms)
