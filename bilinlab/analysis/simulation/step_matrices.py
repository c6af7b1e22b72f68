"""The matrices that carry a small system from one sample to the next, for many steps at once.

Over a step of length h, in which the input runs linearly from u to u + Δu, the state obeys::

    z(end) = Φ z(start) + g

If the inputs that multiply the state stay constant, the system is linear for that step, and Φ and g
are blocks of one matrix exponential. Otherwise they are sums of a Taylor series in time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ...support.checks import EPS
from ...support.types import Array
from .explicit import Explicit


class StepMatrices(NamedTuple):
    """Step k has Φ = transitions[which[k]] and g = forcing[k]."""

    transitions: Array  # (kinds, n, n)
    which: Array  # (steps,)
    forcing: Array  # (steps, n, 1)

    def advance(self, start: Array) -> Array:
        """The state after each step, from a state of shape (n,)."""
        states = self.forcing.astype(np.result_type(self.forcing, start))
        previous = start[..., None]
        # A list of plain numbers makes the loop twice as fast.
        for kind, state in zip(self.which.tolist(), states, strict=True):
            state += self.transitions[kind] @ previous
            previous = state
        return states[..., 0]


def kinds_of_steps(system: Explicit, h: Array, u: Array) -> tuple[Array, Array]:
    """Steps of one kind have one length and one value of each input that multiplies the state.

    The results are the index of one step of each kind, and the kind of each step.
    """
    which = np.zeros(len(u), int)
    for values in (h, *(u[:, j] for j in system.bilinear)):
        distinct, inverse = np.unique(values, return_inverse=True)
        _, examples, which = np.unique(
            which * len(distinct) + inverse, return_index=True, return_inverse=True
        )
    return examples, which


def by_exponentials(system: Explicit, h: Array, u: Array, change: Array) -> StepMatrices:
    """Exact steps, in which only inputs without an N_j `change`. Each kind is computed once.

    The exponential is that of h [[A + Σ u_j N_j, B, 0], [0, 0, I / h], [0, 0, 0]], whose states
    are z, the input and its change.
    """
    n, m = system.B.shape
    examples, which = kinds_of_steps(system, h, u)
    lengths = h[examples, None, None]
    inputs = np.concatenate([u, change], axis=-1) if change.any() else u
    size = n + inputs.shape[-1]

    # B is scaled to the size 1, or else its units would decide how the exponential is computed.
    gains = abs(system.B).max(axis=0)
    gains[gains == 0] = 1
    G = np.zeros((len(examples), size, size), np.result_type(system.A, u))
    G[:, :n, :n] = lengths * (system.A + system.bilinear_part(u[examples]))
    G[:, :n, n : n + m] = system.B / gains
    G[:, n:, n:] = np.eye(size - n, k=m)
    exponentials = expm(G)

    responses = exponentials[:, :n, n:] * (lengths * np.resize(gains, size - n))
    forcing = responses[which] @ inputs[..., None]
    return StepMatrices(np.ascontiguousarray(exponentials[:, :n, :n]), which, forcing)


def by_series(system: Explicit, h: Array, u: Array, change: Array) -> StepMatrices:
    """Steps for which h ‖A + Σ u_j N_j‖ is at most about 1, exact up to rounding.

    With the position τ from 0 to 1 in the step, X = [Φ g] solves X' = (P + τ Q) X + [0 b + τ c].
    So its Taylor coefficients follow from (k + 1) X_(k+1) = P X_k + Q X_(k-1).
    """
    n = len(system.A)
    lengths = h[:, None, None]
    P = lengths * (system.A + system.bilinear_part(u))
    Q = lengths * system.bilinear_part(change)
    b, c = (lengths * (inputs @ system.B.T)[..., None] for inputs in (u, change))

    earlier = np.concatenate([P, b], axis=-1)
    latest = (P @ earlier + np.concatenate([Q, c], axis=-1)) / 2
    X = np.eye(n, n + 1) + earlier + latest
    # Bounds on the two latest coefficients, relative to the state and to the forcing.
    P_size, Q_size = (abs(M).max(axis=0).sum(axis=1).max() for M in (P, Q))
    earlier_size, latest_size = max(P_size, 1), max(P_size, Q_size, 1) ** 2
    k = 2
    while True:
        next_size = (P_size * latest_size + Q_size * earlier_size) / (k + 1)
        # Where P is small, Q can make the coefficient after the next the larger one.
        size_after_next = Q_size * latest_size / (k + 2)
        if not (next_size > EPS or size_after_next > EPS):
            break
        k += 1
        earlier, latest = latest, (P @ latest + Q @ earlier) / k
        earlier_size, latest_size = latest_size, next_size
        X += latest

    return StepMatrices(np.ascontiguousarray(X[..., :n]), np.arange(len(X)), X[..., n:])
