"""What the theorems assume. A point at which the full K is singular fails earlier, in its solve."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..algebra.resolvent import Resolvent
from ..support.errors import SingularError
from ..support.text import number
from ..support.types import Array
from .system import BilinearSystem


def require_regular(
    fom: BilinearSystem, rom: BilinearSystem, V: Array, W: Array, points: Iterable[complex]
) -> None:
    """The hypothesis of every theorem: Wᴴ K(σ) V has full rank at each point."""
    # Cancellation in the projection can leave pure noise, which looks regular on its own scale.
    # So the reduced K is judged on the scale of those rounding errors, Σ |f_i| |W|ᵀ |K_i| |V|.
    scales = [abs(W).T @ (M @ abs(V)) for _, M in fom.K.magnitude.terms]
    for point in points:
        scale = np.tensordot(abs(rom.K.coefficients(point)[0]), scales, axes=1)
        try:
            Resolvent(rom.K, point, bound=partial(np.matmul, scale))
        except SingularError:
            raise SingularError(
                f"The reduced K is singular at s = {number(point)}, so the theorems promise "
                "nothing there. Move the point, use fewer points, or change the projection side."
            ) from None


def require_off_branch_cuts(fom: BilinearSystem, points: Iterable[complex]) -> None:
    """The hypothesis of real bases: a real system has real values at real points.

    That fails on a branch cut, as for the square root of s at -2.
    """
    functions = fom.functions().values()
    for z in points:
        if z.imag == 0 and any(np.iscomplexobj(F.coefficients(z)) for F in functions):
            raise SingularError(
                f"s = {number(z)} lies on a branch cut of the system; move it, or pass real=False."
            )
