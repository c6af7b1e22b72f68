"""Step 1: a small model that stands in for the full one in all cases.

It grows as `Intermediate` does, but each shift belongs to one case: the one with the largest
residual. Simulations with this model must be cheap, so it keeps only the directions that matter
at the accuracy in hand.
"""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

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
from .cases import Case, Model
from .request import FIRST_CORNERS, FLOOR, Request
from .varying import under_a_wave

# One shift that changes little may have been badly placed. This many in a row end the growth.
QUIET_SHIFTS = 3
CONFIRMED_CASES = 2
# With parameters many cases are sampled, so an intermediate model pays from this order on.
SMALL_ORDER_WITH_PARAMETERS = 100
# A model has stopped responding where its response is below this share of its largest.
FAINT_RESPONSE = 0.1
MOST_DECADES_ABOVE = 3
FEEDBACK_SHIFTS = (0.3, 0.7)  # as shares of the band
FEEDBACK_SLACK = 100  # being a correction, the feedback may be this much less accurate


@dataclass
class _Source:
    """A case with its shifts, and its largest residual when that was last looked at."""

    case: Case
    shifts: Shifts
    residual: float = np.inf


class BoxModel:
    """`model` stands in for `full`. `can_improve` turns false once it is exact or too wide."""

    def __init__(self, full: Model, request: Request, executor: Executor | None) -> None:
        self.full = full
        self.model = full
        self.request = request
        small_order = SMALL_ORDER_WITH_PARAMETERS if request.parameters else SMALL_ORDER
        self.can_improve = full.order > small_order
        self._executor = executor
        self._subspace = Subspace(full.system) if self.can_improve else None
        self._sources = [self._source(case) for case in request.first_cases()]
        # A direction below this share is left out, since simulations are dear. The errors go with
        # its square.
        self._least_share = request.first_error if request.has_amplitude else NEW_DIRECTION
        self._changes = [np.inf]
        if self._subspace is not None:
            self._subspace.extend(full.state_vectors)
            first = self._sources[0]
            for share in FIRST_SHIFTS:
                self._add_shift(first, request.wide_goal_in(first.case).frequency_at(share))

    @property
    def is_exact(self) -> bool:
        """Whether `model` is the full one itself."""
        return self._subspace is None

    @property
    def change(self) -> float:
        """How much the last shifts changed the model, and so how wrong it was before them."""
        return 0.0 if self.is_exact else max(self._changes[-QUIET_SHIFTS:])

    def lift(self, V: Array) -> Array:
        """A basis of `model` as one of the full model."""
        return V if self._subspace is None else self._subspace.lift(V)

    def sample(self, case: Case) -> Samples:
        """`model` in one case, on the first grid."""
        goal = self.request.wide_goal_in(case)
        return Samples(self.model.in_case(case), goal.first_grid(), goal)

    def highest_response(self) -> float:
        """The end of the band, times ten for as long as the model still responds there.

        On the real axis, the response at σ is about what a step brings about by the time 1 / σ.
        """
        request = self.request
        lo, hi = request.goal.band
        candidates = hi * 10.0 ** np.arange(MOST_DECADES_ABOVE + 1)
        points = np.concatenate([np.geomspace(lo, hi), candidates])
        is_faint = np.ones(len(candidates), bool)
        for values, start in product(request.parameters.typical(FIRST_CORNERS), request.starts):
            case = request.case(values, request.box.farthest, start)
            if case.u is None and start is None:
                continue  # nothing is simulated from rest
            with suppress(SingularError):
                sizes = abs(linear_response(self.model.in_case(case), points, None)).max(axis=2)
                is_small = (sizes <= FAINT_RESPONSE * sizes.max(axis=0)).all(axis=1)
                is_faint &= is_small[-len(candidates) :]
        return float(candidates[is_faint.argmax() if is_faint.any() else -1])

    def improve(self, accuracy: float) -> None:
        """Add shifts until the last few change the model by at most `accuracy`."""
        self._least_share = max(min(self._least_share, accuracy), NEW_DIRECTION)
        with progress("Intermediate model") as report:
            while self.can_improve and self.change > accuracy:
                report(np.log(np.clip(self.change, accuracy, 1)) / np.log(accuracy))
                worst, omega, residuals = self._worst_source()
                shift = worst.shifts.following(omega, residuals)
                if shift is None:  # nothing but rounding is left
                    self._changes.append(0.0)
                    continue
                before = self.model.in_case(worst.case)
                self._add_shift(worst, shift)
                samples = self.sample(worst.case)
                change = self._weighted_error(samples, before)
                if change <= accuracy:  # only now is it worth looking between the samples
                    add_resonances(samples)
                    change = self._weighted_error(samples, before)
                self._changes.append(change)

    def add_feedback(self) -> None:
        """Add the states of what a wave feeds back, which no residual asks for."""
        request = self.request
        if not self.can_improve or self.full.system.is_linear or not request.has_amplitude:
            return
        case = request.middle
        samples = self.sample(case)
        fed = under_a_wave(self.full, self.model, request.box, case, samples, self.lift)
        for share in FEEDBACK_SHIFTS:
            shift = samples.goal.frequency_at(share)
            self._extend(MomentTask(fed, count=1), shift, FEEDBACK_SLACK * self._least_share)

    def confirm(self, cases: list[Case], allowed: float) -> float:
        """The error against the full model where the residuals of these `cases` are largest.

        A place at which the error is above `allowed` joins the model.
        """
        if self.is_exact:
            return 0.0
        cases = sorted(cases, key=lambda case: -self._residuals(self.sample(case), case).max())
        errors, failures = [], []
        for case in cases[:CONFIRMED_CASES]:
            samples = self.sample(case)
            place = self._residuals(samples, case).max(axis=0).argmax(keepdims=True)
            try:
                error = samples.error_at(place, self.full.in_case(case), self._executor)
            except SingularError:  # the full model has a pole there, and this one has not
                error = np.inf
            errors.append(error * self._weights(samples)[place].item())
            if errors[-1] > allowed:
                failures.append((self._source(case), samples.omega[place]))
        for failed, omega in failures:
            self._sources.append(failed)
            for shift in failed.shifts.on_the_axis(omega):
                self._add_shift(failed, shift)
            self._changes.append(max(errors))
        return max(errors)

    def _source(self, case: Case) -> _Source:
        is_real = self.full.system.is_real and np.isrealobj(self.full.states)
        return _Source(case, Shifts([1] if is_real else signs_of(self.full.in_case(case))))

    def _worst_source(self) -> tuple[_Source, Array, Array]:
        """The case with the largest residual, with its frequencies and residuals.

        Residuals tend to fall as the basis grows, so only the largest needs to be up to date.
        """
        while True:
            worst = max(self._sources, key=lambda each: each.residual)
            samples = self.sample(worst.case)
            residuals = self._residuals(samples, worst.case) * worst.shifts.is_unused(samples.omega)
            worst.residual = residuals.max()
            if worst.residual >= max(each.residual for each in self._sources):
                return worst, samples.omega, residuals

    def _residuals(self, samples: Samples, case: Case) -> Array:
        if self._subspace is None:
            return np.zeros((1, len(samples.omega)))
        system = self.full.system.at(**case.values)
        B = system.B if case.start is None else self.full.in_case(case).B
        residuals = self._subspace.residuals_of(system, B, case.u, samples)
        return np.nan_to_num(residuals, nan=np.inf) * self.request.importance(samples.omega)

    def _weighted_error(self, samples: Samples, other: BilinearSystem) -> float:
        try:
            errors = samples.errors(other).profiles().max(axis=0)
        except SingularError:
            return np.inf
        return float((errors * self._weights(samples)).max())

    def _weights(self, samples: Samples) -> Array:
        """What turns an error at each frequency into one of a signal that has only this one."""
        importance = self.request.importance(samples.omega)
        if samples.goal.measure != "peak" or not self.request.has_amplitude:
            return importance
        (sizes,) = samples.sizes(per_output=True)
        shares = sizes / np.maximum(sizes.max(axis=(0, 1)), TINY)
        weakest = np.maximum(shares.min(axis=(0, 2)), FLOOR)
        is_in_band = samples.omega <= self.request.goal.band[1]
        return np.where(is_in_band, 1 / weakest, 1) * importance

    def _add_shift(self, source: _Source, shift: complex) -> None:
        source.shifts.used.append(shift)
        task = MomentTask(self.full.in_case(source.case), LEAST_MOMENTS)
        self._extend(task, shift, self._least_share)

    def _extend(self, task: MomentTask, shift: complex, least_share: float) -> None:
        subspace, full = self._subspace, self.full
        if subspace is None:
            return
        subspace.extend(task(shift).vectors, least_share)
        self.model = full.with_vectors(subspace.model(), subspace.coordinates(full.state_vectors))
        if subspace.width > min(MAX_WIDTH, USELESS_SHARE * full.order):
            self.can_improve = False
        if subspace.width > USELESS_SHARE * full.order:
            self._subspace = None
            self.model = full
