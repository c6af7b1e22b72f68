"""The Radau IIA scheme: polynomials on one step, held as their values at the stages.

A *position* in a step runs from 0 at its start to 1 at its end. The stages lie at the positions
c_1 < ... < c_q = 1, so the last stage is the end of the step. The matrix A integrates the
polynomial through q values from the start to each stage. For a step of length h::

    x^(k)(stage i) = x^(k)(start) + h Σ_l A_il x^(k+1)(stage l)

So the highest derivative at the stages, W, and the state at the start determine everything else.
With W as the only unknown, a second-order system keeps its size and its sparsity.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from ...support.types import Array

# Where the solution is smooth, a high order allows long steps.
SMOOTH_STAGES = 12
# Every kink of the input ends a step. With many kinks the steps are short whatever the order,
# and fewer stages make them cheaper.
KINKED_STAGES = 6
MANY_KINKS = 20


def choose_scheme(kinks: int) -> Radau:
    """The scheme for an input with this number of kinks."""
    return Radau(SMOOTH_STAGES if kinks < MANY_KINKS else KINKED_STAGES)


class Radau:
    """The scheme with q stages, which has order 2q - 1 at the end of a step.

    Attributes
    ----------
    nodes : ndarray, shape (q,)
        The positions of the stages.
    A : ndarray, shape (q, q)
        The integration matrix.
    eigenvalues, T : ndarray, shapes (q,) and (q, q)
        Its diagonalisation, A = T diag(eigenvalues) T⁻¹.
    stages_to_series : ndarray, shape (q, q)
        Turns values at the stages into the Legendre coefficients of their polynomial.
    state_to_series : ndarray, shape (q + 1, q + 1)
        Does the same for values at the start and the stages.
    """

    def __init__(self, stages: int) -> None:
        self.stages = stages
        # Legendre polynomials live on [-1, 1]. There the stages are the roots of P_q - P_(q-1).
        series = np.zeros(stages + 1)
        series[stages] = 1
        series[stages - 1] = -1
        roots = legendre.legroots(series).real
        roots[-1] = 1  # without rounding, since this stage is the start of the next step
        self.nodes = (roots + 1) / 2

        start_and_roots = np.concatenate([[-1], roots])
        self.stages_to_series = np.linalg.inv(legendre.legvander(roots, stages - 1))
        self.state_to_series = np.linalg.inv(legendre.legvander(start_and_roots, stages))
        integrals = legendre.legint(self.stages_to_series, lbnd=-1)
        self.A = legendre.legval(roots, integrals).T / 2  # [-1, 1] is twice as long as [0, 1]
        self.eigenvalues, self.T = np.linalg.eig(self.A)

        start_and_nodes = np.concatenate([[0], self.nodes])
        self._stages_to_chebyshev = np.linalg.inv(_chebyshev(self.nodes, stages))
        self._state_to_chebyshev = np.linalg.inv(_chebyshev(start_and_nodes, stages + 1))

    def stage_basis(self, positions: Array) -> Array:
        """The Lagrange polynomials of the stages, shape (len(positions), q)."""
        return _chebyshev(positions, self.stages) @ self._stages_to_chebyshev

    def state_basis(self, positions: Array) -> Array:
        """The Lagrange polynomials of the start and the stages, shape (len(positions), q + 1)."""
        return _chebyshev(positions, self.stages + 1) @ self._state_to_chebyshev

    def integrate_separately(self, W: Array, starts: Array, h: float) -> Array:
        """Z for steps that each begin at a state of their own; `starts` has shape (d, n, steps)."""
        derivatives = [W]
        for start in starts[::-1]:
            derivatives.insert(0, start[..., None] + self._integral(derivatives[0], h))
        return np.array(derivatives)

    def integrate_consecutively(self, W: Array, state: Array, h: float) -> Array:
        """Z for steps that follow one another, the first of them beginning at `state`."""
        d = len(state)
        Z = np.empty((d + 1, *W.shape), W.dtype)
        Z[d] = W
        for k in reversed(range(d)):
            Z[k] = self._integral(Z[k + 1], h)
            gained_in_earlier_steps = np.cumsum(Z[k, :, :-1, -1], axis=1)
            Z[k, :, 1:] += gained_in_earlier_steps[..., None]
            Z[k] += state[k][:, None, None]
        return Z

    def _integral(self, values: Array, h: float) -> Array:
        """The integral from the start of each step to its stages, which are the last axis."""
        return (values.reshape(-1, self.stages) @ (h * self.A.T)).reshape(values.shape)


def _chebyshev(positions: Array, count: int) -> Array:
    """The first `count` Chebyshev polynomials on [0, 1], shape (len(positions), count).

    Unlike the Legendre polynomials, they have a closed form, so they need no Python loop.
    """
    angles = np.arccos(np.clip(2 * positions - 1, -1, 1))
    return np.cos(angles[:, None] * np.arange(count))
