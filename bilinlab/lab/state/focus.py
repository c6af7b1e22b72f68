"""Which part of a response the panel looks at, and what its errors are relative to."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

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
        rows, columns = self._part(G, level)
        return norms(G[..., rows, columns])

    def masked(self, G: Array, level: int) -> Array:
        """G1 or G2 with zeros outside the chosen part."""
        rows, columns = self._part(G, level)
        masked = np.zeros_like(G)
        masked[..., rows, columns] = G[..., rows, columns]
        return masked

    def errors(self, full: Array, reduced: Array, level: int = 1) -> Array:
        """The relative errors of that part."""
        return relative(self.sizes(full - reduced, level), self.sizes(full, level), self.measure)

    def _part(self, G: Array, level: int) -> tuple[slice, slice]:
        column = self.input
        if column is not None and level == 2:
            column += column * math.isqrt(G.shape[-1])  # that input acting twice
        return _one_or_all(self.output), _one_or_all(column)


def _one_or_all(index: int | None) -> slice:
    return slice(None) if index is None else slice(index, index + 1)
