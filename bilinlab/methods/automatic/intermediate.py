"""Step 1: a small model that stands in for the full one, from few factorisations.

One basis holds the right and the left vectors of all shifts, so the projection keeps symmetry and
definiteness. Each new shift goes where the residual of K(s) x = B or of its transpose is largest,
which takes no solve with the full model. How much that shift changes G1 and G2 tells how wrong the
model was before it.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.executors import spread
from ...support.progress import progress
from ...support.types import Array
from .goal import Goal
from .instability import Instability, instability_of, instability_of_large
from .moments import Moments, MomentTask
from .refinement import add_resonances
from .samples import Errors, Samples, signs_of
from .shifts import FIRST_SHIFTS, Shifts, is_near
from .subspace import Subspace

# Up to this order, a model is its own intermediate model.
SMALL_ORDER = 500
# The dense solves of step 2 grow with the cube of the width, which ends here.
MAX_WIDTH = 900
# A basis above this share of the full order saves nothing.
USELESS_SHARE = 0.6

# Later Taylor coefficients are dependent up to rounding, and many ports leave room for fewer.
MOST_MOMENTS = 6
LEAST_MOMENTS = 3
VECTORS_PER_SHIFT = 40

# The confirmation takes this many factorisations, and more where they are cheap.
FEW_CONFIRMATIONS = 2
MANY_CONFIRMATIONS = 8
CHEAP_ORDER = 5000
CHEAP_WIDTH = 120
WEAKEST_RESONANCE = 1e-9


class Intermediate:
    """`model` stands in for `system`, and `change` is what the last shift did to it.

    `goal` is the one that was given, but without G2 if that vanishes. `can_improve` turns false
    for good when the model is exact, has no residual left, or has reached the largest width.
    """

    def __init__(self, system: BilinearSystem, goal: Goal, executor: Executor | None) -> None:
        self.system = system
        self.model = system
        self.goal = goal
        self.change = 0.0
        self.can_improve = system.order > SMALL_ORDER
        self._has_converged = False  # in that nothing but rounding is left of the residual
        self._executor = executor
        self._shifts = Shifts(signs_of(system))
        self._subspace = Subspace(system) if self.can_improve else None

        moments = VECTORS_PER_SHIFT // (system.inputs + system.outputs)
        self._task = MomentTask(system, int(np.clip(moments, LEAST_MOMENTS, MOST_MOMENTS)))
        first: list[complex] = [goal.frequency_at(share) for share in FIRST_SHIFTS]
        if self.is_exact:
            found = [self._task(1j * shift) for shift in first]
        else:
            self.change = np.inf
            found = self._add_shifts(first)
        self.goal = replace(goal, fits_g2=not all(each.g2_vanishes for each in found))

    @property
    def is_exact(self) -> bool:
        """Whether `model` is the system itself."""
        return self._subspace is None

    @property
    def accuracy(self) -> float:
        """An estimate of the error of `model`, in the goal's measure."""
        return 0.0 if self._has_converged else self.change

    @cached_property
    def instability(self) -> Instability:
        """That of the system, as far as the model shows it."""
        if self.system.order <= SMALL_ORDER:
            return instability_of(self.system)
        return instability_of_large(self.system, self.model, self.lift)

    def lift(self, V: Array) -> Array:
        """A basis of `model` as one of the system."""
        return V if self._subspace is None else self._subspace.lift(V)

    def coordinates(self, X: Array) -> Array:
        """Vectors of the system, projected onto the basis of `model`."""
        return X if self._subspace is None else self._subspace.coordinates(X)

    def sample(self, omega: Array) -> Samples:
        """`model` at these frequencies. Only the system itself is worth an executor."""
        return Samples(self.model, omega, self.goal, self._executor if self.is_exact else None)

    def improve(self, accuracy: float, least_order: int = 0) -> None:
        """Add shifts until one changes the model by at most `accuracy`."""
        samples = None
        with progress("Intermediate model") as report:
            while self.can_improve and (self.change > accuracy or self._wants_more(least_order)):
                report(np.log(np.clip(self.change, accuracy, 1)) / np.log(accuracy))
                samples = samples or self.sample(self.goal.first_grid())
                shift = self._shifts.following(samples.omega, self._residuals(samples))
                if shift is None:
                    self.can_improve = False
                    self._has_converged = True
                    return
                before = self.model
                self._add_shifts([shift])
                if self.is_exact:
                    return
                samples = self.sample(self.goal.first_grid())
                self.change = samples.worst_error(before)
                if self.change <= accuracy:  # only now is it worth looking between the samples
                    add_resonances(samples)
                    self.change = samples.worst_error(before)

    def disagreement(self, samples: Samples, errors: Errors) -> tuple[float, Array]:
        """The error of `model` against the system, and the frequencies at which it was measured.

        They built nothing, and lie where the residual or a reduced model's `errors` are largest.
        """
        if self.is_exact:
            return 0.0, np.empty(0)
        is_cheap = self.system.order <= CHEAP_ORDER
        count = MANY_CONFIRMATIONS if is_cheap else FEW_CONFIRMATIONS
        allowed = self._shifts.is_unused(samples.omega)
        rankings = [self._residuals(samples).max(axis=0), errors.profiles().max(axis=0)]
        chosen: list[int] = []
        for turn in range(count):
            index = int(np.argmax(np.where(allowed, rankings[turn % 2], -1)))
            chosen.append(index)
            allowed &= ~is_near(samples.omega, samples.omega[index])
        indices = np.unique(chosen)
        try:
            return samples.error_at(indices, self.system, self._executor), samples.omega[indices]
        except SingularError:  # the system has a pole there, and the model has not
            return np.inf, samples.omega[indices]

    def learn_from(self, omega: Array) -> None:
        """Add the frequencies of a confirmation that failed."""
        self._add_shifts(self._shifts.on_the_axis(omega))

    def add_ports(self, other: BilinearSystem, moments: int) -> None:
        """Add, at all shifts so far, the vectors of a system with this K but another B and C."""
        self._extend(MomentTask(other, moments), self._shifts.used)

    def _wants_more(self, least_order: int) -> bool:
        """While all is cheap, go far beyond the accuracy: only then does a weak resonance show."""
        is_cheap = self.system.order <= CHEAP_ORDER and self.model.order < CHEAP_WIDTH
        return self.model.order < least_order or (is_cheap and self.change > WEAKEST_RESONANCE)

    def _add_shifts(self, shifts: list[complex]) -> list[Moments]:
        self._shifts.used += shifts
        return self._extend(self._task, shifts)

    def _extend(self, task: MomentTask, shifts: list[complex]) -> list[Moments]:
        """Extend the basis by the moments at these shifts, and return them."""
        subspace = self._subspace
        if subspace is None:
            return []
        found = spread(task, shifts, self._executor, "Factorising")
        for moments in found:
            subspace.extend(moments.vectors)
        self.model = subspace.model()
        if subspace.width > min(MAX_WIDTH, USELESS_SHARE * self.system.order):
            self.can_improve = False
        if subspace.width > USELESS_SHARE * self.system.order:
            self._subspace = None
            self.model = self.system
            self.change = 0.0
        return found

    def _residuals(self, samples: Samples) -> Array:
        if self._subspace is None:
            return np.zeros((1, len(samples.omega)))
        return self._subspace.residuals(samples)
