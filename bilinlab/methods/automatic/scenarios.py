"""A scenario fixes the parameters, the input and the initial state, and gives an ordinary system.

- At given values of the parameters, the scalar functions hold numbers.
- At a constant input u, all levels sum to the linear system K_u = K - Σ u_j N_j.
- The response from an initial state is that to a step, through another B.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...algebra.functions import MatrixFunction, as_function
from ...algebra.parameters import Values, values_text
from ...algebra.scalars import s
from ...analysis.box import input_text
from ...analysis.stability import rough_poles
from ...core.system import BilinearSystem
from ...forms.states import bilinear_inputs, highest_term
from ...support.matrices import multiply
from ...support.types import Array

ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Scenario:
    """Without a constant input `u`, the system stays bilinear. `start` is the index of a state.

    A scenario that `is_nudged` stands for what a small input adds to the response from that state.
    """

    values: Values = field(default_factory=dict)
    u: Array | None = None
    start: int | None = None
    is_nudged: bool = False
    #: The size of each input, by which its column of B is multiplied.
    sizes: Array | None = None

    def __str__(self) -> str:
        parts = [] if self.u is None else [input_text(self.u)]
        return ", ".join([*parts, *filter(None, [values_text(self.values)])])

    def from_rest(self) -> Scenario:
        """The same scenario without its initial state."""
        return replace(self, start=None, is_nudged=False)


@dataclass(frozen=True, eq=False)
class Model:
    """A system with the initial `states` that it must serve, of shape (count, d, n)."""

    system: BilinearSystem
    states: Array
    _poles: dict[Hashable, Array | None] = field(default_factory=dict, init=False)

    @classmethod
    def at_rest(cls, system: BilinearSystem) -> Model:
        """The system without initial states."""
        return cls(system, np.empty((0, 1, system.order)))

    @property
    def order(self) -> int:
        """That of the system."""
        return self.system.order

    @property
    def state_vectors(self) -> Array:
        """All vectors of the states as columns."""
        return self.states.reshape(-1, self.order).T

    @cached_property
    def bilinear(self) -> list[int]:
        """The inputs that multiply the state. The others make no scenarios."""
        return bilinear_inputs(self.system)

    def key(self, scenario: Scenario) -> Hashable:
        """What tells the system of this scenario from others."""
        level = None if scenario.u is None else tuple(scenario.u[self.bilinear])
        return tuple(scenario.values.items()), level, scenario.start, scenario.is_nudged

    def poles(self, scenario: Scenario) -> Array | None:
        """The `rough_poles` in a scenario, which are computed only once."""
        key = self.key(scenario.from_rest())
        if key not in self._poles:
            self._poles[key] = rough_poles(self.in_scenario(scenario.from_rest()))
        return self._poles[key]

    def in_scenario(self, scenario: Scenario) -> BilinearSystem:
        """The ordinary system that this scenario makes of the model."""
        system = self.system.at(**scenario.values)
        if scenario.u is not None:
            system = system.at_input(scenario.u)
        if scenario.start is None and scenario.sizes is not None:
            B = system.B.map(lambda B: B * scenario.sizes)
            return BilinearSystem(system.K, system.N, B, system.C, system.D * scenario.sizes)
        if scenario.start is None:
            return system
        state = self.states[scenario.start]
        return _nudged(system, state[0]) if scenario.is_nudged else _started(system, state)

    def project(self, V: Array, W: Array) -> Model:
        """The reduced model. V must span the states."""
        if len(self.states) == 0:
            return Model.at_rest(self.system.project(V, W))
        coordinates, *_ = np.linalg.lstsq(V, self.state_vectors)
        return self.with_vectors(self.system.project(V, W), coordinates)

    def with_vectors(self, system: BilinearSystem, state_vectors: Array) -> Model:
        """Another system, in which the states have these vectors."""
        return Model(system, state_vectors.T.reshape(*self.states.shape[:2], system.order))


def _nudged(system: BilinearSystem, x0: Array) -> BilinearSystem:
    """While the state is near x0, input j acts through N_j x0."""
    B = np.column_stack([_force(N, x0) for N in system.N])
    return BilinearSystem(K=system.K, N=system.N, B=B, C=system.C)


def _force(F: MatrixFunction, x: Array) -> Array:
    """F(0) x, or zero if that is all rounding, as for a steady state."""
    force = F(0) @ x
    sizes = F.magnitude.times(abs(F.coefficients(0)[0]), abs(x)[:, None])
    return force if abs(force).max() > ROUNDING * sizes.max() else np.zeros_like(force)


def _started(system: BilinearSystem, state: Array) -> BilinearSystem:
    """The system whose response to a step of its first input is the response from this state.

    With x = x0 + z, the constant x0 leaves the force -K(0) x0 on z, and adds C(0) x0 to the output.
    That holds for a constant history too. An initial velocity is a kick M v0.
    """
    first_input = np.eye(1, system.inputs)
    x0, *derivatives = state
    B: MatrixFunction = as_function(-np.outer(_force(system.K, x0), first_input))
    for k, derivative in enumerate(derivatives):
        d, M = highest_term(system)
        B += s ** (d - 1 - k) * (multiply(M, derivative[:, None]) @ first_input)
    D = np.outer(system.C(0) @ x0, first_input)
    return BilinearSystem(K=system.K, N=system.N, B=B, C=system.C, D=D)
