"""The two steps for a box of inputs, and the confirmation that may send them back to the first."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.system import BilinearSystem
from ....support.executors import one_blas_thread
from ....support.matrices import count_nonzero
from ....support.progress import open_ended
from ....support.types import Array
from .box_model import BoxModel
from .judge import AtConstantInputs, InTime, affordable_end
from .orders import Orders, Trial
from .request import Request
from .signals import Signals
from .stability import MOST_CHECKED_CORNERS, Survey, stable_part, survey

ROUGH_ACCURACY = 0.03  # enough to show where the full model is unstable
# The intermediate model may differ from the full one by this share of the error.
DISAGREEMENT_SHARE = 0.1
LEAST_ERROR = 1e-9  # the simulations allow no less
TIGHTENING = 10
RETURNS = 3
CONFIRMATIONS = 5
FRESH_INPUTS = 4
# A model whose K has at most this many entries is cheap enough to be simulated for a confirmation.
CHEAP_ENTRIES = 50_000


class Outcome(NamedTuple):
    """The chosen model with its judges. `request` has the box and the end time that were used."""

    request: Request
    reference: BoxModel
    trial: Trial
    orders: Orders
    constant: AtConstantInputs
    in_time: InTime | None
    #: How far the intermediate model was from the full one, where they were compared.
    doubt: float = 0.0
    #: An input of the box that was asked for at which the full model grows.
    unstable_input: Array | None = None

    @property
    def error(self) -> float:
        """The error that `tol` refers to."""
        return (self.in_time or self.constant).error(self.trial.rom)


def two_steps(system: BilinearSystem, request: Request, executor: Executor | None) -> Outcome:
    """Reduce on the box or, if the system is unstable in a part of it, on the rest."""
    reference = BoxModel(system, request, executor)
    reference.improve(ROUGH_ACCURACY)
    top = request.top if request.obstacle else reference.highest_response()
    if top > request.top:
        request = replace(request, top=top)
        reference = BoxModel(system, request, executor)
        reference.improve(ROUGH_ACCURACY)

    # An unstable part needs a wide basis, so it is looked for before that is built.
    surveyed = survey(reference, request.inputs)
    if request.must_be_cut(surveyed.growing):
        return _on_the_stable_part(reference, request, surveyed, executor)

    expected = request.first_error
    accuracy = DISAGREEMENT_SHARE * expected
    for _ in range(RETURNS):
        doubt = _improve_and_confirm(reference, request, accuracy)
        surveyed = survey(reference, request.box.typical_inputs(MOST_CHECKED_CORNERS))
        if request.must_be_cut(surveyed.growing):
            return _on_the_stable_part(reference, request, surveyed, executor)
        with one_blas_thread():
            outcome = _searched(reference, request, surveyed, expected)
            outcome = outcome._replace(doubt=max(doubt, _disagreement_in_time(outcome)))

        tol, error = request.goal.tol, max(outcome.error, LEAST_ERROR)
        is_confirmed = outcome.doubt <= DISAGREEMENT_SHARE * max(error, tol)
        is_finer_than_expected = not tol and error < expected / TIGHTENING
        has_stalled = 0 < tol < error and outcome.trial.rom.order < request.goal.order
        if has_stalled and is_confirmed and outcome.in_time is not None:
            # The jumps of the signals excite more than the bases reach.
            request = replace(request, top=TIGHTENING * request.top)
            reference = BoxModel(system, request, executor)
        elif is_finer_than_expected or (not is_confirmed and reference.can_improve):
            expected = min(expected, tol or error)
            accuracy = min(accuracy / TIGHTENING, DISAGREEMENT_SHARE * expected)
        else:
            break
    return outcome


def _on_the_stable_part(
    reference: BoxModel, request: Request, surveyed: Survey, executor: Executor | None
) -> Outcome:
    box = stable_part(reference, request.box, surveyed)
    if box is None:
        obstacle = request.obstacle or "A simulation would diverge."
        request = replace(request, obstacle=obstacle, is_unstable_throughout=True)
    else:
        request = replace(request, box=box)
    outcome = two_steps(reference.system, request, executor)
    return outcome._replace(unstable_input=surveyed.growing[0])


def _improve_and_confirm(reference: BoxModel, request: Request, accuracy: float) -> float:
    """Step 1, until the full model agrees at inputs that built nothing. Returns by how much."""
    random = np.random.default_rng(2)
    for _ in range(CONFIRMATIONS):
        reference.improve(accuracy)
        disagreement = reference.confirm(request.box.random_inputs(FRESH_INPUTS, random), accuracy)
        if disagreement <= accuracy or not reference.can_improve:
            break
    reference.add_feedback()
    # A model that ran out of room has not settled, and then the last change is all that is known.
    return disagreement if reference.can_improve else max(disagreement, reference.change)


def _searched(reference: BoxModel, request: Request, surveyed: Survey, expected: float) -> Outcome:
    """Step 2."""
    model, band = reference.model, request.goal.band
    constant = AtConstantInputs(model, request.linear_goal, request.inputs)
    in_time = None
    if not request.obstacle and request.given_end is None:
        end = affordable_end(model, request.box.farthest, band[1], request.end)
        request = replace(request, given_end=end)
    signals = Signals(request.box, band, request.end, request.top)
    if not request.obstacle:
        simulated = model if surveyed.is_faithful else reference.system
        in_time = InTime(simulated, signals.steps(), expected)
        resonance = constant.main_resonance(request.box.middle)
        in_time.add([*signals.for_the_search(in_time.rise_time, resonance), *request.own])

    with open_ended("Searching") as report:
        orders = Orders(request, constant, in_time, surveyed, report)
        trial = orders.best(signals)
    is_last_resort = reference.is_exact and model.order <= request.goal.order
    if is_last_resort and orders.score_of(trial) > request.goal.tol:
        identity = np.eye(model.order)
        trial = Trial("the model itself", identity, identity, model)
    return Outcome(
        request=request,
        reference=reference,
        trial=trial,
        orders=orders,
        constant=constant,
        in_time=in_time,
    )


def _disagreement_in_time(outcome: Outcome) -> float:
    """The error of the intermediate model on the hardest signal, if that is cheap to measure."""
    in_time, system = outcome.in_time, outcome.reference.system
    is_cheap = sum(count_nonzero(M) for _, M in system.K.terms) <= CHEAP_ENTRIES
    if in_time is None or not is_cheap:
        return 0.0
    hardest = in_time.hardest_first(outcome.trial.rom)[:1]
    return max((float(in_time.errors_on(probe, system).max()) for probe in hardest), default=0.0)
