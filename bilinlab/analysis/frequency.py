"""Transfer functions on frequency grids.

G_k is split at its last resolvent, into a left factor that depends on s_k alone and a right
factor that depends on the other points::

    G_k(s_1, ..., s_k) = Y(s_k)ᵀ R(s_1, ..., s_{k-1}),    Y(s)ᵀ = C(s) K(s)⁻¹

So a whole grid is one matrix product of all Y with all R.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.functions import MatrixFunction
from ..core.system import BilinearSystem, SystemLike, as_system
from ..support.checks import as_reals
from ..support.errors import BilinlabError
from ..support.limits import COMPLEX_BYTES, require_memory
from ..support.matrices import multiply
from ..support.types import Array
from .states import left_states, linear_response, right_states, solutions, states

# The most that the Y, and the R, held at one time may take. Larger grids are done block by block.
BLOCK_BYTES = 2.5e8


def frequency_response(
    system: SystemLike, *omegas: ArrayLike, executor: Executor | None = None
) -> Array:
    """Evaluate the k-th transfer function on a grid of frequencies.

    The number of frequency vectors sets the level k. The result holds G_k(iω_1, ..., iω_k) for
    every combination of one frequency from each vector, where::

        G_1(s_1)           = C(s_1) X_1 + D
        G_k(s_1, ..., s_k) = C(s_k) X_k

        X_1 = K(s_1)⁻¹ B(s_1)
        X_j = K(s_j)⁻¹ [N_1(s_{j-1}) X_{j-1}, ..., N_m(s_{j-1}) X_{j-1}]

    Parameters
    ----------
    system : BilinearSystem or Reduction
        The system, with m inputs and p outputs. A `Reduction` stands for its reduced model.
    *omegas : array_like, shape (len(omega_j),)
        One vector of real frequencies in rad/s for each of the k arguments. The first vector
        belongs to s_1, the point next to B.
    executor : concurrent.futures.Executor, optional
        Workers that share the frequencies among them. By default a large sweep uses threads.

    Returns
    -------
    ndarray, shape (len(omega_1), ..., len(omega_k), p, m**k)
        The complex values of G_k. The last two axes are those of `BilinearSystem.transfer`.

    Raises
    ------
    SingularError
        If iω is a pole for one of the frequencies.
    TooLargeError
        If the grid would exceed the memory limit, which ``BILINLAB_MAX_GB`` sets.

    See Also
    --------
    BilinearSystem.transfer : G_k or its derivatives at one tuple of complex points.

    Notes
    -----
    A grid for G_2 costs one solve for each entry of the two vectors and one matrix product, not
    two solves for each pair. If the vectors are equal, the solves share their factorisations.

    Examples
    --------
    For x' = -x + 3 x u + u and y = x, G_1(s) = 1 / (s + 1) and G_2 = 3 G_1(s_1) G_1(s_2).

    >>> from bilinlab import first_order, frequency_response
    >>> system = first_order(A=-1, N=3, B=1, C=1)
    >>> frequency_response(system, [1, 2])[:, 0, 0].round(6)
    array([0.5-0.5j, 0.2-0.4j])
    >>> frequency_response(system, [1], [2])[0, 0].round(6)
    array([[-0.3-0.9j]])

    With two inputs, G_2 has four columns.

    >>> from bilinlab.examples import mass_spring
    >>> frequency_response(mass_spring(20, mimo=True), [1, 2, 3], [4, 5]).shape
    (3, 2, 2, 4)
    """
    system = as_system(system, "system")
    if not omegas:
        raise BilinlabError("omega1 is missing; pass one vector of frequencies for each level.")
    grids = [1j * as_reals(omega, f"omega{i}") for i, omega in enumerate(omegas, 1)]
    shape = (*map(len, grids), system.outputs, system.inputs ** len(grids))
    require_memory(
        COMPLEX_BYTES * math.prod(shape), f"omega: a grid of shape {shape}", "Use fewer points"
    )
    if len(grids) == 1:
        return linear_response(system, grids[0], executor) + system.D
    return _higher_response(system, grids, shape, executor)


def _higher_response(
    system: BilinearSystem, grids: list[Array], shape: tuple[int, ...], executor: Executor | None
) -> Array:
    """G_k = Yᵀ R for k ≥ 2, with the first and the last grid cut into blocks that fit in memory."""
    first, *middle, last = grids
    state_bytes = COMPLEX_BYTES * system.order
    R_bytes = state_bytes * system.inputs ** len(grids) * math.prod(map(len, middle))
    Y_bytes = state_bytes * system.outputs
    require_memory(R_bytes, "omega: the states of the inner levels", "Use fewer points or levels")
    first_blocks = _blocks(len(first), R_bytes)
    last_blocks = _blocks(len(last), Y_bytes)

    G = np.empty(shape, complex)
    if len(first_blocks) == len(last_blocks) == 1 and np.array_equal(first, last):
        X, Y = states(system, first, executor)  # both from the same factorisations
        R = _right_factors(system, first, X, middle, executor)
        G[...] = inner(Y, R).reshape(shape)
        return G

    for rows in first_blocks:
        X = right_states(system, first[rows], executor)
        R = _right_factors(system, first[rows], X, middle, executor)
        for columns in last_blocks:
            Y = left_states(system, last[columns], executor)
            block = G[rows, ..., columns, :, :]
            block[...] = inner(Y, R).reshape(block.shape)
    return G


def _right_factors(
    system: BilinearSystem, first: Array, X: Array, middle: list[Array], executor: Executor | None
) -> Array:
    """R for every tuple (s_1, ..., s_{k-1}), shape (n, tuples, m**k), from X = K⁻¹ B at `first`."""
    m = system.inputs
    R = couple(system, first, X)
    for points in middle:
        n, tuples, columns = R.shape
        X = solutions(system, points, R.reshape(n, tuples * columns), executor)
        R = couple(system, points, X).reshape(n, len(points), m, tuples, columns)
        # The new point becomes the last of its tuple, and the new input the first of its column.
        R = R.transpose(0, 3, 1, 2, 4).reshape(n, tuples * len(points), m * columns)
    return R


def couple(system: BilinearSystem, points: Array, X: Array) -> Array:
    """[N_1 X, ..., N_m X] at each point, shape (n, points, m × columns)."""
    blocks = [times(N, points, X) for N in system.N]
    if len(blocks) == 1:
        return blocks[0]  # saves a copy
    return np.concatenate(blocks, axis=2)


def inner(Y: Array, R: Array) -> Array:
    """Y[:, j]ᵀ R[:, i] for every pair (i, j), shape (rights, lefts, p, columns)."""
    n, lefts, p = Y.shape
    _, rights, columns = R.shape
    products = R.reshape(n, rights * columns).T @ Y.reshape(n, lefts * p)
    return products.reshape(rights, columns, lefts, p).transpose(0, 2, 3, 1)


def times(F: MatrixFunction, points: Array, X: Array) -> Array:
    """F(s_i) X[:, i] for every point s_i, shape (rows of F, points, columns)."""
    n, count, columns = X.shape
    parts = []
    for coefficients, (_, M) in zip(F.coefficients(points)[0].T, F.terms, strict=True):
        part = multiply(M, X.reshape(n, count * columns)).reshape(-1, count, columns)
        if not (coefficients == 1).all():
            part = coefficients[:, None] * part
        parts.append(part)
    return sum(parts[1:], start=parts[0])


def _blocks(count: int, bytes_per_point: int) -> list[slice]:
    size = max(1, int(BLOCK_BYTES // bytes_per_point))
    return [slice(start, start + size) for start in range(0, count, size)]
