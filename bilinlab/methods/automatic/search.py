"""`reduce`: a structured model for a band, with points chosen by the program."""

from __future__ import annotations

import warnings
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ...analysis.measures import MEASURES
from ...core.system import SystemLike, as_system
from ...support.checks import as_band, as_choice, as_count, as_positive
from ...support.errors import BilinlabError, BilinlabWarning, SingularError
from ...support.executors import one_blas_thread
from ...support.progress import progress
from ...support.types import Band
from ..reduction import Reduction
from .compression import compress
from .greedy import greedy
from .refinement import add_if_room, resonances, validate
from .samples import Candidate, Samples

METHODS = ("auto", "greedy", "compression")
MAX_ORDER = 200  # when only a tolerance is given
ROUNDS = 6


def reduce(
    fom: SystemLike,
    band: Band,
    tol: float | None = None,
    order: int | None = None,
    *,
    measure: str = "pointwise",
    method: str = "auto",
    executor: Executor | None = None,
) -> Reduction:
    """Reduce a system on a band of frequencies, with points that the program chooses.

    The reduced model Ĝ keeps the structure of the full model G. The search aims at the larger
    of the two errors below, with all frequencies in the band and with spectral norms::

        max ‖G1(iω) − Ĝ1(iω)‖ / ‖G1(iω)‖
        max ‖G2(iω1, iω2) − Ĝ2(iω1, iω2)‖ / ‖G2(iω1, iω2)‖

    The maxima are taken on a grid that is refined around resonances and peaks of the error, so
    they are measurements and no bounds. Nothing in the search is random.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model. A reduction stands for its reduced model.
    band : (float, float)
        The frequencies ``(lo, hi)`` in rad/s, with ``0 < lo < hi``.
    tol : float, optional
        The largest relative error of G1 and G2, below 1. Pass `tol`, `order` or both.
    order : int, optional
        The reduced order; together with `tol`, the largest order allowed. With `tol` alone the
        order is at most 200.
    measure : {"pointwise", "peak"}, default "pointwise"
        Whether each error is divided by the response at that place, as above, or by the largest
        response in the band. Use "peak" if the response falls to rounding level.
    method : {"auto", "greedy", "compression"}, default "auto"
        The greedy search adds interpolation points where the error is largest. Compression
        keeps the dominant directions of the solutions at all samples; it promises no
        interpolation conditions, but is often more accurate. "auto" tries both, and prefers a
        stable model.
    executor : concurrent.futures.Executor, optional
        Where the full model's samples are computed in parallel.

    Returns
    -------
    Reduction
        The reduced model is its ``rom``. Its ``errors`` are the measured errors, ``sampled`` are
        the frequencies of the grid, and ``converged`` is False if `tol` is not assured.

    Raises
    ------
    SingularError
        If the response vanishes in the band, or every projection is singular there.

    Warns
    -----
    BilinlabWarning
        If `tol` is not met, or the grid could not be refined as far as needed. The best model
        that was found is still returned.

    See Also
    --------
    interpolate : Reduce with points of your own choice.

    Examples
    --------
    >>> from bilinlab import reduce
    >>> from bilinlab.examples import heated_rod
    >>> result = reduce(heated_rod(100), band=(0.01, 100), tol=1e-3)
    >>> result.converged, max(result.errors.values()) <= 1e-3
    (True, True)
    """
    fom, (lo, hi) = as_system(fom, "fom"), as_band(band)
    if tol is None and order is None:
        raise BilinlabError("tol and order are both missing; pass one, as in tol=1e-4 or order=12.")
    goal = 0.0 if tol is None else as_positive(tol, "tol")
    if goal >= 1:
        raise BilinlabError(f"tol is {tol}; it is a relative error, so pass a value below 1.")
    most = min(MAX_ORDER, fom.order) if order is None else as_count(order, "order", most=fom.order)
    method, measure = as_choice(method, "method", METHODS), as_choice(measure, "measure", MEASURES)

    count = max(
        int(6 * (np.log10(hi) - np.log10(lo))) + 17, most // (fom.inputs + fom.outputs) // 2
    )
    samples = Samples(fom, np.geomspace(lo, hi, count), measure, executor)
    if fom.order <= 500:  # a weak, sharp resonance shows neither in samples nor in a reduced model
        add_if_room(samples, resonances(fom, samples.omega))
    (result, errors), complete = _fit(samples, goal, most, method)
    result = _without_lost_conditions(result)

    problems = []
    if goal and errors.worst > goal:
        problems.append(
            f"tol = {goal:g} was not met: the best model, of order {result.rom.order}, has the "
            f"{measure} error {errors.worst:.2g}. Allow a higher order, narrow the band, or use "
            'measure="peak" if the response falls to rounding level.'
        )
    if not complete:
        problems.append(
            f"The limit of samples was reached at {len(samples.omega)}, so the error between "
            "them may be larger than reported. Narrow the band."
        )
    for problem in problems:
        warnings.warn(problem, BilinlabWarning, stacklevel=2)
    return replace(
        result,
        errors=errors.by_name(),
        measure=measure,
        remarks=tuple(problems),
        converged=not (goal and problems),
        sampled=np.sort(samples.omega),
    )


