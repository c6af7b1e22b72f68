"""Solves with K(σ) at one point, guarded against poles."""

from collections.abc import Callable

import numpy as np

from ..support.errors import SingularError
from ..support.text import number
from ..support.types import Array
from .functions import MatrixFunction

# K(σ) counts as singular if a relative change of 1e-14 in its terms' entries can make it so.
SINGULAR = 1e14


class Resolvent:
    """One factorisation of K(σ), for all derivatives, all levels and both sides.

    `bound(x)` gives the scale of the rounding errors in K(σ) x. By default that is
    Σ |f_i(σ)| |K_i| x.
    """

    def __init__(
        self, K: MatrixFunction, point: complex, bound: Callable[[Array], Array] | None = None
    ) -> None:
        self.K, self.point = K, point
        self.weights = K.coefficients(point)[0]
        if any(M.dtype.kind == "c" for _, M in K.terms):
            self.weights = self.weights.astype(complex)
        try:
            self._solve = K.solver.factor(self.weights[None])
            growth = self._growth(bound or (lambda x: K.magnitude.times(abs(self.weights), x)))
        except np.linalg.LinAlgError:
            growth = np.inf
        if not growth < SINGULAR:
            raise SingularError(
                f"K(s) is singular at s = {number(point)}, up to rounding: the point is a pole. "
                "Move it, for instance by adding a small real part."
            )

    def solve(self, b: Array, transposed: bool = False) -> Array:
        """K(σ)⁻¹ b or K(σ)⁻ᵀ b. One refinement makes badly scaled rows accurate too."""
        x = self._once(b, transposed)
        K = self.K.T if transposed else self.K
        return x + self._once(b - K.times(self.weights, x), transposed)

    def _once(self, b: Array, transposed: bool) -> Array:
        if b.dtype.kind == "c" and self.weights.dtype.kind == "f":
            return self._once(b.real, transposed) + 1j * self._once(b.imag, transposed)
        return self._solve(b[None].astype(self.weights.dtype, copy=False), transposed)[0]

    def _growth(self, bound: Callable[[Array], Array]) -> float:
        """Estimate the spectral radius of |K⁻¹| bound, which no scaling of the model changes."""
        probe = 1.5 + np.cos(np.arange(self.K.shape[0]) ** 2.0)[:, None]
        with np.errstate(all="ignore"):
            # Near a pole these two solves return the null vectors.
            x = abs(self._once(bound(probe), False))
            signs = np.sign(self._once(probe, True)).conj()
            return float(abs(self._once(signs * bound(x / x.max()), False)).max())
