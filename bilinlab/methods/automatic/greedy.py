"""Greedy interpolation: add the tangential chain that does most against the largest error.

One basis V = W spans right and left chains alike, so symmetry is kept and the mixed conditions
hold. The vectors are those of the full model, since the conditions are promised for that.
"""

from __future__ import annotations

from collections.abc import Iterator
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
from .samples import Errors, Samples

RELEVANT_SHARE = 1 / 3  # a level with a smaller share of the largest error gets no move
SCORE_POWER = 4
SCORE_RANGE = 1e20


class Tangents(NamedTuple):
    """The directions of a tangential chain. None stands where there is only one to choose."""

    c: Array | None
    d: Array | None
    b: Array | None


class Interpolant(NamedTuple):
    """The projection of the full model with V, its errors, and the chains that it matches."""

    V: Array
    rom: BilinearSystem
    errors: Errors
    right: tuple[Chain, ...] = ()
    left: tuple[Chain, ...] = ()


class _Move(NamedTuple):
    chain: Chain
    side: Side


class _Trial(NamedTuple):
    """A move that was tried. `gain` is the change of the score for each state that it added."""

    gain: float
    model: Interpolant
    spanned: list[_Move]


def directions(difference: Array, m: int) -> Tangents:
    """c, d and b for which cᴴ E (d ⊗ b), or cᴴ E b, is about as large as the error matrix E."""
    U, _, Vh = np.linalg.svd(difference, full_matrices=False)
    inner, _, outer = np.linalg.svd(Vh[0].conj().reshape(-1, m))
    c, d, b = (x if len(x) > 1 else None for x in (U[:, 0], inner[:, 0], outer[0]))
    return Tangents(c=c, d=d, b=b)


def greedy(fom: BilinearSystem, samples: Samples, most: int) -> Iterator[Interpolant]:
    """Ever larger models, up to the order `most`."""
    solves = Solves(fom)
    spanned: list[_Move] = []
    present: Interpolant | None = None
    while present is None or present.rom.order < most:
        moves = _moves(samples, present)
        trials = [_tried(move, solves, fom, samples, present, spanned, most) for move in moves]
        trial = min(filter(None, trials), key=lambda each: each.gain, default=None)
        if trial is None:
            return
        spanned += trial.spanned
        present = _with_chains(trial.model, spanned, fom.is_real)
        yield present


def _moves(samples: Samples, present: Interpolant | None) -> list[_Move]:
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
    present: Interpolant | None,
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
    if added == 0:
        return None
    rom = fom.project(wider)
    try:
        model = Interpolant(wider, rom, samples.errors(rom))
    except SingularError:
        return None
    before = _errors_of_nothing(samples) if present is None else present.errors
    gain = (_score(model.errors) - _score(before)) / added
    return _Trial(gain=gain, model=model, spanned=new)


def _score(errors: Errors) -> float:
    """A smooth stand-in for the largest error, which one step often leaves unchanged."""
    clipped = [np.clip(level, 1 / SCORE_RANGE, SCORE_RANGE) for level in errors.levels]
    return float(np.log(sum((level**SCORE_POWER).mean() for level in clipped)))


def _with_chains(model: Interpolant, spanned: list[_Move], is_real: bool) -> Interpolant:
    right = [move.chain for move in spanned if move.side is Side.RIGHT]
    left = [move.chain for move in spanned if move.side is Side.LEFT]
    if is_real:
        right = with_conjugates(right)
        left = with_conjugates(left)
    return model._replace(right=tuple(right), left=tuple(left))
