"""A small system as dense matrices, solved for the derivative of its state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance

from ...algebra.resolvent import Resolvent
from ...structure.monomials import CONSTANT, Monomial
from ...support.matrices import dense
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
    n, d, m = equations.n, equations.d, equations.system.inputs
    bilinear = sorted({term.channel for term in equations.terms if term.channel is not None})
    # The last n rows of A, of each N_j and of B, side by side, so that one solve serves all.
    blocks = np.zeros((1 + len(bilinear), d, n, n), equations.dtype)
    for channel, derivative, delay, matrix in equations.terms:
        if derivative < d and not delay:
            place, sign = (0, -1) if channel is None else (1 + bilinear.index(channel), 1)
            blocks[place, derivative] = sign * dense(matrix)
    forcing = equations.B.get(CONSTANT, np.zeros((n, m)))
    solved = mass.solve(np.hstack([*blocks.reshape(-1, n, n), forcing]))

    matrices = np.zeros((len(blocks), d * n, d * n), equations.dtype)
    matrices[0] = np.eye(d * n, k=n)
    matrices[:, -n:] = np.split(solved[:, :-m], len(blocks), axis=1)
    B = np.zeros((d * n, m), equations.dtype)
    B[-n:] = solved[:, -m:]
    C = np.hstack([equations.C.get(Monomial(k), np.zeros((equations.p, n))) for k in range(d)])
    return Explicit(A=matrices[0], N=matrices[1:], bilinear=np.array(bilinear, int), B=B, C=C)
