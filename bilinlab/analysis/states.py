"""One solve with K(s) at each of many points: in batches, and on several cores where that pays.

States have shape (n, points, columns), so that one matrix product serves all points.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from ..algebra.batched import Factors, Resolvents
from ..algebra.factorisation import combine
from ..algebra.functions import MatrixFunction
from ..core.system import BilinearSystem
from ..forms.states import driving_inputs
from ..support.containers import container_bytes
from ..support.executors import cores, one_blas_thread, spread
from ..support.limits import COMPLEX_BYTES
from ..support.types import Array

# The factors of one batch hold about this many numbers, so that they stay in the processor's cache.
BATCH_ENTRIES = 200_000
# The states of one batch. A solve makes a few copies of them, and every thread has its own batch.
BATCH_BYTES = 6.25e7
# A caller's executor gets about this many batches or more, so that all its workers have work.
EXECUTOR_BATCHES = 64
# If the factors of all points hold fewer numbers than this, threads cost more than they save.
THREADS_ABOVE_ENTRIES = 3e6
# Each thread holds its own factors. Together they may take this much, or this share of a container.
THREADS_MAX_BYTES = 1.6e9
THREADS_CONTAINER_SHARE = 0.25

Result = TypeVar("Result")


def linear_response(system: BilinearSystem, points: Array, executor: Executor | None) -> Array:
    """C K⁻¹ B at each point, shape (points, p, m). The states are not kept."""
    return np.concatenate(_sweep(system, points, _Batch.linear_response, executor))


def right_states(system: BilinearSystem, points: Array, executor: Executor | None) -> Array:
    """K⁻¹ B at each point, shape (n, points, m)."""
    return _join(_sweep(system, points, _Batch.right_states, executor))


def left_states(system: BilinearSystem, points: Array, executor: Executor | None) -> Array:
    """(C K⁻¹)ᵀ at each point, shape (n, points, p)."""
    return _join(_sweep(system, points, _Batch.left_states, executor))


def states(
    system: BilinearSystem, points: Array, executor: Executor | None = None
) -> tuple[Array, Array]:
    """`right_states` and `left_states`, from one factorisation at each point."""
    pairs = _sweep(system, points, _Batch.both_states, executor)
    return _join([X for X, _ in pairs]), _join([Y for _, Y in pairs])


def solutions(
    system: BilinearSystem, points: Array, rhs: Array, executor: Executor | None
) -> Array:
    """K⁻¹ rhs at each point for one rhs of shape (n, columns), shape (n, points, columns)."""
    return _join(_sweep(system, points, partial(_Batch.solutions, rhs=rhs), executor))


class _Batch:
    """What can be computed from K's factors at some points; shapes are (points, rows, columns)."""

    def __init__(
        self, system: BilinearSystem, factors: Factors, B_coefficients: Array, C_coefficients: Array
    ) -> None:
        self.system = system
        self.factors = factors
        self.B_coefficients = B_coefficients
        self.C_coefficients = C_coefficients

    def right_states(self) -> Array:
        B = _evaluate(self.system.B, self.B_coefficients)
        # An input that only multiplies the state has a column of zeros, which needs no solve.
        driving = driving_inputs(self.system)
        if len(driving) in (0, self.system.inputs):
            return self.factors.solve(B)
        X = np.zeros(B.shape, complex)
        X[..., driving] = self.factors.solve(B[..., driving])
        return X

    def left_states(self) -> Array:
        CT = _evaluate(self.system.C.T, self.C_coefficients)
        return self.factors.solve(CT, transposed=True)

    def both_states(self) -> tuple[Array, Array]:
        return self.right_states(), self.left_states()

    def linear_response(self) -> Array:
        X = self.right_states()
        return _evaluate(self.system.C, self.C_coefficients) @ X

    def solutions(self, rhs: Array) -> Array:
        return self.factors.solve(np.repeat(rhs[None], len(self.factors.points), axis=0))


