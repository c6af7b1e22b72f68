"""What `reduce` tells the user: the problems, which are warnings too, and other remarks."""

from __future__ import annotations

import numpy as np

from ...core.system import BilinearSystem
from ...support.matrices import is_hermitian
from ..reduction import Reduction
from .engine import Outcome
from .problem import Problem
from .refinement import DISTANCE_FROM_UNDAMPED, ROUNDING_ERROR, UNRESOLVED
from .stability_map import Instability
from .time_error import DIVERGED
from .tuning import TUNING

# A single output is worth a remark if its error is this many times the overall one.
NEGLECT = 10
HARDLY_REDUCED = 0.9  # of the full order
SMALL_INPUTS = "These errors describe small inputs. For larger ones, pass their range as amplitude."
USE_PEAK = ', or use measure="peak" if the response falls to rounding level'


def problems(outcome: Outcome, result: Reduction) -> list[str]:
    """Why the tolerance is not met for all that was asked, or cannot be relied on."""
    problem, in_time = outcome.problem, outcome.in_time
    error, narrow = _largest_error(outcome, result), f"Narrow {_what_to_narrow(problem)}."
    found = []
    if problem.unstable_scenario is not None:
        found.append(_unstable_full_model(problem))
    if outcome.is_cut_short:
        found.append(
            f"The time limit ended the work at order {result.rom.order}. The errors are those on "
            "what had been tried by then. Raise time_limit, or loosen the tolerance."
        )
    elif problem.tol and error > problem.tol:
        found.append(_missed_tolerance(outcome, result, error))
    elif error + outcome.surrogate_error > max(problem.tol or 2 * error, 10 * ROUNDING_ERROR):
        order, off = outcome.surrogate_order, outcome.surrogate_error * outcome.unit
        what = f"a surrogate of order {order}" if order else "an approximation of the delays"
        found.append(
            f"The errors are not confirmed: they refer to {what}, which may be off by "
            f"{off:.2g}. {narrow}"
        )
    elif not outcome.has_settled:
        found.append(
            "Each round of validation showed a larger error than the one before, so the true one "
            f"may be larger than reported. {narrow}"
        )

    training = (
        outcome.in_frequency.training if outcome.in_frequency and not problem.amplitude else {}
    )
    if not all(samples.is_resolved for samples in training.values()):
        found.append(
            "A peak of the error is too narrow to be resolved, so it may be higher than reported. "
            "Give the model more damping, or narrow the band."
        )
    for samples in [each for each in training.values() if not each.is_complete][:1]:
        found.append(
            f"The limit of samples was reached at {len(samples.omega)}, so the error between "
            "them may be larger than reported. Narrow the band."
        )
    if in_time is not None:
        for signal in in_time.diverging[:1]:
            found.append(f"fom diverges on {signal}, so that signal was left out. {narrow}")
        for doubt in sorted(in_time.responses.doubts)[:1]:
            found.append(f"A simulation of fom is in doubt. {doubt}")
        if not found and error < 1 and _overflows(result, in_time.sets.end):
            found.append(
                "The reduced model has a pole that grows too fast for the test signals to show it, "
                "so a simulation can overflow. Loosen the tolerance, or pass a lower order."
            )
    return found


def remarks(outcome: Outcome, result: Reduction) -> list[str]:
    """What else the user should know."""
    problem, fom, rom = outcome.problem, outcome.problem.fom.system, result.rom
    found = _on_the_simulations(outcome)
    if problem.has_one_scenario:
        found += _on_the_transfer_functions(outcome, result)
    if not problem.tol and rom.order < problem.order and not outcome.is_cut_short:
        found.append(
            f"The order is {rom.order}, not {problem.order}: {_why_fewer(outcome, result)}."
        )
    if problem.tol and rom.order >= HARDLY_REDUCED * fom.order > 1:
        found.append(_hardly_reduced(problem, rom.order))
    if _is_symmetric(fom) and not _is_symmetric(rom):
        found.append(
            "The matrices of K were symmetric, and the reduced ones are not. keep_symmetry=True "
            "keeps them so, and definite, at the price of a higher order or error."
        )
    if problem.amplitude and None in problem.starts and "G1" not in result.errors:
        found.append("No time was left to measure the errors of G1 and G2.")
    if problem.amplitude and max(result.errors.get(name, 0) for name in ("G1", "G2")) > 1:
        found.append(
            "tol does not refer to the errors of G1 and G2. They are relative errors around u = 0, "
            "and are large wherever G1 or G2 is tiny."
        )
    found += _on_stability(outcome, result)
    if problem.bilinear and problem.amplitude is None:
        found.append(SMALL_INPUTS)
    return found


