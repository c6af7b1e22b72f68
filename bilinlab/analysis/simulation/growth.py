"""The modes that grow, and the steps that they need.

Radau IIA damps every mode that is too fast for its step. That is its purpose on a stiff model, but
it damps unstable modes too, and no error estimate notices while they are still small. So the steps
are kept short enough for every pole that is unstable at the mean input.
"""

from __future__ import annotations

import warnings
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...algebra.resolvent import Resolvent
from ...core.system import BilinearSystem
from ...structure.monomials import degree, expand
from ...support.errors import BilinlabWarning, SingularError
from ...support.matrices import dense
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
MULTIPLES_ABOVE_A_FIT = np.logspace(0, 60, 31)  # of its highest frequency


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
            _warn_of_a_fast_pole(f"at {number(self._pole, 3)}", stacklevel=6)


def warn_of_a_pole_above(system: BilinearSystem, u: Array, highest: float) -> None:
    """Warn of a real pole at the constant input u, above the frequencies that a fit has covered.

    Between two points with such a pole, an eigenvalue of K(s) changes its sign.
    """
    if system.order > CHEAP_STATES:
        return
    K = system.at_input(u).K
    with suppress(SingularError), np.errstate(all="ignore"):  # rounding ends the search
        for below, above in pairwise(highest * MULTIPLES_ABOVE_A_FIT):
            ratios = np.linalg.eigvals(Resolvent(K, above).solve(dense(K(below))))
            if (ratios.real < -abs(ratios.imag)).any():
                _warn_of_a_fast_pole(f"between {below:.2g} and {above:.2g}", stacklevel=4)
                return


def _warn_of_a_fast_pole(where: str, stacklevel: int) -> None:
    warnings.warn(
        f"system has an unstable pole {where} that is too fast to follow to the end of t, so the "
        "true solution may grow where this one does not. Simulate a shorter time.",
        BilinlabWarning,
        stacklevel=stacklevel,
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
