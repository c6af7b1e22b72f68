"""The Reduction for a box of inputs, and what the user is told."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....analysis.box import input_text
from ....analysis.stability import stability_at
from ....core.system import BilinearSystem
from ....support.errors import SingularError
from ....support.executors import one_blas_thread
from ....support.matrices import frozen
from ....support.types import Array
from ...reduction import Reduction
from ..engine import FIRST_ACCURACY
from ..goal import Goal
from ..instability import Instability
from ..intermediate import Intermediate
from ..refinement import ROUNDING_ERROR, add_resonances, validate
from ..remarks import lost_symmetry
from ..units import balanced
from .engine import BoxFit, fit_in_box
from .request import Request
from .signals import LASTING_PERIODS
from .stability import MOST_CHECKED_CORNERS


def reduce_for_inputs(
    fom: BilinearSystem, request: Request, executor: Executor | None
) -> tuple[Reduction, list[str]]:
    """The reduction, and its problems."""
    goal = request.goal
    units = balanced(fom, goal.frequency_at(1 / 2), goal.keep_symmetry)
    fit = fit_in_box(units.system, request, executor)
    trial, reference, in_time = fit.trial, fit.reference, fit.in_time
    lifted = reference.lift(trial.V)
    V, W = units.in_own_units(lifted, lifted if trial.W is trial.V else reference.lift(trial.W))
    rom = fom.project(V, W)

    errors = {"constant inputs" if in_time is None else "time": fit.error}
    box = fit.request.box
    result = Reduction(
        method=trial.method,
        fom=fom,
        rom=rom,
        V=frozen(V),
        W=frozen(W),
        history=tuple(fit.orders.history),
        errors=errors | _errors_for_small_inputs(units.system, rom, goal, executor),
        output_errors=_output_errors(fit),
        measure=goal.measure,
        band=goal.band,
        intermediate_order=None if reference.is_exact else reference.model.order,
        amplitude=frozen(np.column_stack([box.lo, box.hi])),
        end=None if in_time is None else fit.request.end,
        under_input=stability_at(rom, box.typical_inputs(MOST_CHECKED_CORNERS)),
    )
    remarks = _remarks(request, fit, result)
    return replace(result, remarks=tuple(remarks)), _problems(fit)


def _errors_for_small_inputs(
    system: BilinearSystem, rom: BilinearSystem, goal: Goal, executor: Executor | None
) -> dict[str, float]:
    """The errors of G1 and G2, against an intermediate model that is accurate enough for them."""
    reference = Intermediate(system, replace(goal, tol=0.0), executor)
    accuracy = FIRST_ACCURACY
    while True:
        reference.improve(accuracy)
        with one_blas_thread():
            samples = reference.sample(goal.first_grid())
            add_resonances(samples)
            try:
                errors = validate(samples, rom)
            except SingularError:
                return {"G1": np.inf}
        # `accuracy` is the error before the last shift, and the present one is far smaller.
        accuracy = max(min(errors.by_name().values()), ROUNDING_ERROR)
        if reference.accuracy <= accuracy or not reference.can_improve:
            return errors.by_name()


def _output_errors(fit: BoxFit) -> Array | None:
    """The largest error of each output; None if the model has a pole on a sample."""
    rom, in_time = fit.trial.rom, fit.in_time
    if in_time is not None:
        errors = [in_time.errors_on(probe, rom) for probe in in_time.responses]
        return np.max([np.zeros(rom.outputs), *errors], axis=0)
    with suppress(SingularError):
        sampled = fit.constant.sampled
        return np.max([samples.all_errors(rom.at_input(u))[1] for u, samples in sampled], axis=0)
    return None


def _problems(fit: BoxFit) -> list[str]:
    """Why the tolerance is not met for all that was asked, or cannot be relied on."""
    tol, error, in_time = fit.request.goal.tol, fit.error, fit.in_time
    found = []
    if fit.unstable_input is not None:
        found.append(_unstable_full_model(fit, fit.unstable_input))
    if tol and error > tol:
        found.append(_missed_tolerance(fit))
    elif error + fit.doubt > max(tol or 2 * error, 10 * ROUNDING_ERROR):
        found.append(
            "The errors are not confirmed: they refer to an intermediate model of order "
            f"{fit.reference.model.order}, which may be off by {fit.doubt:.2g}. Narrow "
            "the band or the amplitude."
        )
    elif not fit.orders.has_settled:
        found.append(
            "Each round of fresh inputs showed a larger error than the one before, so others may "
            "exceed tol. Narrow the band or the amplitude."
        )
    if in_time is not None:
        found += [
            f"fom diverges on {probe.name}, so that signal was left out. Narrow the amplitude."
            for probe in in_time.diverging[:1]
        ]
        found += [
            f"A simulation of fom is in doubt. {doubt}" for doubt in sorted(in_time.doubts)[:1]
        ]
    return found


def _unstable_full_model(fit: BoxFit, u: Array) -> str:
    said = f"fom is itself unstable at {input_text(u)}"
    if fit.request.has_no_stable_part:
        return f"{said}, and no range was found in which it is stable. Check the amplitude."
    return (
        f"{said}. The errors hold only for inputs in {fit.request.box}, which keeps well "
        "clear of that. Narrow the amplitude."
    )


def _missed_tolerance(fit: BoxFit) -> str:
    goal, rom, in_time = fit.request.goal, fit.trial.rom, fit.in_time
    where = "at constant inputs"
    advice = "narrow the amplitude or the band"
    if in_time is not None:
        probe = in_time.hardest_first(rom)[0]
        where = f"in output {in_time.errors_on(probe, rom).argmax() + 1} on {probe.name}"
        advice = "narrow the amplitude"
    elif goal.measure == "pointwise":
        advice += ', or use measure="peak" if the response falls to rounding level'
    return (
        f"tol = {goal.tol:g} was not met: the best model, of order {rom.order}, has the error "
        f"{fit.error:.2g} {where}. Allow a higher order, or {advice}."
    )


def _remarks(asked: Request, fit: BoxFit, result: Reduction) -> list[str]:
    """What else the user should know."""
    used, rom = fit.request, result.rom
    found = []
    if used.obstacle:
        found.append(
            f"{used.obstacle} So the error is that of the transfer functions at constant inputs, "
            "and inputs that vary were not tried."
        )
        if asked.own or asked.end_is_given:
            found.append("signals and end have no effect, since nothing was simulated.")
    elif used.end < asked.end:
        found.append(
            f"fom rings for long, so it was simulated until t = {used.end:.3g} only. Pass end to "
            "go further."
        )
    on_the_axis = fit.survey.where(Instability.ON_THE_AXIS)
    if len(on_the_axis) > 0:
        found.append(
            f"fom itself has a pole on or beside the imaginary axis at {input_text(on_the_axis[0])}"
            ". In the reduced model it may lie a little to either side."
        )
    excited = [] if fit.in_time is None else fit.in_time.excited()
    if excited:
        found.append(
            f"fom keeps growing under {excited[0].name}, as in parametric resonance. The error "
            f"grows too if such a wave lasts for more than {LASTING_PERIODS} periods."
        )
    if not used.goal.tol and rom.order < used.goal.order:
        found.append(
            f"The order is {rom.order}, not {used.goal.order}: higher orders were unstable, or "
            "no more accurate."
        )
    return found + lost_symmetry(fit.reference.system, rom)
