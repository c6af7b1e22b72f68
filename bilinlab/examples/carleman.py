"""Carleman bilinearisation of quadratic systems, with Burgers' equation as the example."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.system import BilinearSystem
from ..forms.constructors import first_order
from ..support.checks import as_count, as_matrix, as_positive, require_shape
from ..support.limits import require_memory
from ..support.types import Matrix, MatrixLike
from .stencils import second_difference

# Bilinearisation repeats each entry n times or more. With copies, each repeat takes about this.
BYTES_PER_ENTRY_OF_A = 100
BYTES_PER_ENTRY_OF_B_OR_C = 40
# The bilinear model of this many nodes has nine million states, and nearly fills the memory limit.
MOST_NODES = 3000


class QuadraticSystem(NamedTuple):
    """The matrices of a system with a quadratic term, in the order that `carleman` takes them.

    The system is::

        x' = A x + H (x ⊗ x) + Σ N_j x u_j + B u,    y = C x

    Attributes
    ----------
    A : array_like or sparse matrix, shape (n, n)
        The linear term.
    H : array_like or sparse matrix, shape (n, n²)
        The quadratic term. Counted from 0, its column i n + k multiplies x_i x_k.
    B : array_like or sparse matrix, shape (n, m)
        The input matrix.
    C : array_like or sparse matrix, shape (p, n)
        The output matrix.
    N : list of m matrices of shape (n, n), optional
        The bilinear terms. One matrix will do for one input, and None means zero.

    Examples
    --------
    The system x' = -x + x² + u, y = x:

    >>> from bilinlab.examples import QuadraticSystem, carleman
    >>> quadratic = QuadraticSystem(A=[[-1]], H=[[1]], B=[[1]], C=[[1]])
    >>> carleman(*quadratic).order
    2
    """

    A: MatrixLike
    H: MatrixLike
    B: MatrixLike
    C: MatrixLike
    N: MatrixLike | Sequence[MatrixLike | None] | None = None


def carleman(
    A: MatrixLike,
    H: MatrixLike,
    B: MatrixLike,
    C: MatrixLike,
    N: MatrixLike | Sequence[MatrixLike | None] | None = None,
) -> BilinearSystem:
    """Approximate a quadratic system by a bilinear one, for the state (x, x ⊗ x).

    The quadratic system is::

        x' = A x + H (x ⊗ x) + Σ N_j x u_j + B u,    y = C x

    The product rule gives an equation for z = x ⊗ x. Without its terms that are cubic in x, and
    with the columns b_j of B, the pair is bilinear::

        x' = A x + H z + Σ N_j x u_j + B u
        z' = P(A) z + Σ (P(b_j) x + P(N_j) z) u_j,    P(X) = X ⊗ I + I ⊗ X

    For inputs of size ε the output is off by O(ε³). So for large inputs this is another model than
    the quadratic one, and a reduction can only be true to this one. `burgers` gives an example.

    Parameters
    ----------
    A : array_like or sparse matrix, shape (n, n)
        The linear term.
    H : array_like or sparse matrix, shape (n, n²)
        The quadratic term. Counted from 0, its column i n + k multiplies x_i x_k.
    B : array_like or sparse matrix, shape (n, m)
        The input matrix.
    C : array_like or sparse matrix, shape (p, n)
        The output matrix.
    N : list of m matrices of shape (n, n), optional
        The bilinear terms. One matrix will do for one input, and None means zero.

    Returns
    -------
    BilinearSystem
        A first-order system of order n + n².

    Raises
    ------
    TooLargeError
        If the result would exceed the memory limit, ``BILINLAB_MAX_GB``.

    Examples
    --------
    For x' = -x + x² + u, the square z obeys z' = -2 z + 2 x u.

    >>> from bilinlab.examples import carleman
    >>> system = carleman(A=[[-1]], H=[[1]], B=[[1]], C=[[1]])
    >>> system.matrices()["A"].astype(int).tolist()
    [[-1, 1], [0, -2]]
    """
    checked = first_order(A=A, N=N, B=B, C=C).matrices()
    n = checked["A"].shape[0]
    quadratic_term = sp.csr_array(as_matrix(H, "H"))
    require_shape("H", quadratic_term.shape, (n, n * n), "to act on x ⊗ x")
    return _bilinearise(
        A=sp.csr_array(checked["A"]),
        H=quadratic_term,
        B=checked["B"],
        C=checked["C"],
        N=[sp.csr_array(Nj) for Nj in checked["N"]],
    )


def _bilinearise(
    A: sp.csr_array, H: sp.csr_array, B: Matrix, C: Matrix, N: list[sp.csr_array]
) -> BilinearSystem:
    """The formulas of `carleman`, for checked matrices."""
    n = A.shape[0]
    bytes_per_repeat = BYTES_PER_ENTRY_OF_A * A.nnz + BYTES_PER_ENTRY_OF_B_OR_C * (B.size + C.size)
    require_memory(n * bytes_per_repeat, f"A of size {n}", "Reduce it first")
    identity = sp.eye_array(n)

    def P(X: sp.csr_array) -> sp.sparray:
        return sp.kron(X, identity) + sp.kron(identity, X)

    bilinear_terms = []
    for j, Nj in enumerate(N):
        bj = sp.csr_array(B[:, [j]])
        bilinear_terms.append(sp.block_array([[Nj, None], [P(bj), P(Nj)]]))
    return first_order(
        A=sp.block_array([[A, H], [None, P(A)]]),
        N=bilinear_terms,
        B=np.vstack([B, np.zeros((n * n, B.shape[1]))]),
        C=np.hstack([C, np.zeros((C.shape[0], n * n))]),
    )


def burgers(n: int = 30, viscosity: float = 0.1) -> QuadraticSystem:
    """Burgers' equation with the input at its left end, as a quadratic system.

    The velocity v(ζ, t) on 0 < ζ < 1 obeys::

        ∂v/∂t + v ∂v/∂ζ = ν ∂²v/∂ζ²,    v(0, t) = u(t),    v(1, t) = 0

    Central differences of width h = 1 / (n + 1), with v_0 = u and v_{n+1} = 0, give::

        v_i' = ν (v_{i-1} - 2 v_i + v_{i+1}) / h² - v_i (v_{i+1} - v_{i-1}) / (2 h)

    The output is the mean of v_1, ..., v_n.

    The Carleman model follows this equation for small inputs only. With the defaults and u = 0.1,
    its output at t = 6 is off by less than 0.1%. With u = 1 it is 1.287 in place of 0.874, which
    is 47% too high.

    Parameters
    ----------
    n : int, default 30
        The number of interior nodes, from 2 to 3000.
    viscosity : float, default 0.1
        The viscosity ν, above zero.

    Returns
    -------
    QuadraticSystem
        The matrices A, H, B, C and N. ``carleman(*burgers())`` is their bilinear model.

    Examples
    --------
    >>> from bilinlab.examples import burgers, carleman
    >>> quadratic = burgers(n=10)
    >>> quadratic.H.shape
    (10, 100)
    >>> carleman(*quadratic).order
    110
    """
    n = as_count(n, "n", least=2, most=MOST_NODES)
    viscosity = as_positive(viscosity, "viscosity")
    h = 1 / (n + 1)
    diffusion = viscosity / h**2
    convection = 0.5 / h

    # Each pair of neighbours gives -v_left v_right to the left node and the opposite to the right.
    left = np.arange(n - 1)
    right = left + 1
    rows = np.concatenate([left, right])
    columns = np.concatenate([left * n + right, right * n + left])
    values = np.repeat([-convection, convection], n - 1)

    # The first node has the input for its left neighbour: in B by diffusion, in N by convection.
    return QuadraticSystem(
        A=diffusion * second_difference(n),
        H=sp.coo_array((values, (rows, columns)), shape=(n, n * n)),
        B=diffusion * np.eye(n, 1),
        C=np.full((1, n), 1 / n),
        N=sp.coo_array(([convection], ([0], [0])), shape=(n, n)),
    )
