"""The full model on a frequency grid that can grow, and a reduced model's errors there."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ...analysis.frequency import couple, inner, states, times
from ...analysis.measures import norms, relative
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.limits import require_memory
from ...support.types import Array
from ..reduction import Reduction


class Errors(NamedTuple):
    """Relative errors of G1 and G2, and the differences behind them. A linear system has no G2."""

    relative: list[Array]
    differences: list[Array]

    @property
    def worst(self) -> float:
        """The largest error; NaN counts as infinite."""
        return float(
            np.nan_to_num([e.max() for e in self.relative], nan=np.inf, posinf=np.inf).max()
        )

    def peak(self, level: int) -> tuple[tuple[int, ...], Array]:
        """The grid indices of the largest error of G_level, and the difference there."""
        errors = self.relative[level - 1]
        index = tuple(map(int, np.unravel_index(errors.argmax(), errors.shape)))
        return index, self.differences[level - 1][index]

    def profiles(self) -> list[Array]:
        """At each frequency the largest error with it as the first, and as the last argument."""
        e1, *rest = self.relative
        return [np.maximum(e1, rest[0].max(axis=axis)) if rest else e1 for axis in (1, 0)]

    def by_name(self) -> dict[str, float]:
        """The largest error of each transfer function."""
        return {f"G{k}": float(e.max()) for k, e in enumerate(self.relative, 1)}


class Candidate(NamedTuple):
    """A model with its errors on the samples."""

    reduction: Reduction
    errors: Errors


class Samples:
    """G1 on `omega` and G2 on `omega` × `omega`, from one factorisation a frequency."""

    def __init__(
        self, fom: BilinearSystem, omega: Array, measure: str, executor: Executor | None = None
    ) -> None:
        self.fom, self.measure, self.executor = fom, measure, executor
        self.levels = 1 if fom.is_linear else 2
        self.omega = np.empty(0)
        self.X = np.empty((fom.order, 0, fom.inputs), complex)
        self.Y = np.empty((fom.order, 0, fom.outputs), complex)
        self.add(omega)

    def bytes(self, count: int) -> int:
        """The memory that `count` frequencies take, with working copies."""
        n, m, p = self.fom.order, self.fom.inputs, self.fom.outputs
        return 16 * count * (3 * n * (m + p) + (self.levels - 1) * m * m * (2 * n + 5 * count * p))

    def add(self, omega: Array) -> None:
        """Sample the full model at further frequencies."""
        count = len(self.omega) + len(omega)
        require_memory(self.bytes(count), f"band: {count} samples of fom", "Use a narrower band")
        X, Y = states(self.fom, 1j * omega, self.executor)
        self.omega = np.r_[self.omega, omega]
        self.X, self.Y = np.hstack([self.X, X]), np.hstack([self.Y, Y])
        self.values = self._values(self.fom, self.X, self.Y)
        self.sizes = [norms(G) for G in self.values]

    def _values(self, system: BilinearSystem, X: Array, Y: Array) -> list[Array]:
        points = 1j * self.omega
        G1 = times(system.C, points, X).swapaxes(0, 1) + system.D
        return [G1] if self.levels == 1 else [G1, inner(Y, couple(system, points, X))]

    def errors(self, rom: BilinearSystem) -> Errors:
        """The errors of `rom` at the samples."""
        reduced = self._values(rom, *states(rom, 1j * self.omega))
        differences = [G - H for G, H in zip(self.values, reduced, strict=True)]
        errors = [
            relative(norms(difference), size, self.measure)
            for difference, size in zip(differences, self.sizes, strict=True)
        ]
        return Errors(errors, differences)

    def project(self, method: str, V: Array, W: Array) -> Candidate | None:
        """The projected model with its errors; None if it has a pole on a sample."""
        rom = self.fom.project(V, W)
        try:
            return Candidate(Reduction(method, self.fom, rom, V, W), self.errors(rom))
        except SingularError:
            return None
