"""The states that only an input that varies brings about: after a jump, and under a wave."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....analysis.box import Box
from ....analysis.frequency import couple
from ....analysis.states import solutions
from ....core.system import BilinearSystem
from ....support.types import Array
from ..directions import for_each_output
from ..feedback import fed_back
from ..samples import Samples
from .cases import Case, Model


def forcing_after(model: Model, case: Case, samples: Samples) -> Array:
    """B + [N_1 x, ..., N_m x], through which the input acts once a case has led to the state x.

    `samples` are those of the case. Their lowest frequency stands for 0, where K_u may be singular.
    The response from an initial state dies away, so there x is that state.
    """
    system, lowest = model.system.at(**case.values), samples.points[:1]
    if case.start is None:
        state = samples.X[:, :1] @ np.asarray(case.u)[:, None]
    else:
        state = model.states[case.start, 0][:, None, None]
    forcing = system.B(lowest.item()) + couple(system, lowest, state)[:, 0]
    return forcing.real if samples.system.is_real else forcing


def under_a_wave(
    full: Model,
    model: Model,
    box: Box,
    middle: Case,
    samples: Samples,
    lift: Callable[[Array], Array] = np.asarray,
) -> BilinearSystem:
    """The linear system that the N_j feed while the input swings around the `middle` of the box.

    The state swings too, and the product of the two has a mean, which builds up over many periods.
    `samples` are those there of `model`, whose states `lift` makes states of `full`.
    """
    swings = (box.hi - box.lo) / 2
    X = solutions(samples.system, samples.points, forcing_after(model, middle, samples), None)
    omega = samples.goal.frequency_at(1 / 2)
    pairs = zip(swings, full.system.at(**middle.values).N, strict=True)
    N = [swing * N(omega) for swing, N in pairs]
    K = full.in_case(middle.from_rest()).K
    return fed_back(K, N, X * swings, for_each_output(samples.Y), lift)
