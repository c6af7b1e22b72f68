"""Chains of interpolation points."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from ..support.checks import as_array, as_count, as_number, as_sequence, is_sequence, is_vector
from ..support.errors import BilinlabError, TooLargeError
from ..support.text import exact_number

Vector: TypeAlias = tuple[complex, ...]  # a tuple, so that chains can be keys of a dict

MAX_LEVEL = 100
MAX_DERIVATIVE = 100


@dataclass(frozen=True, init=False, repr=False)
class Chain:
    """Points σ1, ..., σk at which the transfer functions G_1, ..., G_k are to be matched.

    The points are in the order of the arguments of G_k, on either side. As a right chain and as
    a left chain, it matches::

        right:  G_1(σ1), G_2(σ1, σ2),      ..., G_k(σ1, ..., σk)
        left:   G_1(σk), G_2(σ_{k-1}, σk), ..., G_k(σ1, ..., σk)

    Wherever a chain is asked for, a tuple of points stands for one without further options.

    Parameters
    ----------
    points : array_like, shape (k,)
        Real or complex points. The frequency ω in rad/s is the point ``1j * ω``.
    derivatives : array_like of int, shape (k,), optional
        The orders ℓ1, ..., ℓk of Hermite interpolation, by default all 0. Each order adds one
        block to the basis.
    direction : array_like, shape (m,) on the right or (p,) on the left, optional
        A tangential direction b or c. Only G_k (I ⊗ b), or only cᴴ G_k, is matched, with fewer
        columns.
    weights : array_like, shape (k - 1, m), optional
        One vector d for each step between two points, which replaces the m matrices N_i by
        the one matrix Σ d_i N_i. An entry of None keeps all N_i at that step.

    Examples
    --------
    >>> from bilinlab import Chain
    >>> chain = Chain([1j, 2j], derivatives=[1, 0])
    >>> chain
    Chain([1j, 2j], derivatives=(1, 0))
    >>> chain.conjugate()
    Chain([-1j, -2j], derivatives=(1, 0))
    """

    points: tuple[complex, ...]
    derivatives: tuple[int, ...]
    direction: Vector | None
    weights: tuple[Vector | None, ...]

    def __init__(
        self,
        points: ArrayLike,
        derivatives: ArrayLike | None = None,
        direction: ArrayLike | None = None,
        weights: ArrayLike | Sequence[ArrayLike | None] | None = None,
    ) -> None:
        given_points = as_sequence(points)
        k = len(given_points)
        if k == 0:
            raise BilinlabError("points is empty; a chain needs at least one point.")
        if k > MAX_LEVEL:
            raise TooLargeError(f"points has {k} levels; use at most {MAX_LEVEL} in one chain.")
        orders = [0] * k if derivatives is None else as_sequence(derivatives)
        _require_length(orders, "derivatives", k, "one order for each point")
        steps = [None] * (k - 1) if weights is None else as_sequence(weights)
        _require_length(steps, "weights", k - 1, "one vector between each two points")

        vars(self).update(  # a frozen class refuses plain assignment
            points=tuple(as_number(z, f"points[{i}]") for i, z in enumerate(given_points)),
            derivatives=tuple(as_count(j, "derivatives", 0, MAX_DERIVATIVE) for j in orders),
            direction=_as_vector(direction, "direction"),
            weights=tuple(_as_vector(d, "weights") for d in steps),
        )

    def __repr__(self) -> str:
        arguments = [f"[{', '.join(map(exact_number, self.points))}]"]
        if any(self.derivatives):
            arguments.append(f"derivatives={self.derivatives}")
        if self.direction:
            arguments.append(f"direction={self.direction}")
        if any(self.weights):
            arguments.append(f"weights={self.weights}")
        return f"Chain({', '.join(arguments)})"

    def conjugate(self) -> Chain:
        """The mirror image of the chain, which a real reduced model must interpolate as well.

        Returns
        -------
        Chain
            The chain with conjugate points, direction and weights.
        """
        return trusted_chain(
            points=_conjugate(self.points),
            derivatives=self.derivatives,
            direction=None if self.direction is None else _conjugate(self.direction),
            weights=tuple(None if d is None else _conjugate(d) for d in self.weights),
        )


#: Chains: one `Chain`, or a list whose entries are chains, tuples of points or single points.
ChainsLike: TypeAlias = Chain | Iterable[Chain | ArrayLike]


def trusted_chain(
    *,
    points: tuple[complex, ...],
    derivatives: tuple[int, ...],
    direction: Vector | None,
    weights: tuple[Vector | None, ...],
) -> Chain:
    """A chain from pieces of other chains, which need no second check."""
    chain = object.__new__(Chain)
    vars(chain).update(points=points, derivatives=derivatives, direction=direction, weights=weights)
    return chain


def as_chains(value: ChainsLike | None, name: str) -> list[Chain]:
    """A list of chains. A tuple in it is a chain without derivatives; a number, one point."""
    if value is None:
        return []
    if isinstance(value, Chain):
        return [value]
    is_a_list = is_sequence(value) or isinstance(value, Iterator)
    if not is_a_list:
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
    both = []
    for chain in chains:
        both += [chain, chain.conjugate()]
    return list(dict.fromkeys(both))


def without_conjugates(chains: Iterable[Chain]) -> list[Chain]:
    """Of two conjugate chains, the first."""
    kept: list[Chain] = []
    for chain in chains:
        if chain.conjugate() not in kept:
            kept.append(chain)
    return kept


def distinct_points(chains: Iterable[Chain]) -> list[complex]:
    """Each point of the chains once, in their order."""
    return list(dict.fromkeys(z for chain in chains for z in chain.points))


def _conjugate(vector: Vector) -> Vector:
    return tuple(z.conjugate() + 0 for z in vector)  # adding 0 turns -0.0 into 0.0


def _require_length(entries: Sequence[object], name: str, count: int, rule: str) -> None:
    if len(entries) != count:
        raise BilinlabError(f"{name} has {len(entries)} entries, not {count}; give {rule}.")


def _as_vector(value: object, name: str) -> Vector | None:
    if value is None:
        return None
    vector = as_array(value, name)
    if not is_vector(vector) or not vector.any():
        raise BilinlabError(f"{name} is zero or not a vector; pass a nonzero vector.")
    return tuple(vector.ravel().tolist())
