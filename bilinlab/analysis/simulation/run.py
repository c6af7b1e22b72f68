"""Time simulation from rest, with error control."""

import itertools
import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.system import BilinearSystem, as_system
from ...support.checks import as_positive
from ...support.errors import BilinlabError, ConvergenceError
from ...support.executors import one_blas_thread
from ...support.limits import require_memory
from ...support.progress import progress
from ...support.types import Array
from .collocation import Equations, Radau, Stepper, largest, running_peak
from .signals import Signal, as_times

MAX_ATTEMPTS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """The output `y`, shape (len(t), p). If the model diverged, `y` is NaN after `diverged_at`."""

    t: Array
    y: Array
    diverged_at: float | None
    steps: int

    @property
    def diverged(self) -> bool:
        return self.diverged_at is not None

    def __repr__(self) -> str:
        end = f", diverged at t = {self.diverged_at:.3g}" if self.diverged else ""
        return f"<Trajectory of shape {self.y.shape} up to t = {self.t[-1]:g}{end}>"


def simulate(system: BilinearSystem, u: Any, t: Any, rtol: float = 1e-7) -> Trajectory:
    """The response to u of a system that is at rest at time 0, with zero history.

    Parameters
    ----------
    u : callable, constant, or (len(t), m) array
        A function of one time, or samples at `t` in either orientation. Samples are joined
        linearly, and the input is zero before the first.
    t : (len(t),) array
        Output times. They do not set the step size.
    rtol : float
        The error allowed in a step, relative to the largest state and output so far.

    Examples
    --------
    >>> from bilinlab import first_order
    >>> simulate(first_order(A=-2, N=1, B=1, C=1), 1, [0, 1]).y.round(6)  # 1 - exp(-t)
    array([[0.      ],
           [0.632121]])
    """
    system, t, rtol = as_system(system, "system"), as_times(t), as_positive(rtol, "rtol")
    if not 1e-12 <= rtol <= 0.1:
        raise BilinlabError(f"rtol is {rtol:g}; pass a value from 1e-12 to 0.1.")
    require_memory(16 * len(t) * (system.outputs + system.inputs), "t", "Use fewer times")
    signal = Signal(u, t, system.inputs)
    # High order pays only between kinks that are far apart.
    equations = Equations(system, signal, Radau(12 if len(signal.kinks) < 20 else 6))
    run = _Run(equations, t, rtol, system.outputs)
    with progress("Simulating") as report, one_blas_thread(), np.errstate(all="ignore"):
        for attempt in itertools.count():
            if run.diverged_at is not None or run.time >= t[-1]:
                break
            if attempt > MAX_ATTEMPTS:
                raise ConvergenceError(
                    f"The simulation stalled at t = {run.time:.6g}: u is too rough or t too long "
                    f"for rtol = {rtol:g}. Pass noise as samples, or loosen rtol."
                )
            run.attempt()
            report(run.time / t[-1])
    y = run.y + run.inputs @ system.D.T
    if run.diverged_at is not None:
        y[t > run.diverged_at] = np.nan
    return Trajectory(t, y, run.diverged_at, run.steps)


