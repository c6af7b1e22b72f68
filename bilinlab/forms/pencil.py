"""A small system as dense matrices of first order, in which extra states stand for its delays.

The state z holds x, x', ..., x^(d-1), and after them the *delay lines*. A line holds the last τ
seconds of one signal as the coefficients of Legendre polynomials. With q of them, it is the Padé
approximation of exp(-τs) of the degrees q - 1 and q, which holds for frequencies up to about q / τ.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg as la

from ..algebra.resolvent import Resolvent
from ..core.system import BilinearSystem
from ..structure.monomials import Monomial, degree, expand
from ..support.errors import StructureError
from ..support.matrices import dense
from ..support.types import Array, Matrix
from .states import bilinear_inputs

ROUNDED_ZERO = 1e-13  # of a singular value, beside the largest

#: The matrix beside each monomial, for each of a system's `functions`.
Terms: TypeAlias = dict[str, dict[Monomial, Matrix]]


class Pencil(NamedTuple):
    """E z' = (A + Σ u_j N_j) z + B u and y = C z + D u."""

    E: Array
    A: Array
    N: Array  # (len(bilinear), size, size)
    bilinear: Array  # the inputs that have an N_j
    B: Array
    C: Array
    #: Turns the values x, x', ... at time 0 into z. Before that time, x is constant.
    from_state: Array

    def at(self, level: Array) -> Array:
        """A + Σ u_j N_j, for these values of the `bilinear` inputs."""
        return self.A + np.tensordot(level, self.N, 1)

    def solved(self, mass: Resolvent, n: int) -> Pencil:
        """The pencil with its last n equations solved with this matrix. It has no delay lines."""
        blocks = [M.copy() for M in (self.E, self.A, *self.N, self.B)]
        ends = np.cumsum([M.shape[1] for M in blocks])
        solved = mass.solve(np.hstack([M[-n:] for M in blocks]))  # one solve serves all
        for M, rows in zip(blocks, np.split(solved, ends[:-1], axis=1), strict=True):
            M[-n:] = rows
        E, A, *N, B = blocks
        return self._replace(E=E, A=A, N=np.reshape(N, self.N.shape), B=B)


class _Delayed(NamedTuple):
    """A delayed term `left @ right`. It takes one line for each row of `right`."""

    name: str
    derivative: int
    delay: float
    left: Array
    right: Array


def expanded(system: BilinearSystem, task: str) -> Terms:
    """All functions of the system, multiplied out. An error names the `task` in hand."""
    return {name: expand(F, name, task) for name, F in system.functions().items()}


def count_delay_lines(system: BilinearSystem) -> int:
    """How many signals the `Pencil` of this system delays."""
    return sum(len(term.right) for term in _delayed_terms(expanded(system, "Simulation")))


def pencil_of(system: BilinearSystem, line_length: int) -> Pencil:
    """The pencil of a system that `simulate` takes, with this many states in each delay line.

    With no such states, the delayed terms are left out.
    """
    parts = expanded(system, "Simulation")
    return pencil_of_terms(system, parts, max(degree(parts["K"]), 1), line_length)


def pencil_of_terms(system: BilinearSystem, parts: Terms, d: int, line_length: int = 0) -> Pencil:
    """The same for some of its terms, if the whole system has the order d in time."""
    n, delayed = system.order, _delayed_terms(parts) if line_length else []
    if any(term.derivative == d for term in delayed):
        raise StructureError("A system that delays its highest derivative has no such pencil.")
    size = d * n + line_length * sum(len(term.right) for term in delayed)
    dtype = float if system.is_real else complex
    last = np.s_[(d - 1) * n : d * n]  # the rows of the system's own equations

    E, A = np.eye(size, dtype=dtype), np.zeros((size, size), dtype)
    E[last] = 0
    A[: (d - 1) * n, n : d * n] = np.eye((d - 1) * n)
    B, C = np.zeros((size, system.inputs), dtype), np.zeros((system.outputs, size), dtype)
    bilinear = bilinear_inputs(system)
    N = np.zeros((len(bilinear), size, size), dtype)
    # Where the terms of each function go. Those of K change their side of the equation.
    rows = {"K": A[last], "B": A[last], "C": C}
    rows |= {f"N{j + 1}": matrix[last] for j, matrix in zip(bilinear, N, strict=True)}
    signs = dict.fromkeys(parts, 1) | {"K": -1}

    for name, terms in parts.items():
        for (k, delay), M in terms.items():
            if name == "B" and not delay:
                B[last] = M
            elif k == d:
                E[last, last] = dense(M)
            elif not delay:
                rows[name][:, k * n : (k + 1) * n] = signs[name] * dense(M)

    from_state, first = np.eye(size, d * n, dtype=dtype), d * n
    shift, feed = _delay_line(line_length)
    for name, k, delay, left, right in delayed:
        line = np.s_[first : first + line_length * len(right)]
        first = line.stop
        A[line, line] = np.kron(shift, np.eye(len(right))) / delay
        source = B if name == "B" else A[:, k * n : (k + 1) * n]
        source[line] = np.kron(feed, right) / delay
        rows[name][:, line] = signs[name] * np.tile(left, line_length)
        if name != "B" and k == 0:  # a constant past has only the first coefficient
            from_state[line.start : line.start + len(right), :n] = right
    return Pencil(E, A, N, np.array(bilinear, int), B, C, from_state)


def _delayed_terms(parts: Terms) -> list[_Delayed]:
    found = []
    for name, terms in parts.items():
        for (derivative, delay), M in terms.items():
            if delay:
                U, values, Vh = la.svd(dense(M), full_matrices=False)
                kept = values > ROUNDED_ZERO * values[0]
                found.append(_Delayed(name, derivative, delay, U[:, kept] * values[kept], Vh[kept]))
    return found


def _delay_line(length: int) -> tuple[Array, Array]:
    """F and g of τ m' = F m + g v. The sum of the entries of m is then about v(t - τ)."""
    i, j = np.indices((length, length))
    signs = np.where(i < j, 1, (-1.0) ** (i - j))
    F = -(2 * i + 1) * signs
    return F, -F[:, :1]
