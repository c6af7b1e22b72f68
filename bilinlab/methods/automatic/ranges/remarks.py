"""What the user is told: the problems, which are warnings too, and other remarks."""

from __future__ import annotations

from ....core.system import BilinearSystem
from ..instability import Instability
from ..refinement import ROUNDING_ERROR
from ..remarks import SMALL_INPUTS, lost_symmetry
from .cases import Case
from .engine import BoxFit
from .request import Request
from .signals import LASTING_PERIODS


def problems(fit: BoxFit) -> list[str]:
    """Why the tolerance is not met for all that was asked, or cannot be relied on."""
    tol, error, in_time = fit.request.goal.tol, fit.error, fit.in_time
    narrow = f"Narrow {_what_to_narrow(fit.request)}."
    found = []
    if fit.unstable_case is not None:
        found.append(_unstable_full_model(fit.request, fit.unstable_case))
    if tol and error > tol:
        found.append(_missed_tolerance(fit))
    elif error + fit.doubt > max(tol or 2 * error, 10 * ROUNDING_ERROR):
        found.append(
            "The errors are not confirmed: they refer to an intermediate model of order "
            f"{fit.reference.model.order}, which may be off by {fit.doubt:.2g}. {narrow}"
        )
    elif not fit.orders.has_settled:
        found.append(
            "Each round of fresh cases showed a larger error than the one before, so others may "
            f"exceed tol. {narrow}"
        )
    is_resolved = all(each.is_resolved and each.is_complete for _, each in fit.in_frequency.judged)
    if not is_resolved and not fit.request.has_amplitude:
        found.append(f"A peak of the error may be too narrow for the samples. {narrow}")
    if in_time is not None:
        for probe in in_time.diverging[:1]:
            found.append(f"fom diverges on {probe}, so that signal was left out. {narrow}")
        for doubt in sorted(in_time.doubts)[:1]:
            found.append(f"A simulation of fom is in doubt. {doubt}")
    return found


def _what_to_narrow(request: Request) -> str:
    ranges = ["the amplitude"] if request.has_amplitude else []
    ranges += ["the parameters"] if request.parameters else []
    return " or ".join([*ranges, "the band"])


def _unstable_full_model(request: Request, case: Case) -> str:
    said = f"fom is itself unstable at {case}" if str(case) else "fom is itself unstable"
    advice = "Check the amplitude." if request.has_amplitude else "Check the model."
    if request.parameters:
        advice = "Narrow the parameters to ranges in which it is stable."
    if not request.has_amplitude:
        return f"{said}, so nothing was simulated. {advice}"
    if request.has_no_stable_part:
        return f"{said}, and no range was found in which it is stable. {advice}"
    return (
        f"{said}. The errors hold only for inputs in {request.box}, which keeps well clear of "
        "that. Narrow the amplitude."
    )


def _missed_tolerance(fit: BoxFit) -> str:
    goal, rom, in_time = fit.request.goal, fit.trial.rom, fit.in_time
    advice = f"narrow {_what_to_narrow(fit.request)}"
    if in_time is not None and in_time.error(rom) == fit.error:
        probe = in_time.hardest_first(rom)[0]
        where = f"in output {in_time.errors_on(probe, rom).argmax() + 1} on {probe}"
    else:
        judged = fit.in_frequency.judged
        case, _ = max(judged, key=lambda pair: pair[1].worst_error(rom.in_case(pair[0])))
        where = f"in frequency at {case}" if str(case) else "in frequency"
        if goal.measure == "pointwise":
            advice += ', or use measure="peak" if the response falls to rounding level'
    return (
        f"tol = {goal.tol:g} was not met: the best model, of order {rom.order}, has the error "
        f"{fit.error:.2g} {where}. Allow a higher order, or {advice}."
    )


def remarks(asked: Request, fit: BoxFit, rom: BilinearSystem) -> list[str]:
    """What else the user should know."""
    used = fit.request
    found = _on_the_simulations(asked, fit) + _on_stability(fit)
    if not used.goal.tol and rom.order < used.goal.order:
        found.append(
            f"The order is {rom.order}, not {used.goal.order}: higher orders were unstable, or "
            "no more accurate."
        )
    if not rom.is_linear and not used.has_amplitude:
        found.append(SMALL_INPUTS)
    return found + lost_symmetry(fit.reference.full.system, rom)


def _on_the_simulations(asked: Request, fit: BoxFit) -> list[str]:
    used = fit.request
    found = []
    if used.obstacle and used.has_amplitude:
        found.append(
            f"{used.obstacle} So the error is that of the transfer functions at constant inputs, "
            "and inputs that vary were not tried."
        )
        if asked.own or asked.end_is_given:
            found.append("Nothing was simulated, so an end time and signals have no effect.")
    elif used.end < asked.end:
        found.append(
            f"fom rings for long, so it was simulated until t = {used.end:.3g} only. Pass end to "
            "go further."
        )
    for probe in [] if fit.in_time is None else fit.in_time.excited()[:1]:
        found.append(
            f"fom keeps growing under {probe}, as in parametric resonance. The error grows too if "
            f"such a wave lasts for more than {LASTING_PERIODS} periods."
        )
    return found


def _on_stability(fit: BoxFit) -> list[str]:
    found = []
    for case in fit.survey.where(Instability.ON_THE_AXIS)[:1]:
        where = f" at {case}" if str(case) else ""
        found.append(
            f"fom itself has a pole on or beside the imaginary axis{where}. In the reduced model "
            "it may lie a little to either side."
        )
    if fit.unstable_case is None:
        found += [
            f"fom is itself unstable at {c}." for c in fit.survey.where(Instability.GROWING)[:1]
        ]
    return found
