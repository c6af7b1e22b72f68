"""The one recursion behind G_k, its derivatives and every theorem's basis."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.functions import MatrixFunction
from ..algebra.resolvent import Resolvent
from ..support.errors import SingularError
from ..support.limits import require_memory
from ..support.text import number
from ..support.types import Array
from .chains import Chain, Vector

if TYPE_CHECKING:
    from .system import BilinearSystem

CACHE_BYTES = 5e8


class Recursion:
    """Blocks of one system along chains. Factorisations and shared parts are kept for reuse.

    `prune(rhs)` may drop columns of a level's right-hand sides, where only the span matters.
    """

    def __init__(
        self, system: BilinearSystem, prune: Callable[[list[Array]], list[Array]] | None = None
    ) -> None:
        self.system, self.prune, self.real = system, prune, system.is_real
        self._cache: dict[object, tuple[Any, int]] = {}
        self._bytes = 0

    def series(self, chain: Chain, left: bool = False) -> list[Array]:
        """Taylor coefficients, in the innermost point, of the chain's last block.

        These are V_{k,0..ℓk} of Theorem 9(a), or on the left the conjugates of W_{θ,0..ν1} of
        Theorem 9(b), up to factorials. With all orders zero this is Theorem 8; with
        m = p = 1 it is Theorems 4 and 5; with both, Theorems 1 and 2.
        """
        # A real point may lie on a branch cut, where conjugation changes the value.
        if self.real and chain.points[0].imag < 0 and all(z.imag for z in chain.points):
            return [x.conj() for x in self.series(chain.conjugate(), left)]
        return self._cached((chain, left), lambda: self._level(chain, left))

    def _level(self, chain: Chain, left: bool) -> tuple[list[Array], int]:
        system, k = self.system, len(chain.points)
        point, order = chain.inner(left)
        if k == 1:
            port = system.C.T if left else system.B
            direction = _columns(chain.direction, port.shape[1], conjugate=left)
            rhs = [port.times(w, direction) for w in port.coefficients(point, order)]
        elif left:  # N shares its argument with the K on its right, so here it is differentiated
            Y = self.series(chain.part(k - 1, left), left)[-1]
            blocks = [[N.T.times(w, Y) for w in N.coefficients(point, order)] for N in system.N]
            rhs = [_join(block, chain.weights[0]) for block in zip(*blocks, strict=True)]
        else:
            rhs = [self.coupled(chain.part(k - 1, left), chain.weights[-1])]
            rhs += [np.zeros_like(rhs[0])] * order
        rhs = self.prune(rhs) if self.prune else rhs

        K = system.K.T if left else system.K
        weights, X = K.coefficients(point, order), list[Array]()
        for j, b in enumerate(rhs):
            for i in range(1, j + 1):
                b = b - K.times(weights[i], X[j - i])
            X.append(self._solve(point, b, left) if b.size else b)
        if not np.isfinite(X[-1]).all():
            raise SingularError(
                f"The solution overflows at s = {number(point)}; rescale the model, or lower "
                "the level or the derivative order."
            )
        return X, sum(x.nbytes for x in X)

    def coupled(self, chain: Chain, weights: Vector = None) -> Array:
        """The last Taylor coefficient of [N_1 X, ..., N_m X], or of its weighted sum."""

        def compute() -> tuple[Array, int]:
            X = self.series(chain)
            block = _join([_leibniz(N, chain.points[-1], X) for N in self.system.N], weights)
            return block, block.nbytes

        return self._cached((chain, weights, "coupled"), compute)

    def value(self, right: Chain | None, left: Chain | None = None, gap: Vector = None) -> Array:
        """G_k or its derivative, without feedthrough, at `right`'s points and then `left`'s."""
        system = self.system
        chains = [chain for chain in (right, left) if chain]
        scale = math.prod(float(math.factorial(j)) for c in chains for j in c.derivatives)
        if left is None:
            return scale * _leibniz(system.C, chains[0].points[-1], self.series(chains[0]))
        Y = self.series(left, left=True)
        G = (
            Y[-1].T @ self.coupled(right, gap)
            if right
            else _leibniz(system.B.T, left.points[0], Y).T
        )
        # Rows hold the left chain's choices of N, which G_k lists first among its columns.
        widths = [system.inputs if d is None else 1 for d in left.weights]
        G = G.reshape(*widths, -1, G.shape[1])
        G = G.transpose(*range(len(widths), -1, -1), len(widths) + 1)
        return scale * G.reshape(len(G), -1)

    def _solve(self, point: complex, b: Array, left: bool) -> Array:
        if point.imag < 0 and self.system.K.is_real:
            return self._solve(point.conjugate(), b.conj(), left).conj()
        K = self.system.K
        resolvent = self._cached(point, lambda: (Resolvent(K, point), 16 * K.solver.entries))
        return resolvent.solve(b, left)

    def _cached(self, key: object, compute: Callable[[], tuple[Any, int]]) -> Any:
        if key in self._cache:
            self._cache[key] = entry = self._cache.pop(key)
            return entry[0]
        self._cache[key] = entry = compute()
        self._bytes += entry[1]
        while self._bytes > CACHE_BYTES and len(self._cache) > 4:
            self._bytes -= self._cache.pop(next(iter(self._cache)))[1]
        return entry[0]


def width(system: BilinearSystem, chain: Chain, left: bool) -> int:
    """The number of columns in the last block of a chain."""
    first = 1 if chain.direction else system.outputs if left else system.inputs
    return first * system.inputs ** chain.weights.count(None)


def require_room(system: BilinearSystem, columns: int, name: str) -> None:
    """Refuse blocks that would not fit, before the first solve."""
    require_memory(
        16 * system.order * columns,
        f"{name}: {min(columns, 1e300):.3g} columns of length {system.order}",
        "Level k takes m**k columns: use fewer levels or tangential directions",
    )


def _leibniz(F: MatrixFunction, point: complex, X: list[Array]) -> Array:
    """The last Taylor coefficient of F(s) X(s)."""
    first, *rest = map(F.times, F.coefficients(point, len(X) - 1), reversed(X))
    return sum(rest, first)


def _join(blocks: Any, weights: Vector) -> Array:
    return np.hstack(blocks) if weights is None else np.tensordot(weights, blocks, 1)


def _columns(direction: Vector, size: int, conjugate: bool) -> Array:
    if direction is None:
        return np.eye(size)
    return (np.conj(direction) if conjugate else np.array(direction))[:, None]
