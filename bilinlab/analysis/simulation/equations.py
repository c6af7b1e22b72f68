"""A system as a differential equation in time.

Each of K, N_j, B and C is expanded into terms s^k exp(-τs) M. In the time domain, such a term
applies the matrix M to the k-th derivative at the time t - τ::

    Σ_K M x^(k)(t - τ) - Σ_j u_j(t) Σ_Nj M x^(k)(t - τ) = Σ_B M u(t - τ)
    y(t) = Σ_C M x^(k)(t - τ) + D u(t)

The highest derivative x^(d) may appear only in K, without delay. If the matrix beside it is
singular, the system is differential-algebraic, and has `constraints`.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ...algebra.factorisation import Solver
from ...algebra.solvers import choose_solver
from ...core.system import BilinearSystem
from ...forms.pencil import expanded
from ...forms.states import as_state
from ...structure.monomials import Monomial, degree, solves_with
from ...support.errors import StructureError
from ...support.limits import require_memory
from ...support.matrices import multiply
from ...support.types import Array, Matrix
from .constraints import Constraints
from .signals import Signal

# A time within this share of a break is that break, up to a few roundings.
JUST_BEFORE = 1e-15

#: The matrices of a matrix function, by derivative k and delay τ.
Expansion: TypeAlias = dict[Monomial, Matrix]


class StateTerm(NamedTuple):
    """M x^(k)(t - τ) on the left-hand side: as it is in K, and times -u_j(t) in N_j."""

    channel: int | None  # j, or None in K
    derivative: int
    delay: float
    matrix: Matrix


class Equations:
    """A system together with its input, from the time `start` to the time `end`."""

    def __init__(
        self, system: BilinearSystem, signal: Signal, x0: object = None, keeps_states: bool = False
    ) -> None:
        parts = expanded(system, "Simulation")
        K, *N, B, C = parts.values()
        self.system = system
        self.d = degree(K)
        self.n = system.order
        self.p = system.outputs
        _require_explicit(parts, self.d)
        #: Solves with the matrix beside the highest derivative, unless that is singular.
        self.mass = solves_with(K[Monomial(power=self.d)])

        self.terms = _state_terms(K, channel=None)
        for j, part in enumerate(N):
            self.terms += _state_terms(part, channel=j)
        self.B = B
        self.C = C
        self.D = system.D
        #: The delays of the state in K and the N_j, without those in B and C.
        self.delays = sorted({term.delay for term in self.terms if term.delay})
        self.constraints = None
        if self.mass is None:
            self.constraints = Constraints(K, C, self.d, keeps_states, bool(self.delays))

        self.signal = signal
        state = np.zeros((self.d, self.n)) if x0 is None else as_state(x0, self.d, self.n)
        #: The input is zero up to this time. A system at rest need not start before it.
        self.onset = float(signal.kinks[0])
        self.start = 0.0 if state.any() else self.onset
        self.end = signal.t[-1]
        if self.constraints and (self.end == self.start or signal.jumps_at_the_end()):
            # The algebraic unknowns at a jump are those of the step that begins there.
            signal.add_break(self.end)
            self.end += np.diff(signal.t, prepend=0)[-1] or 1
        #: The input at the output times, shape (len(t), m).
        self.inputs = signal(signal.t) if signal.function else signal.samples
        self.is_real = system.is_real and np.isrealobj(self.inputs) and np.isrealobj(state)
        self.dtype = float if self.is_real else complex
        #: The state at the start, shape (d, n).
        self.initial_state = state.astype(self.dtype)
        #: The state before the start: x is constant, so its derivatives are zero.
        self.history = np.zeros_like(self.initial_state)
        self.history[0] = state[0]
        #: Whether the states are returned too.
        self.keeps_states = keeps_states
        if keeps_states:
            size = len(signal.t) * self.initial_state.nbytes
            require_memory(size, "states: all of them at all times", "Use fewer times")

    @cached_property
    def solver(self) -> Solver:
        """The kind of LU factorisation for sums of the `terms`."""
        return choose_solver([term.matrix for term in self.terms])

    def left_side(self, Z: Array, u: Array, delayed: dict[float, Array]) -> Array:
        """K x - Σ u_j N_j x at the stages. `delayed` holds the state τ earlier, for each τ."""
        total = np.zeros_like(Z[0])
        for channel, derivative, delay, matrix in self.terms:
            z = delayed[delay][derivative] if delay else Z[derivative]
            product = multiply(matrix, z.reshape(self.n, -1)).reshape(total.shape)
            if channel is None:
                total += product
            else:
                total += product * -u[..., channel]
        return total

    def right_side(self, times: Array, u: Array) -> Array:
        """B u at the stages, whose times have shape (steps, stages)."""
        total = np.zeros((self.n, *times.shape), self.dtype)
        for (_, delay), B in self.B.items():
            values = self.stage_input(times, delay) if delay else u
            total += (B @ values.reshape(times.size, -1).T).reshape(total.shape)
        return total

    def undelayed_output(self, X: Array) -> Array:
        """C x without the delays in C. It tells the size and smoothness of the output to come."""
        Y = np.zeros((self.p, *X.shape[2:]), X.dtype)
        for (derivative, _), C in self.C.items():
            Y += np.tensordot(C, X[derivative], 1)
        return Y

    def stage_input(self, times: Array, delay: float = 0.0) -> Array:
        """u(t - delay) as the steps see it.

        It is zero up to the onset, and a user's function is not called before that. A step that
        ends on a named jump must see the value from before it, whichever u has at the jump.
        """
        if self.signal.hold:  # it is constant in a step, and the middle is safe from rounding
            times = np.broadcast_to(times.mean(axis=-1, keepdims=True), times.shape)
        earlier = times - delay
        for_rounding = JUST_BEFORE * times
        if len(self.signal.breaks) > 0:
            passed = np.searchsorted(self.signal.breaks, earlier + for_rounding)
            ahead = np.searchsorted(self.signal.breaks, earlier - for_rounding)
            earlier = np.where(passed > ahead, earlier - 2 * for_rounding, earlier)
        if delay == 0 and self.start == self.onset:
            return self.signal(earlier)
        values = self.signal(np.maximum(earlier, self.onset))
        has_begun = earlier - for_rounding > self.onset
        return np.where(has_begun[..., None], values, 0)


def _state_terms(part: Expansion, channel: int | None) -> list[StateTerm]:
    return [
        StateTerm(channel=channel, derivative=derivative, delay=delay, matrix=matrix)
        for (derivative, delay), matrix in part.items()
    ]


def _require_explicit(parts: dict[str, Expansion], d: int) -> None:
    """Refuse a system that does not give x^(d) in terms of u and lower derivatives."""
    for name, part in parts.items():
        cause = _reason_for_refusal(name, part, d)
        if cause is not None:
            raise StructureError(
                f"Simulation is not possible: {cause}. Work in the frequency domain."
            )


def _reason_for_refusal(name: str, part: Expansion, d: int) -> str | None:
    """What in the function `name` stands in the way of a simulation, if anything does."""
    if name == "K":
        if d == 0:
            return "K holds no power of s (an algebraic system)"
        if any(derivative == d and delay for derivative, delay in part):
            return "K delays its highest derivative (a neutral system)"
    elif name == "B":
        if degree(part) > 0:
            return "B holds a power of s (a derivative of the input)"
    elif degree(part) >= d:
        return f"{name} holds s**{degree(part)}, the highest derivative or more"
    return None
