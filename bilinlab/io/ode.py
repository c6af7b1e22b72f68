"""A system as the real differential equation of first order that other tools integrate.

Each matrix is a sum of constant ones, times *weights* that are formulas in the parameters. So a
converter needs to translate only these few formulas.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..algebra.functions import MatrixFunction, Term
from ..algebra.parameters import Ranges, Values, separated, substituted, values_text
from ..algebra.resolvent import Resolvent
from ..algebra.scalars import ONE, Scalar
from ..analysis.parameter_box import MOST_PARAMETER_CORNERS, ParameterBox, in_the_middle
from ..analysis.simulation.explicit import Explicit
from ..core.system import BilinearSystem
from ..forms.pencil import Terms, expanded, pencil_of_terms
from ..forms.states import bilinear_inputs
from ..structure.monomials import Monomial, degree, expand, monomials, solves_with
from ..support.errors import StructureError
from ..support.limits import COMPLEX_BYTES, REAL_BYTES, require_memory
from ..support.types import Array

T = TypeVar("T")

BY_LOEWNER = "For one input and one output, `loewner` fits a first-order model without that term."


@dataclass(frozen=True)
class Ode:
    """E x' = (A + Σ u_j N_j) x + B u and y = C x + D u, with A = Σ_k weights[k] A[k] and so on.

    E is the identity in the middle of the parameters. It is None if it does not depend on them.
    """

    parameters: Ranges
    weights: list[Scalar]
    bilinear: Array  # the inputs that have an N_j
    E: Array | None  # (weights, n, n)
    A: Array  # (weights, n, n)
    N: Array  # (weights, len(bilinear), n, n)
    B: Array  # (weights, n, m)
    C: Array  # (weights, p, n)
    D: Array  # (p, m)

    @property
    def states(self) -> int:
        """The size n of x."""
        return self.A.shape[1]

    @property
    def inputs(self) -> int:
        """The size m of u."""
        return self.D.shape[1]

    @property
    def outputs(self) -> int:
        """The size p of y."""
        return len(self.D)

    @property
    def middle(self) -> Values:
        """That of the parameters' ranges."""
        return ParameterBox(self.parameters).middle

    def at(self, values: Values) -> Explicit:
        """The matrices for these values of the parameters, solved for x'."""
        weights = [substituted(weight, values).constant.real for weight in self.weights]
        A, N, B, C = (np.tensordot(weights, M, 1) for M in (self.A, self.N, self.B, self.C))
        if self.E is not None:
            E = np.tensordot(weights, self.E, 1)
            A, N, B = (np.linalg.solve(E, M) for M in (A, N, B))
        return Explicit(A=A, N=N, bilinear=self.bilinear, B=B, C=C)


def ode_of(system: BilinearSystem, target: str) -> Ode:
    """The equation for the state (q, q', ...), with all real parts before all imaginary ones.

    What the `target` cannot hold is refused in its name.
    """
    d, mass = highest_derivative(system, target)
    n, by_weight = system.order, _terms_by_weight(system, target)
    # E, A and each N_j, for each weight. Each is there twice while it is solved or made real.
    matrices = 2 * len(by_weight) * (2 + len(bilinear_inputs(system)))
    size = (REAL_BYTES if system.is_real else 2 * COMPLEX_BYTES) * matrices * (d * n) ** 2
    require_memory(size, f"system: its dense matrices for {target}", "Reduce it first")

    pencils = [pencil_of_terms(system, terms, d).solved(mass, n) for terms in by_weight.values()]
    # All rows but the last n say that q' is the derivative of q. Only the weight 1 keeps them.
    for pencil in pencils[1:]:
        pencil.E[:-n] = 0
        pencil.A[:-n] = 0
    E, A, N, B, C = (np.array([getattr(each, name) for each in pencils]) for name in "EANBC")
    D = system.D
    if not system.is_real:
        E, A, N, C = (np.block([[M.real, -M.imag], [M.imag, M.real]]) for M in (E, A, N, C))
        B, D = (np.block([[M.real], [M.imag]]) for M in (B, D))
    weights, bilinear = list(by_weight), pencils[0].bilinear
    return Ode(system.parameters, weights, bilinear, E if E[1:].any() else None, A, N, B, C, D)


