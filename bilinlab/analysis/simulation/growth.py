"""The modes that grow, and the steps that they need.

Radau IIA damps every mode that is too fast for its step. That is its purpose on a stiff model, but
it damps unstable modes too, and no error estimate notices while they are still small. So the steps
are kept short enough for every pole that is unstable at the mean input.
"""

from __future__ import annotations

import warnings

import numpy as np

from ...core.system import BilinearSystem
from ...forms.monomials import degree, expand
from ...support.errors import BilinlabWarning
from ...support.text import number
from ...support.types import Array
from ..stability import stability_or_unknown
from .equations import Equations
from .explicit import explicit_form
from .radau import Radau

# Up to this many states, the poles cost no more than a simulation ...
CHEAP_STATES = 300
# ... and up to this many they are worth their cost once the solution is seen to grow.
AFFORDABLE_STATES = 1000
# A pole matters if it alone gives a growth by e to this power.
LEAST_EXPONENT = 1
# A step resolves exp(λt) to many digits if |λ| h is this many times the number of stages.
RADIANS_PER_STAGE = 0.3
TOLERATED_EXCESS = 1.01  # meeting a break can stretch a step by its rounding
# An excited mode overflows in a few hundred such steps, unless it oscillates far faster than it
# grows. After this many, the limit is given up.
MAX_SHORT_STEPS = 50_000


class StepLimit:
    """The longest step that resolves the fastest growing mode."""

    def __init__(self, equations: Equations, scheme: Radau) -> None:
        self._pole = _fastest_growing_pole(equations)
        self._longest = (
            RADIANS_PER_STAGE * scheme.stages / abs(self._pole) if self._pole else np.inf
        )
        self._given_up = False

    def longest(self, steps_taken: int) -> float:
        """The length that the next steps may have."""
        return self._longest if steps_taken < MAX_SHORT_STEPS else np.inf

    def observe(self, h: float) -> None:
        """Take note of accepted steps of length h."""
        if h > TOLERATED_EXCESS * self._longest:
            self._given_up = True

    def warn_if_given_up(self) -> None:
        """Warn if some steps were too long for the mode."""
        if self._given_up:
            warnings.warn(
                f"system has an unstable pole at {number(self._pole, 3)} that is too fast to "
                "follow to the end of t, so the true solution may grow where this one does not. "
                "Simulate a shorter time.",
                BilinlabWarning,
                stacklevel=5,
            )


def growing_poles(system: BilinearSystem, u: Array, duration: float) -> Array:
    """The poles under the constant input u that surely matter within `duration`.

    There are none if the model is too large for them to be computed.
    """
    K = system.K
    for u_j, N in zip(u, system.N, strict=True):
        K -= u_j * N
    if degree(expand(K, "K", "Simulation")) * system.order > AFFORDABLE_STATES:
        return np.empty(0, complex)
    result = stability_or_unknown(BilinearSystem(K=K, N=None, B=system.B, C=system.C))
    if result.stable is not False:
        return np.empty(0, complex)
    return result.poles[result.poles.real * duration > LEAST_EXPONENT]


def _fastest_growing_pole(equations: Equations) -> complex:
    """The growing pole of the largest magnitude at the mean input, or 0 if there is none."""
    if equations.d * equations.n > CHEAP_STATES:
        return 0
    u = equations.inputs.mean(axis=0)
    span = equations.end - equations.start
    if equations.mass is not None:
        # Plain eigenvalues are quick but may be spoilt by rounding, so they only raise a suspicion.
        # They leave out the delayed terms, which a fast mode outruns.
        system = explicit_form(equations, equations.mass)
        rightmost = np.linalg.eigvals(system.A + system.bilinear_part(u)).real.max()
        if rightmost * span <= LEAST_EXPONENT:
            return 0
    return max(growing_poles(equations.system, u, span), key=abs, default=0)
