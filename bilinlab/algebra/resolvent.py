"""Solves with K(σ) at one point, guarded against poles."""

from collections.abc import Callable

import numpy as np

from ..support.errors import SingularError
from ..support.matrices import name_zero_lines
from ..support.text import number
from ..support.types import Array
from .factorisation import irregular_vector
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
        self.K = K
        self.coefficients = K.coefficients(point)[0]
        if any(np.iscomplexobj(M) for _, M in K.terms):
            self.coefficients = self.coefficients.astype(complex)
        try:
            self._factors = K.solver.factor(self.coefficients[None])
            condition = self._estimate_condition(bound or self._default_bound)
        except np.linalg.LinAlgError:
            condition = np.inf
        if not condition < SINGULAR:  # true for NaN as well
            if cause := name_zero_lines([M for _, M in K.terms]):
                raise SingularError(f"K(s) is singular at every s. {cause}")
            raise SingularError(
                f"K(s) is singular at s = {number(point)}, up to rounding: the point is a pole. "
                "Move it, for instance by adding a small real part."
            )

    @property
    def entries(self) -> int:
        """How many numbers the factors hold."""
        return self._factors.entries

    def solve(self, b: Array, transposed: bool = False) -> Array:
        """K(σ)⁻¹ b or K(σ)⁻ᵀ b. One refinement makes badly scaled rows accurate too."""
        K = self.K.T if transposed else self.K
        x = self.solve_quickly(b, transposed)
        residual = b - K.times(self.coefficients, x)
        return x + self.solve_quickly(residual, transposed)

    def solve_quickly(self, b: Array, transposed: bool = False) -> Array:
        """The same without the refinement, for a balanced model or where only a span matters."""
        if np.iscomplexobj(b) and np.isrealobj(self.coefficients):
            return self.solve_quickly(b.real, transposed) + 1j * self.solve_quickly(
                b.imag, transposed
            )
        batch_of_one = b[None].astype(self.coefficients.dtype, copy=False)
        return self._factors(batch_of_one, transposed)[0]

    def _default_bound(self, x: Array) -> Array:
        return self.K.magnitude.times(abs(self.coefficients), x)

    def _estimate_condition(self, bound: Callable[[Array], Array]) -> float:
        """Estimate the spectral radius of |K⁻¹| bound, which no scaling of the model changes.

        These are two steps of the power method. Near a pole K⁻¹ is almost the product of the
        right and the left null vector, so the signs of the left one turn K⁻¹ into |K⁻¹|.
        """
        probe = irregular_vector(self.K.shape[0])[:, None]
        with np.errstate(all="ignore"):
            right_null = abs(self.solve_quickly(bound(probe)))
            left_null = self.solve_quickly(probe, transposed=True)
            signs = np.sign(left_null).conj()
            grown = self.solve_quickly(signs * bound(right_null / right_null.max()))
            return float(abs(grown).max())
