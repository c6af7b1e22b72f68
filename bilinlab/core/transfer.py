"""G_k and its derivatives, from the blocks of the recursion.

G_k is a product C K⁻¹ N ... N K⁻¹ B. The right blocks are its right ends, and the left blocks its
left ends, so it can be put together in three ways. Each family of conditions is one of them.
The three leave out the feedthrough D, which `matched_value` adds.
"""

import math

from ..algebra.matrix_series import highest
from ..support.types import Array
from .chains import Chain, Vector, trusted_chain
from .conditions import Condition
from .parts import first_point, last_point
from .recursion import columns, join_matrices, left_block, right_block
from .solves import Solves, remembered


def matched_value(system: Solves, condition: Condition) -> Array:
    """The quantity that a condition says is equal for the full and the reduced model."""
    k = len(condition.points)
    q = condition.split
    if q == k:
        G = from_right(system, _right_part(condition))
        if condition.c is not None:  # a gradient's condition has a direction on either side
            G = columns(condition.c, system.outputs).conj().T @ G
    elif q == 0:
        G = from_left(system, _left_part(condition))
    else:
        weights = condition.weights[q - 1]
        G = from_both(system, _right_part(condition), _left_part(condition), weights)

    if condition.derivatives == (0,):  # D is a constant in G_1
        b = columns(condition.b, system.inputs)
        c = columns(condition.c, system.outputs)
        G = G + c.conj().T @ system.D @ b
    return G


def from_right(system: Solves, chain: Chain) -> Array:
    """G_k(σ1, ..., σk) = C(σk) V_k, with the chain's derivatives."""
    G = system.C(last_point(chain)).highest_of_product(right_block(system, chain))
    return _factorials(chain) * G


def from_left(system: Solves, chain: Chain) -> Array:
    """G_k(σ1, ..., σk) = W_kᴴ B(σ1), with the chain's derivatives."""
    G_adjoint = system.B(first_point(chain)).H.highest_of_product(left_block(system, chain))
    return _factorials(chain) * _unfold(system, chain, G_adjoint.conj().T)


def from_both(system: Solves, right: Chain, left: Chain, weights: Vector | None) -> Array:
    """G_{q+η}(σ1, ..., σq, ς1, ..., ςη) = W_ηᴴ N(σq) V_q, with the chains' derivatives.

    `weights` are those of the N in the middle.
    """
    W = highest(left_block(system, left))
    NV = join_matrices(coupled(system, right), weights)
    return _factorials(right) * _factorials(left) * _unfold(system, left, W.conj().T @ NV)


@remembered
def coupled(system: Solves, chain: Chain) -> list[Array]:
    """N_1(σk) V_k, ..., N_m(σk) V_k, each with its highest Taylor coefficient only."""
    V = right_block(system, chain)
    return [N.highest_of_product(V) for N in system.N(last_point(chain))]


def _right_part(condition: Condition) -> Chain:
    q = condition.split
    return trusted_chain(
        points=condition.points[:q],
        derivatives=condition.derivatives[:q],
        direction=condition.b,
        weights=condition.weights[: q - 1],
    )


def _left_part(condition: Condition) -> Chain:
    q = condition.split
    return trusted_chain(
        points=condition.points[q:],
        derivatives=condition.derivatives[q:],
        direction=condition.c,
        weights=condition.weights[q:],
    )


def _factorials(chain: Chain) -> float:
    """The factor ℓ1! ... ℓk! that turns a Taylor coefficient into a derivative."""
    return math.prod(float(math.factorial(order)) for order in chain.derivatives)


def _unfold(system: Solves, left: Chain, G: Array) -> Array:
    """Bring Wᴴ X into the layout of G_k, which has one row for each output.

    A left block has one column for each output and each choice of N_i at its steps, so in Wᴴ X
    these choices are rows. G_k has them in its columns, with the step next to C varying slowest.
    """
    choices = [system.inputs if d is None else 1 for d in left.weights]
    G = G.reshape(*choices, -1, G.shape[1])  # axes: the steps, the output, the column of X
    *step_axes, output_axis, column_axis = range(G.ndim)
    G = G.transpose(output_axis, *reversed(step_axes), column_axis)
    return G.reshape(len(G), -1)
