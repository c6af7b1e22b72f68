"""The Reduction that a fit gives."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....analysis.parameter_box import in_the_middle
from ....analysis.stability import stability_at
from ....core.system import BilinearSystem
from ....support.errors import BilinlabError, SingularError
from ....support.executors import one_blas_thread
from ....support.matrices import frozen
from ....support.types import Array
from ...reduction import Reduction
from ..engine import FIRST_ACCURACY
from ..goal import Goal
from ..intermediate import Intermediate
from ..moments import MomentTask
from ..refinement import ROUNDING_ERROR, add_resonances, validate
from ..units import balanced
from .bases import span_of
from .cases import Model
from .engine import BoxFit, fit_in_box
from .remarks import problems, remarks
from .request import Request
from .stability import MOST_CHECKED_CORNERS


def reduce_over_ranges(
    fom: Model, request: Request, executor: Executor | None
) -> tuple[Reduction, list[str]]:
    """The reduction, and its problems."""
    goal = request.goal
    if (least := span_of(fom.state_vectors).shape[1]) > goal.order:
        raise BilinlabError(f"x0 alone takes {least} states; pass an order of at least that.")
    units = balanced(fom.system, goal.frequency_at(1 / 2), goal.keep_symmetry)
    full = Model(units.system, units.in_better_units(fom.states))
    if not request.has_amplitude:
        moments = MomentTask(full.in_case(request.middle), count=2)(goal.frequency_at(1 / 2))
        request = replace(request, goal=replace(goal, fits_g2=not moments.g2_vanishes))

    fit = fit_in_box(full, request, executor)
    trial, reference = fit.trial, fit.reference
    lifted = reference.lift(trial.V)
    V, W = units.in_own_units(lifted, lifted if trial.W is trial.V else reference.lift(trial.W))
    rom = fom.system.project(V, W)
    result = Reduction(
        method=trial.method,
        fom=fom.system,
        rom=rom,
        V=frozen(V),
        W=frozen(W),
        history=tuple(fit.orders.history),
        errors=_errors(fit, rom, executor),
        output_errors=_output_errors(fit),
        measure=goal.measure,
        band=goal.band,
        intermediate_order=None if reference.is_exact else reference.model.order,
        end=None if fit.in_time is None else fit.request.end,
        values=tuple(filter(None, fit.in_frequency.values())),
        remarks=tuple(remarks(request, fit, rom)),
    )
    if request.has_amplitude:
        box = fit.request.box
        under_input = stability_at(rom, box.typical_inputs(MOST_CHECKED_CORNERS))
        amplitude = frozen(np.column_stack([box.lo, box.hi]))
        result = replace(result, amplitude=amplitude, under_input=under_input)
    return result, problems(fit)


def _errors(fit: BoxFit, rom: BilinearSystem, executor: Executor | None) -> dict[str, float]:
    """Those that `tol` refers to and, beside an amplitude, those of G1 and G2."""
    request, reduced = fit.request, fit.trial.rom
    errors = {} if fit.in_time is None else {"time": fit.in_time.error(reduced)}
    if request.has_amplitude:
        if fit.in_time is None:
            errors["constant inputs"] = fit.error
        elif request.is_differential_algebraic:
            errors["constant inputs"] = fit.in_frequency.error(reduced)
        if None in request.starts:
            system, rom = in_the_middle(fit.reference.full.system), in_the_middle(rom)
            errors |= _errors_for_small_inputs(system, rom, request.goal, executor)
        return errors
    for case, samples in fit.in_frequency.judged:
        if case.start is None:
            try:
                levels = samples.errors(reduced.in_case(case)).by_name()
            except SingularError:
                levels = {"G1": np.inf}
            errors |= {name: max(error, errors.get(name, 0)) for name, error in levels.items()}
    return errors or {"G1": fit.error}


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
    errors = [np.zeros(rom.system.outputs)]
    if in_time is not None:
        errors += [in_time.errors_on(probe, rom) for probe in in_time.responses]
    with suppress(SingularError):
        if in_time is None or not fit.request.has_amplitude:
            judged = fit.in_frequency.judged
            errors += [samples.all_errors(rom.in_case(case))[1] for case, samples in judged]
        return np.max(errors, axis=0)
    return None
