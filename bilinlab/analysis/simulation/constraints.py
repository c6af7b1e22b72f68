"""Differential-algebraic systems, in which the matrix beside the highest derivative is singular.

Radau IIA solves them as they are: the stages of a step depend on its start only through E x, or
through M q, D q and M q'. These *continuous parts* cannot jump without an impulse. All else in the
state may jump with the input, so it is read from the stages alone, and never from a step's start.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...algebra.resolvent import Resolvent
from ...structure.monomials import Monomial
from ...support.errors import SingularError, StructureError
from ...support.matrices import multiply, name_zero_lines
from ...support.types import Array, Matrix
from ..box import input_text

if TYPE_CHECKING:
    from ...core.system import BilinearSystem

# Over the time span, these are points s that are unlikely to be poles. The first is slow.
UNLIKELY_POLES = (0.9134 + 1.0871j, 913.4 + 1087.1j, 9.134e5 + 1.0871e6j)


class Constraints:
    """What the error control needs to know of a differential-algebraic system.

    Attributes
    ----------
    is_returned : ndarray of bool, shape (d, n)
        The entries of the state that the user gets, through C or as states.
    is_differentiated : ndarray of bool, shape (d, n)
        The entries of the state that belong to a continuous part.
    """

    def __init__(
        self,
        K: dict[Monomial, Matrix],
        C: dict[Monomial, Matrix],
        d: int,
        keeps_states: bool,
        has_delays: bool,
    ) -> None:
        if has_delays:
            raise StructureError(
                "Simulation is not possible: the state is delayed and E (or M) is singular, so "
                "this may be a neutral system. Eliminate the algebraic unknowns."
            )
        self._K = {derivative: matrix for (derivative, _), matrix in K.items()}
        self.is_returned = np.full((d, self._K[d].shape[0]), keeps_states)
        for (derivative, _), matrix in C.items():
            self.is_returned[derivative] |= matrix.any(axis=0)
        self.is_differentiated = np.zeros_like(self.is_returned)
        for higher, matrix in self._K.items():
            self.is_differentiated[:higher] |= abs(matrix).sum(axis=0) > 0

    def continuous_parts(self, X: Array, units: Array | None) -> Array:
        """The sizes of those parts of X, on its scale and with its axes.

        Each is a weighted mean of the unknowns that one equation differentiates.
        """
        d, n = X.shape[:2]
        units = np.ones(n) if units is None else units
        sizes = np.zeros(X.shape)
        for higher, matrix in self._K.items():
            weights = abs(matrix) @ units
            factors = np.divide(units, weights, out=np.zeros(n), where=weights > 0)
            for k in range(min(higher, d)):
                part = factors[:, None] * abs(multiply(matrix, X[k].reshape(n, -1)))
                sizes[k] = np.maximum(sizes[k], part.reshape(X[k].shape))
        return sizes

    def sizes(self, states: Array, time: float) -> Array:
        """The largest continuous part of each of the states (d, n, count).

        A velocity counts as the way that it makes in this time.
        """
        parts = self.continuous_parts(states[..., None], None).max(axis=(1, 3))
        return (parts * time ** np.arange(len(states))[:, None]).max(axis=0)

    def parts_that_matter(self, X: Array, units: Array | None) -> Array:
        """The sizes of the continuous parts, or of what is returned where that is larger."""
        returned = abs(X) * self.is_returned[..., None, None]
        return np.maximum(self.continuous_parts(X, units), returned)


def require_regular(system: BilinearSystem, u: Array, span: float) -> None:
    """Refuse equations that do not determine the state at the constant input u."""
    K = system.at_input(u).K
    for point in UNLIKELY_POLES:
        try:
            Resolvent(K, point / span)
        except SingularError:
            continue
        return
    where = "" if system.is_linear else f" at {input_text(u)}"
    advice = name_zero_lines([M for _, M in K.terms]) or (
        "Look for an unknown that is connected to nothing, or for an equation that repeats another."
    )
    raise StructureError(
        f"Simulation is not possible: K(s) is a singular pencil{where}, so the equations do not "
        f"determine the state. {advice}"
    )


def impulse_error(time: float, keeps_states: bool) -> StructureError:
    """The refusal for steps that failed however short they were."""
    of_states = " Leave out states=True, which asks for all unknowns and their velocities."
    return StructureError(
        f"Simulation is not possible: the solution holds an impulse at t = {time:.6g}, or "
        "something that rounding cannot tell from one. If the input jumps there, the algebraic "
        "equations need its derivative, so pass an input that starts at 0 and has no jump. If not, "
        "loosen rtol or eliminate the algebraic unknowns." + (of_states if keeps_states else "")
    )
