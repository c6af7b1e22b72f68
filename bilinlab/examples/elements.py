"""A model from finite elements in three dimensions. It needs scikit-fem."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..core.system import BilinearSystem
from ..forms.constructors import first_order
from ..io.libraries import optional
from ..support.errors import BilinlabError
from ..support.types import Array, Matrix
from .pde import AMBIENT_TRANSFER, BATH_TRANSFER

if TYPE_CHECKING:
    from skfem import MeshTet


def heated_solid(mesh: MeshTet) -> BilinearSystem:
    """Heat flow in a solid of any shape, with a controlled contact on each named boundary.

    The whole surface loses heat to surroundings at temperature 0. On the j-th named boundary, the
    input u_j also opens a contact with a bath at temperature 1, as in `heat_plate`. Linear
    tetrahedral elements with the shape functions φ_i give a true mass matrix::

        E x' = A x + Σ N_j x u_j + B u,    y = C x

        E_ik = ∫ φ_i φ_k,    A_ik = -∫ ∇φ_i · ∇φ_k - ∮ φ_i φ_k,    N_j,ik = -∮_j φ_i φ_k / 2

    The two outputs are the mean temperatures of the solid and of its surface.

    Parameters
    ----------
    mesh : skfem.MeshTet
        A mesh of tetrahedra with named boundaries, as from ``mesh.with_boundaries``.

    Returns
    -------
    BilinearSystem
        A sparse, symmetric first-order system with one state for each node, and one input for
        each named boundary.

    Raises
    ------
    BilinlabError
        If scikit-fem is not installed, or if the mesh has no named boundary or an empty one.

    Examples
    --------
    >>> from skfem import MeshTet
    >>> from bilinlab.examples import heated_solid
    >>> cube = MeshTet().refined(2).with_boundaries({"floor": lambda x: x[2] == 0})
    >>> heated_solid(cube)
    <BilinearSystem n=115, m=1, p=2: K(s) = s E - A>
    """
    skfem = optional("skfem", "fem", package="scikit-fem")
    poisson = optional("skfem.models.poisson", "fem", package="scikit-fem")
    if not isinstance(mesh, skfem.MeshTet):
        raise BilinlabError(f"mesh is a {type(mesh).__name__}; pass a skfem.MeshTet.")
    boundaries = mesh.boundaries or {}
    if not boundaries or any(len(facets) == 0 for facets in boundaries.values()):
        raise BilinlabError(
            "mesh has no named boundary, or one without facets; name the contacts with "
            "mesh.with_boundaries({name: test, ...})."
        )

    element = skfem.ElementTetP1()
    volume = skfem.Basis(mesh, element, intorder=2)  # exact for the product of two linear functions

    def surface_mass(facets: Array) -> Matrix:
        return _symmetric(poisson.mass.assemble(skfem.FacetBasis(mesh, element, facets=facets)))

    E = _symmetric(poisson.mass.assemble(volume))
    conduction = _symmetric(poisson.laplace.assemble(volume))
    surface = surface_mass(mesh.boundary_facets())
    contacts = [BATH_TRANSFER * surface_mass(facets) for facets in boundaries.values()]

    ones = np.ones(mesh.nvertices)
    return first_order(
        E=E,
        A=-conduction - AMBIENT_TRANSFER * surface,
        N=[-contact for contact in contacts],
        B=np.column_stack([contact @ ones for contact in contacts]),
        C=np.vstack([M @ ones / M.sum() for M in (E, surface)]),
    )


def _symmetric(M: Matrix) -> Matrix:
    return (M + M.T) / 2  # in spite of the rounding in the assembly
