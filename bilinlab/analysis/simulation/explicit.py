"""A small system as dense matrices, solved for the derivative of its state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance

from ...algebra.resolvent import Resolvent
from ...forms.pencil import pencil_of
from ...support.types import Array
from .equations import Equations


class Explicit(NamedTuple):
    """z' = (A + Σ u_j N_j) z + B u and y = C z, for the n entries of z = (x, x', ...)."""

    A: Array  # (n, n)
    N: Array  # (len(bilinear), n, n)
    bilinear: Array  # the inputs that have an N_j
    B: Array  # (n, m)
    C: Array  # (p, n)

    def bilinear_part(self, u: Array) -> Array:
        """Σ u_j N_j for inputs of shape (..., m)."""
        return np.tensordot(u[..., self.bilinear], self.N, 1)

    def largest_entries(self, largest_inputs: Array) -> Array:
        """A bound on each entry of A + Σ u_j N_j, for inputs up to these sizes."""
        return abs(self.A) + np.tensordot(largest_inputs[self.bilinear], abs(self.N), 1)

    def balanced(self, largest_inputs: Array) -> tuple[Explicit, Array]:
        """The system for z / units with a small norm, and these units, which round nothing."""
        entries = self.largest_entries(largest_inputs)
        _, (units, _) = matrix_balance(entries, permute=False, separate=True)
        ratios = units / units[:, None]
        scaled = self._replace(
            A=self.A * ratios, N=self.N * ratios, B=self.B / units[:, None], C=self.C * units
        )
        return scaled, units


def explicit_form(equations: Equations, mass: Resolvent) -> Explicit:
    """The terms without a delay. `mass` solves with the matrix beside the highest derivative."""
    pencil = pencil_of(equations.system, line_length=0).solved(mass, equations.n)
    A, N, B, C = (M.astype(equations.dtype) for M in (pencil.A, pencil.N, pencil.B, pencil.C))
    return Explicit(A=A, N=N, bilinear=pencil.bilinear, B=B, C=C)
