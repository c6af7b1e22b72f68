"""The error estimate of each step, in units of what is allowed: a step is good up to 1.

On a step, the solution is a polynomial. Where that resolves the true solution, its Legendre
coefficients fall off quickly, and the last ones show the size of what was left out. This is
checked for the state and for each output.

The polynomial knows the input only at the stages. A pulse or a jump between them would go
unseen, so an input function is also checked at other times, once for each delay with which it acts.
"""

from __future__ import annotations

import numpy as np

from ...support.types import Array
from .equations import Equations
from .peaks import Peaks, relative_size, running_peak
from .radau import Radau
from .window import Steps, Trial

# The last coefficient vanishes by symmetry for an even or an odd solution, so the one before it
# counts too. That one is larger by nature, and is discounted.
TAIL_FACTORS = (0.3, 1.0)
# An output below this share of what C could make of the state, as at the far end of a chain,
# is not resolved on its own: that would take tiny steps for values that do not matter.
OUTPUT_FLOOR = 1e-4
# A tail that is no larger than this many times the rounding errors says nothing.
NOISE_MARGIN = 30

# A jump between a step's start and its first stage shows at this position, just after the start.
# At the start itself, the input may still have the value from before a jump.
PROBE_POSITION = 1e-6
# A smooth input differs from its polynomial by about as much as its last few coefficients.
# A difference of many times that is a feature that the stages have missed.
INPUT_TAIL_LENGTH = 3
INPUT_TAIL_MARGIN = 30
# The coefficients of a very steep input do not fall below this share of their largest. Then the
# error of a step is the sum of many like the last.
UNRESOLVED_INPUT = 0.05


class ErrorEstimate:
    """Judges steps against the tolerance `rtol`."""

    def __init__(self, equations: Equations, scheme: Radau, rtol: float) -> None:
        self.equations = equations
        self.scheme = scheme
        self.rtol = rtol
        self._to_tail = scheme.state_to_series[-len(TAIL_FACTORS) :].T * TAIL_FACTORS
        self._to_output_tail = self._to_tail
        if equations.constraints:  # a step's start is left out, since outputs may jump there
            of_stages = scheme.stages_to_series[-len(TAIL_FACTORS) :].T * TAIL_FACTORS
            self._to_output_tail = np.pad(of_stages, ((1, 0), (0, 0)))
        self.input_sizes = abs(equations.inputs).max(axis=0)
        self.input_delays = {0.0, *(delay for _, delay in equations.B)}
        # u at the output times. On a named jump, the steps need the value from before it.
        self._known = equations.inputs.copy()
        if equations.signal.function and len(equations.signal.breaks) > 0:
            self._known = equations.stage_input(equations.signal.t)

    def note_break(self, time: float) -> None:
        """Take note of a break that was found on the way, and may lie on an output time."""
        t = self.equations.signal.t
        after = int(np.searchsorted(t, time))
        beside = np.s_[max(after - 1, 0) : after + 1]
        self._known[beside] = self.equations.stage_input(t[beside])

    def errors(self, trial: Trial, peaks: Peaks) -> Array:
        """Each step's error over the allowed one; infinite where the step is of no use at all."""
        steps = trial.steps
        scale = peaks.state_scale(steps.X)
        errors = np.maximum(
            self._state_errors(trial, scale, peaks.units),
            self._output_errors(trial, scale, peaks),
        )
        errors = np.nan_to_num(errors.clip(0) / self.rtol, nan=np.inf, posinf=np.inf)
        # Samples hold no surprises, since the steps end on their kinks.
        if self.equations.signal.function is not None:
            for delay in self.input_delays:
                errors = self._with_input_errors(errors, steps, delay)
        errors[trial.converged :] = np.inf
        return errors

    def _state_errors(self, trial: Trial, scale: Array, units: Array | None) -> Array:
        X = trial.steps.X
        tails = _times(X, self._to_tail)
        if constraints := self.equations.constraints:
            tails = constraints.continuous_parts(tails, units)
            if self.equations.keeps_states:
                of_all = relative_size(_times(X, self._to_output_tail), scale, units)
                return np.maximum(
                    relative_size(tails, scale, units), of_all - NOISE_MARGIN * trial.noise
                )
        return relative_size(tails, scale, units)

    def _output_errors(self, trial: Trial, state_scale: Array, peaks: Peaks) -> Array:
        Y = trial.steps.Y
        possible = possible_outputs(self.equations, state_scale, peaks.units)
        sizes = np.maximum(abs(Y).max(axis=-1), OUTPUT_FLOOR * possible)
        tails = abs(Y @ self._to_output_tail).max(axis=-1) - NOISE_MARGIN * trial.noise * possible
        return (tails / running_peak(sizes, peaks.outputs)).max(axis=0)

    def _with_input_errors(self, errors: Array, steps: Steps, delay: float) -> Array:
        """Larger where the stages do not resolve u(t - delay), and infinite where they miss it."""
        u = steps.u
        if delay > 0:
            u = self.equations.stage_input(steps.window.times(self.scheme.nodes), delay)
        step, position, true = self._probe_input(steps, delay)
        interpolated = np.einsum("ij,ijk->ik", self.scheme.stage_basis(position), u[step])
        series = self.scheme.stages_to_series @ u
        tails = abs(series[:, -INPUT_TAIL_LENGTH:]).max(axis=1)
        allowed = INPUT_TAIL_MARGIN * tails + self.rtol * self.input_sizes
        strays = abs(interpolated - true) > allowed[step] + self.rtol * abs(true)
        least = UNRESOLVED_INPUT * abs(series[:, 1:]).max(axis=1) + self.rtol * self.input_sizes
        errors = np.where((tails > least).any(axis=1), self.scheme.stages * errors, errors)
        errors[step[strays.any(axis=1)]] = np.inf
        return errors

    def _probe_input(self, steps: Steps, delay: float) -> tuple[Array, Array, Array]:
        """The step, position and value of u(t - delay) where it is known, and after each start."""
        window = steps.window
        known_at = self.equations.signal.t + delay
        rows, step, position = window.locate(known_at, until=window.start + window.count * window.h)
        after_starts = window.times(np.array([PROBE_POSITION])).ravel()
        # A time at the very start of a step may lie on a break, and hold the value from before it.
        inside = position >= PROBE_POSITION
        step, position = step[inside], position[inside]
        return (
            np.concatenate([step, np.arange(window.count)]),
            np.concatenate([position, np.full(window.count, PROBE_POSITION)]),
            np.concatenate(
                [self._known[rows][inside], self.equations.stage_input(after_starts, delay)]
            ),
        )


def _times(X: Array, matrix: Array) -> Array:
    """X @ matrix, as one large product, which is faster than many small ones."""
    return (X.reshape(-1, X.shape[-1]) @ matrix).reshape(*X.shape[:-1], -1)


def possible_outputs(equations: Equations, state_scale: Array, units: Array | None) -> Array:
    """What C could make of a state of this scale, shape (p, steps)."""
    possible = np.zeros((equations.p, state_scale.shape[1]))
    for (derivative, _), C in equations.C.items():
        gains = abs(C if units is None else C * units).max(axis=1, keepdims=True)
        possible += gains * state_scale[derivative]
    return possible
