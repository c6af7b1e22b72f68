"""Greedy interpolation: add the tangential chain that does most against the largest error."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.orthonormal import orthonormalise
from ...core.chains import Chain, with_conjugates
from ...core.parts import Side, parts
from ...core.solves import Solves
from ...core.vectors import spanning_vectors
from ...support.types import Array
from ..reduction import Step
from .samples import Candidate, Errors, Samples

PATIENCE = 24  # steps without a better model before the search gives up


class Directions(NamedTuple):
    """The directions of a tangential chain. None stands where there is only one to choose."""

    c: Array | None
    d: Array | None
    b: Array | None


def directions(difference: Array, m: int) -> Directions:
    """c, d and b for which cᴴ E (d ⊗ b), or cᴴ E b, is about as large as the error matrix E."""
    U, _, Vh = np.linalg.svd(difference, full_matrices=False)
    inner, _, outer = np.linalg.svd(Vh[0].conj().reshape(-1, m))
    c, d, b = (x if len(x) > 1 else None for x in (U[:, 0], inner[:, 0], outer[0]))
    return Directions(c=c, d=d, b=b)


def _moves(samples: Samples, errors: Errors) -> list[tuple[Chain, Side]]:
    """Chains, each with its side, that aim at the largest error of G1 or of G2."""
    moves = []
    for level, relative in enumerate(errors.relative, 1):
        if relative.max() < errors.worst / 3:
            continue
        index, difference = errors.peak(level)
        points = 1j * samples.omega[list(index)]
        c, d, b = directions(difference, samples.fom.inputs)
        moves += [(Chain(points[0], None, b), Side.RIGHT), (Chain(points[-1], None, c), Side.LEFT)]
        if level == 2:
            moves.append((Chain(points, None, b, [d]), Side.RIGHT))
    return moves


def _score(errors: Errors) -> float:
    """A smooth stand-in for the largest error, which one step often leaves unchanged."""
    return float(np.log(sum((np.clip(e, 1e-20, 1e20) ** 4).mean() for e in errors.relative)))


def greedy(
    samples: Samples, tol: float, order: int, report: Callable[[float], None]
) -> Candidate | None:
    """Grow one basis for both sides until the error is `tol` or the order is `order`.

    V = W spans right and left chains alike, so symmetry is kept and the mixed conditions hold.
    """
    fom = samples.fom
    solves, V = Solves(fom), np.empty((fom.order, 0))
    # The zero model errs by 1 everywhere: start where the response is largest.
    errors = Errors([1 + size / (size.max() or 1) for size in samples.sizes], samples.values)
    chosen: dict[tuple[Chain, Side], None] = {}
    history: list[Step] = []
    best, waited = None, 0
    while V.shape[1] < order and waited < PATIENCE and (best is None or errors.worst > tol):
        trials = []
        for chain, side in _moves(samples, errors):
            new = [part for part in parts(chain, side) if (part, side) not in chosen]
            vectors = [x for p in new for x in spanning_vectors(solves, p, side, fom.is_real)]
            if not vectors:
                continue
            wider = orthonormalise(vectors, start=V)
            # A chain that does not fit still fills the order, but promises nothing.
            kept = [(part, side) for part in new] if wider.shape[1] <= order else []
            wider = wider[:, :order]
            added = wider.shape[1] - V.shape[1]
            if added and (trial := samples.project("greedy interpolation", wider, wider)):
                trials.append(((_score(trial.errors) - _score(errors)) / added, wider, kept, trial))
        if not trials:
            break
        _, V, kept, (reduction, errors) = min(trials, key=lambda trial: trial[0])
        chosen |= dict.fromkeys(kept)
        history.append(Step(V.shape[1], errors.worst))
        waited += 1
        if best is None or not tol or errors.worst < best.errors.worst:
            close = with_conjugates if fom.is_real else list
            rights, lefts = (
                tuple(close([chain for chain, its in chosen if its is side])) for side in Side
            )
            best, waited = Candidate(replace(reduction, right=rights, left=lefts), errors), 0
        report(
            V.shape[1] / order if not tol else np.log(min(errors.worst, 1) + 1e-20) / np.log(tol)
        )
    return best and best._replace(reduction=replace(best.reduction, history=tuple(history)))