def _largest_error(outcome: Outcome, result: Reduction) -> float:
    """The error that `tol` refers to."""
    winner, in_time = outcome.winner, outcome.in_time
    if outcome.problem.has_one_scenario:
        return UNRESOLVED * max(result.errors.values())
    # The simulations of the full model came after the validation.
    return max(winner.error, 0 if in_time is None else in_time.largest_error(winner.rom))


def _overflows(result: Reduction, end: float) -> bool:
    """Whether a pole takes the reduced model out of range. Implicit steps can hide such a pole."""
    verdicts = () if result.under_input is None else result.under_input.verdicts
    return any(each.stable is False and each.abscissa * end > np.log(DIVERGED) for each in verdicts)


def _what_to_narrow(problem: Problem) -> str:
    ranges = ["the amplitude"] if problem.amplitude else []
    ranges += ["the parameters"] if problem.parameters else []
    return " or ".join([*ranges, "the band"])


def _unstable_full_model(problem: Problem) -> str:
    where = str(problem.unstable_scenario)
    said = f"fom is itself unstable at {where}" if where else "fom is itself unstable"
    advice = "Check the amplitude." if problem.amplitude else "Check the model."
    if problem.parameters:
        advice = "Narrow the parameters to ranges in which it is stable."
    if problem.amplitude is None:
        return f"{said}, so nothing was simulated. {advice}"
    if problem.has_no_stable_part:
        return f"{said}, and no range was found in which it is stable. {advice}"
    return (
        f"{said}. The errors hold only for inputs in {problem.box}, which keeps well clear of "
        "that. Narrow the amplitude."
    )


def _missed_tolerance(outcome: Outcome, result: Reduction, error: float) -> str:
    problem, rom, in_time = outcome.problem, outcome.winner.rom, outcome.in_time
    asked = "atol" if problem.has_only_atol else f"tol = {problem.tol:g}"
    advice = f"narrow {_what_to_narrow(problem)}"
    if in_time is not None and in_time.largest_error(rom) == error:
        signal = in_time.hardest_first(rom)[0]
        output = in_time.errors_on(signal, rom).argmax()
        if problem.has_only_atol:
            error *= np.asarray(problem.least_divisor)[output]
        what = f"the error {error:.2g} in output {output + 1} on {signal}"
    else:
        if problem.has_one_scenario:
            measured = max(result.errors.values())
            what = f"the {problem.goal.measure} error {measured:.2g}"
            what += ", which is too close to be sure" if measured <= problem.tol else ""
        else:
            in_frequency = outcome.in_frequency
            where = "" if in_frequency is None else str(in_frequency.worst_scenario(rom))
            what = f"the error {error:.2g} in frequency" + (where and f" at {where}")
        if not problem.reports_transfer_functions:
            what += ", which a long periodic input can show"
        elif problem.goal.measure == "pointwise":
            advice += USE_PEAK
    return (
        f"{asked} was not met: the best model, of order {rom.order}, has {what}. Allow a higher "
        f"order, or {advice}."
    )


def _hardly_reduced(problem: Problem, order: int) -> str:
    full = problem.fom.order
    said = "Nothing" if order == full else "Almost nothing"
    remedies = ["loosen the tolerance", f"narrow {_what_to_narrow(problem)}"]
    if problem.amplitude is None and problem.goal.measure == "pointwise":
        remedies.append('use measure="peak"')
    if problem.amplitude is None and problem.bilinear:
        remedies.append("pass the amplitude of your inputs")
    elif problem.simulates and problem.atol is None:
        remedies.append("pass atol if a small output needs no relative accuracy")
    return (
        f"{said} could be reduced: the tolerance takes {order} of {full} states. For a smaller "
        f"model, {', '.join(remedies)}, or pass an order and see its error."
    )


