"""Which part of a response the panel looks at, and what its errors are relative to."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...analysis.measures import norms, relative
from ...support.types import Array


@dataclass(frozen=True)
class Focus:
    """An error measure, and one output and one input, counted from 0. None stands for all."""

    measure: str
    output: int | None = None
    input: int | None = None

    @property
    def channel(self) -> str:
        """The chosen output and input in words; empty if there is no choice."""
        chosen = {"output": self.output, "input": self.input}
        return ", ".join(f"{name} {i + 1}" for name, i in chosen.items() if i is not None)

    def sizes(self, G: Array, level: int = 1) -> Array:
        """The norms of the chosen part of G1 or G2, whose last two axes are (p, m**level)."""
        if self.output is not None:
            G = G[..., [self.output], :]
        if self.input is not None and level == 1:
            G = G[..., [self.input]]
        elif self.input is not None:
            m = math.isqrt(G.shape[-1])
            G = G[..., [self.input * m + self.input]]  # that input acting twice
        return norms(G)

    def errors(self, full: Array, reduced: Array, level: int = 1) -> Array:
        """The relative errors of that part."""
        return relative(self.sizes(full - reduced, level), self.sizes(full, level), self.measure)
