"""The vectors that one factorisation of K(σ) gives: the Taylor coefficients of both sides.

They span a rational Krylov space.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...algebra.functions import MatrixFunction
from ...algebra.matrix_series import Expansion, Point, constant
from ...algebra.resolvent import Resolvent
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.types import Array, Matrix

# A shift that meets a pole moves by this factor, which takes it off the axis too.
SIDESTEP = 1.01 * np.exp(-0.02j)
# If changing the entries of B, N and C by this share can change G2 by its own size, then its
# computed values are nothing but rounding errors.
NUDGE = 1e-11


class Moments(NamedTuple):
    """The Taylor coefficients of K(s)⁻¹ B(s) and of K(s)⁻ᴴ C(s)ᴴ at a shift, side by side."""

    vectors: Array
    g2_vanishes: bool


@dataclass(frozen=True)
class MomentTask:
    """Gives the `Moments` at a shift. A class, so that workers can unpickle it."""

    system: BilinearSystem
    count: int

    def __call__(self, shift: complex) -> Moments:
        """Factorise once, and solve for both sides."""
        shift, resolvent = factorised_near(self.system.K, shift)
        X, Y = taylor_coefficients(self.system, resolvent, Point(shift, self.count - 1))
        return Moments(np.hstack(X + Y), _g2_vanishes(self.system, resolvent, shift, X, Y))


def factorised_near(K: MatrixFunction, shift: complex) -> tuple[complex, Resolvent]:
    """K factorised at the shift or, if that is a pole, beside it."""
    try:
        return shift, Resolvent(K, shift)
    except SingularError:
        return SIDESTEP * shift, Resolvent(K, SIDESTEP * shift)


def taylor_coefficients(
    system: BilinearSystem, resolvent: Resolvent, point: Point
) -> tuple[list[Array], list[Array]]:
    """The first blocks of Theorems 4 and 5, and the derivatives that these theorems match."""
    K, B, C = (Expansion.of(F, point) for F in (system.K, system.B, system.C))

    def solve_adjoint(b: Array) -> Array:
        return resolvent.solve_quickly(b.conj(), transposed=True).conj()

    X = K.solve(B @ constant(np.eye(system.inputs)), resolvent.solve_quickly)
    Y = K.H.solve(C.H @ constant(np.eye(system.outputs)), solve_adjoint)
    return X, Y


def _g2_vanishes(
    system: BilinearSystem, resolvent: Resolvent, shift: complex, X: list[Array], Y: list[Array]
) -> bool:
    """Whether G2 and its first derivatives are zero up to rounding, as a symmetry can make them."""
    if system.is_linear:
        return True
    random = np.random.default_rng(0)

    def nudged(M: Matrix) -> Matrix:
        if isinstance(M, np.ndarray):
            return M * (1 + NUDGE * random.uniform(-1, 1, M.shape))
        changed = M.copy()
        changed.data = nudged(M.data)
        return changed

    def g2(N: list[MatrixFunction], X: list[Array], Y: list[Array]) -> Array:
        right, left = np.hstack(X[:2]), np.hstack(Y[:2])
        return np.array([left.conj().T @ F.times(F.coefficients(shift)[0], right) for F in N])

    N = [F.map(nudged) for F in system.N]
    other = BilinearSystem(system.K, None, system.B.map(nudged), system.C.map(nudged))
    values = g2(list(system.N), X, Y)
    change = g2(N, *taylor_coefficients(other, resolvent, Point(shift, 1))) - values
    # Each entry has units of its own. An exact zero, as from underflow, shows nothing.
    return bool((abs(values) <= abs(change)).all() and change.any())