class _Run:
    """Step size control, output and the watch for divergence."""

    def __init__(self, equations: Equations, t: Array, rtol: float, p: int) -> None:
        self.equations, self.t, self.rtol = equations, t, rtol
        self.inputs, self.input_sizes = equations.inputs, abs(equations.inputs).max(axis=0)
        dtype = float if equations.real else complex
        self.y, self.state = (
            np.zeros((len(t), p), dtype),
            np.zeros((equations.d, equations.n), dtype),
        )
        self.peak, self.output_peak, self.input_peak = np.zeros(equations.d), np.zeros(p), 0.0
        self.time = float(equations.signal.kinks[0])
        self.span = t[-1] - self.time
        self.breaks = self._breaks()
        self.h, self.window = self.span / 64, 1
        small = equations.d * equations.n <= 100 and not equations.delays
        self.widest = 8192 // (equations.n + 20) if small else 1
        self.stepper: Stepper | None = None
        self.steps = self.failures = 0
        self.growth: list[tuple[float, float, float]] = []
        self.diverged_at: float | None = None

    def _breaks(self) -> Array:
        """Times at which the solution is not smooth: kinks of u, and their delayed echoes."""
        equations = self.equations
        breaks = np.concatenate([equations.signal.kinks + tau for _, tau in [(0, 0), *equations.B]])
        echoes = np.array([self.time + tau for _, tau in equations.B])
        for _ in range(8):
            echoes = np.unique(np.add.outer(echoes, equations.delays))[:100]
            breaks = np.r_[breaks, echoes]
        breaks = np.unique(np.r_[breaks[breaks < self.t[-1]], self.t[-1]])
        return breaks[np.r_[np.diff(breaks) > 1e-12 * self.t[-1], True]]

    def _plan(self) -> tuple[float, int, float]:
        """The length and number of the next steps, and where they end."""
        ahead = self.breaks[np.searchsorted(self.breaks, self.time, side="right") :][: self.window]
        gap = ahead[0] - self.time
        count = math.ceil(gap / self.h * (1 - 1e-9))
        if count > self.window:
            return gap / count, self.window, self.time + self.window * gap / count
        # A window may run across breaks that are evenly spaced.
        even = abs(ahead - self.time - gap * np.arange(1, len(ahead) + 1)) < 1e-11 * gap
        gaps = min(self.window // count, int(np.r_[even, False].argmin()))
        return gap / count, gaps * count, float(ahead[gaps - 1])

    def attempt(self) -> None:
        """Try a window of steps, and keep those that are accurate."""
        equations, scheme = self.equations, self.equations.scheme
        h, count, end = self._plan()
        u = equations.signal(self.time + h * (np.arange(count)[:, None] + scheme.nodes))
        try:
            old = self.stepper
            if old is None or abs(old.h - h) > 1e-6 * h or (count > 1 and not old.window):
                old = Stepper(equations, h, u.mean(axis=(0, 1)), window=count > 1)
            self.stepper, old.h = old, h
            X, solved, sweeps = old.advance(self.time, self.state, u, self.peak, self.rtol)
        except np.linalg.LinAlgError:  # a pole met one of the scheme's shifts
            self.h, self.stepper = 0.9 * h, None
            return
        if sweeps > 4:
            self.stepper = None
        y = np.zeros((self.y.shape[1], *X.shape[2:]), X.dtype)
        for (k, _), C in equations.C.items():
            y += np.tensordot(C, X[k], 1)
        errors = np.maximum(self._errors(X, y), self._missed_input(h, u))
        errors[solved:] = np.inf
        # Across a jump from rest no step is accurate relative to the state: cross it in a tiny one.
        smallest = 1e-13 * self.t[-1]
        good = (errors <= 1) | ((h <= smallest) & np.isfinite(X).all(axis=(0, 1, 3)))
        accepted = count if good.all() else int(good.argmin())
        if accepted:
            end = end if accepted == count else self.time + accepted * h
            self._accept(X[:, :, :accepted], y[:, :accepted], u[:accepted], h, end)
        elif h <= smallest:
            self.diverged_at = self.time

        factor = 0.85 * max(errors[: accepted + 1].max(), 1e-12) ** (-1 / scheme.stages)
        if accepted == count:
            if factor > 1.15 and not self.failures and sweeps <= 10:
                self.h = min(max(self.h, h * min(factor, 5)), self.span / 8)
            self.window = min(
                self.window * (1 if factor > 2 and self.h > 1.5 * h else 4), self.widest
            )
            self.failures = 0
            return
        self.window = max(1, accepted, self.window // 4)
        if accepted < solved or not accepted:
            self.failures = 1 if accepted else self.failures + 1
            self.h = max(h * max(factor, 0.3) / min(self.failures**2, 4), smallest / 2)

    def _errors(self, X: Array, y: Array) -> Array:
        """The last Legendre coefficients of each step's state and output, over what is allowed."""
        tail = self.equations.scheme.state_to_series[-2:].T * [0.3, 1]
        tails = (X.reshape(-1, X.shape[-1]) @ tail).reshape(*X.shape[:-1], 2)
        peaks = running_peak(largest(X), self.peak)
        errors = (largest(tails) / peaks).max(axis=0)
        # An output far below the state, as at the far end of a chain, is not resolved on its own.
        floor = sum(
            abs(C).max(axis=1)[:, None] * peaks[k] for (k, _), C in self.equations.C.items()
        )
        sizes = running_peak(np.maximum(abs(y).max(axis=-1), 1e-4 * floor), self.output_peak)
        errors = np.maximum(errors, (abs(y @ tail).max(axis=-1) / sizes).max(axis=0))
        return np.nan_to_num(errors / self.rtol, nan=np.inf, posinf=np.inf)

    def _missed_input(self, h: float, u: Array) -> Array:
        """Inf for steps whose stages miss a pulse or a jump that u shows at other times."""
        missed, signal, scheme = np.zeros(len(u)), self.equations.signal, self.equations.scheme
        if signal.function is None:
            return missed
        rows, step, position = self._locate(self.t, h, len(u), self.time + h * len(u))
        values = np.r_[self.inputs[rows], signal(self.time + h * (np.arange(len(u)) + 1e-6))]
        step, position = np.r_[step, np.arange(len(u))], np.r_[position, np.full(len(u), 1e-6)]
        series = scheme.to_series @ u
        defect = abs(np.einsum("ij,ijk->ik", scheme.basis(position, start=False), u[step]) - values)
        allowed = 30 * abs(series[:, -3:]).max(axis=1) + self.rtol * self.input_sizes
        missed[step[(defect > allowed[step] + self.rtol * abs(values)).any(axis=1)]] = np.inf
        return missed

    def _locate(self, times: Array, h: float, count: int, end: float) -> tuple[slice, Array, Array]:
        """Which of the sorted times the window holds, in which step, and where in it."""
        rows = slice(*np.searchsorted(times, [self.time, end], side="right"))
        offset = (times[rows] - self.time) / h
        step = np.minimum(offset.astype(int), count - 1)
        return rows, step, offset - step

    def _accept(self, X: Array, outputs: Array, u: Array, h: float, end: float) -> None:
        equations, count = self.equations, len(u)
        for (k, tau), C in equations.C.items():
            rows, step, position = self._locate(self.t - tau if tau else self.t, h, count, end)
            if len(step):
                y = np.tensordot(C, X[k], 1)[:, step]
                self.y[rows] += np.einsum("pij,ij->ip", y, equations.scheme.basis(position))
        outputs = running_peak(abs(outputs).max(axis=-1), self.output_peak)
        if equations.delays:
            equations.remember(self.time, h, X)
        peaks = running_peak(largest(X), self.peak)
        inputs = running_peak(abs(u).max(axis=(1, 2))[None], np.array([self.input_peak]))[0]
        self._watch(self.time + h * np.arange(1, count + 1), peaks[-1], outputs.max(axis=0), inputs)
        self.output_peak = outputs[:, -1]
        self.state, self.peak, self.input_peak = X[:, :, -1, -1], peaks[:, -1], inputs[-1]
        self.time, self.steps = end, self.steps + count

    def _watch(self, times: Array, states: Array, outputs: Array, inputs: Array) -> None:
        """Diverged: the state is 100 times all that the input could have put in, and in the
        later half of the time the output grew 1e3-fold, or the state alone 1e12-fold."""
        for time, state, output in np.c_[times, states / inputs, outputs / inputs][states > 1e-290]:
            self.growth.append((time, state, output))
            if state > 100 * self.equations.push * time:
                half = self.growth[bisect_left(self.growth, ((self.growth[0][0] + time) / 2,))]
                if output > 1e3 * half[2] or state > 1e12 * half[1]:
                    self.diverged_at = float(time)
                    return
