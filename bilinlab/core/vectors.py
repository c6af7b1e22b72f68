"""From the blocks of the recursion to the columns that V and W must span."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..algebra.matrix_series import Series, highest
from ..support.types import Array
from .chains import Chain
from .parts import Side
from .recursion import left_block, right_block
from .solves import Solves

if TYPE_CHECKING:
    from .system import BilinearSystem


def block(system: Solves, part: Chain, side: Side) -> Series:
    """The block of V or W that one part of a chain gives."""
    return right_block(system, part) if side is Side.RIGHT else left_block(system, part)


def spanning_vectors(system: Solves, part: Chain, side: Side, real: bool) -> list[Array]:
    """The columns that one part of a chain adds to V or W: those of its highest derivative.

    With `real`, each column gives its real and its imaginary part. For a real system these span
    the conjugate chain's column too, and they make the reduced model real.
    """
    vectors = []
    for column in highest(block(system, part, side)).T:
        vectors += [column.real, column.imag] if real else [column]
    return vectors


def block_width(system: BilinearSystem, chain: Chain, side: Side) -> int:
    """The number of columns in the last block of a chain: m**k on the right, if not tangential."""
    if chain.direction is not None:
        first = 1
    elif side is Side.RIGHT:
        first = system.inputs
    else:
        first = system.outputs
    steps_with_all_inputs = chain.weights.count(None)
    return first * system.inputs**steps_with_all_inputs
