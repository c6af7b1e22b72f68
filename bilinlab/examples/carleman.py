"""Carleman bilinearisation of quadratic systems, with Burgers' equation as the example."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.system import BilinearSystem
from ..forms.constructors import first_order
from ..support.checks import as_count, as_matrix, as_positive, require_shape
from ..support.limits import require_memory
from .paper import tridiagonal


class QuadraticSystem(NamedTuple):
    """x' = A x + H (x ⊗ x) + Σ N_j x u_j + B u, y = C x: the arguments of `carleman`."""

    A: Any
    H: Any
    B: Any
    C: Any
    N: Any = None


def carleman(A: Any, H: Any, B: Any, C: Any, N: Any = None) -> BilinearSystem:
    """The bilinear system of order n + n² for (x, x ⊗ x), with cubic terms neglected.

    A and N_j are (n, n), H is (n, n²), B is (n, m) and C is (p, n). For inputs of size ε the
    output is off by O(ε³).
    """
    checked = first_order(A=A, N=N, B=B, C=C).matrices()
    A, B, C = sp.csr_array(checked["A"]), checked["B"], checked["C"]
    n = A.shape[0]
    H = sp.csr_array(as_matrix(H, "H"))
    require_shape("H", H.shape, (n, n * n), "to act on x ⊗ x")
    require_memory(n * (100 * A.nnz + 40 * (B.size + C.size)), f"A of size {n}", "Reduce it first")
    identity = sp.eye_array(n)

    def product_rule(M: Any) -> Any:
        return sp.kron(sp.csr_array(M), identity) + sp.kron(identity, sp.csr_array(M))

    return first_order(
        A=sp.block_array([[A, H], [None, product_rule(A)]]),
        N=[
            sp.block_array([[sp.csr_array(Nj), None], [product_rule(b[:, None]), product_rule(Nj)]])
            for Nj, b in zip(checked["N"], B.T, strict=True)
        ],
        B=np.pad(B, ((0, n * n), (0, 0))),
        C=np.pad(C, ((0, 0), (0, n * n))),
    )


def burgers(n: int = 30, viscosity: float = 0.1) -> QuadraticSystem:
    """v_t + v v_x = viscosity v_xx on (0, 1), v(0) = u, v(1) = 0, on n interior nodes.

    The output is the mean of v. `carleman(*burgers())` is its bilinear model.
    """
    n, viscosity = as_count(n, "n", least=2, most=3000), as_positive(viscosity, "viscosity")
    h, i = 1 / (n + 1), np.arange(n - 1)
    # Central differences: -v_i (v_{i+1} - v_{i-1}) / 2h.
    entries = np.r_[i, i + 1], np.r_[i * n + i + 1, (i + 1) * n + i]
    H = sp.coo_array((np.repeat([-0.5 / h, 0.5 / h], n - 1), entries), shape=(n, n * n))
    N = sp.coo_array(([0.5 / h], ([0], [0])), shape=(n, n))
    diffusion = viscosity / h**2
    return QuadraticSystem(
        diffusion * tridiagonal(n, 1, -2), H, diffusion * np.eye(n, 1), np.full((1, n), 1 / n), N
    )
