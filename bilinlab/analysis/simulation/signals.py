"""Inputs for a simulation: a function, a constant, or samples."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import as_array, as_reals
from ...support.errors import BilinlabError
from ...support.types import Array

#: An input: a function of one time, a constant, or samples at the output times.
InputLike: TypeAlias = Callable[[float], ArrayLike] | ArrayLike

JUST_EARLIER = 1e-9  # a share of the time
JUMP_FACTOR = 1000  # a jump changes the input this much more than an equal time before it does


def as_times(t: object) -> Array:
    """Increasing output times, none of them negative."""
    times = as_reals(t, "t")
    if times[0] < 0 or (np.diff(times) <= 0).any():
        raise BilinlabError("t must increase and start at 0 or later; pass np.linspace(0, end, n).")
    return times


class Signal:
    """An input with m channels, which can be evaluated at any time.

    Attributes
    ----------
    t : ndarray, shape (len(t),)
        The output times.
    function : callable or None
        The user's function, if the input is one.
    samples : ndarray, shape (len(t), m)
        The values at `t`, if the input is no function. They are joined linearly, or each is held
        until the next if `hold` is set.
    is_sampled : bool
        Whether the user has passed samples, and no function or constant.
    kinks : ndarray, shape (kinks,)
        The time at which the input sets in, and the later times at which it or its slope is
        known to jump.
    breaks : ndarray, shape (breaks,)
        Those of the later times at which it may jump: the user has named them, a held sample
        changes there, or they were found on the way.
    """

    def __init__(
        self, u: InputLike, t: Array, m: int, breaks: ArrayLike | None = None, hold: bool = False
    ) -> None:
        self.t = t
        self.m = m
        self.function: Callable[[float], ArrayLike] | None = None
        self.hold = hold
        self.is_sampled = False
        self.kinks: Array = np.zeros(1)
        named = _as_breaks(breaks)
        if callable(u):
            if hold:
                raise BilinlabError("hold is True, but u is a function; pass its samples at t.")
            self.function = u
        else:
            values = as_array(u, "u")
            if _is_constant(values, len(t), m):
                self.samples = np.broadcast_to(values.ravel(), (len(t), m))
            else:
                self.samples = _with_time_first(values, len(t), m)
                self.is_sampled = True
                self.kinks = t[:1] if hold else _kinks(self.samples, t)
                if hold:
                    named = np.union1d(named, t[1:][np.diff(self.samples, axis=0).any(axis=1)])
        self.breaks = named[(named > self.kinks[0]) & (named <= t[-1])]
        self.kinks = np.union1d(self.kinks, self.breaks)

    def add_break(self, time: float) -> None:
        """Take note of a jump or a kink after the input has set in."""
        if time > self.kinks[0]:
            self.breaks = np.union1d(self.breaks, [time])
            self.kinks = np.union1d(self.kinks, [time])

    def jumps_at_the_end(self) -> bool:
        """Whether the input at the last time differs from that just before, beyond rounding."""
        earlier, before, last = self(self.t[-1] * (1 - JUST_EARLIER * np.array([2, 1, 0])))
        return bool((abs(last - before) > JUMP_FACTOR * abs(before - earlier)).any())

    def __call__(self, times: Array) -> Array:
        """The input at `times`, with shape ``(*times.shape, m)``."""
        if self.hold:
            return self.samples[np.maximum(np.searchsorted(self.t, times, side="right") - 1, 0)]
        if self.function is None:
            # Only the samples near these times, since `interp` would copy all of them.
            first, last = np.searchsorted(self.t, [times.min(initial=np.inf), times.max(initial=0)])
            near = np.s_[max(min(first, last) - 1, 0) : last + 1]
            channels = [np.interp(times, self.t[near], channel) for channel in self.samples[near].T]
            return np.stack(channels, axis=-1)
        # One time a call: a function written for scalars may misread an array.
        asked = np.minimum(times, self.t[-1]).ravel().tolist()  # it may know no later time
        values = as_array([self.function(time) for time in asked], "u(t)")
        if values.size != times.size * self.m:
            raise BilinlabError(
                f"u(t) returns shape {values.shape[1:]}; return {self.m} values, one an input."
            )
        return values.reshape(*times.shape, self.m)


def _as_breaks(value: ArrayLike | None) -> Array:
    if value is None or as_array(value, "breaks").size == 0:
        return np.empty(0)
    return np.unique(as_reals(value, "breaks"))


def _is_constant(values: Array, times: int, m: int) -> bool:
    """Whether `values` is one number for all inputs, or one number for each."""
    if values.shape in ((), (1,), (m,)):
        return True
    # With a single output time, such a row or column is the sample at that time.
    return times > 1 and values.shape in ((1, m), (m, 1))


def _with_time_first(values: Array, times: int, m: int) -> Array:
    """Samples in either orientation, as an array of shape (times, m)."""
    samples = values[:, None] if values.ndim == 1 else values
    fits_both_ways = times == m and samples.shape == (m, m)
    if fits_both_ways and (samples != samples.T).any():
        raise BilinlabError(
            f"u has shape {samples.shape}, and with {m} times and {m} inputs either axis may "
            "be time; pass a function, or use another number of times."
        )
    if samples.shape == (m, times):
        return samples.T
    if samples.shape != (times, m):
        raise BilinlabError(
            f"u has shape {values.shape}; pass a function, {m} constants, or samples of "
            f"shape {(times, m)}."
        )
    return samples


def _kinks(samples: Array, t: Array) -> Array:
    """The first time, and the inner times at which the slope of some channel changes."""
    slopes = np.diff(samples, axis=0) / np.diff(t)[:, None]
    bends = np.diff(slopes, axis=0).any(axis=1)
    return np.concatenate([t[:1], t[1:-1][bends]])
