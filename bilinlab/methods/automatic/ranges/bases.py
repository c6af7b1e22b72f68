"""The leading directions of the states of all cases.

Each case has K⁻¹ B and C K⁻¹, over frequency. At a constant input u there are three kinds::

    K_u⁻¹ B                              the response to a step from rest
    K_u⁻¹ (B + [N_1 x, ..., N_m x])      that to a step from x, the steady state of another input
    (C K_u⁻¹)ᴴ                           how much each state shows in the outputs

In the middle of the box, the right and left states of what a wave feeds back join them.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from ....algebra.orthonormal import DEPENDENT, orthonormalise
from ....analysis.parameter_box import in_the_middle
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
from .cases import Case
from .in_frequency import InFrequency
from .request import Request
from .varying import forcing_after, under_a_wave

# In time, a frequency counts by the size of its response, but no signal may be left out because
# its response is small. So states keep this power of their size.
SIZE_POWER = 0.25
# What jumps and waves add are corrections to the states at constant inputs, and count for less.
# How much a wave adds depends on the model, so two weights are tried.
WEIGHT_OF_A_JUMP = 0.5
WEIGHTS_OF_A_WAVE = (0.05, 0.5)


#: For each case or for none, weights of shape (2, F): of the right and the left states.
Emphasis: TypeAlias = Mapping[Case, Array]


class Kind(NamedTuple):
    """A kind of compression, with its bases for all orders."""

    name: str
    ranked: Ranked


class Bases:
    """The `kinds` of compression, with those first that are preferred at equal order.

    Each V begins with the initial states, so that a reduced model has them exactly.
    """

    def __init__(self, judge: InFrequency, request: Request, emphasis: Emphasis) -> None:
        self._emphasis = emphasis
        self._model = judge.model
        self._request = request
        self._is_real = all(samples.system.is_real for _, samples in judge.sampled)
        self._states = span_of(judge.model.state_vectors)
        #: The least order that holds the initial states.
        self.least_order = max(self._states.shape[1], 1)
        goal, K = request.goal, in_the_middle(judge.model.system).K
        variants = self._snapshots(judge)
        self._directions: list[Directions] = [
            OneSided(self._beside_states(variants[0]), goal.order)
        ]
        # With the states in W too, two sides can make N huge, which only large inputs would show.
        if not goal.keep_symmetry and (request.has_amplitude or self._states.size == 0):
            omega = goal.frequency_at(1 / 2)
            self._directions += [TwoSided(each, goal.order, K, omega) for each in variants]
        self.kinds = [self._kind(directions) for directions in self._directions]
        self._may_stabilise = not goal.keep_symmetry

    def add_stabilised(self) -> None:
        """Add, once, the kind that is stable at rest by construction, where there is one."""
        if not self._may_stabilise:
            return
        self._may_stabilise = False
        request = self._request
        at_rest = self._model.in_case(request.case(request.parameters.middle, request.box.rest))
        if stability_or_unknown(at_rest).stable:
            with suppress(StructureError):
                directions = Dissipative(at_rest, self._directions[-1])
                V = self._kind(directions).ranked.V
                self.kinds.append(Kind(directions.name, directions.with_its_W(V)))

    def _kind(self, directions: Directions) -> Kind:
        V, W = ranked = directions.ranked(np.ones((2, 1)))
        if self._states.size == 0:
            return Kind(directions.name, ranked)
        # A QR factorisation keeps the span of the first r columns, for every r.
        with_states = [np.linalg.qr(np.hstack([self._states, side])).Q for side in (V, W)]
        return Kind(directions.name, Ranked(with_states[0], with_states[0 if W is V else 1]))

    def _beside_states(self, snapshots: Snapshots) -> Snapshots:
        """What the initial states do not span already."""
        Q = self._states
        X, Y = (
            side - np.tensordot(Q, np.tensordot(Q.conj().T, side, 1), 1) for side in snapshots[:2]
        )
        return snapshots._replace(X=X, Y=Y)

    def _snapshots(self, judge: InFrequency) -> list[Snapshots]:
        """All states, for each weight of a wave."""
        model, request = self._model, self._request
        has_jumps = request.has_amplitude and not model.system.is_linear
        rights, lefts = [], []
        previous = [judge.sampled[-1], *judge.sampled[:-1]]
        for (case, samples), before in zip(judge.sampled, previous, strict=True):
            points, X, Y = self._with_outer_frequencies(case, samples)
            measure = samples.goal.measure
            right, left = (
                np.tile(self._emphasis[case], len(samples.signs)) if self._emphasis else (1, 1)
            )
            rights.append(self._weighted(points, X, measure, right))
            Y = for_each_output(Y) if samples.goal.per_output else Y
            lefts.append(self._weighted(points, Y.conj(), measure, left))
            if has_jumps:
                X = solutions(samples.system, points, forcing_after(model, *before), None)
                rights.append(WEIGHT_OF_A_JUMP * self._weighted(points, X, measure))
        if not has_jumps:
            return [_joined(rights, lefts)]

        middle = request.middle
        samples = judge.sample(middle)
        points, measure = samples.points, samples.goal.measure
        X, Y = states(under_a_wave(model, model, request.box, middle, samples), points)
        X, Y = self._weighted(points, X, measure), self._weighted(points, Y.conj(), measure)
        return [
            _joined([*rights, weight * X], [*lefts, weight * Y]) for weight in WEIGHTS_OF_A_WAVE
        ]

    def _with_outer_frequencies(self, case: Case, samples: Samples) -> tuple[Array, Array, Array]:
        """The points of `samples` and those beside the band, with X and Y."""
        lo, hi = self._request.goal.band
        omega = self._request.wide_goal_in(case).first_grid()
        outer = 1j * np.outer(samples.signs, omega[(omega < lo) | (omega > hi)]).ravel()
        if len(outer) > 0:
            with suppress(SingularError):
                X, Y = states(samples.system, outer)
                points = np.concatenate([samples.points, outer])
                return points, np.hstack([samples.X, X]), np.hstack([samples.Y, Y])
        return samples.points, samples.X, samples.Y

    def _weighted(self, points: Array, X: Array, measure: str, emphasis: Array | int = 1) -> Array:
        """States of shape (n, points, columns), as a matrix with at most n columns."""
        weights = emphasis * self._request.importance(abs(points))
        if measure == "peak":
            sizes = abs(X).max(axis=(0, 2))
            weights = weights * (sizes / max(sizes.max(), TINY)) ** SIZE_POWER
        weighted = at_size_one(X, self._is_real) * weights[:, None]
        return square_factor(weighted.reshape(len(X), -1))


def span_of(vectors: Array) -> Array:
    """An orthonormal basis of the columns, of which there may be none."""
    columns = [x for x in vectors.T if x.any()]
    if not columns:
        return np.empty((len(vectors), 0))
    return orthonormalise(columns, DEPENDENT)


def _joined(rights: list[Array], lefts: list[Array]) -> Snapshots:
    """All states as one frequency with few columns: only X Xᴴ and Y Yᴴ matter."""
    X, Y = (square_factor(np.hstack(side))[:, None] for side in (rights, lefts))
    return Snapshots(X, Y, signs=1)
