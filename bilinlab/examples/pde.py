"""Discretised models that the paper does not treat."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import legendre, polynomial

from ..algebra.scalars import s
from ..core.system import BilinearSystem
from ..forms.constructors import first_order
from ..support.checks import as_count, as_positive
from ..support.errors import BilinlabError
from ..support.limits import require_memory
from ..support.types import Array, Matrix
from .stencils import second_difference

# The plate's heat transfer coefficients: to the surroundings, and to the bath for u = 1.
AMBIENT_TRANSFER = 1
BATH_TRANSFER = 0.5
# What the plate's matrices and their checked copies take for each cell.
BYTES_PER_CELL = 600

# The beam's material: when it relaxes, and its modulus under fast loads over that under slow ones.
RELAXATION_TIME = 0.01
MODULUS_RATIO = 2
# The condition number of the stiffness matrix grows like elements⁴, and swamps a finer mesh.
MOST_ELEMENTS = 1000
# The cubic Hermite shape functions on [0, 1], each by its coefficients of 1, x, x² and x³.
SHAPE_FUNCTIONS = np.array(
    [
        [1, 0, -3, 2],  # for the deflection at 0
        [0, 1, -2, 1],  # for the slope at 0
        [0, 0, 3, -2],  # for the deflection at 1
        [0, 0, -1, 1],  # for the slope at 1
    ]
)
# Four Gauss points integrate the product of two cubics exactly.
GAUSS_POINTS = 4


def heat_plate(side: int = 30, inputs: int = 3) -> BilinearSystem:
    """Heat flow in the unit square, with controlled Robin boundaries.

    Every edge loses heat to surroundings at temperature 0. On edge j, the input u_j also opens
    a contact with a bath at temperature 1. With the outward normal ν, the temperature obeys::

        ∂T/∂t = ΔT                        inside
        ∂T/∂ν = -T + u_j (1 - T) / 2      on edge j

    Finite volumes turn this into::

        x' = A x + Σ N_j x u_j + B u,    y = C x

    The two outputs are the mean temperatures of the plate and of its upper right quarter.

    Parameters
    ----------
    side : int, default 30
        The number of cells along an edge, at least 2.
    inputs : int, default 3
        How many of the left, bottom, right and top edges, in this order, have an input. On the
        others u_j = 0.

    Returns
    -------
    BilinearSystem
        A sparse first-order system of order side².

    Examples
    --------
    >>> from bilinlab.examples import heat_plate
    >>> plate = heat_plate(side=10, inputs=4)
    >>> plate.order, plate.inputs, plate.outputs
    (100, 4, 2)
    """
    side = as_count(side, "side", least=2)
    inputs = as_count(inputs, "inputs", most=4)
    cells = side**2
    require_memory(BYTES_PER_CELL * cells, f"side = {side}", "Choose a smaller plate")

    # Along one row of cells, of width h = 1 / side. An end cell lacks the flow T / h² to a
    # neighbour, and has the flow T / h to the surroundings instead.
    ends = np.zeros(side)
    ends[[0, -1]] = side**2 - AMBIENT_TRANSFER * side
    laplacian_1d = second_difference(side) * side**2 + sp.diags_array(ends)

    row, column = np.divmod(np.arange(cells), side)
    left = column == 0
    bottom = row == 0
    right = column == side - 1
    top = row == side - 1
    controlled_edges = [left, bottom, right, top][:inputs]
    contacts = [np.where(edge, BATH_TRANSFER * side, 0.0) for edge in controlled_edges]

    in_quarter = (column >= side // 2) & (row >= side // 2)
    plate_mean = np.full(cells, 1 / cells)
    quarter_mean = np.where(in_quarter, 1 / np.count_nonzero(in_quarter), 0.0)
    return first_order(
        A=sp.kronsum(laplacian_1d, laplacian_1d),
        N=[sp.diags_array(-contact) for contact in contacts],
        B=np.column_stack(contacts),
        C=np.vstack([plate_mean, quarter_mean]),
    )


def viscoelastic_beam(elements: int = 50, alpha: float = 0.5) -> BilinearSystem:
    """A cantilever of a fractional Zener material, whose K(s) is not rational.

    The beam has unit length, density and static stiffness. The input is a force at the tip that
    bends the beam and also compresses it; the output is the tip's deflection. Cubic Hermite
    elements with the shape functions φ_i give::

        K(s) = s² M + E(s) S,    E(s) = (1 + 2 (s/100)^α) / (1 + (s/100)^α)

        M_ij = ∫ φ_i φ_j,    S_ij = ∫ φ_i'' φ_j'',    N_ij = ∫ φ_i' φ_j'

    Parameters
    ----------
    elements : int, default 50
        The number of finite elements, from 1 to 1000.
    alpha : float, default 0.5
        The order α of the material's fractional derivative, with 0 < α ≤ 1. For α = 1 this is
        the ordinary Zener material, and K(s) is rational after all.

    Returns
    -------
    BilinearSystem
        A sparse system with one input and one output. It has two unknowns for each element: the
        deflection w and the scaled slope h w' at the outer end of an element of length h.

    Examples
    --------
    A static unit load bends the tip by 1/3.

    >>> from bilinlab.examples import viscoelastic_beam
    >>> beam = viscoelastic_beam(elements=10)
    >>> beam.order, round(beam.transfer(0).item().real, 6)
    (20, 0.333333)
    """
    elements = as_count(elements, "elements", most=MOST_ELEMENTS)
    alpha = as_positive(alpha, "alpha")
    if alpha > 1:
        raise BilinlabError(f"alpha is {alpha:g}; a passive material needs 0 < alpha <= 1.")
    mass = _beam_matrix(elements, derivative=0)
    geometric_stiffness = _beam_matrix(elements, derivative=1)
    bending_stiffness = _beam_matrix(elements, derivative=2)

    relaxation = (RELAXATION_TIME * s) ** alpha
    modulus = (1 + MODULUS_RATIO * relaxation) / (1 + relaxation)
    tip_deflection = np.zeros(2 * elements)
    tip_deflection[-2] = 1  # the last unknown is the tip's slope
    return BilinearSystem(
        K=s**2 * mass + modulus * bending_stiffness,
        N=geometric_stiffness,
        B=tip_deflection,
        C=tip_deflection,
    )


def _beam_matrix(elements: int, derivative: int) -> Matrix:
    """The integrals, over the beam, of the products of two shape functions' derivatives."""
    local = _element_matrix(1 / elements, derivative)
    # Each node has two unknowns, so element e has those from 2 e to 2 e + 3.
    unknowns = (2 * np.arange(elements)[:, None] + np.arange(4)).ravel()
    gather = sp.eye_array(2 * (elements + 1), format="csr")[unknowns]
    gather = gather[:, 2:]  # the first node is clamped
    matrix = gather.T @ sp.kron(sp.eye_array(elements), local) @ gather
    return (matrix + matrix.T) / 2  # symmetric in spite of rounding


def _element_matrix(h: float, derivative: int) -> Array:
    """The same integrals over one element of length h, by Gauss quadrature."""
    nodes, quadrature_weights = legendre.leggauss(GAUSS_POINTS)  # for [-1, 1]
    derivatives = polynomial.polyder(SHAPE_FUNCTIONS.T, derivative)
    values: Array = polynomial.polyval((nodes + 1) / 2, derivatives)
    on_unit_interval = (values * quadrature_weights / 2) @ values.T
    # The length gives a factor h, and each derivative of each of the two functions 1 / h.
    return on_unit_interval * h ** (1 - 2 * derivative)
