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


def forcing_after(model: BilinearSystem, u: Array, samples: Samples) -> Array:
    """B + [N_1 x, ..., N_m x], through which the input acts once u has led to the steady state x.

    `samples` are those at u. Their lowest frequency stands for 0, where K_u may be singular.
    """
    lowest = samples.points[:1]
    steady = samples.X[:, :1] @ u[:, None]
    forcing = model.B(lowest.item()) + couple(model, lowest, steady)[:, 0]
    return forcing.real if model.is_real else forcing


def under_a_wave(
    system: BilinearSystem,
    model: BilinearSystem,
    box: Box,
    middle: Samples,
    lift: Callable[[Array], Array] = np.asarray,
) -> BilinearSystem:
    """The linear system that the N_j feed while the input swings around the middle of the box.

    The state swings too, and the product of the two has a mean, which builds up over many periods.
    `middle` are the samples there of `model`, whose states `lift` makes states of `system`.
    """
    swings = (box.hi - box.lo) / 2
    X = solutions(middle.system, middle.points, forcing_after(model, box.middle, middle), None)
    omega = middle.goal.frequency_at(1 / 2)
    N = [swing * N(omega) for swing, N in zip(swings, system.N, strict=True)]
    return fed_back(system.at_input(box.middle).K, N, X * swings, for_each_output(middle.Y), lift)
