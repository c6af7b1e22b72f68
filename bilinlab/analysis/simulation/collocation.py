"""The general way: plan a window of steps, solve it, judge it, and keep the good steps."""

from __future__ import annotations

import warnings

import numpy as np

from ...forms.states import as_written
from ...support.errors import BilinlabWarning
from ...support.progress import progress
from ...support.types import Array
from .accuracy import PROBE_POSITION, ErrorEstimate
from .breaks import SAME_TIME, break_times
from .constraints import impulse_error, require_regular
from .control import SHORTEST_STEP, StepControl
from .corners import find_corner
from .divergence import DivergenceWatch
from .effort import Effort
from .equations import Equations
from .growth import StepLimit
from .output import Output
from .radau import Radau, choose_scheme
from .stepper import Stepper
from .trajectory import Trajectory
from .unchecked import UncheckedSteps
from .units import hides_an_output, own_units
from .window import Window

# The first short step removes an impulse from the continuous parts, and the second from the others.
STEPS_PAST_AN_IMPULSE = 2
MOST_FAILURES_IN_A_ROW = 20  # of the shortest steps of a differential-algebraic system


def collocate(
    equations: Equations,
    rtol: float,
    stop_at_divergence: bool,
    keeps_states: bool,
    most_steps: float,
) -> Trajectory:
    """The trajectory by Radau IIA, with error control."""

    def finished(units: Array | None) -> _Run:
        run = _Run(equations, rtol, stop_at_divergence, keeps_states, units)
        run.go_to_the_end(most_steps)
        return run

    given = equations.initial_state
    if equations.constraints:
        require_regular(equations.system, equations.inputs[0], equations.end - equations.start)
    run = finished(units=None)
    if given.any() and run.time_of_impulse() == equations.start:
        equations.initial_state = _state_past_the_impulse(equations, rtol)
        run = finished(units=None)
    if run.time_of_impulse() is None and hides_an_output(equations, run.stepper.peaks):
        run = finished(own_units(equations, run.stepper.peaks, rtol))
    if (time := run.time_of_impulse()) is not None:
        raise impulse_error(time)

    run.unchecked.warn_if_they_matter(run.stepper.peaks, rtol)
    if equations.constraints and given.any():
        _warn_if_changed(given, run.first_state, rtol)
    diverged_at = run.watch.diverged_at
    if diverged_at is None:
        run.limit.warn_if_given_up()
    y, x = run.output.finish(diverged_at)
    x = None if x is None else as_written(x)
    t = equations.signal.t
    return Trajectory(t=t, y=y, diverged_at=diverged_at, steps=run.stepper.steps_taken, x=x)


def _state_past_the_impulse(equations: Equations, rtol: float) -> Array:
    """The initial state made consistent, by implicit Euler steps in which nothing else can move."""
    stepper = Stepper(equations, Radau(stages=1), rtol)
    h = SHORTEST_STEP * (equations.end - equations.start)
    for _ in range(STEPS_PAST_AN_IMPULSE):
        trial = stepper.solve(Window(start=stepper.time, h=h, count=1, end=stepper.time + h))
        if trial is None:
            raise impulse_error(equations.start)
        stepper.advance(trial.steps)
    return stepper.state


def _warn_if_changed(given: Array, consistent: Array, rtol: float) -> None:
    change = abs(consistent - given).max(axis=1)
    # Unknowns that are not returned have no error control, so they get half of the digits.
    is_changed = change > np.sqrt(rtol) * np.maximum(abs(given), abs(consistent)).max(axis=1)
    if (is_changed & (change > rtol * abs(given).max())).any():
        warnings.warn(
            "x0 does not meet the algebraic equations at the first input, so it was made "
            f"consistent. That changed an entry by {change[is_changed].max():.3g}. With "
            "states=True and t[0] = 0, x[0] is the state that was used.",
            BilinlabWarning,
            stacklevel=5,
        )


