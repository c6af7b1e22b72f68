"""The vectors that one factorisation of K(σ) gives: the Taylor coefficients of both sides.

They span a rational Krylov space. The N_j lead on to the next level of the Volterra series: the
term N x u acts like an input in the direction N x, and the outputs depend on the directions Nᵀ y of
the left states y.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from ...algebra.functions import MatrixFunction
from ...algebra.matrix_series import Expansion, Point, constant
from ...algebra.resolvent import Resolvent
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.types import Array, Matrix
from .tuning import TUNING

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


def fed_back(
    K: MatrixFunction, N: list[Matrix], X: Array, Y: Array, lift: Callable[[Array], Array]
) -> BilinearSystem:
    """The linear system with this K, whose B and C are what the N make of the main states.

    X and Y have the shape (width, points, columns), and `lift` takes them to the size of K.
    """
    X, Y = (lift(_main_directions(side.reshape(len(side), -1))) for side in (X, Y))
    B = _main_directions(np.hstack([M @ X for M in N]))
    C = _main_directions(np.hstack([M.T @ Y for M in N])).T
    return BilinearSystem(K, None, B, C)


def _main_directions(X: Array) -> Array:
    """The leading real left singular vectors, each times its singular value."""
    if np.iscomplexobj(X):
        X = np.hstack([X.real, X.imag])
    U, values, _ = la.svd(X, full_matrices=False)
    most, least_share = TUNING.feedback_directions
    count = min(np.count_nonzero(values >= least_share * values[0]), most)
    return U[:, :count] * values[:count]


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
