"""The leading directions of the states at constant inputs.

At each input u there are three kinds of states, over frequency::

    K_u⁻¹ B                              the response to a step from rest
    K_u⁻¹ (B + [N_1 x, ..., N_m x])      that to a step from x, the steady state of another input
    (C K_u⁻¹)ᴴ                           how much each state shows in the outputs

In the middle of the box, the right and left states of what a wave feeds back join them.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....analysis.stability import stability_or_unknown
from ....analysis.states import solutions, states
from ....support.errors import SingularError, StructureError
from ....support.types import Array
from ..directions import (
    TINY,
    Directions,
    Dissipative,
    OneSided,
    Ranked,
    Snapshots,
    TwoSided,
    at_size_one,
    for_each_output,
    square_factor,
)
from ..samples import Samples
from .judge import AtConstantInputs
from .request import Request
from .varying import forcing_after, under_a_wave

# In time, a frequency counts by the size of its response, but no signal may be left out because
# its response is small. So states keep this power of their size.
SIZE_POWER = 0.25
# What jumps and waves add are corrections to the states at constant inputs, and count for less.
# How much a wave adds depends on the model, so two weights are tried.
WEIGHT_OF_A_JUMP = 0.5
WEIGHTS_OF_A_WAVE = (0.05, 0.5)


class Kind(NamedTuple):
    """A kind of compression, with its bases for all orders."""

    name: str
    ranked: Ranked


class Bases:
    """The `kinds` of compression, with those first that are preferred at equal order."""

    def __init__(self, judge: AtConstantInputs, request: Request) -> None:
        self._model = judge.model
        self._request = request
        goal, K = request.goal, judge.model.K
        variants = self._snapshots(judge)
        self._directions: list[Directions] = [OneSided(variants[0], goal.order)]
        if not goal.keep_symmetry:
            omega = goal.frequency_at(1 / 2)
            self._directions += [TwoSided(each, goal.order, K, omega) for each in variants]
        self.kinds = [_unweighted(directions) for directions in self._directions]
        self._may_stabilise = not goal.keep_symmetry

    def add_stabilised(self) -> None:
        """Add, once, the kind that is stable at rest by construction, where there is one."""
        if not self._may_stabilise:
            return
        self._may_stabilise = False
        at_rest = self._model.at_input(self._request.box.rest)
        if stability_or_unknown(at_rest).stable:
            with suppress(StructureError):
                self.kinds.append(_unweighted(Dissipative(at_rest, self._directions[-1])))

    def _snapshots(self, judge: AtConstantInputs) -> list[Snapshots]:
        """All states, for each weight of a wave."""
        model, box = self._model, self._request.box
        rights, lefts = [], []
        previous = [judge.sampled[-1], *judge.sampled[:-1]]
        for (_, samples), before in zip(judge.sampled, previous, strict=True):
            points, X, Y = self._with_outer_frequencies(samples)
            rights.append(self._weighted(points, X))
            lefts.append(self._weighted(points, for_each_output(Y.conj())))
            if not model.is_linear:
                X = solutions(samples.system, points, forcing_after(model, *before), None)
                rights.append(WEIGHT_OF_A_JUMP * self._weighted(points, X))
        if model.is_linear:
            return [_joined(rights, lefts)]

        middle = judge.sample(box.middle)
        X, Y = states(under_a_wave(model, model, box, middle), middle.points)
        X, Y = self._weighted(middle.points, X), self._weighted(middle.points, Y.conj())
        return [
            _joined([*rights, weight * X], [*lefts, weight * Y]) for weight in WEIGHTS_OF_A_WAVE
        ]

    def _with_outer_frequencies(self, samples: Samples) -> tuple[Array, Array, Array]:
        """The points of `samples` and those beside the band, with X and Y."""
        lo, hi = self._request.goal.band
        omega = self._request.wide_goal.first_grid()
        outer = 1j * np.outer(samples.signs, omega[(omega < lo) | (omega > hi)]).ravel()
        if len(outer) > 0:
            with suppress(SingularError):
                X, Y = states(samples.system, outer)
                points = np.concatenate([samples.points, outer])
                return points, np.hstack([samples.X, X]), np.hstack([samples.Y, Y])
        return samples.points, samples.X, samples.Y

    def _weighted(self, points: Array, X: Array) -> Array:
        """States of shape (n, points, columns), as a matrix with at most n columns."""
        weights = self._request.importance(abs(points))
        if self._request.linear_goal.measure == "peak":
            sizes = abs(X).max(axis=(0, 2))
            weights = weights * (sizes / max(sizes.max(), TINY)) ** SIZE_POWER
        weighted = at_size_one(X, self._model.is_real) * weights[:, None]
        return square_factor(weighted.reshape(len(X), -1))


def _joined(rights: list[Array], lefts: list[Array]) -> Snapshots:
    """All states as one frequency with few columns: only X Xᴴ and Y Yᴴ matter."""
    X, Y = (square_factor(np.hstack(side))[:, None] for side in (rights, lefts))
    return Snapshots(X, Y, signs=1)


def _unweighted(directions: Directions) -> Kind:
    return Kind(directions.name, directions.ranked(np.ones((2, 1))))