def _on_the_simulations(outcome: Outcome) -> list[str]:
    problem, in_time = outcome.problem, outcome.in_time
    found = []
    if problem.reason_for_refusal and problem.amplitude:
        found.append(
            f"{problem.reason_for_refusal} So the error is that of the transfer functions at "
            "constant inputs, and inputs that vary were not tried."
        )
        if problem.own_signals or problem.given_end:
            found.append("Nothing was simulated, so an end time and signals have no effect.")
    if in_time is None:
        return found
    if in_time.sets.end < problem.end:
        found.append(
            f"fom rings for long, so it was simulated until t = {in_time.sets.end:.3g} only. "
            "Pass end to go further."
        )
    for signal in in_time.excited()[:1]:
        found.append(
            f"fom keeps growing under {signal}, as in parametric resonance. The error grows too "
            f"if such a wave lasts for more than {TUNING.lasting_periods} periods."
        )
    if outcome.resonances and (corners := outcome.resonances.corners_in_doubt):
        found.append(
            f"fom has resonances, and they were examined at only some of its {corners} "
            "corners. A long wave can give a larger error at another one. Pass the inputs that "
            "matter to you as signals, with an end by which a resonance has built up."
        )
    return found


def _on_the_transfer_functions(outcome: Outcome, result: Reduction) -> list[str]:
    problem, by_output = outcome.problem, result.output_errors
    found = []
    if problem.bilinear and not problem.goal.fits_g2:
        found.append(
            "G2 is zero up to rounding, as a symmetry can make it, and was not fitted. G3 need not "
            "vanish, so check the model with `simulate`."
        )
    overall = max(*result.errors.values(), problem.tol, ROUNDING_ERROR)
    if by_output is not None and by_output.max() > NEGLECT * overall:
        found.append(
            f"Output {by_output.argmax() + 1} is small beside the others, and on its own has the "
            f"error {by_output.max():.2g}. per_output=True holds the error for each output."
        )
    lo, hi = problem.goal.band
    for samples in outcome.in_frequency.training.values() if outcome.in_frequency else ():
        is_in_the_band = (samples.undamped > lo) & (samples.undamped < hi)
        if is_in_the_band.any() and result.rom.order < problem.fom.order:
            found.append(
                "fom has undamped poles in the band. The errors leave out the frequencies within a "
                f"relative distance of {2 * DISTANCE_FROM_UNDAMPED:g} of them."
            )
    return found


def _on_stability(outcome: Outcome, result: Reduction) -> list[str]:
    problem, stability = outcome.problem, outcome.stability
    found = []
    if not outcome.winner.is_stable:
        found.append("No stable model was found among the methods and the neighbouring orders.")
    if problem.has_one_scenario:
        return found
    if problem.box.rest.any() and result.stable is False:
        found.append("The linear part is the model at u = 0, which lies outside the amplitude.")
    if on_the_axis := stability.where(Instability.ON_THE_AXIS):
        is_everywhere = len(on_the_axis) == len(stability.found)
        where = "" if is_everywhere else f" at {on_the_axis[0]}"
        found.append(
            f"fom itself has a pole on or beside the imaginary axis{where}. In the reduced model "
            "it may lie a little to either side."
        )
    if problem.unstable_scenario is None:
        growing = stability.where(Instability.GROWING)
        found += [f"fom is itself unstable at {scenario}." for scenario in growing[:1]]
    return found


def _why_fewer(outcome: Outcome, result: Reduction) -> str:
    if _largest_error(outcome, result) <= ROUNDING_ERROR:
        return "the error is at rounding level already"
    if any(step.order == outcome.problem.order for step in result.history):
        return "the higher orders that were tried gave unstable models, or no more accurate ones"
    return "the states in the band have no more independent directions"


def _is_symmetric(system: BilinearSystem) -> bool:
    return all(is_hermitian(M) for _, M in system.K.terms)
