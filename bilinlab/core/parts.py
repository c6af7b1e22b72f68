"""The parts of a chain. Each part gives one block of V or W, and one condition.

A right chain is read from its first point, next to B. For Chain((a, b), derivatives=(1, 2)):

    points    orders    block      matches
    (a)       (0)       V_{1,0}    G_1(a)
    (a)       (1)       V_{1,1}    ∂G_1/∂s1 at a
    (a, b)    (1, 0)    V_{2,0}    ∂G_2/∂s1 at (a, b)
    (a, b)    (1, 1)    V_{2,1}    ∂²G_2/∂s1∂s2 at (a, b)
    (a, b)    (1, 2)    V_{2,2}    ∂³G_2/∂s1∂s2² at (a, b)

Only the point that the recursion has just reached runs through its orders; those behind it stay
at their highest. A left chain is read in the same way from its last point, next to C.
"""

from collections.abc import Iterator
from enum import Enum

from ..algebra.matrix_series import Point
from .chains import Chain, trusted_chain


class Side(Enum):
    """Which basis a chain is for: V on the right of K, or W on its left."""

    RIGHT = "right"
    LEFT = "left"


def right_parts(chain: Chain) -> Iterator[Chain]:
    """The chains σ1, ..., σq for q = 1, ..., k, with each order from 0 to ℓq at σq."""
    for q in range(1, len(chain.points) + 1):
        part = head(chain, q)
        *earlier_orders, highest = part.derivatives
        for order in range(highest + 1):
            yield with_orders(part, (*earlier_orders, order))


def left_parts(chain: Chain) -> Iterator[Chain]:
    """The last η points for η = 1, ..., k, with each order up to its own at the first of them."""
    for eta in range(1, len(chain.points) + 1):
        part = tail(chain, eta)
        highest, *later_orders = part.derivatives
        for order in range(highest + 1):
            yield with_orders(part, (order, *later_orders))


def parts(chain: Chain, side: Side) -> Iterator[Chain]:
    """The k + ℓ1 + ... + ℓk parts of a chain on either side."""
    return right_parts(chain) if side is Side.RIGHT else left_parts(chain)


def first_point(chain: Chain) -> Point:
    """The point σ1, with its order ℓ1."""
    return Point(chain.points[0], chain.derivatives[0])


def last_point(chain: Chain) -> Point:
    """The point σk, with its order ℓk."""
    return Point(chain.points[-1], chain.derivatives[-1])


def without_first(chain: Chain) -> Chain:
    """The chain σ2, ..., σk."""
    return tail(chain, len(chain.points) - 1)


def without_last(chain: Chain) -> Chain:
    """The chain σ1, ..., σ_{k-1}."""
    return head(chain, len(chain.points) - 1)


def head(chain: Chain, count: int) -> Chain:
    """The chain of the first `count` points."""
    return trusted_chain(
        points=chain.points[:count],
        derivatives=chain.derivatives[:count],
        direction=chain.direction,
        weights=chain.weights[: count - 1],
    )


def tail(chain: Chain, count: int) -> Chain:
    """The chain of the last `count` points."""
    start = len(chain.points) - count
    return trusted_chain(
        points=chain.points[start:],
        derivatives=chain.derivatives[start:],
        direction=chain.direction,
        weights=chain.weights[start:],
    )


def with_orders(chain: Chain, derivatives: tuple[int, ...]) -> Chain:
    """The same chain with other derivative orders."""
    return trusted_chain(
        points=chain.points,
        derivatives=derivatives,
        direction=chain.direction,
        weights=chain.weights,
    )
