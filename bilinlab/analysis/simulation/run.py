"""The simulation's main loop."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...core.system import SystemLike, as_system
from ...forms.states import as_written
from ...support.checks import as_flag, as_positive
from ...support.errors import BilinlabError, ConvergenceError
from ...support.executors import one_blas_thread
from ...support.limits import COMPLEX_BYTES, require_memory
from ...support.progress import progress
from ...support.types import Array
from .accuracy import ErrorEstimate
from .breaks import break_times
from .control import StepControl
from .divergence import DivergenceWatch
from .equations import Equations
from .growth import StepLimit
from .output import Output
from .radau import choose_scheme
from .signals import InputLike, Signal, as_times
from .stepper import Stepper
from .trajectory import Trajectory
from .unchecked import UncheckedSteps
from .units import hides_an_output, own_units

# Below this tolerance, rounding swamps the error estimates.
TIGHTEST_RTOL = 1e-12
# Above this one, the steps are too long for the estimates to mean anything.
LOOSEST_RTOL = 0.1
# This many windows take minutes at the least; a run that needs more is unlikely to finish.
MAX_ATTEMPTS = 1_000_000


def simulate(
    system: SystemLike,
    u: InputLike,
    t: ArrayLike,
    rtol: float = 1e-7,
    *,
    breaks: ArrayLike | None = None,
    stop_at_divergence: bool = True,
    x0: ArrayLike | None = None,
    states: bool = False,
) -> Trajectory:
    """The response of a system to an input, from rest or from an initial state.

    Each power of s in the system is a time derivative, and each exp(-τs) is a delay by τ.
    A first-order system, for instance, is::

        E x'(t) = A x(t) + Σ_j u_j(t) N_j x(t) + B u(t),    x(0) = x0
           y(t) = C x(t) + D u(t)

    The method is Radau IIA collocation, which is implicit and suits stiff systems. It chooses
    its own steps, and keeps the size and sparsity of second-order and delay systems.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A system with m inputs and p outputs, made of whole powers of s and of delays.
        A `Reduction` stands for its reduced model.
    u : callable, float, or array_like of shape (m,), (len(t), m) or (m, len(t))
        The input: a function that takes one time and returns m values, a constant, or samples
        at `t`. Samples are joined linearly, and the input is zero before the first of them.
    t : array_like, shape (len(t),)
        The output times, which increase and start at 0 or later. They do not set the step size,
        but a pulse of a function `u` that falls between both them and the stages is missed,
        unless `breaks` names its edges.
    rtol : float, optional
        The error allowed in a step, relative to the largest state and output so far.
        It may be from 1e-12 to 0.1. A model whose output depends on states far smaller than its
        largest is simulated twice, the second time with each state measured on its own scale.
    breaks : array_like, shape (breaks,), optional
        Times at which the input jumps or bends. Steps end there, which saves the search for them.
    stop_at_divergence : bool, optional
        Whether to give up on a solution that an unstable pole has made grow a thousandfold.
        With False, it is followed until it overflows.
    x0 : array_like, shape (n,), optional
        The state at time 0, by default zero. For second order it is a pair (q, q'). With delays, x
        has this value at all earlier times too. A number fills a whole vector. For a reduced
        model, `Reduction.reduce_state` maps a state of the full one.
    states : bool, optional
        Whether to return the states too, as ``x``.

    Returns
    -------
    Trajectory
        The output at the times `t`. A model that diverges raises no error: the trajectory says
        when it did, and is NaN from there on.

    Raises
    ------
    StructureError
        If the system has fractional or rational terms, is differential-algebraic or neutral,
        differentiates its input, or has the highest derivative in an N_j or in C.
    ConvergenceError
        If the end is not reached in a million attempts, as when a function `u` returns noise.

    Warns
    -----
    BilinlabWarning
        If steps that matter could not be made short enough to meet `rtol`, or to follow an
        unstable mode.

    Examples
    --------
    With u = 1, the system x' = -2 x + u x + u has the solution 1 - exp(-t).

    >>> from bilinlab import first_order, simulate
    >>> system = first_order(A=-2, N=1, B=1, C=1)
    >>> simulate(system, u=1, t=[0, 1]).y.round(4)
    array([[0.    ],
           [0.6321]])

    The input may also be a function or samples.

    >>> import numpy as np
    >>> t = np.linspace(0, 5, 501)
    >>> smooth = simulate(system, np.sin, t)
    >>> sampled = simulate(system, np.sin(t), t)
    >>> np.allclose(smooth.y, sampled.y, atol=1e-4)
    True
    """
    system = as_system(system, "system")
    t = as_times(t)
    rtol = _as_tolerance(rtol)
    states = as_flag(states, "states")
    bytes_per_time = COMPLEX_BYTES * (system.outputs + system.inputs)
    require_memory(len(t) * bytes_per_time, "t", "Use fewer times")

    equations = Equations(system, Signal(u, t, system.inputs, breaks), x0)
    # A diverging state may overflow. That is for the watch to report, not for NumPy.
    with one_blas_thread(), np.errstate(all="ignore"):
        run = _Run(equations, rtol, stop_at_divergence, states, units=None)
        run.go_to_the_end()
        if hides_an_output(equations, run.stepper.peaks):
            units = own_units(equations, run.stepper.peaks, rtol)
            run = _Run(equations, rtol, stop_at_divergence, states, units)
            run.go_to_the_end()
        run.unchecked.warn_if_they_matter(run.stepper.peaks, rtol)

    diverged_at = run.watch.diverged_at
    if diverged_at is None:
        run.limit.warn_if_given_up()
    y, x = run.output.finish(diverged_at)
    x = None if x is None else as_written(x)
    return Trajectory(t=t, y=y, diverged_at=diverged_at, steps=run.stepper.steps_taken, x=x)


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
        self.end = equations.end
        self.stepper = Stepper(equations, scheme, rtol, units)
        self.estimate = ErrorEstimate(equations, scheme, rtol)
        self.control = StepControl(equations, scheme, break_times(equations))
        self.limit = StepLimit(equations, scheme)
        self.output = Output(equations, scheme, keeps_states)
        self.watch = DivergenceWatch(equations, scheme, units, active=stop_at_divergence)
        self.unchecked = UncheckedSteps()

    def go_to_the_end(self) -> None:
        """Take steps until the last output time, or until the solution has diverged."""
        stepper = self.stepper
        attempts = 0
        with progress("Simulating") as report:
            while stepper.time < self.end and self.watch.diverged_at is None:
                if attempts > MAX_ATTEMPTS:
                    raise ConvergenceError(
                        f"The simulation stalled at t = {stepper.time:.6g}: u is too rough or t "
                        f"too long for rtol = {stepper.rtol:g}. Pass noise as samples, or loosen "
                        "rtol."
                    )
                self._attempt()
                attempts += 1
                report(stepper.time / self.end)

    def _attempt(self) -> None:
        """Try one window of steps, and keep those at its beginning that are accurate."""
        stepper, control = self.stepper, self.control
        control.limit_steps(self.limit.longest(stepper.steps_taken))
        window = control.plan(stepper.time)
        trial = stepper.solve(window)
        if trial is None:
            control.avoid_pole(window)
            return

        errors = self.estimate.errors(trial, stepper.peaks)
        accepted = control.count_acceptable(trial.steps, errors)
        if accepted:
            steps = trial.steps.first(accepted)
            stepper.advance(steps)
            self.output.record(steps)
            self.limit.observe(window.h)
            self.unchecked.observe(steps, errors)
            self.watch.observe(steps, stepper.peaks)
        elif control.is_shortest(window):
            self.watch.cannot_continue(stepper.time)
        control.adapt(trial, errors, accepted)


def _as_tolerance(value: object) -> float:
    rtol = as_positive(value, "rtol")
    if not TIGHTEST_RTOL <= rtol <= LOOSEST_RTOL:
        raise BilinlabError(
            f"rtol is {rtol:g}; pass a value from {TIGHTEST_RTOL:g} to {LOOSEST_RTOL:g}."
        )
    return rtol
