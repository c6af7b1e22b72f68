"""To CasADi, which is optional."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..algebra.parameters import ARITHMETIC
from ..core.system import SystemLike, as_any_system
from ..support.types import Array
from .libraries import optional
from .ode import ode_of, translated

if TYPE_CHECKING:
    from casadi import MX, Function


def to_casadi(system: SystemLike) -> Function:
    """Convert a system to a function for CasADi's integrators, optimisers and code generator.

    The function is the system's first-order form, solved for x'::

        ode = E⁻¹ (A x + Σ_j u_j N_j x + B u),    y = C x + D u

    For second order, x is q and then q'. For a complex system, x and y have all real parts first
    and then all imaginary parts.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A system whose K(s) is a polynomial, with an invertible E or M.

    Returns
    -------
    casadi.Function
        It has the inputs ``x``, ``u`` and ``p``, and the outputs ``ode`` and ``y``. The vector p
        holds the parameters in the order of ``system.parameters``, and is empty if there are none.
        If a call by names leaves p out, it is NaN. It takes numbers, ``SX`` and ``MX``.

    Raises
    ------
    StructureError
        If the system has a delay, a fractional or rational term, a singular E, or a complex
        function of a parameter such as ``exp(1j * phase)``.
    TooLargeError
        If its dense matrices would not fit into memory.
    BilinlabError
        If CasADi is not installed.

    Examples
    --------
    >>> import bilinlab as bl
    >>> model = bl.to_casadi(bl.first_order(A=bl.Parameter("a", -9, -1), N=2, B=1, C=3))
    >>> model(x=1, u=0.5, p=-6)
    {'ode': DM(-4.5), 'y': DM(3)}
    """
    ode = ode_of(as_any_system(system, "system"), "CasADi")
    ca = optional("casadi", "casadi")
    x, u, p = map(ca.MX.sym, "xup", (ode.states, ode.inputs, len(ode.parameters)))
    parameters = {name: p[index] for index, name in enumerate(ode.parameters)}
    operations = {**ARITHMETIC, "**": pow, "power": pow, "exp": ca.exp, "number": ca.MX}
    weights = [translated(weight, parameters, operations) for weight in ode.weights]

    def times(matrices: Array, vector: MX) -> MX:
        """Σ_k weights[k] matrices[k] vector. The zeros of a full model cost nothing."""
        pairs = zip(weights, matrices, strict=True)
        first, *others = (weight * (ca.sparsify(ca.DM(M)) @ vector) for weight, M in pairs)
        return sum(others, start=first)

    slope = times(ode.A, x) + times(ode.B, u)
    for place, j in enumerate(ode.bilinear.tolist()):
        slope += u[j] * times(ode.N[:, place], x)
    if ode.E is not None:
        E = times(ode.E, ca.MX.eye(ode.states))
        matrix, side = ca.MX.sym("E", E.sparsity()), ca.MX.sym("side", ode.states)
        # As a call of its own, the solve stays numerical also where the function is expanded to SX.
        solution = ca.solve(matrix, side, "qr")
        slope = ca.Function("solved", [matrix, side], [solution], {"never_inline": True})(E, slope)
    y = times(ode.C, x) + ca.sparsify(ca.DM(ode.D)) @ u
    results = [ca.densify(slope), ca.densify(y)]
    options = {"default_in": [0, 0, math.nan]}  # CasADi would take a missing p for zero
    return ca.Function("model", [x, u, p], results, ["x", "u", "p"], ["ode", "y"], options)
