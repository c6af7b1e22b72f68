"""Transfer functions on frequency grids."""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algebra.functions import MatrixFunction
from ..algebra.resolvents import Resolvents
from ..algebra.solvers import combine
from ..core.system import BilinearSystem, as_system
from ..support.checks import as_reals
from ..support.errors import BilinlabError
from ..support.executors import cores, one_blas_thread, spread
from ..support.limits import require_memory
from ..support.matrices import multiply
from ..support.types import Array

BLOCK_BYTES = 2.5e8  # of states held at once; larger grids are done block by block


def frequency_response(
    system: BilinearSystem, *omegas: Any, executor: Executor | None = None
) -> Array:
    """G_k(iω1, ..., iωk) on a grid, shape (len(omega1), ..., len(omegak), p, m**k).

    A grid for G_2 costs one left and one right solve a frequency, and one matrix product.

    >>> from bilinlab.examples import mass_spring
    >>> frequency_response(mass_spring(20, mimo=True), [1, 2, 3], [4, 5]).shape
    (3, 2, 2, 4)
    """
    system = as_system(system, "system")
    if not omegas:
        raise BilinlabError("omega1 is missing; pass one vector of frequencies for each level.")
    grids = [1j * as_reals(omega, f"omega{i}") for i, omega in enumerate(omegas, 1)]
    n, p, columns = system.order, system.outputs, system.inputs ** len(grids)
    shape = (*map(len, grids), p, columns)
    require_memory(16 * math.prod(shape), f"omega: a grid of shape {shape}", "Use fewer points")
    if len(grids) == 1:
        return _sweep(system, grids[0], ("value",), executor)[0] + system.D

    first, *middle, last = grids
    each = 16 * n * columns * math.prod(map(len, middle))
    require_memory(each, "omega: the states of the inner levels", "Use fewer points or levels")
    rights, lefts = _blocks(len(first), each), _blocks(len(last), 16 * n * p)
    G = np.empty(shape, complex)
    for rows in rights:
        if len(rights) == len(lefts) == 1 and np.array_equal(first, last):
            X, Y = states(system, first, executor)
        else:
            (X,), Y = _sweep(system, first[rows], ("right",), executor), None
        R = couple(system, first[rows], X)
        for points in middle:
            (X,) = _sweep(system, points, ("right",), executor, R.reshape(n, -1))
            R = couple(system, points, X).reshape(n, len(points), system.inputs, *R.shape[1:])
            R = R.transpose(0, 3, 1, 2, 4).reshape(n, R.shape[3] * len(points), -1)
        for cols in lefts:
            if Y is None or len(lefts) > 1:
                (Y,) = _sweep(system, last[cols], ("left",), executor)
            block = G[rows, ..., cols, :, :]
            block[...] = inner(Y, R).reshape(block.shape)
    return G


def states(system: BilinearSystem, points: Array, executor: Executor | None = None) -> list[Array]:
    """K⁻¹B, shape (n, points, m), and (C K⁻¹)ᵀ, shape (n, points, p), from shared factors."""
    return _sweep(system, points, ("right", "left"), executor)


def couple(system: BilinearSystem, points: Array, X: Array) -> Array:
    """[N_1 X, ..., N_m X] at each point, shape (n, points, m × columns)."""
    blocks = [times(N, points, X) for N in system.N]
    return np.concatenate(blocks, axis=2) if len(blocks) > 1 else blocks[0]


def inner(Y: Array, R: Array) -> Array:
    """Every left state against every right block, shape (rights, lefts, p, columns)."""
    G = R.reshape(len(R), -1).T @ Y.reshape(len(Y), -1)
    return G.reshape(*R.shape[1:], *Y.shape[1:]).transpose(0, 2, 3, 1)


def times(F: MatrixFunction, points: Array, X: Array) -> Array:
    """F(s_i) X[:, i] for every point."""
    parts = []
    for w, (_, M) in zip(F.coefficients(points)[0].T, F.terms, strict=True):
        part = multiply(M, X.reshape(len(X), -1)).reshape(-1, *X.shape[1:])
        parts.append(part if (w == 1).all() else w[:, None] * part)
    return sum(parts[1:], parts[0])


def _blocks(count: int, each: int) -> list[slice]:
    size = max(1, int(BLOCK_BYTES // each))
    return [slice(i, i + size) for i in range(0, count, size)]


@dataclass
class _Sweep:
    """Solves a batch of points; `rhs` replaces B at the inner levels."""

    system: BilinearSystem
    points: Array
    wanted: tuple[str, ...]
    rhs: Array | None

    def __post_init__(self) -> None:
        system = self.system
        self.resolvents = Resolvents(system.K, len(self.points))
        self.K, self.B, self.C = (
            F.coefficients(self.points)[0].astype(complex) for F in (system.K, system.B, system.C)
        )

    def __call__(self, batch: Array) -> list[Array]:
        solve, out = self.resolvents.factor(self.points[batch], self.K[batch]), []
        for name in self.wanted:
            if name == "left":
                out.append(solve(_stack(self.system.C.T, self.C[batch]), True))
            elif self.rhs is None:
                out.append(solve(_stack(self.system.B, self.B[batch]), False))
            else:
                out.append(solve(np.repeat(self.rhs[None], len(batch), axis=0), False))
            if name == "value":
                out[-1] = _stack(self.system.C, self.C[batch]) @ out[-1]
        return out


def _stack(F: MatrixFunction, weights: Array) -> Array:
    if (weights == weights[0]).all():
        constant = sum(w * M for w, (_, M) in zip(weights[0], F.terms, strict=True))
        return np.broadcast_to(constant, (len(weights), *F.shape))
    return combine(weights, np.array([M.ravel() for _, M in F.terms])).reshape(-1, *F.shape)


def _sweep(
    system: BilinearSystem,
    points: Array,
    wanted: tuple[str, ...],
    executor: Executor | None,
    rhs: Array | None = None,
) -> list[Array]:
    task = _Sweep(system, points, wanted, rhs)
    most = int(BLOCK_BYTES / 4 // (16 * system.order * (system.inputs + system.outputs)))
    if executor is not None:
        most = min(most, math.ceil(len(points) / 64))
    batches = task.resolvents.batches(np.arange(len(points)), most)
    with ExitStack() as stack:
        if task.resolvents.triangular is None:  # its large products gain from BLAS's threads
            stack.enter_context(one_blas_thread())
        solver = system.K.solver
        if executor is None and len(batches) > 1 and solver.entries * len(points) > 3e6:
            # Most of the work releases the GIL. Each thread holds one batch of factors.
            threads = min(cores(), max(1, int(1e8 // solver.entries)))
            executor = stack.enter_context(ThreadPoolExecutor(threads))
        results = spread(task, batches, executor, "Frequency response")
    return [
        np.concatenate(parts)
        if name == "value"
        else np.concatenate([x.swapaxes(0, 1) for x in parts], axis=1)
        for name, parts in zip(wanted, zip(*results, strict=True), strict=True)
    ]
