"""At which constant inputs the full model is stable, and so a reduced one should be.

Where the full model grows without bound, no error relative to its peak means anything. So the box
is cut back to a part in which it does not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....analysis.box import Box, distinct
from ....analysis.stability import stability_or_unknown, surely_grows
from ....core.system import BilinearSystem
from ....support.types import Array
from ..instability import Instability, instability_in, instability_of_large
from .box_model import BoxModel
from .request import MOST_CORNERS

MOST_CHECKED_CORNERS = 64
# An unstable side of the box moves in by this factor until it is stable, and then once more, since
# a model at the edge of stability needs as many states as an unstable one.
RETREAT = 0.7
MOST_RETREATS = 40


class Survey(NamedTuple):
    """The `inputs` of shape (count, m) that were examined, and the full model's state at each."""

    inputs: Array
    found: list[Instability]
    #: False if the intermediate model grows at an input at which the full one does not.
    is_faithful: bool
    least_growth: float

    def where(self, instability: Instability) -> Array:
        """The inputs at which the full model is in this state."""
        return self.inputs[[each is instability for each in self.found]]

    def is_kept_by(self, rom: BilinearSystem) -> bool:
        """Whether `rom` is nowhere less stable than the full model."""
        return all(
            _instability(rom.at_input(u), self.least_growth) <= allowed
            for u, allowed in zip(self.inputs, self.found, strict=True)
        )


def survey(reference: BoxModel, inputs: Array) -> Survey:
    """The full model at these inputs, as far as the intermediate one shows it."""
    if reference.system.is_linear:
        inputs = inputs[:1]
    least_growth = reference.request.least_growth
    shown = [_instability(reference.model.at_input(u), least_growth) for u in inputs]
    found = [_of_the_system(reference, u, each) for u, each in zip(inputs, shown, strict=True)]
    return Survey(inputs=inputs, found=found, is_faithful=found == shown, least_growth=least_growth)


def first_growing_input(reference: BoxModel) -> Array | None:
    """An input in the box at which the full model grows, if one is found."""
    request = reference.request
    shown = survey(reference, request.inputs).where(Instability.GROWING)
    if len(shown) > 0:
        return shown[0]
    return next((u for u in request.box.corners(MOST_CORNERS) if _is_hidden(reference, u)), None)


def stable_part(reference: BoxModel) -> Box | None:
    """A smaller box whose corners are stable, or None if there is none to be found."""
    box = reference.request.box
    starts = (box.rest, *reference.request.inputs)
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
    return survey(reference, u[None]).found == [Instability.GROWING] or _is_hidden(reference, u)


def _is_hidden(reference: BoxModel, u: Array) -> bool:
    """A projection lacks a growing pole that B and C hardly reach, so the system is asked too."""
    if reference.is_exact:
        return False
    return surely_grows(reference.system.at_input(u), reference.request.least_growth)


def _instability(system: BilinearSystem, least_growth: float) -> Instability:
    """A projection moves an integrator's pole off 0, so very slow growth counts as none."""
    verdict = stability_or_unknown(system)
    if verdict.stable is False and verdict.abscissa < least_growth:
        return Instability.ON_THE_AXIS
    return instability_in(verdict)


def _of_the_system(reference: BoxModel, u: Array, shown: Instability) -> Instability:
    """A projection can make up a growing pole, so the system has to confirm it."""
    if reference.is_exact or shown is not Instability.GROWING:
        return shown
    system, model = reference.system.at_input(u), reference.model.at_input(u)
    return instability_of_large(system, model, reference.lift)
