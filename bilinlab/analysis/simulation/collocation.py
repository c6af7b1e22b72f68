"""The general way: plan a window of steps, solve it, judge it, and keep the good steps."""

from __future__ import annotations

import numpy as np

from ...forms.states import as_written
from ...support.progress import progress
from ...support.types import Array
from .accuracy import PROBE_POSITION, ErrorEstimate
from .breaks import SAME_TIME, break_times
from .consistency import consistent_states, inconsistent_error, warn_if_changed
from .constraints import impulse_error, require_regular
from .control import SHORTEST_STEP, StepControl
from .corners import find_corner
from .divergence import DivergenceWatch
from .effort import Effort
from .equations import Equations
from .growth import StepLimit
from .jumps import Jumps
from .output import Output
from .radau import choose_scheme
from .stepper import Stepper
from .trajectory import Trajectory
from .unchecked import UncheckedSteps
from .units import hides_an_output, own_units

MOST_FAILURES_IN_A_ROW = 20  # of the shortest steps of a differential-algebraic system


def collocate(
    equations: Equations,
    rtol: float,
    stop_at_divergence: bool,
    most_steps: float,
) -> Trajectory:
    """The trajectory by Radau IIA, with error control."""

    def finished(units: Array | None) -> _Run:
        run = _Run(equations, rtol, stop_at_divergence, units)
        run.go_to_the_end(most_steps)
        return run

    given = equations.initial_state
    if equations.constraints:
        require_regular(equations.system, equations.inputs[0], equations.end - equations.start)
    run = finished(units=None)
    if equations.constraints and run.begins_with_a_jump():
        for state in consistent_states(equations, equations.constraints, rtol):
            equations.initial_state = state
            run = finished(units=None)
            if not run.begins_with_a_jump():
                break
        else:
            raise inconsistent_error(rtol)
    if run.time_of_impulse() is None and hides_an_output(equations, run.stepper.peaks):
        run = finished(own_units(equations, run.stepper.peaks, rtol))
    if (time := run.time_of_impulse()) is not None:
        raise impulse_error(time, equations.keeps_states)
    if run.jumps and (time := run.jumps.first_time()) is not None:
        raise impulse_error(time, equations.keeps_states)

    run.unchecked.warn_if_they_matter(run.stepper.peaks, rtol)
    if run.jumps and given.any():
        warn_if_changed(given, run.jumps.first_state, rtol)
    diverged_at = run.watch.diverged_at
    if diverged_at is None:
        run.limit.warn_if_given_up()
    y, x = run.output.finish(diverged_at)
    x = None if x is None else as_written(x)
    t = equations.signal.t
    return Trajectory(t=t, y=y, diverged_at=diverged_at, steps=run.stepper.steps_taken, x=x)


class _Run:
    """The parts of one pass from the start to the end, with the states measured in `units`."""

    def __init__(
        self,
        equations: Equations,
        rtol: float,
        stop_at_divergence: bool,
        units: Array | None,
    ) -> None:
        scheme = choose_scheme(kinks=len(equations.signal.kinks))
        self.equations = equations
        self.end = equations.end
        constraints = equations.constraints
        self.jumps = Jumps(equations, constraints, scheme, rtol) if constraints else None
        self.stepper = Stepper(equations, scheme, rtol, units)
        self.estimate = ErrorEstimate(equations, scheme, rtol)
        self.control = StepControl(equations, scheme, break_times(equations))
        self.limit = StepLimit(equations, scheme)
        self.output = Output(equations, scheme)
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
                is_first = stepper.steps_taken == 0
                self._attempt()
                if self._is_stuck() or (is_first and self.begins_with_a_jump()):
                    return
                report(stepper.time / self.end)

    def time_of_impulse(self) -> float | None:
        """For a differential-algebraic system, when steps that matter began to fail their test."""
        matters = self.unchecked.share(self.stepper.peaks) > self.stepper.rtol
        is_an_impulse = self._is_stuck() or (self.equations.constraints and matters)
        return self.unchecked.first_time if is_an_impulse else None

    def begins_with_a_jump(self) -> bool:
        """Whether a given initial state did not meet the algebraic equations."""
        if self.jumps is None or not self.equations.initial_state.any():
            return False
        return self.equations.start in (self.jumps.first_time(), self.time_of_impulse())

    def _is_stuck(self) -> bool:
        has_constraints = self.equations.constraints is not None
        return has_constraints and self.unchecked.in_a_row > MOST_FAILURES_IN_A_ROW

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
            if self.jumps:
                self.jumps.observe(steps)
            stepper.advance(steps)
            self.output.record(steps)
            self.limit.observe(window.h)
            self.unchecked.observe(steps, errors)
            self.watch.observe(steps, stepper.peaks)
        elif control.is_shortest(window):
            self.watch.cannot_continue(stepper.time)
        if accepted == window.count or not self._add_break_at_a_corner(window.h):
            control.adapt(trial, errors, accepted)

    def _add_break_at_a_corner(self, h: float) -> bool:
        """Make a break of a corner of u in the step from here. Returns whether there was one."""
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
