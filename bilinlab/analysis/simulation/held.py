"""Many held inputs on one small system, with step matrices that all of them share.

At a held input u a bilinear system is linear, and a step of length h changes its state by::

    Δz = Ψ z + Γ u,    with Ψ = exp(h E⁻¹ A_u) - I

The matrices of a step of twice the length follow from one product. So a signal that has few levels,
and whose steps are powers of two, costs little more than one product with a vector for each step.
The shortest step is one of Radau IIA, which also takes a singular E. There is no error control.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...algebra.orthonormal import NEGLIGIBLE_ENTRY
from ...forms.pencil import Pencil
from ...support.types import Array

FINER = 3  # the step of Radau IIA is the unit of time, halved this many times
# With two stages, Radau IIA is the sum of two implicit Euler steps. These are the factors of h and
# the weight of one of them, and the other has their conjugates.
STAGE = (2 + 1j * np.sqrt(2)) / 6
WEIGHT = (2 - 1j * np.sqrt(2)) / 4


class HeldInput(NamedTuple):
    """In step k, the input u[k] holds for the time unit × 2^doublings[k]."""

    unit: float
    doublings: Array  # (steps,)
    u: Array  # (steps, m)

    @property
    def lengths(self) -> Array:
        """Those of the steps."""
        return self.unit * np.exp2(self.doublings)


class HeldSteps:
    """The step matrices of a pencil, each computed when a signal first needs it."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self._known: dict[tuple[float, ...], dict[int, Array]] = {}

    def changes(self, held: HeldInput, start: Array, forcing: Array) -> Array:
        """The change of the state in each step, shape (steps, size).

        `forcing` has the values that multiply B in each step. For the system itself, they are u.
        """
        size = len(start)
        kinds, which = np.unique(
            np.column_stack([held.doublings, held.u[:, self.pencil.bilinear]]),
            axis=0,
            return_inverse=True,
        )
        with np.errstate(all="ignore"):  # a state that overflows is for the caller to notice
            matrices = [self._matrix(held.unit, int(kind[0]), kind[1:]) for kind in kinds]
            state = np.zeros(size + forcing.shape[1], np.result_type(start, *matrices))
            state[:size] = start
            changes = np.empty((len(which), size), state.dtype)
            for change, kind, values in zip(changes, which.tolist(), forcing, strict=True):
                state[size:] = values
                np.dot(matrices[kind], state, out=change)
                state[:size] += change
        return changes

    def _matrix(self, unit: float, doublings: int, level: Array) -> Array:
        """[Ψ Γ] for one length, at one level of the inputs that multiply the state."""
        key = (unit, *level)
        if key not in self._known:
            self._known[key] = {-FINER: self._first_matrix(unit / 2**FINER, level)}
        known = self._known[key]
        shorter = max(each for each in known if each <= doublings)
        matrix = known[shorter]
        for _ in range(doublings - shorter):
            matrix = 2 * matrix + matrix[:, : len(matrix)] @ matrix
            matrix[abs(matrix) < NEGLIGIBLE_ENTRY] = 0
        known[doublings] = matrix
        return matrix

    def _first_matrix(self, h: float, level: Array) -> Array:
        E, A, B = self.pencil.E, self.pencil.at(level), self.pencil.B
        # Unless all equations are scaled alike, an algebraic one is far smaller and loses digits.
        sizes = (abs(E) + h * abs(A)).max(axis=1, keepdims=True)
        E, A, B = E / sizes, A / sizes, B / sizes
        slopes = h * np.hstack([A, B])
        first = WEIGHT * np.linalg.solve(E - h * STAGE * A, slopes)
        if np.isrealobj(slopes) and np.isrealobj(E):
            return 2 * first.real
        return first + np.conj(WEIGHT) * np.linalg.solve(E - h * np.conj(STAGE) * A, slopes)
