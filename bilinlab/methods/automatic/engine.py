"""The two steps of `reduce`, and the confirmation that may send it back to the first."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import NamedTuple

from ...core.system import BilinearSystem
from ...support.executors import one_blas_thread
from ...support.types import Array
from .fitting import Fit, fit
from .goal import Goal
from .intermediate import Intermediate
from .units import balanced

# The last shift of step 1 may change the model by this share of tol. That is the error before
# it, and the error after it is far smaller.
CHANGE_SHARE = 0.25
# The full model may differ from the intermediate one by this share of the error.
DISAGREEMENT_SHARE = 0.05
# Without a tolerance the error is not known beforehand, so step 1 begins with this accuracy, and
# with a basis that is this many times wider than the order.
FIRST_ACCURACY = 1e-2
SPARE_WIDTH = 2
BEST_ACCURACY = 1e-12  # rounding allows no more
TIGHTENING = 10
RETURNS = 6


class Outcome(NamedTuple):
    """A fit, its bases for the model as it was given, and how far it is confirmed."""

    fit: Fit
    V: Array
    W: Array
    reference: Intermediate
    #: How much larger the errors may be against the full model than they are on the samples.
    doubt: float


def two_steps(fom: BilinearSystem, goal: Goal, executor: Executor | None) -> Outcome:
    """Build the intermediate model, search on it, and confirm on the full model."""
    units = balanced(fom, goal.frequency_at(1 / 2), goal.keep_symmetry)
    reference = Intermediate(units.system, goal, executor)
    accuracy = CHANGE_SHARE * goal.tol if goal.tol else FIRST_ACCURACY
    least_order = 0 if goal.tol else SPARE_WIDTH * goal.order

    for returns_left in reversed(range(RETURNS)):
        reference.improve(max(accuracy, BEST_ACCURACY), least_order)
        with one_blas_thread():
            found = fit(reference)
        disagreement, omega = reference.disagreement(found.samples, found.candidate.errors)

        error = max(goal.tol, found.candidate.worst, BEST_ACCURACY / DISAGREEMENT_SHARE)
        agrees = disagreement <= DISAGREEMENT_SHARE * error
        has_settled = reference.accuracy <= error
        if (agrees and has_settled) or not reference.can_improve or returns_left == 0:
            break
        if not agrees:
            reference.learn_from(omega)
        accuracy = min(accuracy / TIGHTENING, CHANGE_SHARE * error)
        if not goal.tol:  # the error may have been small only because the basis was
            accuracy = min(accuracy, reference.change / TIGHTENING)

    V, W = found.candidate.V, found.candidate.W
    if found.candidate.source is not units.system:
        lifted = reference.lift(V)
        V, W = lifted, lifted if W is V else reference.lift(W)
    # A model that ran out of room has not settled, and then the last change is all that is known.
    doubt = disagreement if has_settled else max(disagreement, reference.accuracy)
    return Outcome(found, *units.in_own_units(V, W), reference=reference, doubt=doubt)
