"""Let the errors on the panel's grids choose the next point or chain."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.measures import norms, relative
from ...methods.automatic.greedy import RELEVANT_SHARE, directions
from ...support.errors import BilinlabError
from ...support.progress import progress
from ...support.types import Array
from .focus import Focus
from .session import Model, Session, shortened
from .settings import MAX_CHAINS, AddedChain, rounded


def reached(model: Model, focus: Focus) -> str:
    """Where a search stands, for its bar."""
    return f"order {model.order}, error {model.worst(focus):.1e}"


def with_next_point(session: Session, model: Model, focus: Focus) -> Model:
    """The model with one more point, where the error is largest.

    Unlike the search for a whole chain, it builds one model only, so that it can follow a slider.
    """
    problem = BilinlabError("A further point adds no new direction to the basis.")
    for added in _next_added_chains(model, focus, session.coarse):
        try:
            larger = session.build(replace(model.settings, added=added))
        except BilinlabError as error:
            problem = error
            continue
        if larger.order > model.order:
            return larger
    raise problem


def _next_added_chains(
    model: Model, focus: Focus, coarse: Array
) -> Iterator[tuple[AddedChain, ...]]:
    """What the added chains could become, with the most promising first."""
    added, m = model.settings.added, model.result.rom.inputs
    g1_error, g2_error = model.g1_error(focus), model.g2_error(focus)
    if g2_error is not None and model.settings.level > 1 and g2_error.max() > g1_error.max():
        differences = model.differences(focus, level=2)
        is_left = model.settings.side == "left"
        if added and len(added[-1].points) == 1:
            longer = _continued(added[-1], differences, g2_error, coarse, is_left)
            if longer is not None:
                yield (*added[:-1], longer)
        i, j = np.unravel_index(g2_error.argmax(), g2_error.shape)
        yield (*added, _begun(coarse[j if is_left else i], differences[i, j], m))

    peak = g1_error.argmax()
    yield (*added, _begun(model.omega[peak], model.differences(focus, level=1)[peak], m))


def _begun(omega: float, difference: Array, m: int) -> AddedChain:
    """A chain of one point, in the directions in which the two models differ most."""
    c, _, b = directions(difference, m)
    return AddedChain((1j * rounded(omega),), b=shortened(b), c=shortened(c))


def _continued(
    chain: AddedChain, differences: Array, errors: Array, coarse: Array, is_left: bool
) -> AddedChain | None:
    """A chain of one point with a second one, or None if little error lies in its direction.

    `differences` and `errors` are those of G2 on the grid. A left chain grows at its start.
    """
    (point,) = chain.points
    here = abs(coarse - abs(point)).argmin()
    line = np.s_[:, here] if is_left else np.s_[here]
    whole = differences[line]
    m = math.isqrt(whole.shape[-1])
    if is_left:
        along = np.conj([chain.c or (1,)]) @ whole
    else:
        along = whole @ np.kron(np.eye(m), np.outer(chain.b or 1, np.conj(chain.b or 1)))
    errors_along = errors[line] * relative(norms(along), norms(whole), "pointwise")
    there = errors_along.argmax()
    if errors_along[there] < RELEVANT_SHARE * errors[line].max():
        return None
    other = 1j * rounded(coarse[there])
    c, d, _ = map(shortened, directions(along[there], m))
    if is_left:
        return replace(chain, points=(other, point), d=d)
    return replace(chain, points=(point, other), d=d, c=c)  # c belongs to the last point


def _improved(session: Session, model: Model, focus: Focus) -> Model:
    """The model with one more chain: the best of those at the largest errors of G1 and G2."""
    peak = 1j * rounded(model.omega[model.g1_error(focus).argmax()])
    candidates = [(peak, peak)]
    g2_error = model.g2_error(focus)
    if g2_error is not None:
        place = np.unravel_index(g2_error.argmax(), g2_error.shape)
        first, second = (1j * rounded(session.coarse[i]) for i in place)
        candidates += [(first, second), (second, second), (peak, second)]

    trials = []
    problem = BilinlabError("The largest error lies at a point already, so no chain can lower it.")
    for settings in dict.fromkeys(model.settings.adding(*points) for points in candidates):
        if settings.points[-1] in model.settings.points:
            continue
        try:
            trials.append(session.build(settings))
        except BilinlabError as error:
            problem = error
    if not trials:
        raise problem
    return min(trials, key=lambda trial: trial.worst(focus))


def with_best_chain(session: Session, model: Model, focus: Focus) -> tuple[Model, str]:
    """The model with one more chain, and a word if that did not help."""
    larger = _improved(session, model, focus)
    has_helped = larger.worst(focus) < model.worst(focus)
    return larger, "" if has_helped else "The best chain did not lower the largest error."


def filled(session: Session, model: Model, focus: Focus, tol: float) -> tuple[Model, str]:
    """The best model found by adding chains until the error is `tol`, and a word on the outcome."""
    best = model
    reason = f"The panel adds no more than {MAX_CHAINS} chains."
    with progress("Adding chains") as report:
        while best.worst(focus) > tol and len(model.settings.points) < MAX_CHAINS:
            report(len(model.settings.points) / MAX_CHAINS, reached(model, focus))
            try:
                model = _improved(session, model, focus)
            except BilinlabError as error:
                reason = str(error)
                break
            best = min(best, model, key=lambda each: each.worst(focus))
    if best.worst(focus) > tol:
        return best, f"The {focus.measure} error is still above {tol:g}. {reason}"
    return best, (
        f"The {focus.measure} error is at most {tol:g} on the panel's grids. Between their "
        "frequencies, and at negative ones, it can be larger; bl.reduce looks there too."
    )