def highest_derivative(system: BilinearSystem, target: str) -> tuple[int, Resolvent]:
    """Its order d, and solves with its matrix in the middle of the parameters.

    A system that cannot be solved for this derivative is refused, in the middle or at a corner.
    """
    d = _order_in_time(in_the_middle(system), target)
    found: list[Resolvent] = []
    for values in ParameterBox(system.parameters).typical(MOST_PARAMETER_CORNERS):
        E = expand(system.at(**values).K, "K", target).get(Monomial(d))
        if E is None or (solves := solves_with(E)) is None:
            where = f" at {values_text(values)}" if values else ""
            remedy = "Narrow the parameters, or give" if found else "Give"
            raise _refusal(
                target,
                f"E (or M) is singular{where}, so some equations are algebraic",
                f"{remedy} their unknowns a small capacity or mass in the full model.",
            )
        found.append(solves)
    return d, found[0]


def translated(
    weight: Scalar, parameters: Mapping[str, T], operations: Mapping[str, Callable[..., T]]
) -> T:
    """A weight in another language, given the `parameters` and the `operations` of a `Scalar`."""
    if weight.op == "parameter":
        return parameters[str(weight.args[0])]
    if weight.op == "number":
        return operations["number"](weight.constant.real)
    operands = [translated(operand, parameters, operations) for operand in weight.operands]
    if weight.op == "**":
        operands.append(operations["number"](weight.constant.real))
    return operations[weight.op](*operands)


def _terms_by_weight(system: BilinearSystem, target: str) -> dict[Scalar, Terms]:
    """The terms that each weight multiplies. The weight 1 is first."""
    found: dict[Scalar, dict[str, list[Term]]] = {ONE: defaultdict(list)}
    for name, F in system.functions().items():
        for f, M in F.terms:
            if (pairs := separated(f)) is None:
                cause = (
                    f"in {name}, {f} is no sum of powers of s times real functions of parameters"
                )
                raise _refusal(target, cause, "Give the parameters values with system.at(...).")
            for weight, g in pairs:
                found.setdefault(weight, defaultdict(list))[name].append(Term(g, M))
    return {
        weight: {
            name: expand(MatrixFunction(tuple(each)), name, target) for name, each in F.items()
        }
        for weight, F in found.items()
    }


def _order_in_time(system: BilinearSystem, target: str) -> int:
    """The highest power of s. Terms that no ordinary differential equation has are refused."""
    for name, F in system.functions().items():
        for f, _ in F.terms:
            if monomials(f) is None:
                cause = f"{name} has {f}, which is fractional or rational in s"
                raise _refusal(target, cause, f"Write it with further states. {BY_LOEWNER}")

    parts = expanded(system, target)
    d = degree(parts["K"])
    if d == 0:
        raise _refusal(target, "K has no power of s", "Use `transfer(0)` as a constant gain.")
    for name, terms in parts.items():
        if any(monomial.delay for monomial in terms):
            remedy = (
                "Make the delayed signal an output and an input, and join them by a delay there."
            )
            raise _refusal(target, f"{name} has a delay", f"{remedy} {BY_LOEWNER}")
        if degree(terms) > {"K": d, "B": 0}.get(name, d - 1):
            cause = f"{name} has the power s**{degree(terms)}, and that derivative is no state"
            raise _refusal(target, cause, "Take the derivative there, outside the model.")
    return d


def _refusal(target: str, cause: str, remedy: str) -> StructureError:
    return StructureError(f"The system cannot go into {target}: {cause}. {remedy}")
