"""The interpolation conditions that the theorems promise."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..support.text import number
from ..support.types import Array
from .chains import Chain, Vector, trusted
from .recursion import Recursion

# (SISO, SISO with derivatives, MIMO, MIMO with derivatives)
THEOREMS = {
    "right": ("Theorem 1", "Theorem 4", "Theorem 8", "Theorem 9"),
    "left": ("Theorem 2", "Theorem 5", "Theorem 8", "Theorem 9"),
    "mixed": ("Theorem 3", "Theorem 7", "Theorem 8", "Theorem 9"),
    "gradient": ("Theorem 6", "Corollary 1", "Corollary 2", "Corollary 2"),
}


@dataclass(frozen=True)
class Condition:
    """cᴴ ∂G_k(points) (d_{k-1} ⊗ ... ⊗ d_1 ⊗ b) is the same for both models.

    A direction b or c, or a weight vector d_j, that is None stands for the identity.
    """

    points: tuple[complex, ...]
    derivatives: tuple[int, ...]
    b: Vector
    c: Vector
    weights: tuple[Vector, ...]
    theorem: str = field(compare=False)
    split: int = field(compare=False, repr=False)  # how many points come from the right chain

    def __str__(self) -> str:
        orders = f"∂{self.derivatives} ".replace(",)", ")") if any(self.derivatives) else ""
        text = f"{orders}G{len(self.points)}({', '.join(number(z, 4) for z in self.points)})"
        if any(self.weights):
            text += " (d ⊗ b)" if self.b else " (d ⊗ I)"
        elif self.b:
            text += " (I ⊗ b)" if self.weights else " b"
        return "cᴴ " + text if self.c else text

    def value(self, recursion: Recursion) -> Array:
        """The matched quantity, for the system of `recursion`."""
        q, k = self.split, len(self.points)
        right = trusted(self.points[:q], self.derivatives[:q], self.b, self.weights[: q - 1])
        left = trusted(self.points[q:], self.derivatives[q:], self.c, self.weights[q:])
        gap = self.weights[q - 1] if 0 < q < k else None
        G = recursion.value(right if q else None, left if q < k else None, gap)
        if self.derivatives == (0,):
            D = recursion.system.D
            D = D @ np.array(self.b)[:, None] if self.b else D
            G = G + (np.conj(self.c)[None] @ D if self.c and not q else D)
        return np.conj(self.c)[None] @ G if self.c and q == k else G


def promised(right: list[Chain], left: list[Chain], mimo: bool) -> tuple[Condition, ...]:
    """Every condition that holds when V spans the right chains and W the left ones."""

    def theorem(kind: str, hermite: bool, *chains: Chain) -> str:
        tangential = any(chain.direction or any(chain.weights) for chain in chains)
        return THEOREMS[kind][2 * mimo + hermite] + (", tangential" if tangential else "")

    V = {part: any(chain.derivatives) for chain in right for part in chain.parts(False)}
    W = {part: any(chain.derivatives) for chain in left for part in chain.parts(True)}

    def conditions() -> Iterator[Condition]:
        for v, hermite in V.items():
            name, k = theorem("right", hermite, v), len(v.points)
            yield Condition(v.points, v.derivatives, v.direction, None, v.weights, name, k)
        for w, hermite in W.items():
            name = theorem("left", hermite, w)
            yield Condition(w.points, w.derivatives, None, w.direction, w.weights, name, 0)
        for v in V:
            for w in W:
                points, orders = v.points + w.points, v.derivatives + w.derivatives
                name, gaps = theorem("mixed", V[v] or W[w], v, w), (*v.weights, None, *w.weights)
                yield Condition(points, orders, v.direction, w.direction, gaps, name, len(v.points))
                yield from _gradient(v, w, theorem("gradient", any(v.derivatives), v, w))

    return tuple(dict.fromkeys(conditions()))


def _gradient(v: Chain, w: Chain, theorem: str) -> Iterator[Condition]:
    """Theorem 6 and the corollaries: what both sides match has its gradient matched too."""
    if (v.points, v.derivatives) != (w.points, w.derivatives):
        return
    gaps = list(zip(v.weights, w.weights, strict=True))
    if any(a and b and a != b for a, b in gaps):
        return
    weights, k = tuple(a or b for a, b in gaps), len(v.points)
    for i in range(k):
        orders = tuple(order + (i == j) for j, order in enumerate(v.derivatives))
        yield Condition(v.points, orders, v.direction, w.direction, weights, theorem, k)
