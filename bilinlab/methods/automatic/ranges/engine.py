"""The two steps for all cases, and the confirmation that may send them back to the first."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....analysis.parameter_box import MOST_PARAMETER_CORNERS
from ....support.errors import StructureError
from ....support.executors import one_blas_thread
from ....support.matrices import count_nonzero
from ....support.progress import open_ended
from ..instability import Instability
from .box_model import BoxModel
from .cases import Case, Model
from .in_frequency import InFrequency
from .in_time import InTime, affordable_end
from .orders import Orders, Trial
from .probes import Probes
from .request import Request, first_sentence
from .stability import MOST_CHECKED_CORNERS, Survey, first_growing_case, stable_part, survey

ROUGH_ACCURACY = 0.03  # enough to show where the full model is unstable
# The intermediate model may differ from the full one by this share of the error.
DISAGREEMENT_SHARE = 0.1
LEAST_ERROR = 1e-9  # the simulations allow no less
TIGHTENING = 10
RETURNS = 2
CONFIRMATIONS = 5
CONFIRMING_INPUTS = 4
CONFIRMING_STEPS = 2
# A model whose K has at most this many entries is cheap enough to be simulated for a confirmation.
CHEAP_ENTRIES = 50_000


class BoxFit(NamedTuple):
    """The chosen model with its judges. `request` has the box and the end time that were used."""

    request: Request
    reference: BoxModel
    trial: Trial
    orders: Orders
    in_frequency: InFrequency
    in_time: InTime | None
    survey: Survey
    #: How far the intermediate model was from the full one, where they were compared.
    doubt: float = 0.0
    #: A case of those that were asked for in which the full model grows.
    unstable_case: Case | None = None

    @property
    def error(self) -> float:
        """The error that `tol` refers to."""
        rom = self.trial.rom
        if self.in_time is None:
            return self.in_frequency.error(rom)
        if self.request.has_amplitude:
            return self.in_time.error(rom)
        return max(self.in_time.error(rom), self.in_frequency.error(rom))


def fit_in_box(full: Model, request: Request, executor: Executor | None) -> BoxFit:
    """Reduce on the box or, if the system is unstable in a part of it, on the rest."""
    first_unstable = None
    while True:
        reference = _rough_model(full, request, executor)
        try:
            fit = _two_steps(reference, executor)
        except _GrowsError as error:
            if first_unstable is None:
                first_unstable = error.case
            request = _without_the_unstable_part(error.reference)
        except StructureError as error:  # only a simulation shows an impulse
            if not (request.simulates and request.is_differential_algebraic):
                raise
            if request.own:
                raise StructureError(f"signals cannot be used. {error}") from None
            request = replace(request, obstacle=first_sentence(error))
        else:
            return fit._replace(unstable_case=first_unstable)


class _GrowsError(Exception):
    """The system of `reference` grows in this case, so the work begins again on a smaller box."""

    def __init__(self, reference: BoxModel, case: Case) -> None:
        self.reference = reference
        self.case = case


def _rough_model(full: Model, request: Request, executor: Executor | None) -> BoxModel:
    """A first intermediate model, for all frequencies at which the system responds."""
    reference = BoxModel(full, request, executor)
    reference.improve(ROUGH_ACCURACY)
    top = reference.highest_response() if request.simulates else request.top
    if top > request.top:
        reference = BoxModel(full, replace(request, top=top), executor)
        reference.improve(ROUGH_ACCURACY)
    return reference


def _without_the_unstable_part(reference: BoxModel) -> Request:
    request, box = reference.request, stable_part(reference)
    if box is not None:
        return replace(request, box=box)
    obstacle = request.obstacle or "A simulation would diverge."
    return replace(request, obstacle=obstacle, has_no_stable_part=True)


def _must_be_stable(request: Request) -> bool:
    """Errors in frequency mean something for an unstable model too."""
    return request.is_about_time and not request.has_no_stable_part


def _two_steps(reference: BoxModel, executor: Executor | None) -> BoxFit:
    """Both steps, and again with a better intermediate model while that promises to help."""
    request = reference.request
    # An unstable part needs a wide basis, so it is looked for before that is built.
    if _must_be_stable(request) and (case := first_growing_case(reference)) is not None:
        raise _GrowsError(reference, case)

    tol, expected = request.goal.tol, request.first_error
    accuracy = DISAGREEMENT_SHARE * expected
    fit = _both_steps_once(reference, accuracy, expected)
    for _ in range(RETURNS):
        error = max(fit.error, LEAST_ERROR)
        is_confirmed = fit.doubt <= DISAGREEMENT_SHARE * max(error, tol)
        is_finer_than_expected = not tol and error < expected / TIGHTENING
        has_stalled = 0 < tol < error and fit.trial.rom.order < request.goal.order
        if has_stalled and is_confirmed and fit.in_time is not None:
            # The jumps of the signals excite more than the bases reach.
            wider = replace(request, top=TIGHTENING * reference.request.top)
            reference = BoxModel(reference.full, wider, executor)
        elif is_finer_than_expected or (not is_confirmed and reference.can_improve):
            expected = min(expected, tol or error)
            accuracy = min(accuracy / TIGHTENING, DISAGREEMENT_SHARE * expected)
        else:
            break
        fit = _both_steps_once(reference, accuracy, expected)
    return fit


def _both_steps_once(reference: BoxModel, accuracy: float, expected: float) -> BoxFit:
    request = reference.request
    doubt = _improve_and_confirm(reference, accuracy)
    surveyed = survey(
        reference, request.cases_from_rest(MOST_CHECKED_CORNERS, MOST_PARAMETER_CORNERS)
    )
    growing = surveyed.where(Instability.GROWING)
    if growing and _must_be_stable(request):
        raise _GrowsError(reference, growing[0])
    with one_blas_thread():
        fit = _searched(reference, surveyed, expected)
        return fit._replace(doubt=max(doubt, _disagreement_in_time(fit)))


def _improve_and_confirm(reference: BoxModel, accuracy: float) -> float:
    """Step 1, until the full model agrees in cases that built nothing. Returns by how much."""
    random = np.random.default_rng(2)
    for _ in range(CONFIRMATIONS):
        reference.improve(accuracy)
        cases = reference.request.fresh_cases(CONFIRMING_INPUTS, random)
        disagreement = reference.confirm(cases, accuracy)
        if disagreement <= accuracy or not reference.can_improve:
            break
    reference.add_feedback()
    # A model that ran out of room has not settled, and then the last change is all that is known.
    return disagreement if reference.can_improve else max(disagreement, reference.change)


def _searched(reference: BoxModel, surveyed: Survey, expected: float) -> BoxFit:
    """Step 2."""
    request, model = reference.request, reference.model
    in_frequency = InFrequency(model, request)
    stand_in = reference.full if _has_spoilt_constraints(model, request) else model
    if request.simulates and not request.end_is_given:
        steps = Probes(request).steps([request.parameters.middle])
        largest = max(steps, key=lambda step: abs(np.asarray(step.u)).max())
        request = replace(
            request, end=affordable_end(stand_in, largest, request.goal.band[1], request.end)
        )
    probes, in_time = Probes(request), None
    if request.simulates and request.parameters:
        with open_ended("Choosing values") as report:  # in frequency, where that is cheap
            Orders(request, in_frequency, None, surveyed, report).best(probes)
    if request.simulates:
        values = in_frequency.values()
        simulated = stand_in if surveyed.is_faithful else reference.full
        in_time = InTime(simulated, probes.steps(values), expected)
        resonance = in_frequency.main_resonance(request.middle)
        in_time.add(probes.for_the_search(in_time.rise_time, resonance, values))

    with open_ended("Searching") as report:
        orders = Orders(request, in_frequency, in_time, surveyed, report)
        trial = orders.best(probes)
    is_last_resort = reference.is_exact and model.order <= request.goal.order
    if is_last_resort and orders.score_of(trial) > request.goal.tol:
        identity = np.eye(model.order)
        trial = Trial("the model itself", identity, identity, model)
    return BoxFit(
        request=request,
        reference=reference,
        trial=trial,
        orders=orders,
        in_frequency=in_frequency,
        in_time=in_time,
        survey=surveyed,
    )


def _has_spoilt_constraints(model: Model, request: Request) -> bool:
    """Whether a projection has left algebraic equations that cannot be simulated."""
    if not (request.simulates and request.is_differential_algebraic):
        return False
    short_steps = Probes(replace(request, end=1 / request.top)).steps([request.parameters.middle])
    try:
        InTime(model, short_steps, ROUGH_ACCURACY)
    except StructureError:
        return True
    return False


def _disagreement_in_time(fit: BoxFit) -> float:
    """The error of the intermediate model on a few signals, if that is cheap to measure."""
    in_time, full = fit.in_time, fit.reference.full
    is_cheap = sum(count_nonzero(M) for _, M in full.system.K.terms) <= CHEAP_ENTRIES
    if in_time is None or not is_cheap:
        return 0.0
    # A step lasts until the end, so it shows a growing pole that the intermediate model lacks.
    probes = [*in_time.steps[:CONFIRMING_STEPS], *in_time.hardest_first(fit.trial.rom)[:1]]
    return max((float(in_time.errors_on(probe, full).max()) for probe in probes), default=0.0)
