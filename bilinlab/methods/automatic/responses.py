"""The responses of models to test signals: by shared step matrices, or else by `simulate`."""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import cast

import numpy as np

from ...analysis.parameter_box import in_the_middle
from ...analysis.simulation import Trajectory
from ...analysis.simulation.equations import Equations
from ...analysis.simulation.held import HeldInput, HeldSteps
from ...analysis.simulation.run import TIGHTEST_RTOL, solve
from ...analysis.simulation.signals import Signal
from ...forms.pencil import count_delay_lines, pencil_of
from ...forms.states import as_written, highest_term
from ...support.errors import ConvergenceError, StructureError
from ...support.types import Array
from .problem import Problem
from .scenarios import Model
from .signals import TestSignal
from .tuning import TUNING

MOST_STATES = 1500  # of a pencil whose step matrices are affordable
KEPT_PENCILS = 16
# Soon after a jump, a simulation can be off by some ten times its tolerance.
SIMULATION_MARGIN = 100
USUAL_RTOL = 1e-7  # that of `simulate`
# A reduced model that takes this many times the steps of the reference rings with poles of its own.
STEPS_FACTOR = 30
LEAST_STEPS = 300  # that the reference counts as having taken


class Responses:
    """Simulates the `reference` and other models alike. `doubts` are the warnings of the first."""

    def __init__(self, reference: Model, full: Model, problem: Problem) -> None:
        self._full = full
        self.doubts: set[str] = set()
        self._reference = reference
        self._problem = problem
        self.rtol = max(
            (problem.tol or TUNING.error_without_tol) / SIMULATION_MARGIN, TIGHTEST_RTOL
        )
        if problem.is_differential_algebraic:  # a looser one overlooks a wrong value at a jump
            self.rtol = min(self.rtol, USUAL_RTOL)
        self._most_steps = LEAST_STEPS
        self._steps = lru_cache(KEPT_PENCILS)(self._new_steps)

        system = in_the_middle(reference.system)
        self._d = highest_term(system)[0]
        is_small = self._d * system.order <= MOST_STATES
        lines = count_delay_lines(system) if is_small else 0
        self._line_length = TUNING.delay_line_length(lines)
        size = self._d * system.order + lines * self._line_length
        #: Whether held signals go by step matrices.
        self.are_quick = size <= MOST_STATES
        #: How many values of the parameters are affordable in one validation.
        self.most_values = max(6, round(TUNING.dense_work / size**3))
        #: Whether the responses are those of the models themselves, and of no approximate delay.
        self.are_exact = lines == 0 or not self.are_quick
        #: Whether the same step matrices can be had for the full model, with no approximation.
        self.suit_the_full_model = self._d * full.order <= MOST_STATES and lines == 0

    def tighten(self, factor: float) -> None:
        """Simulate more accurately by this factor, if it is below 1."""
        self.rtol = max(self.rtol * min(factor, 1), TIGHTEST_RTOL)

    def outputs(self, model: Model, signal: TestSignal) -> Array:
        """The outputs at the signal's times, shape (times, p). They are NaN after a failure."""
        if not (signal.held and self.are_quick):
            # Nothing else confirms what the algebraic equations of the surrogate do at a jump.
            takes_the_full = model is self._reference and self._problem.is_differential_algebraic
            return self.simulated(self._full if takes_the_full else model, signal)
        try:
            z = self._held_states(model, signal)
        except (np.linalg.LinAlgError, StructureError):
            return np.full((len(signal.t), model.system.outputs), np.nan)
        with np.errstate(all="ignore"):
            y = z @ self._steps_for(model, signal).pencil.C.T
        # Each is read at the end of its step, and so before the next jump.
        y[1:] += signal.held.u @ model.system.D.T
        return y

    def simulated(self, model: Model, signal: TestSignal) -> Array:
        """The same with error control."""
        try:
            return self._trajectory(model, signal, keeps_states=False).y
        except (StructureError, ConvergenceError):  # as for a reduced model with an impulse
            return np.full((len(signal.t), model.system.outputs), np.nan)

    def states(self, model: Model, signal: TestSignal, by_matrices: bool = False) -> Array:
        """The states x at the times of the signal, shape (n, times)."""
        if by_matrices:
            return self._held_states(model, signal)[:, : model.order].T
        try:
            x = np.asarray(self._trajectory(model, signal, keeps_states=True).x)
        except StructureError:  # an algebraic unknown that no output shows may hold an impulse
            return np.zeros((model.order, len(signal.t)))
        return x.reshape(len(x), self._d, -1)[:, 0].T

    def sizes_of_terms(self, signal: TestSignal) -> Array:
        """How large each output of the reference would get if none of its terms cancelled."""
        if not self.are_quick:
            return np.zeros(self._reference.system.outputs)
        C = self._steps_for(self._reference, signal).pencil.C
        return abs(C) @ abs(self._held_states(self._reference, signal)).max(axis=0)

    def snapshots(
        self, signal: TestSignal, sizes: Array, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """The changes of the reference's state in each step, and those of its adjoint state.

        The adjoint system has the same levels. It is driven through all outputs, which have these
        `sizes`, with random signs.
        """
        n, held = self._reference.order, signal.held
        X = self.states(self._reference, signal, by_matrices=held is not None)
        Y = np.zeros(X.shape)
        if held is not None:
            jumps = np.cumsum(signal.is_at_a_jump[:-1])
            forcing = random.choice([-1, 1], (jumps[-1] + 1, len(sizes)))[jumps] / sizes
            y = self._steps_for(self._reference, signal).adjoint_states(held, forcing)
            Y = np.nan_to_num(y[:, (self._d - 1) * n : self._d * n].T, posinf=0, neginf=0)
        roots = np.diff(signal.t) ** TUNING.length_power
        return np.diff(X) / roots, np.diff(Y) / roots

    def _held_states(self, model: Model, signal: TestSignal) -> Array:
        steps = self._steps_for(model, signal)
        start = np.zeros(len(steps.pencil.A))
        if signal.start is not None:
            start = steps.pencil.from_state @ model.states[signal.start].ravel()
        return steps.states(cast(HeldInput, signal.held), start)

    def _steps_for(self, model: Model, signal: TestSignal) -> HeldSteps:
        return self._steps(model, tuple(signal.values.items()))

    def _new_steps(self, model: Model, values: tuple[tuple[str, float], ...]) -> HeldSteps:
        return HeldSteps(pencil_of(model.system.at(**dict(values)), self._line_length))

    def _trajectory(self, model: Model, signal: TestSignal, keeps_states: bool) -> Trajectory:
        x0 = None if signal.start is None else as_written(model.states[signal.start])
        system, is_reduced = model.system.at(**signal.values), model.order < self._reference.order
        equations = Equations(
            system, Signal(signal.u, signal.t, system.inputs, hold=signal.hold), x0, keeps_states
        )
        most_steps = STEPS_FACTOR * self._most_steps if is_reduced else np.inf
        with warnings.catch_warnings(record=True, action="always") as caught:
            trajectory = solve(equations, self.rtol, most_steps=most_steps)
        if not is_reduced:
            self.doubts |= {str(each.message) for each in caught}
            self._most_steps = max(self._most_steps, trajectory.steps)
        return trajectory
