"""In which cases the full model is stable, and so a reduced one should be.

Where the full model grows without bound, no error relative to its peak means anything. So the box
of inputs is cut back to a part in which it does not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....analysis.box import Box, distinct
from ....analysis.parameter_box import MOST_PARAMETER_CORNERS
from ....analysis.stability import stability_or_unknown, surely_grows
from ....core.system import BilinearSystem
from ....support.types import Array
from ..instability import Instability, instability_in, instability_of_large
from .box_model import BoxModel
from .cases import Case, Model, distinct_cases
from .request import MOST_CORNERS

MOST_CHECKED_CORNERS = 64
# An unstable side of the box moves in by this factor until it is stable, and then once more, since
# a model at the edge of stability needs as many states as an unstable one.
RETREAT = 0.7
MOST_RETREATS = 40


class Survey(NamedTuple):
    """The `cases` that were examined, and the full model's state in each."""

    cases: list[Case]
    found: list[Instability]
    #: False if the intermediate model grows in a case in which the full one does not.
    is_faithful: bool
    least_growth: float

    def where(self, instability: Instability) -> list[Case]:
        """The cases in which the full model is in this state."""
        return [c for c, each in zip(self.cases, self.found, strict=True) if each is instability]

    def is_kept_by(self, rom: Model) -> bool:
        """Whether `rom` is nowhere less stable than the full model."""
        return all(
            _instability(rom.in_case(case), self.least_growth) <= allowed
            for case, allowed in zip(self.cases, self.found, strict=True)
        )


def survey(reference: BoxModel, cases: list[Case]) -> Survey:
    """The full model in these cases, as far as the intermediate one shows it."""
    cases = distinct_cases(cases, reference.full.system)
    least_growth = reference.request.least_growth
    shown = [_instability(reference.model.in_case(case), least_growth) for case in cases]
    found = [_of_the_system(reference, *pair) for pair in zip(cases, shown, strict=True)]
    return Survey(cases=cases, found=found, is_faithful=found == shown, least_growth=least_growth)


def first_growing_case(reference: BoxModel) -> Case | None:
    """A case in which the full model grows, if one is found."""
    request = reference.request
    cases = request.cases_from_rest(MOST_CORNERS, MOST_PARAMETER_CORNERS)
    if shown := survey(reference, cases).where(Instability.GROWING):
        return shown[0]
    corners = request.box.corners(MOST_CORNERS).tolist()
    extreme = [case for case in cases if case.u is None or case.u.tolist() in corners]
    return next((case for case in extreme if _is_hidden(reference, case)), None)


def stable_part(reference: BoxModel) -> Box | None:
    """A smaller box of inputs whose corners are stable, or None if there is none to be found."""
    box = reference.request.box
    starts = (box.rest, *box.typical_inputs(MOST_CORNERS))
    anchor = next((u for u in starts if not _grows_at(reference, u)), None)
    if anchor is None:
        return None
    smaller = box
    for _ in range(MOST_RETREATS):
        u = next((u for u in _edges(smaller, anchor) if _grows_at(reference, u)), None)
        if u is None:
            break
        smaller = _retreated(smaller, anchor, lower=u < anchor, upper=u > anchor)
    else:
        return None
    return _retreated(smaller, anchor, lower=smaller.lo > box.lo, upper=smaller.hi < box.hi)


def _edges(box: Box, anchor: Array) -> Array:
    """The inputs to examine. Those that move one input alone come first, and so take the blame."""
    alone = [anchor + np.diag(bound - anchor) for bound in (box.lo, box.hi)]
    return distinct(np.vstack([*alone, box.typical_inputs(MOST_CHECKED_CORNERS)]))


def _retreated(box: Box, anchor: Array, lower: Array, upper: Array) -> Box:
    """The box with the flagged lower and upper sides moved towards the anchor."""
    return Box(
        lo=np.where(lower, anchor + RETREAT * (box.lo - anchor), box.lo),
        hi=np.where(upper, anchor + RETREAT * (box.hi - anchor), box.hi),
    )


def _grows_at(reference: BoxModel, u: Array) -> bool:
    """Whether the full model grows at this input, for some values of the parameters."""
    request = reference.request
    cases = [
        request.case(values, u) for values in request.parameters.typical(MOST_PARAMETER_CORNERS)
    ]
    is_shown = Instability.GROWING in survey(reference, cases).found
    return is_shown or any(_is_hidden(reference, case) for case in cases)


def _is_hidden(reference: BoxModel, case: Case) -> bool:
    """A projection lacks a growing pole that B and C hardly reach, so the system is asked too."""
    if reference.is_exact:
        return False
    return surely_grows(reference.full.in_case(case), reference.request.least_growth)


def _instability(system: BilinearSystem, least_growth: float) -> Instability:
    """A projection moves an integrator's pole off 0, so very slow growth counts as none."""
    verdict = stability_or_unknown(system)
    if verdict.stable is False and verdict.abscissa < least_growth:
        return Instability.ON_THE_AXIS
    return instability_in(verdict)


def _of_the_system(reference: BoxModel, case: Case, shown: Instability) -> Instability:
    """A projection can make up a growing pole, so the system has to confirm it."""
    if reference.is_exact or shown is not Instability.GROWING:
        return shown
    system, model = reference.full.in_case(case), reference.model.in_case(case)
    return instability_of_large(system, model, reference.lift)
