"""The levels of the inputs at which the steps of two models look most different.

A *level* is a constant input. To simulate a step to each of a hundred levels would take too long.
But on the real axis, the response at σ is about what a step brings about by the time 1 / σ, and
that takes one solve.
"""

from __future__ import annotations

import numpy as np

from ...algebra.solvers import choose_solver
from ...analysis.box import distinct
from ...support.types import Array
from .problem import Problem
from .samples import ratio
from .scenarios import Model, Scenario
from .signals import FLOOR
from .surrogate import Surrogate
from .tuning import TUNING

TIME_SCALES = 3  # from the end time to a period of the band's end


def _levels_to_screen(problem: Problem, corners: int, random: np.random.Generator) -> Array:
    """So many corners, and random levels on the faces and on a logarithmic scale: (count, m)."""
    box, bilinear, count = problem.box, problem.bilinear, TUNING.screened_levels
    drawn = [box.logarithmic_inputs(count, random), box.on_faces(count, random)]
    inside = np.tile(box.farthest, (2 * count, 1))
    inside[:, bilinear] = np.vstack(drawn)[:, bilinear]
    return distinct(np.vstack([box.corners_in(bilinear, corners), inside]))


def step_errors(
    problem: Problem, levels: Array, reference: Model, model: Model, floor: Array | None = None
) -> Array:
    """An estimate of the relative error of a step to each level.

    Each output is divided by at least its `floor`, or else by a share of its largest response.
    """
    try:
        G, H = (_step_responses(problem, levels, each) for each in (reference, model))
    except np.linalg.LinAlgError:  # a point is a pole, so no level looks worse than another
        return np.zeros(len(levels))
    peaks = abs(G).max(axis=0)
    floor = FLOOR * peaks.max(axis=(0, 2)) if floor is None else floor
    return ratio(abs(G - H).max(axis=0), np.maximum(peaks, floor[:, None])).max(axis=(1, 2))


def worst_levels(
    problem: Problem, reference: Model, model: Model, floor: Array, random: np.random.Generator
) -> Array:
    """A few levels at which a step looks worst, each moved to where its error is larger still."""
    box, bilinear = problem.box, problem.bilinear
    corners = max(2 * TUNING.screened_levels, TUNING.affordable_corners(reference.order))
    levels = _levels_to_screen(problem, corners, random)
    if len(levels) <= TUNING.step_corners:
        return levels
    most = min(1 + len(bilinear), TUNING.step_corners // 2)  # each costs new step matrices
    worst = levels[np.argsort(-step_errors(problem, levels, reference, model, floor))[:most]]

    # Each level stays the first of its own neighbours, with the factor 1.
    count, spread = TUNING.neighbouring_levels
    factors = np.ones((len(worst), 1 + count, len(box.lo)))
    factors[:, 1:, bilinear] = random.lognormal(0, spread, (len(worst), count, len(bilinear)))
    nearby = np.clip(box.rest + (worst[:, None] - box.rest) * factors, box.lo, box.hi)
    errors = step_errors(problem, np.vstack(nearby), reference, model, floor)
    return nearby[np.arange(len(worst)), errors.reshape(len(worst), -1).argmax(axis=1)]


def where_the_surrogate_is_wrong(
    surrogate: Surrogate, allowed: float, random: np.random.Generator
) -> list[Scenario]:
    """The scenarios in which the full model should confirm it; none if no level is in doubt.

    A residual alone does not show such a level. The outputs are small there, as when a flow carries
    most of a plume past the sensor, and only several inputs together bring that about.
    """
    problem, model = surrogate.problem, surrogate.model
    if not (surrogate.can_improve and problem.amplitude and len(problem.bilinear) > 1):
        return []
    levels = _levels_to_screen(problem, TUNING.step_corners, random)
    # Where its last vectors have changed most, the surrogate may not have settled.
    first = np.eye(model.order, round(TUNING.earlier_share * model.order))
    changes = step_errors(problem, levels, model, model.project(first, first))
    worst = levels[np.argsort(-changes)[: TUNING.doubtful_levels]]
    if surrogate.full.order <= TUNING.cheap_order:
        levels = np.vstack([worst, problem.box.corners(2)])  # the corners set the floor
        errors = step_errors(problem, levels, surrogate.full, model)
        worst = levels[[errors.argmax()]] if errors.max() > allowed else levels[:0]
    middle = problem.parameters.middle
    return [problem.scenario(middle, u, start) for u in worst for start in problem.starts]


def _step_responses(problem: Problem, levels: Array, model: Model) -> Array:
    """The responses to each input alone and from each state: (times, levels, p, m + states)."""
    system = model.system.at(**problem.parameters.middle)
    terms = [system.K, *(system.N[j] for j in problem.bilinear)]
    weights = np.column_stack([np.ones(len(levels)), -levels[:, problem.bilinear]])
    found = []
    for s in np.geomspace(1 / problem.end, problem.goal.band[1], TIME_SCALES):
        matrices, B, C = [F(s) for F in terms], system.B(s), system.C(s)
        solver = choose_solver(matrices)
        # In first order, the force of an initial state is s E x0, as in a Laplace transform.
        kicks = (matrices[0] - system.K(0)) @ model.states[:, 0].T
        number_type = np.result_type(B, kicks, *(M.dtype for M in matrices))
        for u, each in zip(levels, weights.astype(number_type), strict=True):
            forces = np.hstack([B * u, kicks]).astype(number_type)
            found.append(C @ solver.factor(each[None])(forces[None], False)[0])
    return np.reshape(found, (TIME_SCALES, len(levels), system.outputs, -1))