def _fit(samples: Samples, tol: float, order: int, method: str) -> tuple[Candidate, bool]:
    """Search and refine in turns, until the error also holds between the searched samples."""
    tried: list[tuple[Reduction, bool]] = []
    for turn in range(ROUNDS):
        found = _search(samples, 0.9 * tol, order, method)
        if found.errors.worst > 100 and samples.measure == "pointwise":
            # Such errors only compare noise. Fit what can be fitted, and report what was asked.
            samples.measure = "peak"
            (result, _), complete = _fit(samples, tol, order, method)
            samples.measure = "pointwise"
            return Candidate(result, samples.errors(result.rom)), complete
        errors, complete = validate(samples, found.reduction.rom, tol, bisect=turn == 0)
        tried.append((found.reduction, complete))
        hopeless = found.errors.worst > tol and errors.worst <= 1.25 * found.errors.worst
        if hopeless or errors.worst <= max(tol, 1e-11):
            break
    # The grid has grown since the earlier turns, so their models are measured again.
    measured = [(Candidate(result, samples.errors(result.rom)), ok) for result, ok in tried]
    return min(measured, key=lambda pair: _rank(pair[0], tol))


def _without_lost_conditions(result: Reduction) -> Reduction:
    checks = zip(result.conditions, result.verify(), strict=True)
    return replace(result, lost=frozenset(c for c, row in checks if not row.residual <= 1e-8))


def _search(samples: Samples, tol: float, order: int, method: str) -> Candidate:
    found = []
    with one_blas_thread():
        if method != "greedy":
            with progress("Compression") as report:
                found += compress(samples, tol, order, report)
        # A greedy model that is larger than a good compressed one would lose anyway.
        good = [c.reduction for c in found if c.errors.worst <= tol]
        order = min([r.rom.order for r in good if r.stable is not False], default=order)
        if method != "compression":
            with progress("Greedy search") as report:
                found += filter(None, [greedy(samples, tol, order, report)])
    if not found:
        raise SingularError(
            "fom has no usable reduced model: its response vanishes in the band, or every "
            "projection is singular there. Check B and C, or change band or order."
        )
    return min(found, key=lambda candidate: _rank(candidate, tol))


def _rank(candidate: Candidate, tol: float) -> tuple[float, ...]:
    """Within the tolerance: stable, then small, then interpolating. Otherwise: accurate."""
    reduction, error = candidate.reduction, candidate.errors.worst
    unstable = reduction.stable is False
    if error <= tol:
        return 0, unstable, reduction.rom.order, not reduction.conditions, error
    # Stability is worth a factor of 100 in the error, and interpolation one of 2.
    return 1, max(error, 1e-12) * (100 if unstable else 1) * (1 if reduction.conditions else 2)
