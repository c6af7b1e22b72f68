"""Step 1: a small model that stands in for the full one at all constant inputs in the box.

It grows as `Intermediate` does, but each shift belongs to one input: the one with the largest
residual. Simulations with this model must be cheap, so it keeps only the directions that matter
at the accuracy in hand.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ....analysis.states import linear_response
from ....core.system import BilinearSystem
from ....support.errors import SingularError
from ....support.progress import progress
from ....support.types import Array
from ..directions import TINY
from ..intermediate import LEAST_MOMENTS, MAX_WIDTH, SMALL_ORDER, USELESS_SHARE
from ..moments import MomentTask
from ..refinement import add_resonances
from ..samples import Samples, signs_of
from ..shifts import FIRST_SHIFTS, Shifts
from ..subspace import NEW_DIRECTION, Subspace
from .request import FLOOR, Request
from .varying import under_a_wave

# One shift that changes little may have been badly placed. This many in a row end the growth.
QUIET_SHIFTS = 3
CONFIRMED_INPUTS = 2
# A model has stopped responding where its response is below this share of its largest.
FAINT_RESPONSE = 0.1
MOST_DECADES_ABOVE = 3
FEEDBACK_SHIFTS = (0.3, 0.7)  # as shares of the band
FEEDBACK_SLACK = 100  # being a correction, the feedback may be this much less accurate


@dataclass
class _Input:
    """A constant input with its shifts, and its largest residual when that was last looked at."""

    u: Array
    shifts: Shifts
    residual: float = np.inf


class BoxModel:
    """`model` stands in for `system`. `can_improve` turns false once it is exact or too wide."""

    def __init__(self, system: BilinearSystem, request: Request, executor: Executor | None) -> None:
        self.system = system
        self.model = system
        self.can_improve = system.order > SMALL_ORDER
        self.request = request
        self._goal = request.wide_goal
        self._executor = executor
        self._subspace = Subspace(system) if self.can_improve else None
        self._inputs = [_Input(u, Shifts(signs_of(system))) for u in request.inputs]
        # A direction below this share is left out. The errors go with its square.
        self._least_share = request.first_error
        self._changes = [np.inf]
        if self.can_improve:
            for share in FIRST_SHIFTS:
                self._add_shift(self._inputs[0], self._goal.frequency_at(share))

    @property
    def is_exact(self) -> bool:
        """Whether `model` is the system itself."""
        return self._subspace is None

    @property
    def change(self) -> float:
        """How much the last shifts changed the model, and so how wrong it was before them."""
        return 0.0 if self.is_exact else max(self._changes[-QUIET_SHIFTS:])

    def lift(self, V: Array) -> Array:
        """A basis of `model` as one of the system."""
        return V if self._subspace is None else self._subspace.lift(V)

    def sample(self, u: Array) -> Samples:
        """`model` at a constant input, on the first grid."""
        return Samples(self.model.at_input(u), self._goal.first_grid(), self._goal)

    def highest_response(self) -> float:
        """The end of the band, times ten for as long as the model still responds there.

        On the real axis, the response at σ is about what a step brings about by the time 1 / σ.
        """
        linear = self.model.at_input(self.request.box.farthest)
        lo, hi = self.request.goal.band
        candidates = hi * 10.0 ** np.arange(MOST_DECADES_ABOVE + 1)
        try:
            G = linear_response(linear, np.concatenate([np.geomspace(lo, hi), candidates]), None)
        except SingularError:
            return hi
        sizes = abs(G).max(axis=2)
        is_faint = (sizes <= FAINT_RESPONSE * sizes.max(axis=0)).all(axis=1)[-len(candidates) :]
        return float(candidates[is_faint.argmax() if is_faint.any() else -1])

    def improve(self, accuracy: float) -> None:
        """Add shifts until the last few change the model by at most `accuracy`."""
        self._least_share = max(min(self._least_share, accuracy), NEW_DIRECTION)
        with progress("Intermediate model") as report:
            while self.can_improve and self.change > accuracy:
                report(np.log(np.clip(self.change, accuracy, 1)) / np.log(accuracy))
                worst, omega, residuals = self._worst_input()
                shift = worst.shifts.following(omega, residuals)
                if shift is None:  # nothing but rounding is left
                    self._changes.append(0.0)
                    continue
                before = self.model.at_input(worst.u)
                self._add_shift(worst, shift)
                samples = self.sample(worst.u)
                change = self._weighted_error(samples, before)
                if change <= accuracy:  # only now is it worth looking between the samples
                    add_resonances(samples)
                    change = self._weighted_error(samples, before)
                self._changes.append(change)

    def add_feedback(self) -> None:
        """Add the states of what a wave feeds back, which no residual asks for."""
        if not self.can_improve or self.system.is_linear:
            return
        box = self.request.box
        fed = under_a_wave(self.system, self.model, box, self.sample(box.middle), self.lift)
        for share in FEEDBACK_SHIFTS:
            shift = self._goal.frequency_at(share)
            self._extend(MomentTask(fed, count=1), shift, FEEDBACK_SLACK * self._least_share)

    def confirm(self, inputs: Array, allowed: float) -> float:
        """The error against the system where the residuals of these `inputs` are largest.

        A place at which the error is above `allowed` joins the model.
        """
        if self.is_exact:
            return 0.0
        sampled = [(u, self.sample(u)) for u in inputs]
        sampled.sort(key=lambda pair: -self._residuals(pair[1], pair[0]).max())
        errors, failures = [], []
        for u, samples in sampled[:CONFIRMED_INPUTS]:
            place = self._residuals(samples, u).max(axis=0).argmax(keepdims=True)
            omega = samples.omega[place]
            try:
                error = samples.error_at(place, self.system.at_input(u), self._executor)
            except SingularError:  # the system has a pole there, and the model has not
                error = np.inf
            errors.append(error * self._weights(samples)[place].item())
            if errors[-1] > allowed:
                failures.append((_Input(u, Shifts(signs_of(self.system))), omega))
        for failed, omega in failures:
            self._inputs.append(failed)
            for shift in failed.shifts.on_the_axis(omega):
                self._add_shift(failed, shift)
            self._changes.append(max(errors))
        return max(errors)

    def _worst_input(self) -> tuple[_Input, Array, Array]:
        """The input with the largest residual, with its frequencies and residuals.

        Residuals tend to fall as the basis grows, so only the largest needs to be up to date.
        """
        while True:
            worst = max(self._inputs, key=lambda each: each.residual)
            samples = self.sample(worst.u)
            residuals = self._residuals(samples, worst.u) * worst.shifts.is_unused(samples.omega)
            worst.residual = residuals.max()
            if worst.residual >= max(each.residual for each in self._inputs):
                return worst, samples.omega, residuals

    def _residuals(self, samples: Samples, u: Array) -> Array:
        if self._subspace is None:
            return np.zeros((1, len(samples.omega)))
        residuals = np.nan_to_num(self._subspace.residuals(samples, u), nan=np.inf)
        return residuals * self.request.importance(samples.omega)

    def _weighted_error(self, samples: Samples, other: BilinearSystem) -> float:
        try:
            errors, _ = samples.errors(other).profiles()
        except SingularError:
            return np.inf
        return float((errors * self._weights(samples)).max())

    def _weights(self, samples: Samples) -> Array:
        """What turns an error at each frequency into one of a signal that has only this one."""
        if self._goal.measure != "peak":
            return np.ones(len(samples.omega))
        (sizes,) = samples.sizes(per_output=True)
        shares = sizes / np.maximum(sizes.max(axis=(0, 1)), TINY)
        weakest = np.maximum(shares.min(axis=(0, 2)), FLOOR)
        is_in_band = samples.omega <= self.request.goal.band[1]
        return np.where(is_in_band, 1 / weakest, 1) * self.request.importance(samples.omega)

    def _add_shift(self, at: _Input, shift: complex) -> None:
        at.shifts.used.append(shift)
        self._extend(
            MomentTask(self.system.at_input(at.u), LEAST_MOMENTS), shift, self._least_share
        )

    def _extend(self, task: MomentTask, shift: complex, least_share: float) -> None:
        subspace = self._subspace
        if subspace is None:
            return
        subspace.extend(task(shift).vectors, least_share)
        self.model = subspace.model()
        if subspace.width > min(MAX_WIDTH, USELESS_SHARE * self.system.order):
            self.can_improve = False
        if subspace.width > USELESS_SHARE * self.system.order:
            self._subspace = None
            self.model = self.system
