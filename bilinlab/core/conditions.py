"""What the reduced model matches: the conclusion of Theorems 1 to 9.

There are four families of conditions, with one function each. Ĝ_k is the reduced model's G_k.
The parts of a chain are explained in parts.py.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..algebra.parameters import values_text
from ..support.printing import printable
from ..support.text import number
from .chains import Chain, Vector
from .parts import Side, parts

SHOWN_DIGITS = 4


@dataclass(frozen=True)
class Condition:
    """One quantity that is the same for the full and the reduced model.

    The quantity is a derivative of G_k between tangential directions::

        cᴴ ∂G_k(σ1, ..., σk) (d_{k-1} ⊗ ... ⊗ d_1 ⊗ b)

    A vector that is None stands for the identity, so without directions it is all of ∂G_k.

    Attributes
    ----------
    points : tuple of complex
        The arguments σ1, ..., σk.
    derivatives : tuple of int
        How often G_k is differentiated in each argument.
    b : tuple of complex or None
        The direction of the inputs, with m entries.
    c : tuple of complex or None
        The direction of the outputs, with p entries.
    weights : tuple
        The k - 1 vectors d_j, each with m entries or None.
    theorem : str
        The result of the paper that promises the condition.
    split : int
        How many of the points come from a right chain. The others come from a left chain.
    at : tuple of (str, float)
        The values of the system's parameters, if it has any.
    parameter : str or None
        The parameter in which the quantity is differentiated, if there is one.

    Examples
    --------
    >>> import bilinlab as bl
    >>> result = bl.interpolate(bl.examples.heated_rod(20), [(1, 2)], [(3,)])
    >>> for condition in result.conditions:
    ...     print(condition, "by", condition.theorem)
    G1(1) by Theorem 1
    G2(1, 2) by Theorem 1
    G1(3) by Theorem 2
    G2(1, 3) by Theorem 3
    G3(1, 2, 3) by Theorem 3
    """

    points: tuple[complex, ...]
    derivatives: tuple[int, ...]
    b: Vector | None
    c: Vector | None
    weights: tuple[Vector | None, ...]
    theorem: str = field(compare=False)
    split: int = field(compare=False, repr=False)
    at: tuple[tuple[str, float], ...] = field(default=(), kw_only=True, repr=False)
    parameter: str | None = field(default=None, kw_only=True, repr=False)

    def __str__(self) -> str:
        arguments = ", ".join(number(z, SHOWN_DIGITS) for z in self.points)
        text = f"G{len(self.points)}({arguments})"
        if any(self.derivatives):
            text = f"∂({', '.join(map(str, self.derivatives))}) {text}"
        if self.c:
            text = f"cᴴ {text}"
        if any(self.weights):
            text += " (d ⊗ b)" if self.b else " (d ⊗ I)"
        elif self.b:
            text += " b" if len(self.points) == 1 else " (I ⊗ b)"
        if self.parameter is not None:
            text = f"∂/∂{self.parameter} {text}"
        if self.at:
            text += f" at {values_text(dict(self.at))}"
        return printable(text)


def promised(right: Sequence[Chain], left: Sequence[Chain], mimo: bool) -> tuple[Condition, ...]:
    """Every condition that holds when V spans the right chains and W the left ones, each once."""
    in_V = _spanned_parts(right, Side.RIGHT)
    in_W = _spanned_parts(left, Side.LEFT)
    conditions = [right_condition(v, Case(mimo, hermite)) for v, hermite in in_V.items()]
    conditions += [left_condition(w, Case(mimo, hermite)) for w, hermite in in_W.items()]
    for v in in_V:
        for w in in_W:
            conditions.append(mixed_condition(v, w, Case(mimo, hermite=in_V[v] or in_W[w])))
            conditions += gradient_conditions(v, w, Case(mimo, hermite=any(v.derivatives)))
    return tuple(dict.fromkeys(conditions))


def matched_from_both_sides(right: Sequence[Chain], left: Sequence[Chain]) -> list[Condition]:
    """The quantities that have a matched gradient, and so matched derivatives in any parameter."""
    found = []
    for v in _spanned_parts(right, Side.RIGHT):
        for w in _spanned_parts(left, Side.LEFT):
            for gradient in gradient_conditions(v, w, Case(mimo=False, hermite=False))[:1]:
                found.append(replace(gradient, derivatives=v.derivatives, theorem="as Theorem 6"))
    return found


def right_condition(v: Chain, case: Case) -> Condition:
    """If V spans the block of v = (σ1, ..., σq), then whatever W is, G_q is matched there.

        G_q(σ1, ..., σq) = Ĝ_q(σ1, ..., σq)

    With derivatives, both sides are differentiated to the orders of v.
    """
    theorem = case.choose(
        siso="Theorem 1", siso_hermite="Theorem 4", mimo="Theorem 8", mimo_hermite="Theorem 9"
    )
    return Condition(
        points=v.points,
        derivatives=v.derivatives,
        b=v.direction,
        c=None,
        weights=v.weights,
        theorem=_marked_if_tangential(theorem, v),
        split=len(v.points),
    )


def left_condition(w: Chain, case: Case) -> Condition:
    """If W spans the block of w = (ς1, ..., ςη), then whatever V is, G_η is matched there.

        G_η(ς1, ..., ςη) = Ĝ_η(ς1, ..., ςη)

    With derivatives, both sides are differentiated to the orders of w.
    """
    theorem = case.choose(
        siso="Theorem 2", siso_hermite="Theorem 5", mimo="Theorem 8", mimo_hermite="Theorem 9"
    )
    return Condition(
        points=w.points,
        derivatives=w.derivatives,
        b=None,
        c=w.direction,
        weights=w.weights,
        theorem=_marked_if_tangential(theorem, w),
        split=0,
    )


def mixed_condition(v: Chain, w: Chain, case: Case) -> Condition:
    """If V spans the block of v and W that of w, then the two chains are matched end to end.

        G_{q+η}(σ1, ..., σq, ς1, ..., ςη) = Ĝ_{q+η}(σ1, ..., σq, ς1, ..., ςη)

    The reason is that this value is W_ηᴴ N(σq) V_q, and the reduced model has both blocks right.
    """
    theorem = case.choose(
        siso="Theorem 3", siso_hermite="Theorem 7", mimo="Theorem 8", mimo_hermite="Theorem 9"
    )
    return Condition(
        points=v.points + w.points,
        derivatives=v.derivatives + w.derivatives,
        b=v.direction,
        c=w.direction,
        weights=(*v.weights, None, *w.weights),  # every N_i is matched between the two chains
        theorem=_marked_if_tangential(theorem, v, w),
        split=len(v.points),
    )


def gradient_conditions(v: Chain, w: Chain, case: Case) -> list[Condition]:
    """If v and w are the same chain σ1, ..., σk, then the gradient is matched there at no cost.

        ∇G_k(σ1, ..., σk) = ∇Ĝ_k(σ1, ..., σk)

    The reason is that a derivative in σi acts on one factor of G_k, such as K(σi)⁻¹, which
    becomes -K⁻¹ K' K⁻¹. What stands to the right of K' is then a block of V, and what stands to
    its left a block of W. For a chain with derivatives, G_k is differentiated to its orders first.
    """
    if v.points != w.points or v.derivatives != w.derivatives:
        return []
    weights = []
    for right_weights, left_weights in zip(v.weights, w.weights, strict=True):
        if right_weights and left_weights and right_weights != left_weights:
            return []  # the two sides match different combinations of the N_i
        weights.append(right_weights or left_weights)

    theorem = case.choose(
        siso="Theorem 6", siso_hermite="Corollary 1", mimo="Corollary 2", mimo_hermite="Corollary 2"
    )
    conditions = []
    for i in range(len(v.points)):
        orders = list(v.derivatives)
        orders[i] += 1
        condition = Condition(
            points=v.points,
            derivatives=tuple(orders),
            b=v.direction,
            c=w.direction,
            weights=tuple(weights),
            theorem=_marked_if_tangential(theorem, v, w),
            split=len(v.points),
        )
        conditions.append(condition)
    return conditions


class Case(NamedTuple):
    """The paper states each family four times: SISO or MIMO, without or with derivatives."""

    mimo: bool
    hermite: bool

    def choose(self, *, siso: str, siso_hermite: str, mimo: str, mimo_hermite: str) -> str:
        """The name of the result that covers this case."""
        if self.mimo:
            return mimo_hermite if self.hermite else mimo
        return siso_hermite if self.hermite else siso


def _spanned_parts(chains: Sequence[Chain], side: Side) -> dict[Chain, bool]:
    """The distinct parts of the chains, each with whether its chain has derivatives."""
    return {part: any(chain.derivatives) for chain in chains for part in parts(chain, side)}


def _marked_if_tangential(theorem: str, *chains: Chain) -> str:
    """The paper has no directions. Its proofs hold for the system with B b, cᴴ C and Σ d_i N_i."""
    if any(chain.direction or any(chain.weights) for chain in chains):
        return f"{theorem}, tangential"
    return theorem
