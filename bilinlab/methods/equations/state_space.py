"""The matrices of a first-order system, as the matrix equations need them."""

from __future__ import annotations

from typing import NamedTuple

from ...core.system import BilinearSystem, SystemLike, as_system
from ...structure.monomials import leading
from ...support.checks import as_positive
from ...support.errors import StructureError
from ...support.types import Array, Matrix


class StateSpace(NamedTuple):
    """E x' = A x + Σ N_j x u_j + B u and y = C x, with real matrices and an invertible E."""

    E: Matrix
    A: Matrix
    N: list[Matrix]
    B: Array
    C: Array

    @property
    def is_linear(self) -> bool:
        """Whether every N_j is zero."""
        return not any(abs(Nj).max() for Nj in self.N)

    def dual(self) -> StateSpace:
        """The transposed system, whose reachability is the observability of this one."""
        return StateSpace(E=self.E.T, A=self.A.T, N=[Nj.T for Nj in self.N], B=self.C.T, C=self.B.T)


def state_space(system: SystemLike, name: str, scale: float) -> tuple[BilinearSystem, StateSpace]:
    """The companion form of the argument `name`, and its matrices for the input u / scale."""
    companion = as_system(system, name).to_first_order()
    scale = as_positive(scale, "scale")
    if not companion.is_real:
        raise StructureError(f"{name} is complex; Gramian methods take real systems. Use `reduce`.")
    matrices = companion.matrices()
    leading(matrices["E"], f"A Gramian method on {name}")  # refuses a singular E
    scaled = StateSpace(
        E=matrices["E"],
        A=matrices["A"],
        N=[scale * Nj for Nj in matrices["N"]],
        B=scale * matrices["B"],
        C=matrices["C"],
    )
    return companion, scaled
