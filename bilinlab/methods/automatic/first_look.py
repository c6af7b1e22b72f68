"""What a rough surrogate tells of a problem in time: how fast the model is, and where it is stable.

Where the full model grows without bound, no error relative to its peak means anything. So the box
of inputs is cut back to a part in which it does not.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from ...analysis.box import Box, distinct
from ...analysis.parameter_box import MOST_PARAMETER_CORNERS
from ...analysis.stability import surely_grows
from ...analysis.states import linear_response
from ...support.errors import SingularError
from ...support.types import Array
from .scenarios import Scenario
from .stability_map import Instability, StabilityMap, instability_of_the_full_model
from .surrogate import Surrogate
from .tuning import TUNING

MOST_DECADES_ABOVE = 3
MOST_RETREATS = 40


def take_a_first_look(surrogate: Surrogate) -> None:
    """Widen the frequencies and narrow the box, before an accurate surrogate is built for them."""
    surrogate.improve(TUNING.rough_error)
    problem = surrogate.problem
    if problem.simulates and (highest := _highest_response(surrogate)) > problem.highest_frequency:
        surrogate.aim_at(replace(problem, above_the_band=highest))
    map_stability(surrogate, TUNING.rough_error)
    while (scenario := _hidden_growth(surrogate)) is not None:
        _leave_out(surrogate, scenario)


def map_stability(surrogate: Surrogate, accuracy: float) -> StabilityMap:
    """The map, after any part of the box in which the full model grows has been left out."""
    while True:
        surrogate.improve(accuracy)
        stability = StabilityMap(surrogate)
        growing = stability.where(Instability.GROWING)
        # Errors in frequency mean something for an unstable model too.
        if (
            not growing
            or not surrogate.problem.is_about_time
            or surrogate.problem.has_no_stable_part
        ):
            return stability
        _leave_out(surrogate, growing[0])


def _highest_response(surrogate: Surrogate) -> float:
    """The end of the band, times ten for as long as the model still responds there.

    On the real axis, the response at σ is about what a step brings about by the time 1 / σ.
    """
    problem = surrogate.problem
    lo, hi = problem.goal.band
    candidates = hi * 10.0 ** np.arange(MOST_DECADES_ABOVE + 1)
    points = np.concatenate([np.geomspace(lo, hi), candidates])
    is_faint = np.ones(len(candidates), bool)
    for values, start in product(problem.parameters.typical(2), problem.starts):
        if problem.amplitude is None and start is None:
            continue  # nothing is simulated from rest
        system = surrogate.model.in_scenario(problem.scenario(values, problem.box.farthest, start))
        with suppress(SingularError):
            G = linear_response(system, points, None)
            peaks = abs(G).max(axis=(0, 2))
            if problem.is_differential_algebraic:  # what jumps with the input takes no time
                G -= linear_response(system, 10 * candidates[-1:], None)
            is_small = (abs(G).max(axis=2) <= TUNING.faint_response * peaks).all(axis=1)
            is_faint &= is_small[-len(candidates) :]
    # The current into a capacitor is faint in the band, and grows above it.
    last = max(np.flatnonzero(~is_faint), default=-1)
    return float(candidates[min(last + 1, MOST_DECADES_ABOVE)])


def _hidden_growth(surrogate: Surrogate) -> Scenario | None:
    """A corner at which the full model has a growing pole that B and C hardly reach."""
    problem = surrogate.problem
    if problem.has_no_stable_part:
        return None
    return next((each for each in problem.at_corners() if _grows_unseen(surrogate, each)), None)


def _leave_out(surrogate: Surrogate, scenario: Scenario) -> None:
    """Narrow the problem, since the full model grows in this scenario."""
    problem = surrogate.problem
    problem = replace(problem, unstable_scenario=problem.unstable_scenario or scenario)
    box = _stable_part(surrogate) if problem.amplitude else None
    if box is None:
        reason = problem.reason_for_refusal or "A simulation would diverge."
        surrogate.aim_at(replace(problem, reason_for_refusal=reason, has_no_stable_part=True))
    else:
        surrogate.aim_at(replace(problem, amplitude=box))


def _stable_part(surrogate: Surrogate) -> Box | None:
    """A smaller box of inputs whose corners are stable, or None if there is none to be found."""
    box = surrogate.problem.box
    starts = (box.rest, *box.typical_inputs(TUNING.input_corners))
    anchor = next((u for u in starts if not _grows_at(surrogate, u)), None)
    if anchor is None:
        return None
    smaller = box
    for _ in range(MOST_RETREATS):
        u = next((u for u in _edges(smaller, anchor) if _grows_at(surrogate, u)), None)
        if u is None:
            break
        smaller = _retreated(smaller, anchor, lower=u < anchor, upper=u > anchor)
    else:
        return None
    return _retreated(smaller, anchor, lower=smaller.lo > box.lo, upper=smaller.hi < box.hi)


def _edges(box: Box, anchor: Array) -> Array:
    """The inputs to examine. Those that move one input alone come first, and so take the blame."""
    alone = [anchor + np.diag(bound - anchor) for bound in (box.lo, box.hi)]
    return distinct(np.vstack([*alone, box.typical_inputs(TUNING.input_corners)]))


def _retreated(box: Box, anchor: Array, lower: Array, upper: Array) -> Box:
    """The box with the flagged lower and upper sides moved towards the anchor."""
    return Box(
        lo=np.where(lower, anchor + TUNING.retreat * (box.lo - anchor), box.lo),
        hi=np.where(upper, anchor + TUNING.retreat * (box.hi - anchor), box.hi),
    )


def _grows_at(surrogate: Surrogate, u: Array) -> bool:
    """Whether the full model grows at this input, for some values of the parameters."""
    problem = surrogate.problem
    for values in problem.parameters.typical(MOST_PARAMETER_CORNERS):
        scenario = problem.scenario(values, u)
        _, found = instability_of_the_full_model(surrogate, scenario)
        if found is Instability.GROWING or _grows_unseen(surrogate, scenario):
            return True
    return False


def _grows_unseen(surrogate: Surrogate, scenario: Scenario) -> bool:
    if surrogate.is_exact:
        return False
    return surely_grows(surrogate.full.in_scenario(scenario), surrogate.problem.least_growth)
