"""Find the columns of a basis that are truly redundant.

The solutions cannot show that: at useful points they are independent, yet only far below the
rounding level. Their right-hand sides can. Two solutions at one point are dependent exactly if
their right-hand sides are, as for B = [b, b], for N_j = 0, or for N = b bᵀ beside B = b.
"""

from collections import defaultdict
from typing import NamedTuple, cast

import numpy as np

from ..algebra.matrix_series import Point, Series, highest
from ..algebra.orthonormal import independent_columns
from ..core.chains import Chain
from ..core.parts import Side
from ..core.solves import Solves
from ..core.system import BilinearSystem
from ..core.vectors import block
from ..support.types import Array


class Column(NamedTuple):
    """A vector that a basis must span, and the equation that it solves."""

    side: Side
    point: Point
    vector: Array
    rhs: Array  # its Taylor coefficients, one below the other


class _Solution(list[Array]):
    """A series that remembers the equation that it solves."""

    def __init__(self, X: Series, point: Point, rhs: Series) -> None:
        super().__init__(X)
        self.point = point
        self.rhs = rhs


class SpanningSolves(Solves):
    """Solves for a basis, where only spans matter. Each drops its own dependent columns."""

    def __init__(self, system: BilinearSystem) -> None:
        super().__init__(system)
        self.mirrors_conjugates = False  # a mirrored block would have no right-hand side

    def solve(self, point: Point, rhs: Series) -> Series:
        """The series of K(s)⁻¹ rhs(s), for the independent columns of rhs."""
        rhs = _without_dependent(rhs)
        return _Solution(super().solve(point, rhs), point, rhs)

    def solve_adjoint(self, point: Point, rhs: Series) -> Series:
        """The series of K(s)⁻ᴴ rhs(s), for the independent columns of rhs."""
        rhs = _without_dependent(rhs)
        return _Solution(super().solve_adjoint(point, rhs), point, rhs)

    def columns(self, part: Chain, side: Side, real: bool) -> list[Column]:
        """The columns of one part of a chain.

        For a `real` basis, conjugate equations count as one, and at a real point the real and the
        imaginary part solve equations of their own.
        """
        solution = cast(_Solution, block(self, part, side))
        point = solution.point
        missing = len(solution) - len(solution.rhs)
        rhs = np.vstack(solution.rhs + [np.zeros_like(solution.rhs[0])] * missing)
        if real and point.value.imag < 0:
            point = Point(point.value.conjugate(), point.order)
            rhs = rhs.conj()

        columns = []
        for x, b in zip(highest(solution).T, rhs.T, strict=True):
            if real and point.value.imag == 0:
                columns += [
                    Column(side, point, x.real, b.real),
                    Column(side, point, x.imag, b.imag),
                ]
            else:
                columns.append(Column(side, point, x, b))
        return columns


def needed(columns: list[Column]) -> list[bool]:
    """For each column, whether it adds to the earlier ones of its side and point."""
    by_equation = defaultdict(list)
    for i, column in enumerate(columns):
        by_equation[column.side, column.point].append(i)
    is_needed = [False] * len(columns)
    for indices in by_equation.values():
        for j in independent_columns(np.column_stack([columns[i].rhs for i in indices])):
            is_needed[indices[j]] = True
    return is_needed


def _without_dependent(rhs: Series) -> Series:
    keep = independent_columns(np.vstack(rhs))
    return [b[:, keep] for b in rhs]
