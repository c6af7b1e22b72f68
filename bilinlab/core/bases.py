"""From chains to orthonormal bases that lose none of the theorems' vectors."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..algebra.resolvent import Resolvent
from ..support.errors import SingularError
from ..support.text import number
from ..support.types import Array
from .chains import Chain
from .recursion import Recursion
from .system import BilinearSystem


def spanning_vectors(recursion: Recursion, part: Chain, left: bool, real: bool) -> list[Array]:
    """The columns that one part of a chain adds to V, or on the left to W.

    With `real`, their real and imaginary parts, which span the conjugate part's columns too.
    """
    block = recursion.series(part, left)[-1]
    columns = (block.conj() if left else block).T
    return [x for column in columns for x in ((column.real, column.imag) if real else (column,))]


def require_regular(rom: BilinearSystem, points: Iterable[complex], sizes: list[Array]) -> None:
    """The hypothesis of every theorem: Wᴴ K(σ) V has full rank.

    `sizes` holds |W|ᵀ |K_i| |V|, the scale of the projection's own rounding errors.
    """
    for point in points:
        bound = np.tensordot(abs(rom.K.coefficients(point)[0]), sizes, 1)
        try:
            Resolvent(rom.K, point, partial(np.matmul, bound))
        except SingularError:
            raise SingularError(
                f"The reduced K is singular at s = {number(point)}, so the theorems promise "
                "nothing there. Move the point, use fewer points, or change the projection side."
            ) from None