class _Run:
    """The parts of one pass from the start to the end, with the states measured in `units`."""

    def __init__(
        self,
        equations: Equations,
        rtol: float,
        stop_at_divergence: bool,
        keeps_states: bool,
        units: Array | None,
    ) -> None:
        scheme = choose_scheme(kinks=len(equations.signal.kinks))
        self.equations = equations
        self.end = equations.end
        #: The state just after the start, as the first step has it.
        self.first_state = equations.initial_state
        self.stepper = Stepper(equations, scheme, rtol, units)
        self.estimate = ErrorEstimate(equations, scheme, rtol)
        self.control = StepControl(equations, scheme, break_times(equations))
        self.limit = StepLimit(equations, scheme)
        self.output = Output(equations, scheme, keeps_states)
        self.watch = DivergenceWatch(equations, scheme, units, active=stop_at_divergence)
        self.unchecked = UncheckedSteps()

    def go_to_the_end(self, most_steps: float) -> None:
        """Take steps until the last output time, or until the solution has diverged."""
        stepper = self.stepper
        effort = Effort(
            stepper.time, self.end, stepper.rtol, len(self.equations.signal.kinks[1:]), most_steps
        )
        with progress("Simulating") as report:
            while stepper.time < self.end and self.watch.diverged_at is None:
                effort.count_attempt(stepper.time, stepper.steps_taken)
                self._attempt()
                if self.equations.constraints and self.unchecked.in_a_row > MOST_FAILURES_IN_A_ROW:
                    return
                report(stepper.time / self.end)

    def time_of_impulse(self) -> float | None:
        """For a differential-algebraic system, when steps that matter began to fail their test."""
        matters = self.unchecked.share(self.stepper.peaks) > self.stepper.rtol
        is_stuck = self.unchecked.in_a_row > MOST_FAILURES_IN_A_ROW
        is_an_impulse = self.equations.constraints and (matters or is_stuck)
        return self.unchecked.first_time if is_an_impulse else None

    def _attempt(self) -> None:
        """Try one window of steps, and keep those at its beginning that are accurate."""
        stepper, control = self.stepper, self.control
        control.limit_steps(self.limit.longest(stepper.steps_taken))
        window = control.plan(stepper.time)
        trial = stepper.solve(window)
        if self.equations.constraints and (trial is None or control.is_shortest(window)):
            u = self.equations.stage_input(window.times(np.array([0.5])))[0, 0]
            require_regular(self.equations.system, u, control.span)
        if trial is None:
            control.avoid_pole(window)
            return

        errors = self.estimate.errors(trial, stepper.peaks)
        accepted = control.count_acceptable(trial.steps, errors)
        if accepted:
            steps = trial.steps.first(accepted)
            if stepper.steps_taken == 0:
                self.first_state = steps.X[:, :, 0, 1:] @ stepper.scheme.stage_basis(np.zeros(1))[0]
            stepper.advance(steps)
            self.output.record(steps)
            self.limit.observe(window.h)
            self.unchecked.observe(steps, errors)
            self.watch.observe(steps, stepper.peaks)
        elif control.is_shortest(window):
            self.watch.cannot_continue(stepper.time)
        if accepted == window.count or not self._finds_a_break(window.h):
            control.adapt(trial, errors, accepted)

    def _finds_a_break(self, h: float) -> bool:
        """Whether the step from here has failed at a corner of u, which then becomes a break."""
        signal, time = self.equations.signal, self.stepper.time
        if signal.function is None:
            return False
        # The start is left out, since it may lie on a break that is known.
        margin = max(PROBE_POSITION * h, SHORTEST_STEP * time)
        end = time + h
        for delay in self.estimate.input_delays:
            first = max(time - delay, signal.kinks[0]) + margin
            if first >= end - delay:
                continue
            corner = find_corner(signal, first, end - delay, self.estimate.input_sizes)
            if corner is not None and not (abs(signal.kinks - corner) <= SAME_TIME * corner).any():
                signal.add_break(corner)
                self.estimate.note_break(corner)
                self.control.breaks = break_times(self.equations)
                return True
        return False
