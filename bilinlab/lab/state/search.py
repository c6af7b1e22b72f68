"""Let the errors on the panel's grids choose the next chains."""

from __future__ import annotations

import numpy as np

from ...support.errors import BilinlabError
from ...support.progress import progress
from .focus import Focus
from .session import Model, Session
from .settings import MAX_CHAINS, rounded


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
    obstacle = f"The panel adds no more than {MAX_CHAINS} chains."
    with progress("Adding chains") as report:
        while best.worst(focus) > tol and len(model.settings.points) < MAX_CHAINS:
            report(len(model.settings.points) / MAX_CHAINS)
            try:
                model = _improved(session, model, focus)
            except BilinlabError as error:
                obstacle = str(error)
                break
            best = min(best, model, key=lambda each: each.worst(focus))
    if best.worst(focus) > tol:
        return best, f"The {focus.measure} error is still above {tol:g}. {obstacle}"
    return best, (
        f"The {focus.measure} error is at most {tol:g} on the panel's grids. Between their "
        "frequencies, and at negative ones, it can be larger; bl.reduce looks there too."
    )
