"""Inputs for a simulation: a function, a constant, or samples."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import as_array, as_reals
from ...support.errors import BilinlabError
from ...support.types import Array

#: An input: a function of one time, a constant, or samples at the output times.
InputLike: TypeAlias = Callable[[float], ArrayLike] | ArrayLike


def as_times(t: Any) -> Array:
    """Increasing output times, none of them negative."""
    times = as_reals(t, "t")
    if times[0] < 0 or (np.diff(times) <= 0).any():
        raise BilinlabError("t must increase and start at 0 or later; pass np.linspace(0, end, n).")
    return times


class Signal:
    """u at any times, with the m inputs along a new last axis. Samples are joined linearly."""

    def __init__(self, u: Any, t: Array, m: int) -> None:
        self.t, self.m = t, m
        self.function: Callable[[float], Any] | None = u if callable(u) else None
        self.kinks = np.zeros(1)  # where the simulation starts, and where u is not smooth
        if self.function:
            return
        values = as_array(u, "u")
        if values.shape in ((), (1,), (m,)) or (len(t) > 1 and values.shape in ((1, m), (m, 1))):
            self.samples = np.broadcast_to(values.ravel(), (len(t), m))
            return
        values = values[:, None] if values.ndim == 1 else values
        if values.shape == (m, m) == (len(t), m) and (values != values.T).any():
            raise BilinlabError(
                f"u has shape {values.shape}, and with {m} times and {m} inputs either axis may "
                "be time; pass a function, or use another number of times."
            )
        self.samples = values.T if values.shape == (m, len(t)) else values
        if self.samples.shape != (len(t), m):
            raise BilinlabError(
                f"u has shape {np.shape(u)}; pass a function, {m} constants, or samples of "
                f"shape {(len(t), m)}."
            )
        slopes = np.diff(self.samples, axis=0) / np.diff(t)[:, None]
        self.kinks = np.r_[t[0], t[1:-1][np.diff(slopes, axis=0).any(axis=1)]]

    def __call__(self, times: Array) -> Array:
        if self.function is None:
            return np.stack([np.interp(times, self.t, row) for row in self.samples.T], axis=-1)
        # One time a call: a function written for scalars may misread an array.
        values = as_array([self.function(time) for time in times.ravel().tolist()], "u(t)")
        if values.size != times.size * self.m:
            raise BilinlabError(
                f"u(t) returns shape {values.shape[1:]}; return {self.m} values, one an input."
            )
        return values.reshape(*times.shape, self.m)
