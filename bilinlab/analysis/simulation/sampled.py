"""The quick way for a small system whose input is given as samples: one step for each sample.

It is taken where it is cheaper than collocation and surely as accurate. In every other case, and
for a solution that may have diverged, `simulate_samples` returns None.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ...forms.states import as_written
from ...support.checks import EPS
from ...support.progress import progress
from ...support.types import Array
from .accuracy import OUTPUT_FLOOR
from .divergence import may_have_diverged
from .equations import Equations
from .explicit import Explicit, explicit_form
from .step_matrices import StepMatrices, by_exponentials, by_series, kinds_of_steps
from .trajectory import Trajectory

MOST_STATES = 600
ENTRIES_AT_ONCE = 500_000  # of the matrices or the states of a batch of steps
SAME_LENGTH = 8 * EPS  # of the end time: steps that differ by this much differ by rounding only
ROUNDINGS = 10  # the error of the steps, beside the largest state

# Rough costs in seconds, which only choose between ways that give the same result.
PRODUCT_OVERHEAD = 2e-7
MULTIPLICATION = 1e-10
PRODUCTS_IN_A_STEP = 25
EXPONENTIAL_OVERHEAD = 2e-5
COLLOCATION_PER_KINK = 1e-3
COLLOCATION_AT_LEAST = 10  # kinks, since even a smooth solution takes some steps

Builder: TypeAlias = Callable[[Array, Array, Array], StepMatrices]


class _Samples(NamedTuple):
    """The steps between the samples. In each, the input runs linearly from u to u + change."""

    h: Array  # (steps,)
    u: Array  # (steps, m)
    change: Array  # (steps, m)

    def part(self, rows: slice, pieces: int) -> _Samples:
        """These steps, each cut into equal pieces."""
        h, u, change = (values[rows] for values in self)
        starts = u[:, None] + change[:, None] * (np.arange(pieces) / pieces)[:, None]
        h, change = (np.repeat(values / pieces, pieces, axis=0) for values in (h, change))
        return _Samples(h, starts.reshape(change.shape), change)


class _Plan(NamedTuple):
    cost: float
    build: Builder
    batch: int  # samples at once
    pieces: int = 1  # steps for each sample


def simulate_samples(
    equations: Equations, rtol: float, stop_at_divergence: bool
) -> Trajectory | None:
    """The trajectory, or None if this is a case for collocation."""
    if equations.mass is None or not _is_small_and_sampled(equations):
        return None
    largest_inputs = abs(equations.inputs).max(axis=0)
    system, units = explicit_form(equations, equations.mass).balanced(largest_inputs)
    rate = system.largest_entries(largest_inputs).sum(axis=1).max()
    # Rounding moves every pole by about EPS * rate, which a stiff model shows in the long run.
    if not EPS * rate * (equations.end - equations.start) <= rtol:
        return None
    samples = _samples(equations)
    plan = min(_plans(system, samples, rate), key=lambda each: each.cost)
    if plan.cost > COLLOCATION_PER_KINK * (len(equations.signal.kinks) + COLLOCATION_AT_LEAST):
        return None

    t = equations.signal.t
    state = equations.initial_state.ravel() / units
    outputs, sizes, states, largest = [], [], [], []

    def record(Z: Array) -> None:
        X = (Z * units).reshape(len(Z), equations.d, equations.n)
        outputs.append(Z @ system.C.T)
        largest.append(abs(Z).max())
        sizes.append(abs(X[:, -1]).max(axis=1))
        if equations.keeps_states:
            states.append(X)

    record(state[None])
    with progress("Simulating") as report:
        for first in range(0, len(samples.h), plan.batch):
            report(first / len(samples.h))
            matrices = plan.build(*samples.part(np.s_[first : first + plan.batch], plan.pieces))
            Z = matrices.advance(state)[plan.pieces - 1 :: plan.pieces]
            state = Z[-1]
            record(Z)

    y, state_sizes = (np.concatenate(parts)[-len(t) :] for parts in (outputs, sizes))
    if not (np.isfinite(state).all() and np.isfinite(y).all()):
        return None
    # The steps are exact beside the largest state, which says nothing of a far smaller output.
    floors = min(ROUNDINGS * EPS / rtol, OUTPUT_FLOOR) * max(largest) * abs(system.C).max(axis=1)
    if (abs(y).max(axis=0) < floors).any():
        return None
    if stop_at_divergence and may_have_diverged(equations, state_sizes, abs(y).max(axis=1)):
        return None
    x = as_written(np.concatenate(states)[-len(t) :]) if equations.keeps_states else None
    y += equations.inputs @ equations.D.T
    return Trajectory(t=t, y=y, diverged_at=None, steps=len(samples.h) * plan.pieces, x=x)


def _is_small_and_sampled(equations: Equations) -> bool:
    has_delays = equations.delays or any(delay for _, delay in (*equations.B, *equations.C))
    is_small = equations.d * equations.n <= MOST_STATES
    return (
        equations.signal.is_sampled and len(equations.signal.t) > 1 and is_small and not has_delays
    )


def _samples(equations: Equations) -> _Samples:
    t, values = equations.signal.t, equations.inputs
    h = _without_rounding(np.diff(t), t[-1])
    change = np.zeros_like(values[1:]) if equations.signal.hold else np.diff(values, axis=0)
    if equations.start == t[0]:
        return _Samples(h, values[:-1], change)
    rest = np.zeros_like(values[:1])  # an initial state moves before the first sample already
    return _Samples(np.append(t[0], h), np.vstack([rest, values[:-1]]), np.vstack([rest, change]))


def _without_rounding(h: Array, end: float) -> Array:
    """The lengths, with those that differ by rounding replaced by their mean."""
    distinct, which = np.unique(h, return_inverse=True)
    rounding = np.minimum(SAME_LENGTH * end, math.sqrt(EPS) * distinct)
    begins_a_group = np.diff(distinct, prepend=-np.inf) > rounding
    groups = (np.cumsum(begins_a_group) - 1)[which]
    return (np.bincount(groups, weights=h) / np.bincount(groups))[groups]


def _plans(system: Explicit, samples: _Samples, rate: float) -> list[_Plan]:
    """The ways to get the step matrices."""
    n, m = system.B.shape
    step_cost = PRODUCTS_IN_A_STEP * (PRODUCT_OVERHEAD + MULTIPLICATION * n**3)
    matrices_at_once = max(1, ENTRIES_AT_ONCE // (n + 2 * m) ** 2)

    pieces = max(1, math.ceil(rate * samples.h.max()))
    steps = len(samples.h) * pieces
    series = partial(by_series, system)
    cost = steps * step_cost if pieces <= matrices_at_once else math.inf
    plans = [_Plan(cost, series, batch=max(1, matrices_at_once // pieces), pieces=pieces)]

    if not samples.change[:, system.bilinear].any():
        kinds = len(kinds_of_steps(system, samples.h, samples.u)[0])
        batch = matrices_at_once if kinds > matrices_at_once else ENTRIES_AT_ONCE // (n * m)
        computed = min(len(samples.h), kinds * math.ceil(len(samples.h) / batch))
        cost = computed * (EXPONENTIAL_OVERHEAD + step_cost)
        plans.append(_Plan(cost, partial(by_exponentials, system), batch))
    return plans
