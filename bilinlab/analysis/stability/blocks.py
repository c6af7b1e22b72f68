"""K(s) = Σ sᵏ exp(-tau s) M as dense, balanced blocks whose poles together are those of K."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...algebra.balancing import balance, irreducible_blocks
from ...algebra.functions import as_function
from ...algebra.resolvent import Resolvent
from ...structure.monomials import CONSTANT, Monomial, degree
from ...support.errors import SingularError, StructureError, TooLargeError
from ...support.matrices import dense, name_zero_lines
from ...support.types import Array, Matrix

# The work for a dense eigenvalue problem grows with the cube of its size.
MAX_EIGENVALUES = 3000
# In units of a block's rate. They span many decades, since a regular K can be singular up to
# rounding far from its poles.
ARBITRARY_POINTS = (0.6180 + 0.7549j) * np.array([1, 1e-3, 1e3, 1e-6, 1e6, 1e-9, 1e-12])


class Companion(NamedTuple):
    """E x'(t) = A x(t) + Σ delayed[tau] x(t - tau), for the state (q, q' / rate, ...)."""

    E: Array
    A: Array
    delayed: dict[float, Array]


@dataclass(frozen=True)
class Block:
    """A diagonal block of K, as the nonzero matrix beside each monomial."""

    terms: dict[Monomial, Array]

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(next(iter(self.terms.values())))

    @property
    def longest_delay(self) -> float:
        """The longest delay, which is 0 if there is none."""
        return max(monomial.delay for monomial in self.terms)

    @property
    def rate(self) -> float:
        """The |s| at which the terms with the lowest and the highest power are equal in norm."""
        lowest, highest = min(self.terms), max(self.terms)
        if lowest.power == highest.power:
            return 1.0
        ratio = abs(self.terms[lowest]).max() / abs(self.terms[highest]).max()
        return float(ratio ** (1 / (highest.power - lowest.power)))

    def values(self, s: Array) -> Array:
        """Each monomial at each of the points s, shape (terms, points)."""
        return np.array([s**k * np.exp(-tau * s) for k, tau in self.terms])

    def slopes(self, s: Array) -> Array:
        """The derivative of each monomial at each of the points s, shape (terms, points)."""
        return np.array(
            [(k * s ** max(k - 1, 0) - tau * s**k) * np.exp(-tau * s) for k, tau in self.terms]
        )

    def at(self, s: complex) -> Array:
        """The matrix K(s)."""
        return np.tensordot(self.values(np.array(s)), list(self.terms.values()), axes=1)

    def magnitude(self, s: complex) -> Array:
        """What K(s) would be without cancellation, which is the scale of its rounding errors."""
        sizes = [abs(M) for M in self.terms.values()]
        return np.tensordot(abs(self.values(np.array(s))), sizes, axes=1)

    def is_singular_at(self, s: complex) -> bool:
        """Whether rounding the entries of the matrices could make s a pole."""
        return is_singular(self.at(s), self.magnitude(s))

    def companion(self) -> Companion:
        """The first-order form. Measuring s in units of `rate` makes its blocks alike in size."""
        n = self.size
        d = degree(self.terms)
        rate = self.rate
        scaled = {monomial: M * rate**monomial.power for monomial, M in self.terms.items()}
        largest = max(abs(M).max() for M in scaled.values())

        # The last n rows hold K. Those above say that each part is the derivative of the last.
        dtype = np.result_type(float, *scaled.values())
        E = np.eye(d * n, dtype=dtype)
        E[-n:, -n:] = scaled[Monomial(power=d)] / largest
        by_delay = {CONSTANT.delay: np.eye(d * n, k=n, dtype=dtype)}
        for (k, tau), M in scaled.items():
            if k < d:
                target = by_delay.setdefault(tau, np.zeros_like(E))
                target[-n:, k * n : (k + 1) * n] = -M / largest
        A = by_delay.pop(CONSTANT.delay)
        return Companion(E=E / rate, A=A, delayed=by_delay)


def split_into_blocks(terms: dict[Monomial, Matrix], n: int) -> list[Block]:
    """The irreducible blocks of a K of order n, each balanced. A singular pencil is refused."""
    require_small(max(degree(terms), 1) * n)
    matrices = {monomial: dense(M) for monomial, M in terms.items()}
    places = irreducible_blocks(list(matrices.values())) if matrices else None
    if places is None:
        raise _singular_pencil(list(matrices.values()))

    blocks = []
    for rows, columns in places:
        parts = {monomial: M[np.ix_(rows, columns)] for monomial, M in matrices.items()}
        parts = {monomial: M for monomial, M in parts.items() if M.any()}
        if len(rows) > 1:
            scaling = balance(list(parts.values()))
            parts = {monomial: scaling.apply(M) for monomial, M in parts.items()}
        block = Block(parts)
        if is_singular_beside_highest_power(block) and _is_singular_everywhere(block):
            raise _singular_pencil(list(matrices.values()))
        blocks.append(block)
    return blocks


def is_singular(M: Array, magnitude: Array) -> bool:
    """Whether changes at the rounding level of `magnitude` could make M singular."""
    try:
        Resolvent(as_function(M), 0, bound=partial(np.matmul, magnitude))
    except SingularError:
        return True
    return False


def is_singular_beside_highest_power(block: Block) -> bool:
    """Whether the block holds algebraic equations, as for a singular E or M."""
    M = block.terms.get(Monomial(power=degree(block.terms)))
    return M is None or is_singular(M, abs(M))


def require_small(size: int) -> None:
    """Refuse an eigenvalue problem that is too large."""
    if size > MAX_EIGENVALUES:
        raise TooLargeError(
            f"system: a stability test would need {size} eigenvalues, above the limit of "
            f"{MAX_EIGENVALUES}. Test a reduced model or, with delays, a shorter delay."
        )


def _is_singular_everywhere(block: Block) -> bool:
    return all(block.is_singular_at(block.rate * z) for z in ARBITRARY_POINTS)


def _singular_pencil(matrices: list[Matrix]) -> StructureError:
    advice = name_zero_lines(matrices) or "Look for a missing or a repeated equation."
    return StructureError(
        "system has a singular pencil: K(s) is singular for every s, so its equations do not "
        f"determine its state. {advice}"
    )
