"""Responses and errors in the form in which they are drawn."""

from __future__ import annotations

import numpy as np

from ..analysis.simulation import Trajectory
from ..support.types import Array

ERROR_FLOOR = 1e-17  # just below rounding; an error of 0 has no place on a logarithmic axis
TIME_MARGIN = 0.25  # room above and below the full model's output, as a share of its span


def joined_outputs(trajectory: Trajectory) -> tuple[Array, Array]:
    """The times and values of all outputs as one line, and so one legend entry.

    A NaN follows each output, because plotly leaves a gap there.
    """
    outputs = trajectory.y.real.T
    times = np.tile(np.append(trajectory.t, np.nan), len(outputs))
    values = np.concatenate([np.append(output, np.nan) for output in outputs])
    return times, values


def output_range(y: Array) -> list[float]:
    """Axis limits around the full model's output, which a diverging model must not stretch."""
    lowest = float(np.nanmin(y.real))
    highest = float(np.nanmax(y.real))
    margin = TIME_MARGIN * (highest - lowest)
    if margin == 0:  # a constant output
        margin = 1.0
    return [lowest - margin, highest + margin]


def for_log_axis(errors: Array) -> Array:
    """Errors for a logarithmic axis; an exact 0, as at t = 0, is left out."""
    return np.where(errors == 0, np.nan, np.maximum(errors, ERROR_FLOOR))


def error_exponents(errors: Array) -> Array:
    """The log10 of G2 errors indexed by (ω1, ω2), turned so that ω1 runs across and ω2 upward."""
    clipped = np.clip(errors.T, ERROR_FLOOR, 1 / ERROR_FLOOR)
    return np.log10(clipped).astype(np.float32)  # enough for a colour, at half the size
