"""What `reduce` tells the user: the problems, which are warnings too, and other remarks."""

from __future__ import annotations

from ...core.system import BilinearSystem
from ...support.matrices import is_hermitian
from ..reduction import Reduction
from .engine import Outcome
from .goal import Goal
from .refinement import DISTANCE_FROM_UNDAMPED, ROUNDING_ERROR, UNRESOLVED

# A single output is worth a remark if its error is this many times the overall one.
NEGLECT = 10
SMALL_INPUTS = "These errors describe small inputs. For larger ones, pass their range as amplitude."


def problems(goal: Goal, outcome: Outcome, error: float) -> list[str]:
    """Why the `error` does not meet the tolerance, or cannot be relied on."""
    candidate, samples = outcome.fit
    advice = "narrow the band"
    if goal.measure == "pointwise":
        advice += ', or use measure="peak" if the response falls to rounding level'

    found = []
    if goal.tol and UNRESOLVED * error > goal.tol:
        found.append(
            f"tol = {goal.tol:g} was not met: the best model, of order {candidate.rom.order}, has "
            f"the {goal.measure} error {error:.2g}. Allow a higher order, {advice}."
        )
    elif UNRESOLVED * error + outcome.doubt > max(goal.tol or 2 * error, 10 * ROUNDING_ERROR):
        found.append(
            f"The errors are not confirmed: they refer to an intermediate model of order "
            f"{samples.system.order}, which may be off by {outcome.doubt:.2g}. "
            f"{advice.capitalize()}."
        )
    if not samples.is_resolved:
        found.append(
            "A peak of the error is too narrow to be resolved, so it may be higher than reported. "
            "Give the model more damping, or narrow the band."
        )
    if not samples.is_complete:
        found.append(
            f"The limit of samples was reached at {len(samples.omega)}, so the error between "
            "them may be larger than reported. Narrow the band."
        )
    return found


def remarks(fom: BilinearSystem, result: Reduction, outcome: Outcome) -> list[str]:
    """What else the user should know."""
    candidate, samples = outcome.fit
    goal, rom, by_output = samples.goal, result.rom, result.output_errors
    error = max(result.errors.values())
    found = []
    if not goal.fits_g2 and not fom.is_linear:
        found.append(
            "G2 is zero up to rounding, as a symmetry can make it, and was not fitted. G3 need not "
            "vanish, so check the model with `simulate`."
        )
    if not goal.tol and rom.order < goal.order:
        found.append(f"The order is {rom.order}, not {goal.order}: {_why_fewer(outcome, error)}.")
    found += lost_symmetry(fom, rom)
    if by_output is not None and by_output.max() > NEGLECT * max(error, goal.tol, ROUNDING_ERROR):
        found.append(
            f"Output {by_output.argmax() + 1} is small beside the others, and on its own has the "
            f"error {by_output.max():.2g}. per_output=True holds the error for each output."
        )
    lo, hi = goal.band
    if ((samples.undamped > lo) & (samples.undamped < hi)).any() and rom.order < fom.order:
        found.append(
            "fom has undamped poles in the band. The errors leave out the frequencies within a "
            f"relative distance of {2 * DISTANCE_FROM_UNDAMPED:g} of them."
        )
    if candidate.instability > outcome.reference.instability:
        found.append("No stable model was found among the methods and the neighbouring orders.")
    if not fom.is_linear:
        found.append(SMALL_INPUTS)
    return found


def lost_symmetry(fom: BilinearSystem, rom: BilinearSystem) -> list[str]:
    """A remark if the matrices of K were symmetric, and are no longer."""
    if not _is_symmetric(fom) or _is_symmetric(rom):
        return []
    return [
        "The matrices of K were symmetric, and the reduced ones are not. keep_symmetry=True "
        "keeps them so, and definite, at the price of a higher order or error."
    ]


def _why_fewer(outcome: Outcome, error: float) -> str:
    candidate, samples = outcome.fit
    if error <= ROUNDING_ERROR:
        return "the error is at rounding level already"
    if any(step.order == samples.goal.order for step in candidate.history):
        return "the higher orders that were tried gave unstable models"
    return "the states in the band have no more independent directions"


def _is_symmetric(system: BilinearSystem) -> bool:
    return all(is_hermitian(M) for _, M in system.K.terms)
