"""How unstable a model is known to be. A reduced model should be no worse than the full one."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum

import numpy as np
import scipy.linalg as la

from ...algebra.resolvent import Resolvent
from ...analysis.stability import Stability, stability_or_unknown
from ...analysis.stability.verdict import ON_THE_AXIS
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.matrices import dense
from ...support.types import Array

# A pole of a projection is one of the system if that has a pole within this share of its real part.
SAME_POLE = 0.3


class Instability(IntEnum):
    """From the best to the worst."""

    NONE_KNOWN = 0
    ON_THE_AXIS = 1  # as for an undamped model
    GROWING = 2


def instability_of(system: BilinearSystem) -> Instability:
    """The verdict of `stability`, as far as it is certain."""
    return instability_in(stability_or_unknown(system))


def instability_in(verdict: Stability) -> Instability:
    """What is certain of a verdict."""
    if verdict.stable is not False:
        return Instability.NONE_KNOWN
    return Instability.ON_THE_AXIS if verdict.reason == ON_THE_AXIS else Instability.GROWING


def instability_of_large(
    system: BilinearSystem, model: BilinearSystem, lift: Callable[[Array], Array]
) -> Instability:
    """The instability of a projected `model`, if the large `system` shares it.

    A projection can make up an unstable pole. So one step of inverse iteration on the system, from
    that pole and its vector, measures how far the nearest true pole is.
    """
    verdict = stability_or_unknown(model)
    instability = instability_in(verdict)
    if instability is not Instability.GROWING:
        return instability
    pole = complex(verdict.poles[0])
    _, _, Vh = la.svd(dense(model.K(pole)))
    x = lift(Vh[-1:].conj().T)
    try:
        slope = system.K.coefficients(pole, 1)[1]
        amplified = Resolvent(system.K, pole).solve(system.K.times(slope, x))
    except SingularError:
        return Instability.GROWING
    distance = np.linalg.norm(x) / np.linalg.norm(amplified)
    return Instability.GROWING if distance < SAME_POLE * pole.real else Instability.NONE_KNOWN