class _Task(Generic[Result]):
    """Applies `compute` to the batch of given indices. A class, so that workers can unpickle it."""

    def __init__(
        self, system: BilinearSystem, points: Array, compute: Callable[[_Batch], Result]
    ) -> None:
        self.system = system
        self.points = points
        self.compute = compute
        self.resolvents = Resolvents(system.K, points)
        self.K_coefficients = system.K.coefficients(points)[0].astype(complex)
        self.B_coefficients = system.B.coefficients(points)[0].astype(complex)
        self.C_coefficients = system.C.coefficients(points)[0].astype(complex)

    def __call__(self, indices: Array) -> Result:
        return self.compute(self.batch(indices))

    def result_and_fill(self, indices: Array) -> tuple[Result, int]:
        """The result, and how many numbers the factors of one point held."""
        batch = self.batch(indices)
        result = self.compute(batch)
        return result, batch.factors.entries

    def batch(self, indices: Array) -> _Batch:
        return _Batch(
            self.system,
            factors=self.resolvents.factor(self.points[indices], self.K_coefficients[indices]),
            B_coefficients=self.B_coefficients[indices],
            C_coefficients=self.C_coefficients[indices],
        )


def _sweep(
    system: BilinearSystem,
    points: Array,
    compute: Callable[[_Batch], Result],
    executor: Executor | None,
) -> list[Result]:
    """`compute(batch)` for one batch of the points after another."""
    task = _Task(system, points, compute)
    with ExitStack() as stack:
        if task.resolvents.schur is None:  # only its large products gain from BLAS's threads
            stack.enter_context(one_blas_thread())

        results: list[Result] = []
        remaining = np.arange(len(points))
        entries = task.resolvents.solver.entries
        if entries is None and executor is None:  # the first point shows the fill of sparse factors
            first, entries = task.result_and_fill(remaining[:1])
            results.append(first)
            remaining = remaining[1:]

        size = _batch_size(system, len(points), entries, executor)
        batches = [remaining[start : start + size] for start in range(0, len(remaining), size)]
        if executor is None and entries is not None and len(batches) > 1:
            # A Schur form stores little for a point, so K's LU factors measure the work.
            lu_entries = system.K.solver.entries or entries
            if lu_entries * len(points) > THREADS_ABOVE_ENTRIES:  # most work releases the GIL
                executor = stack.enter_context(ThreadPoolExecutor(_count_threads(lu_entries)))
        return results + spread(task, batches, executor, "Frequency response")


def _count_threads(entries: int) -> int:
    """How many threads may each hold factors of this many numbers."""
    budget = min(THREADS_MAX_BYTES, THREADS_CONTAINER_SHARE * container_bytes())
    return min(cores(), max(1, int(budget // (COMPLEX_BYTES * entries))))


def _batch_size(
    system: BilinearSystem, count: int, entries: int | None, executor: Executor | None
) -> int:
    """How many of `count` points share a batch, if the factors of each hold `entries` numbers."""
    if entries is None:  # factors of unknown size are held one at a time
        return 1
    bytes_per_point = COMPLEX_BYTES * system.order * (system.inputs + system.outputs)
    size = min(BATCH_ENTRIES // entries, int(BATCH_BYTES // bytes_per_point))
    if executor is not None:
        size = min(size, math.ceil(count / EXECUTOR_BATCHES))
    return max(size, 1)


def _evaluate(F: MatrixFunction, coefficients: Array) -> Array:
    """The dense F at the points where it has these coefficients, shape (points, *F.shape)."""
    if (coefficients == coefficients[0]).all():  # B and C are mostly constant: one copy will do
        constant = sum(c * M for c, (_, M) in zip(coefficients[0], F.terms, strict=True))
        return np.broadcast_to(constant, (len(coefficients), *F.shape))
    entries = np.array([M.ravel() for _, M in F.terms])
    return combine(coefficients, entries).reshape(-1, *F.shape)


def _join(batches: list[Array]) -> Array:
    """Batches of shape (points, n, columns) as one array of shape (n, all points, columns)."""
    return np.concatenate([batch.swapaxes(0, 1) for batch in batches], axis=1)
