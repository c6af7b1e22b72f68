"""Greedy interpolation: add the tangential chain that does most against the largest error.

One basis V = W spans right and left chains alike, so symmetry is kept and the mixed conditions
hold. The vectors are those of the full model, since the conditions are promised for that.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.orthonormal import orthonormalise
from ...core.chains import Chain, with_conjugates
from ...core.parts import Side, parts
from ...core.solves import Solves
from ...core.system import BilinearSystem
from ...core.vectors import spanning_vectors
from ...support.errors import SingularError
from ...support.types import Array
from ..reduction import Step
from .candidates import Candidate, Standard, projected
from .samples import Errors, Samples

NAME = "greedy interpolation"
PATIENCE = 24  # steps without a better model before the search gives up
RELEVANT_SHARE = 1 / 3  # a level with a smaller share of the largest error gets no move
SCORE_POWER = 4
SCORE_RANGE = 1e20


class Tangents(NamedTuple):
    """The directions of a tangential chain. None stands where there is only one to choose."""

    c: Array | None
    d: Array | None
    b: Array | None


class _Move(NamedTuple):
    chain: Chain
    side: Side


class _Trial(NamedTuple):
    """A move that was tried. `gain` is the change of the score for each state that it added."""

    gain: float
    candidate: Candidate
    spanned: list[_Move]


def directions(difference: Array, m: int) -> Tangents:
    """c, d and b for which cᴴ E (d ⊗ b), or cᴴ E b, is about as large as the error matrix E."""
    U, _, Vh = np.linalg.svd(difference, full_matrices=False)
    inner, _, outer = np.linalg.svd(Vh[0].conj().reshape(-1, m))
    c, d, b = (x if len(x) > 1 else None for x in (U[:, 0], inner[:, 0], outer[0]))
    return Tangents(c=c, d=d, b=b)


def greedy(
    fom: BilinearSystem, samples: Samples, standard: Standard, most: int, report: Callable[[], None]
) -> Candidate | None:
    """Grow the basis until the model meets the standard, or until its order is `most`."""
    solves = Solves(fom)
    spanned: list[_Move] = []
    history: list[Step] = []
    present: Candidate | None = None
    best: Candidate | None = None
    steps_since_best = 0
    while steps_since_best < PATIENCE:
        report()
        moves = _moves(samples, present)
        trials = [_tried(move, solves, fom, samples, present, spanned, most) for move in moves]
        trial = min(filter(None, trials), key=lambda each: each.gain, default=None)
        if trial is None:
            break
        spanned += trial.spanned
        present = _with_chains(trial.candidate, spanned)
        history.append(Step(order=present.rom.order, error=present.worst))

        steps_since_best += 1
        # If only the order is given, the last model is the one that was asked for.
        if (
            best is None
            or standard.aim == 0
            or present.worst < best.worst
            or standard.is_met_by(present)
        ):
            best = present
            steps_since_best = 0
        if standard.is_met_by(present) or present.rom.order >= most:
            break
    return None if best is None else replace(best, history=tuple(history))


def _moves(samples: Samples, present: Candidate | None) -> list[_Move]:
    """Chains that aim at the largest error of G1 or of G2."""
    errors = _errors_of_nothing(samples) if present is None else present.errors
    moves = []
    for level in errors.levels:
        if level.max() < RELEVANT_SHARE * errors.worst:
            continue
        points, difference = samples.peak(level, None if present is None else present.rom)
        c, d, b = directions(np.nan_to_num(difference), samples.system.inputs)
        moves.append(_Move(Chain(points[0], direction=b), Side.RIGHT))
        moves.append(_Move(Chain(points[-1], direction=c), Side.LEFT))
        if len(points) == 2:
            moves.append(_Move(Chain(points, direction=b, weights=[d]), Side.RIGHT))
    return moves


def _errors_of_nothing(samples: Samples) -> Errors:
    """The zero model errs by 1 everywhere. Ties go to where the response is largest."""
    sizes = [level.max(axis=-1) for level in samples.sizes(per_output=False)]
    return Errors([1 + size / (size.max() or 1) for size in sizes])


def _tried(
    move: _Move,
    solves: Solves,
    fom: BilinearSystem,
    samples: Samples,
    present: Candidate | None,
    spanned: list[_Move],
    most: int,
) -> _Trial | None:
    """The model after one move; None if the move adds nothing, or meets a pole."""
    new = [_Move(part, move.side) for part in parts(move.chain, move.side)]
    new = [part for part in new if part not in spanned]
    try:
        vectors = [x for part in new for x in spanning_vectors(solves, *part, fom.is_real)]
    except SingularError:
        return None
    if not vectors:
        return None

    V = np.empty((fom.order, 0)) if present is None else present.V
    wider = orthonormalise(vectors, start=V)
    if wider.shape[1] > most:  # the chain still fills the order, but promises nothing
        wider = wider[:, :most]
        new = []
    added = wider.shape[1] - V.shape[1]
    candidate = projected(NAME, fom, wider, wider, samples) if added > 0 else None
    if candidate is None:
        return None
    before = _errors_of_nothing(samples) if present is None else present.errors
    gain = (_score(candidate.errors) - _score(before)) / added
    return _Trial(gain=gain, candidate=candidate, spanned=new)


def _score(errors: Errors) -> float:
    """A smooth stand-in for the largest error, which one step often leaves unchanged."""
    clipped = [np.clip(level, 1 / SCORE_RANGE, SCORE_RANGE) for level in errors.levels]
    return float(np.log(sum((level**SCORE_POWER).mean() for level in clipped)))


def _with_chains(candidate: Candidate, spanned: list[_Move]) -> Candidate:
    right = [move.chain for move in spanned if move.side is Side.RIGHT]
    left = [move.chain for move in spanned if move.side is Side.LEFT]
    if candidate.source.is_real:
        right = with_conjugates(right)
        left = with_conjugates(left)
    return replace(candidate, right=tuple(right), left=tuple(left))
