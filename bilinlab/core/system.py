"""The structured bilinear system, and its projection."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..algebra import shapes
from ..algebra.functions import FunctionLike, MatrixFunction, Term, as_function, collected
from ..algebra.parameters import as_values, ranges_in, substituted
from ..structure.companion import companion
from ..structure.described import NamedMatrices
from ..structure.notation import latex, text
from ..structure.standard import named_matrices
from ..support.checks import as_array, require_shape
from ..support.errors import BilinlabError, StructureError
from ..support.limits import require_columns
from ..support.matrices import count_nonzero, frozen, is_hermitian, multiply
from ..support.types import Array, Band, Matrix, MatrixLike
from .chains import Chain
from .parts import Side
from .solves import Solves
from .transfer import from_right
from .vectors import block_width

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

#: One matrix or function for each input, with None for zero. For one input, no list is needed.
PerInputLike: TypeAlias = FunctionLike | Sequence[FunctionLike | None] | None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BilinearSystem:
    """A bilinear system with n states, m inputs and p outputs, given by four functions of s.

    For one input, its transfer functions are::

        G_1(s1)          = C(s1) K(s1)⁻¹ B(s1) + D
        G_2(s1, s2)      = C(s2) K(s2)⁻¹ N(s1) K(s1)⁻¹ B(s1)
        G_k(s1, ..., sk) = C(sk) K(sk)⁻¹ N(s_{k-1}) ... K(s2)⁻¹ N(s1) K(s1)⁻¹ B(s1)

    For m inputs, each product N X stands for [N_1 X, ..., N_m X]. The structure lies in the
    functions: K(s) = s E - A is a first-order system, and K(s) = s² M + s D + K a mechanical one.
    `first_order`, `second_order` and `time_delay` build the usual cases from their matrices.

    A system keeps read-only copies of its matrices, and never changes.

    Parameters
    ----------
    K : matrix or formula, shape (n, n)
        A dense or sparse matrix, or a sum of scalar functions of `s` times matrices.
    N : list of m matrices or formulas, each of shape (n, n), optional
        The bilinear terms, with None for an input that has none. One input needs no list.
        Without N the system is linear.
    B : matrix or formula, shape (n, m)
        How the inputs act. For one input a vector will do. With an `x0` it may be left out, and
        is then zero.
    C : matrix or formula, shape (p, n)
        What is measured. For one output a vector will do.
    D : matrix, shape (p, m), optional
        A constant feedthrough, by default zero.
    x0 : array_like, shape (n,) or (2, n), optional
        An initial state that comes with the model, as `load` and `from_pymor` find it. Pass it on
        to `simulate` or `reduce` as their `x0`. If B is zero, `reduce` takes it by itself.

    Examples
    --------
    For x' = -x + 3 x u + u and y = x, G_2(s1, s2) is 3 / ((s1 + 1) (s2 + 1)).

    >>> import numpy as np
    >>> from bilinlab import BilinearSystem, s
    >>> system = BilinearSystem(K=s * np.eye(1) + np.eye(1), N=[[3]], B=[1], C=[1])
    >>> system.transfer(1, 2)
    array([[0.5+0.j]])
    """

    K: MatrixFunction
    N: tuple[MatrixFunction, ...]
    B: MatrixFunction
    C: MatrixFunction
    D: Array
    x0: Array | None = None

    def __init__(
        self,
        K: FunctionLike,
        N: PerInputLike = None,
        B: FunctionLike | None = None,
        C: FunctionLike | None = None,
        D: MatrixLike | None = None,
        *,
        x0: ArrayLike | None = None,
    ) -> None:
        if C is None or (B is None and x0 is None):
            raise BilinlabError(
                "B or C is missing, or stands in the place of N. Without N, pass them "
                "by name, as in BilinearSystem(K, B=B, C=C). B may be left out only if x0 is given."
            )
        K = as_function(K, "K")
        n = K.shape[0]
        K = shapes.square(K, "K", n)
        B = shapes.port(shapes.no_forcing(n, N) if B is None else B, "B", n, axis=0)
        C = shapes.port(C, "C", n, axis=1)
        m, p = B.shape[1], C.shape[0]
        N = shapes.per_input(N, "N", n, m)
        D = shapes.feedthrough(D, p, m)
        x0 = None if x0 is None else frozen(as_array(x0, "x0"))
        if x0 is not None:
            require_shape("x0", x0.shape, (*x0.shape[:-1], n), f"for {n} states")
        vars(self).update(K=K, N=N, B=B, C=C, D=D, x0=x0)  # a frozen class refuses assignment
        vars(self).update(_ranges=ranges_in(f for F in (K, *N, B, C) for f, _ in F.terms))

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """The range ``(lo, hi)`` of each `Parameter` in the formulas, by its name."""
        return dict(vars(self).get("_ranges", {}))

    @property
    def order(self) -> int:
        """The size n of K."""
        return self.K.shape[0]

    @property
    def inputs(self) -> int:
        """The number m of inputs."""
        return self.B.shape[1]

    @property
    def outputs(self) -> int:
        """The number p of outputs."""
        return self.C.shape[0]

    @property
    def is_real(self) -> bool:
        """Whether all matrices and all numbers in the scalar functions are real."""
        return all(F.is_real for F in self.functions().values()) and np.isrealobj(self.D)

    @property
    def is_linear(self) -> bool:
        """Whether every N is zero."""
        return all(abs(M).max() == 0 for N in self.N for _, M in N.terms)

    def functions(self) -> dict[str, MatrixFunction]:
        """The functions that make up the system.

        Returns
        -------
        dict of MatrixFunction
            The keys are "K", "N1" to "Nm", "B" and "C", in this order.
        """
        N = {f"N{j}": N for j, N in enumerate(self.N, start=1)}
        return {"K": self.K, **N, "B": self.B, "C": self.C}

    def transfer(self, *points: complex, derivatives: ArrayLike | None = None) -> Array:
        """The transfer function G_k at one set of points, or a partial derivative of it.

        For a whole grid of frequencies, `frequency_response` is much faster.

        Parameters
        ----------
        *points : complex
            The arguments s1, ..., sk, from the input to the output. Their number chooses k.
        derivatives : array_like of int, shape (k,), optional
            How often to differentiate in each argument.

        Returns
        -------
        ndarray, shape (p, m**k)
            The complex value. Among the columns, the input that acts through B varies fastest.

        Raises
        ------
        SingularError
            If a point is a pole.

        Examples
        --------
        >>> from bilinlab import first_order
        >>> lag = first_order(A=-1, B=1, C=1)  # G_1(s) = 1 / (s + 1)
        >>> lag.transfer(1), lag.transfer(1, derivatives=[1])
        (array([[0.5+0.j]]), array([[-0.25+0.j]]))
        """
        chain = Chain(points, derivatives)
        longest_series = 1 + max(chain.derivatives)
        require_columns(longest_series * block_width(self, chain, Side.RIGHT), self.order, "points")
        G = from_right(Solves(self), chain).astype(complex)
        if chain.derivatives == (0,):  # D is a constant in G_1
            G = G + self.D
        return G

    def at(self, /, **values: float) -> BilinearSystem:
        """The ordinary system for given values of the parameters.

        It shares the matrices of this one, so the call costs nothing of size n.

        Parameters
        ----------
        **values : float
            A value for each of `parameters`, by its name.

        Returns
        -------
        BilinearSystem
            The system with these numbers in its scalar functions.

        Warns
        -----
        BilinlabWarning
            If a value lies outside its range.

        Examples
        --------
        >>> from bilinlab import Parameter, time_delay
        >>> system = time_delay(A=-2, Ad=1, tau=Parameter("tau", 0.5, 2), B=1, C=1)
        >>> system.at(tau=1.5)
        <BilinearSystem n=1, m=1, p=1, linear: K(s) = s E - A - exp(-1.5 * s) Ad>
        """
        numbers = as_values(values, self.parameters, "at")
        if not numbers:
            return self

        def fixed(F: MatrixFunction) -> MatrixFunction:
            return MatrixFunction(tuple(Term(substituted(f, numbers), M) for f, M in F.terms))

        system = object.__new__(BilinearSystem)  # the matrices need no second check
        K, B, C, *N = map(fixed, (self.K, self.B, self.C, *self.N))
        vars(system).update(K=K, N=tuple(N), B=B, C=C, D=self.D, x0=self.x0)
        return system

    def at_input(self, u: ArrayLike) -> BilinearSystem:
        """The linear system that describes this one while its input is constant.

        A constant input turns each bilinear term into a part of K::

            K_u(s) = K(s) - Σ_j u_j N_j(s)

        All levels G_1, G_2, ... then sum to one transfer function, and the response to a step of
        the size u is C(s) K_u(s)⁻¹ B(s) u / s + D u / s. The poles of K_u say whether the system
        is stable at this input.

        Parameters
        ----------
        u : float or array_like, shape (m,)
            The value of each input. One number serves all.

        Returns
        -------
        BilinearSystem
            The system with K_u in place of K, no N, and the same B, C and D. Its structure is kept.

        Examples
        --------
        The system x' = -x + 3 x u + u has its pole at 3 u - 1.

        >>> from bilinlab import first_order, stability
        >>> system = first_order(A=-1, N=3, B=1, C=1)
        >>> print(stability(system.at_input(0.5)))
        unstable: the rightmost pole has real part 0.5
        """
        K = self.K
        for value, N in zip(shapes.constant_input(u, "u", self.inputs), self.N, strict=True):
            if value != 0:
                K = K - value * N
        return BilinearSystem(K=collected(K), N=None, B=self.B, C=self.C, D=self.D, x0=self.x0)

    def project(self, V: MatrixLike, W: MatrixLike | None = None) -> BilinearSystem:
        """The reduced system for given bases.

        Its functions are::

            Wᴴ K(s) V,   Wᴴ N_j(s) V,   Wᴴ B(s),   C(s) V

        Each matrix is projected on its own and keeps its scalar function. So a second-order
        system stays of second order, and a delay stays a delay.

        Parameters
        ----------
        V : matrix, shape (n, r)
            The right basis.
        W : matrix, shape (n, r), optional
            The left basis. By default it is V, which keeps Hermitian matrices Hermitian.

        Returns
        -------
        BilinearSystem
            The system of order r, with the same feedthrough.

        Examples
        --------
        >>> import numpy as np
        >>> from bilinlab.examples import mass_spring
        >>> mass_spring(10).project(np.eye(10, 3))
        <BilinearSystem n=3, m=1, p=1: K(s) = s**2 M + s D + K>
        """
        one_sided = W is None or W is V
        right = shapes.basis(V, "V", self.order)
        left = right if one_sided else shapes.basis(W, "W", self.order)
        require_shape("W", left.shape, right.shape, "like V")
        left_adjoint = left.conj().T

        def from_both_sides(M: Matrix) -> Array:
            if count_nonzero(M) == 0:  # as for most inputs of a model with many
                return np.zeros((right.shape[1],) * 2)
            small = left_adjoint @ multiply(M, right)
            if one_sided and is_hermitian(M):  # rounding must not cost the symmetry
                small = (small + small.conj().T) / 2
            return small

        return BilinearSystem(
            K=self.K.map(from_both_sides),
            N=[N.map(from_both_sides) for N in self.N],
            B=self.B.map(lambda M: left_adjoint @ M),
            C=self.C.map(lambda M: M @ right),
            D=self.D,
        )

    def to_first_order(self) -> BilinearSystem:
        """The companion form: the first-order system for the state (q, q', ...).

        For a second-order system it is the paper's, with J = I::

            E = [I 0]    A = [ 0  I]    N = [ 0  0 ]    B = [0]    C = [Cp Cv]
                [0 M]        [-K -D]        [Np Nv ]        [B]

        Returns
        -------
        BilinearSystem
            A system with the same transfer functions. Its order is n times the degree of K.

        Raises
        ------
        StructureError
            If K is no polynomial in s, as for delays and fractional powers.

        Examples
        --------
        >>> from bilinlab.examples import mass_spring
        >>> mass_spring(10).to_first_order()
        <BilinearSystem n=20, m=1, p=1: K(s) = s E - A>
        """
        return BilinearSystem(**companion(self))

    def matrices(self) -> NamedMatrices:
        """The arguments with which `first_order`, `second_order` or `time_delay` build this system.

        Returns
        -------
        dict
            The matrices by their usual names. Those with one for each input or delay are lists.

        Raises
        ------
        StructureError
            If the system has none of the three forms. Its matrices are in ``K.terms`` and so on.

        Examples
        --------
        >>> from bilinlab.examples import mass_spring
        >>> list(mass_spring(10).matrices())
        ['M', 'D', 'K', 'B', 'Np', 'Cp', 'feedthrough']
        """
        return named_matrices(self)

    def figure(self, band: Band | None = None, *, grid: int = 400) -> Figure:
        """The Bode plot: the magnitude and the phase of G_1, from each input to each output.

        Of more than twelve channels, the weaker ones are hidden until you click them in the
        legend. A system with parameters is shown at the middle of their ranges. The phase is right
        up to whole turns where the grid is too coarse for it. That can happen with delays in K, and
        with an echo that is the stronger part at some frequencies only. A finer `grid` helps.

        Parameters
        ----------
        band : (float, float), optional
            The lowest and the highest frequency, in rad/s. By default it is guessed.
        grid : int, default 400
            The number of frequencies. Each costs one factorisation of K.

        Returns
        -------
        plotly.graph_objects.Figure
            The figure, which a notebook shows by itself.

        Examples
        --------
        >>> from bilinlab import first_order
        >>> magnitude, phase = first_order(A=-1, B=1, C=1).figure((1, 100)).data
        >>> print(f"{magnitude.y[0]:.4f} at {phase.y[0]:.0f} degrees")
        0.7071 at -45 degrees
        """
        from ..plots.responses import bode_figure

        return bode_figure(self, band, grid)

    def __repr__(self) -> str:
        return f"<BilinearSystem {text(self)}>"

    def _repr_latex_(self) -> str:
        return latex(self)


class HasReducedModel(Protocol):
    """A `Reduction`, which stands for its reduced model wherever a system is asked for."""

    @property
    def rom(self) -> BilinearSystem:
        """The reduced model."""


#: A `BilinearSystem`, or a `Reduction`, whose reduced model is then meant.
SystemLike: TypeAlias = BilinearSystem | HasReducedModel


def as_system(value: object, name: str) -> BilinearSystem:
    """A system without parameters, or the reduced model of a `Reduction`."""
    system = as_any_system(value, name)
    if system.parameters:
        values = ", ".join(f"{parameter}=..." for parameter in system.parameters)
        raise StructureError(f"{name} has parameters; give them values with {name}.at({values}).")
    return system


def as_any_system(value: object, name: str) -> BilinearSystem:
    """The same, with or without parameters."""
    system = getattr(value, "rom", value)
    if not isinstance(system, BilinearSystem):
        raise BilinlabError(
            f"{name} is a {type(value).__name__}; pass a BilinearSystem, as `first_order`, "
            "`load` or `from_pymor` return."
        )
    return system
