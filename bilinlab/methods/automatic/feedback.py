"""The states that the N_j feed back into the system. No residual of the surrogate asks for them.

They are the next level of the Volterra series: the term N x u acts like an input in the direction
N x, and the outputs depend on the directions Nᵀ y of the left states y.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg as la

from ...algebra.functions import MatrixFunction
from ...analysis.frequency import couple
from ...analysis.states import solutions, states
from ...core.system import BilinearSystem
from ...support.types import Array, Matrix
from .moments import MomentTask
from .pod import for_each_output
from .surrogate import Surrogate
from .tuning import TUNING


def add_feedback(surrogate: Surrogate) -> None:
    """Add the states that only an input that varies brings about.

    While the input swings around the middle of its box, so does the state, and the N_j feed the
    product of the two back into the system.
    """
    problem, model = surrogate.problem, surrogate.model
    if not (surrogate.can_improve and problem.bilinear and problem.amplitude):
        return
    middle, swings = problem.middle, (problem.box.hi - problem.box.lo) / 2
    samples, small = surrogate.sample(middle), model.system.at(**middle.values)
    lowest = samples.points[:1]  # it stands for 0, where K may be singular
    if middle.start is None:
        steady = solutions(samples.system, lowest, small.B(0) @ problem.box.middle[:, None], None)
    else:
        steady = model.states[middle.start, 0][:, None, None]
    forcing = small.B(0) + couple(small, lowest, steady)[:, 0]
    X = solutions(samples.system, samples.points, forcing * swings, None)

    omega, full = samples.goal.frequency_at(1 / 2), surrogate.full.system.at(**middle.values)
    N = [swings[j] * full.N[j](omega) for j in problem.bilinear]
    K = surrogate.full.in_scenario(middle.from_rest()).K
    ports = _fed_back(surrogate, K, N, X, for_each_output(samples.Y))
    shifts: list[complex] = [samples.goal.frequency_at(share) for share in (1 / 3, 2 / 3)]
    surrogate.extend(MomentTask(ports, count=1), shifts)


def add_next_level(surrogate: Surrogate, ports: BilinearSystem) -> BilinearSystem:
    """Add what the N_j make of the main states of `ports`, at all shifts so far.

    `ports` is the full model, or what this function has returned: the linear system with the same
    K whose B and C are those directions.
    """
    full, omega = surrogate.full.system, surrogate.problem.goal.first_grid()
    B, C = ports.B.map(surrogate.coordinates), ports.C.T.map(surrogate.coordinates).T
    small = BilinearSystem(surrogate.model.system.K, B=B, C=C)
    # On a logarithmic grid, these weights turn a sum over the states into a Gramian's integral.
    X, Y = (side * np.sqrt(omega)[:, None] for side in states(small, 1j * omega))
    ports = _fed_back(surrogate, full.K, [M for N in full.N for _, M in N.terms], X, Y)
    surrogate.extend(MomentTask(ports, count=2), surrogate.shifts)
    return ports


def _fed_back(
    surrogate: Surrogate, K: MatrixFunction, N: list[Matrix], X: Array, Y: Array
) -> BilinearSystem:
    """The linear system with this K, whose B and C are what the N make of the main states.

    X and Y are states of the surrogate, with the shape (order, points, columns).
    """
    X, Y = (surrogate.lift(_main_directions(side.reshape(len(side), -1))) for side in (X, Y))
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
