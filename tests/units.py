"""The same model in other units, for tests that a result does not depend on them."""

from dataclasses import dataclass

import numpy as np
from oracle import dense

import bilinlab as bl
from bilinlab.structure.monomials import expand


@dataclass
class Units:
    """x = states · x̃, u = inputs · ũ, ỹ = outputs · y and s = rate · s̃; equations are scaled."""

    equations: np.ndarray
    states: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    rate: float

    @classmethod
    def random(cls, system, seed, decades=10):
        rng = np.random.default_rng(seed)
        sizes = (system.order, system.order, system.inputs, system.outputs, None)
        return cls(*(10.0 ** rng.uniform(-decades / 2, decades / 2, size) for size in sizes))

    def apply(self, system):
        def scaled(F, rows, columns):
            total = 0 * bl.s * np.zeros(F.shape)
            for (k, tau), M in expand(F, "F", "A test").items():
                f = (self.rate * bl.s) ** k * bl.exp(-tau * self.rate * bl.s)
                total += f * (rows[:, None] * dense(M) * columns)
            return total

        K = scaled(system.K, self.equations, self.states)
        N = [
            unit * scaled(N, self.equations, self.states)
            for unit, N in zip(self.inputs, system.N, strict=True)
        ]
        B = scaled(system.B, self.equations, self.inputs)
        C = scaled(system.C, self.outputs, self.states)
        return bl.BilinearSystem(K, N, B, C, self.outputs[:, None] * system.D * self.inputs)
