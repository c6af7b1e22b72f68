"""What all solvers of Σ c_i M_i have in common.

Each solver stores the entries of all M_i in one layout, with one row for each matrix. The entries
of Σ c_i M_i at a whole batch of points are then a single matrix product.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from ..support.types import Array

# solve(b, transposed) for b of shape (points, n, columns); real factors take real b only.
Solve: TypeAlias = Callable[[Array, bool], Array]


@dataclass(frozen=True)
class Factorisation:
    """The factors at a batch of points. Calling it solves with them."""

    solve: Solve
    entries: int  # how many numbers the factors of one point hold, at most

    def __call__(self, b: Array, transposed: bool) -> Array:
        """The solutions for b of shape (points, n, columns)."""
        return self.solve(b, transposed)


class Solver(Protocol):
    """Factorises a batch of points. An exactly singular matrix raises `LinAlgError`."""

    @property
    def entries(self) -> int | None:
        """How many numbers the factors of one point hold; None if only factorising tells."""

    def factor(self, coefficients: Array) -> Factorisation:
        """Factorise for `coefficients` of shape (points, terms), complex if a matrix is."""


def combine(coefficients: Array, data: Array) -> Array:
    """The product coefficients @ data, for shapes (points, terms) and (terms, entries)."""
    if len(coefficients) == 1 and np.iscomplexobj(coefficients) and np.isrealobj(data):
        # For one point, a complex copy of the data would cost more than the product itself.
        pairs = np.stack([coefficients.real, coefficients.imag], axis=-1)
        return (data.T @ pairs).view(complex)[..., 0]
    return coefficients @ data


def irregular_vector(n: int) -> Array:
    """A positive vector without any symmetry, which is the same at every call."""
    return 1.5 + np.cos(np.arange(n) ** 2.0)
