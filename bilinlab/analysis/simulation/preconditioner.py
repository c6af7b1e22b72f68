"""The collocation equations for a constant input ū, which can be solved directly.

**One step from rest.** Integration multiplies the values at the stages by hA. In the eigenvectors
of A, that is a division by the *shift* μ = 1 / (h λ), for each eigenvalue λ. So the stages
decouple, with μ in the role of s, and a right-hand side r gives the highest derivative::

    w = μ^d (K(μ) - Σ ū_j N_j(μ))⁻¹ r

These matrices have the size and the sparsity of the system itself.

**A window of steps.** All steps are first solved from rest, at once. If step i then ends at e_i,
and Φ carries a state across one step, it truly ends at::

    x_i = Φ x_(i-1) + e_i

Finally each step adds its response to the state at which it truly starts. Φ is dense, so windows
are for small systems only.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.types import Array
from .equations import Equations, StateTerm
from .radau import Radau
from .window import Window

# Step lengths that agree this closely share their factors. The sweeps remove the difference.
SAME_LENGTH = 1e-6
# One solve for the free response, and one more against the rounding in the ill-conditioned T.
FREE_RESPONSE_SOLVES = 2


class FreeResponse(NamedTuple):
    """What one step without forcing makes of each of the d n unit states."""

    W: Array  # (n * stages, d * n)
    transition: Array  # Φ, (d * n, d * n)


class Preconditioner:
    """The factors for the steps of `window` and the constant input `mean`, of shape (m,)."""

    def __init__(self, equations: Equations, scheme: Radau, window: Window, mean: Array) -> None:
        self.equations = equations
        self.scheme = scheme
        self.h = window.h

        if equations.is_real:
            # Conjugate shifts give conjugate results: solve for one, and count it twice.
            needed = scheme.eigenvalues.imag >= 0
            multiplicity = np.where(scheme.eigenvalues[needed].imag > 0, 2, 1)
        else:
            needed = np.ones(scheme.stages, dtype=bool)
            multiplicity = np.ones(scheme.stages, dtype=int)
        shifts = (1 / (self.h * scheme.eigenvalues[needed])).astype(complex)
        self._to_shifts = np.linalg.inv(scheme.T)[needed].astype(complex)
        self._to_stages = scheme.T[:, needed] * shifts**equations.d * multiplicity

        coefficients = [self._coefficients(term, shifts, mean) for term in equations.terms]
        self._solve_at_shifts = equations.solver.factor(np.array(coefficients).T)
        self._free = self._free_response(mean) if window.count > 1 else None

    def fits(self, window: Window) -> bool:
        """Whether these factors can serve another window."""
        if window.count > 1 and self._free is None:
            return False
        return abs(self.h - window.h) <= SAME_LENGTH * window.h

    def solve(self, R: Array) -> Array:
        """W for the right-hand side R, in consecutive steps of which the first starts from rest."""
        n, steps, stages = R.shape
        W = self._solve_from_rest(R)
        if self._free is None or steps == 1:
            return W
        rest = np.zeros((self.equations.d, n, 1))
        ends = _propagate(self._free.transition, self._ends(W, rest))
        responses = self._free.W @ ends[:, :-1]
        W[:, 1:] += responses.reshape(n, stages, steps - 1).swapaxes(1, 2)
        return W

    def _coefficients(self, term: StateTerm, shifts: Array, mean: Array) -> Array:
        """The factor of a term's matrix in K(μ) - Σ ū_j N_j(μ), for each shift μ."""
        if term.delay >= self.h:
            return np.zeros_like(shifts)  # it sees only the past, which no sweep changes
        factor = 1 if term.channel is None else -mean[term.channel]
        return factor * shifts**term.derivative * np.exp(-term.delay * shifts)

    def _solve_from_rest(self, R: Array) -> Array:
        """W for the right-hand side R, with every step starting from rest."""
        n, steps, stages = R.shape
        decoupled = (self._to_shifts @ R.reshape(-1, stages).T).reshape(-1, n, steps)
        solutions = self._solve_at_shifts(decoupled, False)  # not transposed
        W = solutions.reshape(len(solutions), -1).T @ self._to_stages.T
        if self.equations.is_real:
            W = np.ascontiguousarray(W.real)
        return W.reshape(R.shape)

    def _free_response(self, mean: Array) -> FreeResponse:
        """Solve one step from each unit state. The axis of steps counts these states."""
        equations = self.equations
        stages = self.scheme.stages
        size = equations.d * equations.n
        units = np.eye(size, dtype=equations.dtype).reshape(equations.d, equations.n, size)
        u = np.broadcast_to(mean, (size, stages, len(mean)))
        W = np.zeros((equations.n, size, stages), equations.dtype)
        for _ in range(FREE_RESPONSE_SOLVES):
            Z = self.scheme.integrate_separately(W, units, self.h)
            W = W - self._solve_from_rest(equations.left_side(Z, u, delayed={}))
        return FreeResponse(W=W.swapaxes(1, 2).reshape(-1, size), transition=self._ends(W, units))

    def _ends(self, W: Array, starts: Array) -> Array:
        """The states at which separate steps end, as the columns of a (d n, steps) array."""
        Z = self.scheme.integrate_separately(W, starts, self.h)
        return Z[:-1, :, :, -1].reshape(-1, W.shape[1])


def _propagate(transition: Array, ends: Array) -> Array:
    """Turn the columns e_i into x_i = Φ x_(i-1) + e_i, in place.

    Each pass doubles the number of earlier steps that a column includes, so that log2(steps)
    matrix products replace a loop over the steps.
    """
    power = transition
    reach = 1
    while reach < ends.shape[1]:
        ends[:, reach:] += power @ ends[:, :-reach]
        power = power @ power
        reach *= 2
    return ends
