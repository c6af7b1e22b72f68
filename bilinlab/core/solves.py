"""What the recursion asks of a system: its functions near a point, and solves with K.

Factorisations and blocks are kept for reuse, and a real system gets its results at conjugate
points by conjugation; neither changes a result.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..algebra.matrix_series import Expansion, Point, Series
from ..algebra.resolvent import Resolvent
from ..support.cache import Cache
from ..support.errors import SingularError
from ..support.limits import COMPLEX_BYTES
from ..support.text import number
from ..support.types import Array
from .chains import Chain

if TYPE_CHECKING:
    from .system import BilinearSystem


class Solves:
    """One system, for the length of one computation."""

    def __init__(self, system: BilinearSystem) -> None:
        self.inputs = system.inputs
        self.outputs = system.outputs
        self.mirrors_conjugates = system.is_real
        self.D = system.D
        self.cache = Cache()
        self._system = system

    def B(self, point: Point) -> Expansion:
        """B(s) near a point."""
        return Expansion.of(self._system.B, point)

    def C(self, point: Point) -> Expansion:
        """C(s) near a point."""
        return Expansion.of(self._system.C, point)

    def N(self, point: Point) -> list[Expansion]:
        """N_1(s), ..., N_m(s) near a point."""
        return [Expansion.of(N, point) for N in self._system.N]

    def solve(self, point: Point, rhs: Series) -> Series:
        """The series of K(s)⁻¹ rhs(s) near a point."""
        K = Expansion.of(self._system.K, point)
        X = K.solve(rhs, partial(self._solve_at, point.value))
        _require_finite(X, point)
        return X

    def solve_adjoint(self, point: Point, rhs: Series) -> Series:
        """The series of K(s)⁻ᴴ rhs(s) near a point."""
        K = Expansion.of(self._system.K, point)
        X = K.H.solve(rhs, partial(self._solve_adjoint_at, point.value))
        _require_finite(X, point)
        return X

    def _solve_adjoint_at(self, sigma: complex, b: Array) -> Array:
        return self._solve_at(sigma, b.conj(), transposed=True).conj()

    def _solve_at(self, sigma: complex, b: Array, transposed: bool = False) -> Array:
        K = self._system.K
        if b.size == 0:  # every column was redundant
            return b
        if K.is_real and sigma.imag < 0:  # then K(σ) = conj K(conj σ)
            return self._solve_at(sigma.conjugate(), b.conj(), transposed).conj()
        resolvent = self.cache.get(
            sigma, lambda: Resolvent(K, sigma), size=lambda kept: COMPLEX_BYTES * kept.entries
        )
        return resolvent.solve(b, transposed)


BlockFunction: TypeAlias = Callable[[Solves, Chain], Series]


def remembered(block: BlockFunction) -> BlockFunction:
    """Decorate a function of a system and a chain, so that it runs once for each chain."""

    @wraps(block)
    def look_up(system: Solves, chain: Chain) -> Series:
        if system.mirrors_conjugates and _is_mirror_image(chain):
            return [X.conj() for X in look_up(system, chain.conjugate())]
        return system.cache.get((block, chain), lambda: block(system, chain), size=_bytes)

    return look_up


def _is_mirror_image(chain: Chain) -> bool:
    """Whether a chain is the one of a conjugate pair that is not computed."""
    # A real point may lie on a branch cut, where conjugation changes the value.
    has_real_point = any(z.imag == 0 for z in chain.points)
    return chain.points[0].imag < 0 and not has_real_point


def _bytes(series: Series) -> int:
    return sum(X.nbytes for X in series)


def _require_finite(X: Series, point: Point) -> None:
    if not np.isfinite(X[-1]).all():
        raise SingularError(
            f"The solution overflows at s = {number(point.value)}; rescale the model, or lower "
            "the level or the derivative order."
        )
