"""The blocks that V and W must span: the construction in Theorems 1 to 9.

The paper builds V and W four times over, and each time is a case of the two functions here.

                          V: `right_block`    W: `left_block`
    SISO                  Theorem 1           Theorem 2
    SISO, derivatives     Theorem 4           Theorem 5
    MIMO                  Theorem 8(a)        Theorem 8(b)
    MIMO, derivatives     Theorem 9(a)        Theorem 9(b)

On a first reading, take one input, one output and no derivatives. Then b = c = 1, the list N has
one entry, `join` returns that entry, and each series is a list of one vector.

With derivatives, a block is a Taylor series (algebra/matrix_series.py): entry j of the list is
the j-th derivative over j!, a factor that does not change a span. Products and solves of series
follow Leibniz's rule, so the same lines give the derivatives.

`system` is a `Solves` (solves.py): the system together with its factorisations. The kind that
builds a basis (methods/redundancy.py) leaves out columns that add nothing, as for N_2 = 0.

The other theorems use both functions, and promise more: see conditions.py.
"""

from collections.abc import Sequence

import numpy as np

from ..algebra.matrix_series import Series, constant, highest
from ..support.types import Array
from .chains import Chain, Vector
from .parts import first_point, last_point, without_first, without_last
from .solves import Solves, remembered


@remembered
def right_block(system: Solves, chain: Chain) -> Series:
    """The last block V_k of a right chain σ1, ..., σk (Theorems 1, 4, 8(a) and 9(a)).

        V_1 = K(σ1)⁻¹ B(σ1)
        V_k = K(σk)⁻¹ [N_1(σ_{k-1}) V_{k-1}, ..., N_m(σ_{k-1}) V_{k-1}]

    The bracket is the paper's N(σ_{k-1}) (I_m ⊗ V_{k-1}). With derivative orders ℓ1, ..., ℓk,
    it is differentiated ℓ_{k-1} times in σ_{k-1}, and the result is the series of V_k in σk: the
    paper's V_{k,0}, ..., V_{k,ℓk}. A tangential chain has B b in place of B.
    """
    sigma = last_point(chain)
    if len(chain.points) == 1:
        b = constant(columns(chain.direction, system.inputs))
        return system.solve(sigma, system.B(sigma) @ b)  # V_1 = K⁻¹ B

    earlier = without_last(chain)
    V = right_block(system, earlier)
    weights = chain.weights[-1]  # of the step to σk; None unless the chain is tangential
    NV = join([N @ V for N in system.N(last_point(earlier))], weights)
    # N V depends on the earlier point only. Its highest derivative there is a constant for σk.
    return system.solve(sigma, constant(highest(NV)))  # V_k = K⁻¹ N V_{k-1}


@remembered
def left_block(system: Solves, chain: Chain) -> Series:
    """The last block W_k of a left chain σ1, ..., σk (Theorems 2, 5, 8(b) and 9(b)).

        W_1 = K(σk)⁻ᴴ C(σk)ᴴ
        W_k = K(σ1)⁻ᴴ [N_1(σ1)ᴴ W_{k-1}, ..., N_m(σ1)ᴴ W_{k-1}]

    The recursion starts at C, and so runs through the points backward: W_{k-1} belongs to the
    chain σ2, ..., σk. With derivative orders ℓ1, ..., ℓk, W_{k-1} is differentiated ℓ2 times in
    σ2, and the result is the series of W_k in σ1: the paper's W_{k,0}, ..., W_{k,ℓ1}. Here N
    and K share their point, so they are differentiated together. A tangential chain has cᴴ C in
    place of C. Where there are two chains, the paper calls this one ς1, ..., ςθ, with orders ν.
    """
    sigma = first_point(chain)
    if len(chain.points) == 1:
        c = constant(columns(chain.direction, system.outputs))
        return system.solve_adjoint(sigma, system.C(sigma).H @ c)  # W_1 = K⁻ᴴ Cᴴ

    # W depends on the later points only. Its highest derivative there is a constant for σ1.
    W = constant(highest(left_block(system, without_first(chain))))
    weights = chain.conjugate().weights[0]  # of the step to σ1; (d N)ᴴ is conj(d) Nᴴ
    NW = join([N.H @ W for N in system.N(sigma)], weights)
    return system.solve_adjoint(sigma, NW)  # W_k = K⁻ᴴ Nᴴ W_{k-1}


def join(products: list[Series], weights: Vector | None) -> Series:
    """Join the m series of the m inputs into one, coefficient by coefficient."""
    return [join_matrices(matrices, weights) for matrices in zip(*products, strict=True)]


def join_matrices(X: Sequence[Array], weights: Vector | None) -> Array:
    """[X_1, ..., X_m] side by side or, with tangential weights d, d_1 X_1 + ... + d_m X_m."""
    if weights is None:
        return np.concatenate(X, axis=1)
    return np.tensordot(weights, X, axes=1)


def columns(direction: Vector | None, size: int) -> Array:
    """A tangential direction as one column; without a direction, all columns of the identity."""
    if direction is None:
        return np.eye(size)
    return np.array(direction)[:, None]
