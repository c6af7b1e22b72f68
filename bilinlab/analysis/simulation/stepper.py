"""The present state of a simulation, and the iteration that finds the next steps.

The collocation equations are linear in the highest derivative W, but they couple all stages and
change with the input. They are solved by defect correction. From W = 0, each *sweep* does::

    W ← W + P⁻¹ (B u - (K - Σ u_j N_j) x)

Here x is integrated from W, and P is the left-hand side for a constant input (`Preconditioner`).
The less u varies within the window, the fewer sweeps it takes.
"""

from __future__ import annotations

import numpy as np

from ...support.types import Array
from .equations import Equations
from .history import History
from .peaks import Peaks, relative_size
from .preconditioner import Preconditioner
from .radau import Radau
from .window import Steps, Trial, Window, count_leading

# Beyond this many sweeps, a shorter window is cheaper than going on.
MAX_SWEEPS = 15
# More sweeps than this suggest that u has left the value for which P was factorised.
FRESH_SWEEPS = 4
# The first sweeps say little about the rate. After them, a first step whose change hardly
# shrinks will not converge, and neither will those that follow it.
SETTLING_SWEEPS = 3
HOPELESS_RATE = 0.9

# The iteration's error adds up over the steps, and no estimate sees it: it has to be this many
# times smaller than rtol.
CONVERGED_MARGIN = 1000
# A rate predicts the remaining error only once the change itself is small.
SMALL_CHANGE = 1e-3
# A change that no longer halves has met rounding. It is then held to a lesser margin.
STAGNANT_RATE = 0.5
STAGNANT_MARGIN = 10
# A pressure or a constraint's force is a derivative of other unknowns, so its rounding errors grow
# as the steps shrink. They are put up with to this relative size, whatever rtol is.
LARGEST_NOISE = 1e-5
SMALLEST_NOISE = 1e-13


class Stepper:
    """Solves windows that begin at the present `time` and `state`, and moves past accepted ones."""

    def __init__(
        self, equations: Equations, scheme: Radau, rtol: float, units: Array | None = None
    ) -> None:
        self.equations = equations
        self.scheme = scheme
        self.rtol = rtol
        self.time = equations.start
        self.state = equations.initial_state
        self.history = History(equations.delays, scheme, equations.history)
        self.peaks = Peaks.at_rest(equations.d, equations.n, equations.p, units)
        self.steps_taken = 0
        self._preconditioner: Preconditioner | None = None

    def solve(self, window: Window) -> Trial | None:
        """The solution on a window, or None if the preconditioner is singular for its steps."""
        times = window.times(self.scheme.nodes)
        u = self.equations.stage_input(times)
        try:
            trial = self._iterate(window, times, u)
        except np.linalg.LinAlgError:
            self._preconditioner = None
            return None
        if trial.sweeps > FRESH_SWEEPS:
            self._preconditioner = None
        return trial

    def advance(self, steps: Steps) -> None:
        """Move to the end of accepted steps."""
        self.history.remember(steps)
        self.peaks = self.peaks.through(steps)
        self.time = steps.window.end
        self.state = steps.X[:, :, -1, -1]
        self.steps_taken += steps.window.count

    def _iterate(self, window: Window, times: Array, u: Array) -> Trial:
        """Sweep until every step has converged, or until there is no hope of that."""
        equations, constraints = self.equations, self.equations.constraints
        integrate = self.scheme.integrate_consecutively
        preconditioner = self._preconditioner_for(window, u)
        forcing = equations.right_side(times, u)
        rest = np.zeros_like(self.state)

        Z = integrate(np.zeros_like(forcing), self.state, window.h)
        previous_change = np.full(window.count, np.nan)  # the first sweep has no rate
        noise = 0.0
        for sweep in range(1, MAX_SWEEPS + 1):
            defect = forcing - equations.left_side(Z, u, self._delayed(window, times, Z))
            update = integrate(preconditioner.solve(defect), rest, window.h)
            Z += update

            # Only the state is measured. Z[-1] is the highest derivative.
            scale, units = self.peaks.state_scale(Z[:-1]), self.peaks.units
            changed = (
                constraints.parts_that_matter(update[:-1], units) if constraints else update[:-1]
            )
            change = relative_size(changed, scale, units)
            rate = change / previous_change
            converged = _has_converged(change, rate, self.rtol)
            if constraints:  # go on to the rounding errors, since the error estimate must know them
                converged &= (change <= SMALLEST_NOISE) | (sweep == MAX_SWEEPS)
            if constraints and rate[0] > STAGNANT_RATE and change[0] <= LARGEST_NOISE:
                continuous = relative_size(
                    constraints.continuous_parts(update[:-1], units), scale, units
                )
                converged |= continuous <= self.rtol / STAGNANT_MARGIN
                noise = float(change[0])
            is_promising = converged[0] or rate[0] < HOPELESS_RATE
            if converged.all() or (sweep > SETTLING_SWEEPS and not is_promising):
                break
            previous_change = change

        X = self._with_starts(Z)
        steps = Steps(window=window, u=u, X=X, Y=equations.undelayed_output(X))
        return Trial(steps=steps, converged=count_leading(converged), sweeps=sweep, noise=noise)

    def _preconditioner_for(self, window: Window, u: Array) -> Preconditioner:
        """The last preconditioner if it still fits, since factorising is the costly part."""
        if self._preconditioner is None or not self._preconditioner.fits(window):
            mean = u.mean(axis=(0, 1))
            self._preconditioner = Preconditioner(self.equations, self.scheme, window, mean)
        self._preconditioner.h = window.h
        return self._preconditioner

    def _delayed(self, window: Window, times: Array, Z: Array) -> dict[float, Array]:
        """The state τ before each stage, for each delay τ."""
        if not self.equations.delays:
            return {}
        return self.history.delayed(times, window, self._with_starts(Z))

    def _with_starts(self, Z: Array) -> Array:
        """X from Z: drop the highest derivative, and put each step's start before its stages."""
        at_stages = Z[:-1]
        ends = at_stages[..., -1]
        starts = np.concatenate([self.state[..., None], ends[:, :, :-1]], axis=2)
        return np.concatenate([starts[..., None], at_stages], axis=3)


def _has_converged(change: Array, rate: Array, rtol: float) -> Array:
    """Whether the error left in each step is negligible, or small and stuck at rounding level."""
    next_change = change * np.fmin(rate, 1)  # fmin takes an unknown rate for 1
    negligible = (next_change <= rtol / CONVERGED_MARGIN) & (change < SMALL_CHANGE)
    stuck = (rate > STAGNANT_RATE) & (change <= rtol / STAGNANT_MARGIN)
    return negligible | stuck
