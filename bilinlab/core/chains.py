"""Chains of interpolation points."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ..support.checks import as_array, as_count, as_number, is_sequence
from ..support.errors import BilinlabError, TooLargeError
from ..support.text import number

Vector: TypeAlias = tuple[complex, ...] | None
MAX_LEVEL = 100
MAX_DERIVATIVE = 100


@dataclass(frozen=True, init=False, repr=False)
class Chain:
    """Points σ1..σk with derivative orders, in the argument order of G_k on both sides.

    Parameters
    ----------
    points : (k,) complex
    derivatives : (k,) int, optional
        The orders ℓ1..ℓk of Hermite interpolation.
    direction : (m,) on the right, (p,) on the left, optional
        Match only G_k (I ⊗ b), or only cᴴ G_k.
    weights : (k - 1, m), optional
        Between two levels use Σ_i d_i N_i, one vector, in place of all N_i.
        An entry of None keeps all N_i there.
    """

    points: tuple[complex, ...]
    derivatives: tuple[int, ...]
    direction: Vector
    weights: tuple[Vector, ...]

    def __init__(
        self, points: Any, derivatives: Any = None, direction: Any = None, weights: Any = None
    ) -> None:
        points = points if is_sequence(points) else [points]
        k = len(points)
        if k == 0:
            raise BilinlabError("points is empty; a chain needs at least one point.")
        if k > MAX_LEVEL:
            raise TooLargeError(f"points has {k} levels; use at most {MAX_LEVEL} in one chain.")
        orders = _entries(derivatives, "derivatives", k, 0, "one order for each point")
        gaps = _entries(weights, "weights", k - 1, None, "one vector between each two points")
        self.__dict__.update(
            points=tuple(as_number(z, f"points[{i}]") for i, z in enumerate(points)),
            derivatives=tuple(as_count(j, "derivatives", 0, MAX_DERIVATIVE) for j in orders),
            direction=_vector(direction, "direction"),
            weights=tuple(_vector(d, "weights") for d in gaps),
        )

    def __repr__(self) -> str:
        parts = [f"[{', '.join(map(_exact, self.points))}]"]
        if any(self.derivatives):
            parts.append(f"derivatives={self.derivatives}")
        if self.direction:
            parts.append(f"direction={self.direction}")
        if any(self.weights):
            parts.append(f"weights={self.weights}")
        return f"Chain({', '.join(parts)})"

    def conjugate(self) -> Chain:
        def bar(vector: Any) -> Any:
            return vector and tuple(z.conjugate() + 0 for z in vector)

        weights = tuple(map(bar, self.weights))
        return trusted(bar(self.points), self.derivatives, bar(self.direction), weights)

    def part(self, levels: int, left: bool, order: int | None = None) -> Chain:
        """The first `levels` points, or on the left the last; `order` is the innermost one's."""
        k = len(self.points)
        start, stop = (k - levels, k) if left else (0, levels)
        orders = list(self.derivatives[start:stop])
        if order is not None:
            orders[0 if left else -1] = order
        weights = self.weights[start : stop - 1]
        return trusted(self.points[start:stop], tuple(orders), self.direction, weights)

    def inner(self, left: bool) -> tuple[complex, int]:
        """The point that the recursion reaches last, and its order."""
        end = 0 if left else -1
        return self.points[end], self.derivatives[end]

    def parts(self, left: bool) -> Iterator[Chain]:
        """One part for each block of the basis: k + ℓ1 + ... + ℓk of them."""
        for levels in range(1, len(self.points) + 1):
            for order in range(self.part(levels, left).inner(left)[1] + 1):
                yield self.part(levels, left, order)


#: Chains: one `Chain`, or a list whose entries are chains, tuples of points or single points.
ChainsLike: TypeAlias = Chain | Iterable[Chain | ArrayLike]


def trusted(
    points: tuple[complex, ...],
    derivatives: tuple[int, ...],
    direction: Vector,
    weights: tuple[Vector, ...],
) -> Chain:
    """A chain from pieces of chains, which need no second check."""
    chain = object.__new__(Chain)
    vars(chain).update(points=points, derivatives=derivatives, direction=direction, weights=weights)
    return chain


def as_chains(value: Any, name: str) -> list[Chain]:
    """A list of chains. A tuple in it is a chain without derivatives; a number, one point."""
    if value is None:
        return []
    value = [value] if isinstance(value, Chain) else value
    value = list(value) if isinstance(value, Iterator) else value
    if not is_sequence(value):
        raise BilinlabError(
            f"{name} is {reprlib.repr(value)}; pass a list of chains, such as [(1j, 2j)]."
        )
    chains = []
    for i, item in enumerate(value):
        try:
            chains.append(item if isinstance(item, Chain) else Chain(item))
        except BilinlabError as error:
            raise type(error)(f"{name}[{i}]: {error}") from None
    return chains


def with_conjugates(chains: list[Chain]) -> list[Chain]:
    """Each distinct chain once, followed by its conjugate."""
    return list(dict.fromkeys(c for chain in chains for c in (chain, chain.conjugate())))


def _exact(z: complex) -> str:
    return next(text for digits in (15, 17) if complex(text := number(z, digits)) == z)


def _entries(value: Any, name: str, count: int, default: Any, rule: str) -> Any:
    if value is None:
        return [default] * count
    if len(entries := value if is_sequence(value) else [value]) != count:
        raise BilinlabError(f"{name} has {len(entries)} entries, not {count}; give {rule}.")
    return entries


def _vector(value: Any, name: str) -> Vector:
    if value is None:
        return None
    vector = as_array(value, name)
    if vector.size != max(vector.shape, default=1) or not vector.any():
        raise BilinlabError(f"{name} is zero or not a vector; pass a nonzero vector.")
    return tuple(vector.ravel().tolist())
