"""The user's own signals: checked, and with the times at which their errors are measured."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from ...analysis.box import Box, input_text
from ...analysis.simulation.signals import InputLike, Signal
from ...support.checks import as_array
from ...support.errors import BilinlabError
from ...support.types import Array
from .signals import TestSignal

# Nothing is known of a user's function. It is read at even times that resolve the band, within
# these limits, and at the least number again in the first tenth, the first hundredth and so on.
TIMES_PER_PERIOD = 8
LEAST_TIMES = 1001
MOST_TIMES = 20_001
MOST_CONSTANTS = 10  # a longer list of numbers was meant as the samples of one signal
BOX_ROUNDING = 1e-9  # a signal may leave the box by this share of its size


def own_signals(
    signals: Sequence[InputLike] | InputLike,
    box: Box,
    band: tuple[float, float],
    end: float,
    end_is_given: bool,
) -> tuple[TestSignal, ...]:
    """A list of inputs, or a single function or array, as test signals."""
    given = cast(Sequence[InputLike], signals if isinstance(signals, list | tuple) else [signals])
    if len(given) > MOST_CONSTANTS and all(np.isscalar(u) for u in given):
        raise BilinlabError(
            f"signals is a list of {len(given)} numbers, each of which would be a constant input; "
            "if they are the samples of one signal, pass [samples]."
        )
    m = len(box.lo)
    found = []
    for index, u in enumerate(given):
        name = f"signals[{index}]"
        numbers = 0 if callable(u) else as_array(u, name).size
        holds_samples = numbers > m
        if holds_samples and not end_is_given:
            raise BilinlabError(f"{name} holds samples; pass the time of the last one as end.")
        t = np.linspace(0, end, numbers // m) if holds_samples else _times(band[1], end)
        _require_inside(u, t, name, box)
        found.append(TestSignal(name, u, t))
    return tuple(found)


def _times(fastest: float, end: float) -> Array:
    wanted = TIMES_PER_PERIOD * fastest * end / (2 * np.pi)
    grids = [np.linspace(0, end, int(np.clip(wanted, LEAST_TIMES, MOST_TIMES)))]
    while wanted > LEAST_TIMES:
        wanted /= 10
        grids.append(np.linspace(0, grids[-1][-1] / 10, LEAST_TIMES))
    return np.unique(np.concatenate(grids))


def _require_inside(u: InputLike, t: Array, name: str, box: Box) -> None:
    m = len(box.lo)
    try:
        values = Signal(u, t, m)(t)
    except BilinlabError as error:
        raise BilinlabError(f"{name} is no input of this model: {error}") from None
    if np.iscomplexobj(values):
        raise BilinlabError(f"{name} is complex; pass a real input, since amplitude is real.")

    slack = BOX_ROUNDING * np.maximum(abs(box.lo), abs(box.hi))
    is_outside = ((values < box.lo - slack) | (values > box.hi + slack)).any(axis=1)
    if is_outside.any():
        first = is_outside.argmax()
        raise BilinlabError(
            f"{name} reaches {input_text(values[first])} at t = {t[first]:.4g}, outside the "
            f"amplitude {box}; widen amplitude."
        )
