"""Discretised models that the paper does not treat."""

import numpy as np
import scipy.sparse as sp

from ..algebra.scalars import s
from ..core.system import BilinearSystem
from ..forms.constructors import first_order
from ..support.checks import as_count, as_positive
from ..support.errors import BilinlabError
from ..support.limits import require_memory
from ..support.types import Array, Matrix
from .paper import tridiagonal


def heat_plate(side: int = 30, inputs: int = 3) -> BilinearSystem:
    """Heat flow in the unit square on side × side cells, with controlled Robin boundaries.

    Every edge obeys ∂T/∂ν = -T. On the first `inputs` of the left, bottom, right and top
    edges, u_j (1 - T) / 2 is added: the input opens a contact with a bath at temperature 1.
    The outputs are the mean temperatures of the plate and of its upper right quarter.
    """
    side, inputs = as_count(side, "side", least=2), as_count(inputs, "inputs", most=4)
    require_memory(600 * side**2, f"side = {side}", "Choose a smaller plate")
    line = tridiagonal(side, 1, -2) * side**2
    line += sp.diags_array(np.r_[1.0, np.zeros(side - 2), 1.0] * (side**2 - side))
    y, x = np.divmod(np.arange(side**2), side)
    edges = np.array([x == 0, y == 0, x == side - 1, y == side - 1])[:inputs] * side / 2
    quarter = (x >= side // 2) & (y >= side // 2)
    return first_order(
        A=sp.kronsum(line, line),
        N=[sp.diags_array(-edge) for edge in edges],
        B=edges.T,
        C=[np.full(side**2, 1 / side**2), quarter / quarter.sum()],
    )


def viscoelastic_beam(elements: int = 50, alpha: float = 0.5) -> BilinearSystem:
    """A cantilever of a fractional Zener material, with 2 × `elements` unknowns.

    K(s) = s² M + (1 + 2 (s/100)^α) / (1 + (s/100)^α) K for unit length, density and stiffness.
    The input is a force at the tip that also compresses the beam; the output is the tip's
    deflection.
    """
    elements, alpha = as_count(elements, "elements", most=1000), as_positive(alpha, "alpha")
    if alpha > 1:
        raise BilinlabError(f"alpha is {alpha:g}; a passive material needs 0 < alpha <= 1.")
    h = 1 / elements
    # Cubic Hermite shape functions on [0, 1], in powers of x; the unknowns are w and h w'.
    shapes = np.array([[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]]).T
    nodes, weights = np.polynomial.legendre.leggauss(4)

    def assemble(derivative: int) -> Matrix:
        polynomial = np.polynomial.polynomial
        values: Array = polynomial.polyval((nodes + 1) / 2, polynomial.polyder(shapes, derivative))
        local = (values * weights / 2) @ values.T * h ** (1 - 2 * derivative)
        unknowns = (2 * np.arange(elements)[:, None] + np.arange(4)).ravel()
        gather = sp.eye_array(2 * elements + 2, format="csr")[unknowns][:, 2:]
        matrix = gather.T @ sp.kron(sp.eye_array(elements), local) @ gather
        return (matrix + matrix.T) / 2

    tip = np.zeros(2 * elements)
    tip[-2] = 1
    relaxation = (0.01 * s) ** alpha
    K = s**2 * assemble(0) + (1 + 2 * relaxation) / (1 + relaxation) * assemble(2)
    return BilinearSystem(K=K, N=assemble(1), B=tip, C=tip)
