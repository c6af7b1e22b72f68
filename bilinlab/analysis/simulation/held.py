"""Many held inputs on one small system, with step matrices that all of them share.

At a held input u a bilinear system is linear, and a step of length h changes its state by::

    Δz = Ψ z + Γ u,    with Ψ = exp(h E⁻¹ A_u) - I

The matrices of a step of twice the length follow from one product. So a signal that has few levels,
and whose steps are powers of two, costs little more than one product with a vector for each step.
The shortest step is one of Radau IIA, which also takes a singular E. There is no error control.

Below [Ψ Γ], each matrix has rows for the integral of C z over the step. With them, its transpose
is the step matrix of the adjoint system.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...algebra.orthonormal import NEGLIGIBLE_ENTRY
from ...forms.pencil import Pencil
from ...support.types import Array

FINER = 3  # the step of Radau IIA is the unit of time, halved this many times
# With two stages, Radau IIA is the sum of two implicit Euler steps. These are the factors of h and
# the weight of one of them, and the other has their conjugates.
STAGE = (2 + 1j * np.sqrt(2)) / 6
WEIGHT = (2 - 1j * np.sqrt(2)) / 4

Level: TypeAlias = tuple[float, ...]  # the values of the inputs that multiply the state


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
        self._known: dict[tuple[float, Level], dict[int, Array]] = {}
        self._inverses: dict[tuple[float, Level], Array] = {}

    @np.errstate(all="ignore")  # a state that overflows is for the caller to notice
    def states(self, held: HeldInput, start: Array) -> Array:
        """The state z at the start and after each step, shape (steps + 1, size)."""
        matrices = self._matrices(held, change=lambda matrix: matrix[: len(start)])
        return _advance(matrices, start, held.u)

    @np.errstate(all="ignore")
    def adjoint_states(self, held: HeldInput, forcing: Array) -> Array:
        """The same for Eᴴ y' = A_uᴴ y + Cᴴ v from rest. `forcing` has the real v of each step."""
        C, levels = self.pencil.C, held.u[:, self.pencil.bilinear]
        y = _advance(self._matrices(held, change=np.transpose), np.zeros(C.shape[1]), forcing)
        # These are the rows yᴴ E. A very short implicit Euler step removes even a singular E.
        h = held.unit / 2**FINER
        y[1:] += h * forcing @ C
        for level in set(map(tuple, levels.tolist())):
            ends = 1 + np.flatnonzero((levels == level).all(axis=1))
            y[ends] = y[ends] @ self._inverse(h, level)
        return y.conj()

    def _matrices(self, held: HeldInput, change: Callable[[Array], Array]) -> list[Array]:
        """For each step, what `change` makes of its matrix."""
        levels = map(tuple, held.u[:, self.pencil.bilinear].tolist())
        kinds = list(zip(held.doublings.tolist(), levels, strict=True))
        matrices = {kind: change(self._matrix(held.unit, *kind)) for kind in sorted(set(kinds))}
        return [matrices[kind] for kind in kinds]

    def _matrix(self, unit: float, doublings: int, level: Level) -> Array:
        if (unit, level) not in self._known:
            self._known[unit, level] = {-FINER: self._first_matrix(unit / 2**FINER, level)}
        known, size = self._known[unit, level], len(self.pencil.A)
        shorter = max(each for each in known if each <= doublings)
        matrix = known[shorter]
        for _ in range(doublings - shorter):
            matrix = 2 * matrix + matrix[:, :size] @ matrix[:size]
            matrix[abs(matrix) < NEGLIGIBLE_ENTRY] = 0
        known[doublings] = matrix
        return matrix

    def _first_matrix(self, h: float, level: Level) -> Array:
        E, A, sizes = self._scaled(h, level)
        C, slopes = self.pencil.C, h * np.hstack([A, self.pencil.B / sizes])

        def implicit_euler(stage: complex, weight: complex) -> Array:
            change = np.linalg.solve(E - h * stage * A, slopes)
            integral = h * (C @ np.eye(*change.shape) + stage * C @ change)
            return weight * np.vstack([change, integral])

        first = implicit_euler(STAGE, WEIGHT)
        if all(map(np.isrealobj, (E, slopes, C))):
            return 2 * first.real
        return first + implicit_euler(np.conj(STAGE), np.conj(WEIGHT))

    def _inverse(self, h: float, level: Level) -> Array:
        """That of E - h A_u."""
        if (h, level) not in self._inverses:
            E, A, sizes = self._scaled(h, level)
            self._inverses[h, level] = np.linalg.inv(E - h * A) / sizes.T
        return self._inverses[h, level]

    def _scaled(self, h: float, level: Level) -> tuple[Array, Array, Array]:
        """E and A_u over the sizes of their rows, and these. A small equation would lose digits."""
        E, A = self.pencil.E, self.pencil.at(np.array(level))
        sizes = (abs(E) + h * abs(A)).max(axis=1, keepdims=True)
        return E / sizes, A / sizes, sizes


def _advance(matrices: list[Array], start: Array, forcing: Array) -> Array:
    """All states z, if each step adds the first rows of its matrix times (z, forcing)."""
    size = len(start)
    both = np.zeros((len(forcing) + 1, size + forcing.shape[1]), np.result_type(start, matrices[0]))
    both[0, :size], both[:-1, size:] = start, forcing
    states = both[:, :size]
    for matrix, before, after in zip(matrices, both, states[1:], strict=False):
        np.add(before[:size], matrix.dot(before)[:size], out=after)
    return states
