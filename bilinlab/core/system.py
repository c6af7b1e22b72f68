"""The structured bilinear system."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from ..algebra.functions import MatrixFunction, as_function
from ..algebra.shapes import per_input, port, square
from ..support.checks import as_array, as_matrix, require_shape
from ..support.errors import BilinlabError
from ..support.matrices import dense, frozen, is_hermitian, multiply
from ..support.types import Array, Matrix
from .chains import Chain
from .recursion import Recursion, require_room, width


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BilinearSystem:
    """The system with G_1 = C K⁻¹ B + D and G_k = C K⁻¹ N ... K⁻¹ N K⁻¹ B. Immutable.

    Parameters
    ----------
    K : (n, n)
        A matrix, or a sum of scalar functions of `s` times matrices; so are N, B and C.
    N : list of m (n, n), or None
        One for each input. One matrix will do for one input; None means linear.
    B : (n, m)
    C : (p, n)
    D : (p, m), optional
        A constant feedthrough.

    Examples
    --------
    >>> from bilinlab import s
    >>> system = BilinearSystem(K=s * np.eye(1) + np.eye(1), N=[[3]], B=[1], C=[1])
    >>> system.transfer(1, 2)
    array([[0.5+0.j]])
    """

    K: MatrixFunction
    N: tuple[MatrixFunction, ...]
    B: MatrixFunction
    C: MatrixFunction
    D: Array

    def __init__(self, K: Any, N: Any, B: Any, C: Any, D: Any = None) -> None:
        K = as_function(K, "K")
        n = K.shape[0]
        K = square(K, "K", n)
        B, C = port(B, "B", n, axis=0), port(C, "C", n, axis=1)
        m, p = B.shape[1], C.shape[0]
        vars(self).update(K=K, N=per_input(N, "N", n, m), B=B, C=C, D=_feedthrough(D, p, m))

    @property
    def order(self) -> int:
        """n, the size of K."""
        return self.K.shape[0]

    @property
    def inputs(self) -> int:
        """m, the number of inputs."""
        return self.B.shape[1]

    @property
    def outputs(self) -> int:
        """p, the number of outputs."""
        return self.C.shape[0]

    @property
    def is_real(self) -> bool:
        """Whether all matrices and all numbers in the scalar functions are real."""
        return all(F.is_real for F in self.functions().values()) and self.D.dtype.kind == "f"

    @property
    def is_linear(self) -> bool:
        """Whether every N is zero."""
        return not any(abs(M).max() for N in self.N for _, M in N.terms)

    def functions(self) -> dict[str, MatrixFunction]:
        """K, N1..Nm, B and C by name."""
        N = {f"N{j}": N for j, N in enumerate(self.N, 1)}
        return {"K": self.K, **N, "B": self.B, "C": self.C}

    def transfer(self, *points: complex, derivatives: Any = None) -> Array:
        """G_k(s1, ..., sk), or its partial derivative of the given orders; shape (p, m**k)."""
        chain = Chain(points, derivatives)
        require_room(self, width(self, chain, False) * (1 + max(chain.derivatives)), "points")
        G = Recursion(self).value(chain).astype(complex)
        return G + self.D if chain.derivatives == (0,) else G

    def project(self, V: Any, W: Any = None) -> BilinearSystem:
        """Wᴴ K V, Wᴴ N_j V, Wᴴ B and C V, term by term. V and W are (n, r); W defaults to V."""
        one_sided = W is None or W is V
        V = _basis(V, "V", self.order)
        W = V if one_sided else _basis(W, "W", self.order)
        require_shape("W", W.shape, V.shape, "like V")
        WH = W.conj().T

        def both(M: Matrix) -> Array:
            small = WH @ multiply(M, V)
            # Rounding must not cost the symmetry that one-sided projection keeps.
            return (small + small.conj().T) / 2 if one_sided and is_hermitian(M) else small

        N = [N.map(both) for N in self.N]
        B, C = self.B.map(lambda M: WH @ M), self.C.map(lambda M: M @ V)
        return BilinearSystem(self.K.map(both), N, B, C, self.D)

    def to_first_order(self) -> BilinearSystem:
        """The companion form with J = I, for a K that is a polynomial in s."""
        from ..forms.companion import companion

        return companion(self)

    def matrices(self) -> dict[str, Any]:
        """The arguments with which `first_order`, `second_order` or `time_delay` build this."""
        from ..forms.standard import standard_form

        return standard_form(self)[1]

    def __repr__(self) -> str:
        return (
            f"<BilinearSystem n={self.order}, m={self.inputs}, p={self.outputs}: "
            f"K(s) = {self.K.formula('K')}>"
        )

    def _repr_latex_(self) -> str:
        lines = []
        for name, F in self.functions().items():
            index = f"_{{{name[1:]}}}" if name[1:] else ""
            lines.append(rf"\mathcal{{{name[0]}}}{index}(s) &= {F.formula(name[0] + index, True)}")
        sizes = rf"n &= {self.order},\quad m = {self.inputs},\quad p = {self.outputs}"
        lines.append(sizes + (r",\quad D \ne 0" if self.D.any() else ""))
        return r"$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$"


class HasReducedModel(Protocol):
    """A `Reduction`, which stands for its reduced model wherever a system is asked for."""

    @property
    def rom(self) -> BilinearSystem:
        """The reduced model."""


#: A `BilinearSystem`, or a `Reduction`, whose reduced model is then meant.
SystemLike: TypeAlias = BilinearSystem | HasReducedModel


def as_system(value: object, name: str) -> BilinearSystem:
    """A system, or the reduced model of a `Reduction`."""
    system = getattr(value, "rom", value)
    if not isinstance(system, BilinearSystem):
        raise BilinlabError(
            f"{name} is a {type(value).__name__}; pass a BilinearSystem, as `first_order`, "
            "`load` or `from_pymor` return."
        )
    return system


def _feedthrough(value: Any, p: int, m: int) -> Array:
    D = dense(as_matrix(0 if value is None else value, "the feedthrough D"))
    if D.size == 1 and not D.any():  # MATLAB's habit for "none"
        D = np.zeros((p, m))
    D = D.T if m == 1 and D.shape == (1, p) else D
    require_shape("the feedthrough D", D.shape, (p, m), "outputs by inputs")
    return frozen(D)


def _basis(value: Any, name: str, n: int) -> Array:
    V = as_array(dense(value), name)
    V = V[:, None] if V.ndim == 1 else V
    columns = min(max(V.shape[-1], 1), n) if V.ndim else 1
    require_shape(name, V.shape, (n, columns), f"with 1 to {n} columns")
    return V
