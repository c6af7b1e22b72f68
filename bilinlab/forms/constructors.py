"""Build the three usual structures from their matrices."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..algebra.functions import FunctionLike, MatrixFunction, as_function
from ..algebra.parameters import ranges_in, substituted
from ..algebra.scalars import Scalar, as_scalar, exp, s
from ..algebra.shapes import matrix_list, no_forcing, per_input, port, square
from ..core.system import BilinearSystem, PerInputLike
from ..support.checks import as_reals, as_sequence
from ..support.errors import BilinlabError
from ..support.types import MatrixLike


def first_order(
    *,
    A: FunctionLike,
    N: PerInputLike = None,
    B: FunctionLike | None = None,
    C: FunctionLike,
    E: FunctionLike | None = None,
    D: MatrixLike | None = None,
    x0: ArrayLike | None = None,
) -> BilinearSystem:
    """A first-order bilinear system.

    Its equations and its function K are::

        E x' = A x + Σ N_j x u_j + B u
           y = C x + D u

        K(s) = s E - A

    Matrices may be dense or sparse, and real or complex.

    Parameters
    ----------
    A : matrix, shape (n, n)
        The state matrix.
    N : list of m matrices, each of shape (n, n), optional
        The bilinear terms, with None for an input that has none. One input needs no list.
        Without N the system is linear.
    B : matrix, shape (n, m)
        The input matrix. For one input a vector will do.
    C : matrix, shape (p, n)
        The output matrix. For one output a vector will do.
    E : matrix, shape (n, n), optional
        The mass matrix, by default the identity. It may be singular.
    D : matrix, shape (p, m), optional
        The feedthrough, by default zero.
    x0 : array_like, shape (n,), optional
        An initial state that comes with the model, as for `BilinearSystem`. With it, B may be left
        out, and is then zero.

    Returns
    -------
    BilinearSystem
        The system, with its own copies of the matrices.

    Examples
    --------
    >>> import numpy as np
    >>> from bilinlab import first_order
    >>> system = first_order(A=[[-1, 0], [1, -2]], N=np.eye(2), B=[1, 0], C=[0, 1])
    >>> system.transfer(0).real
    array([[0.5]])
    """
    state_matrix = as_function(A, "A")
    n = state_matrix.shape[0]
    state_matrix = square(state_matrix, "A", n)
    if E is None:
        E = sp.eye_array(n) if sp.issparse(state_matrix.terms[0].matrix) else np.eye(n)
    return BilinearSystem(K=s * square(E, "E", n) - state_matrix, N=N, B=B, C=C, D=D, x0=x0)


def second_order(
    *,
    M: FunctionLike,
    D: FunctionLike | None = None,
    K: FunctionLike,
    B: FunctionLike | None = None,
    Np: PerInputLike = None,
    Nv: PerInputLike = None,
    Cp: FunctionLike | None = None,
    Cv: FunctionLike | None = None,
    feedthrough: MatrixLike | None = None,
    x0: ArrayLike | None = None,
) -> BilinearSystem:
    """A second-order bilinear system, as in mechanics.

    Its equations and its functions are::

        M q'' + D q' + K q = Σ (Np_j q + Nv_j q') u_j + B u
                         y = Cp q + Cv q' + feedthrough u

        K(s) = s² M + s D + K,   N_j(s) = Np_j + s Nv_j,   C(s) = Cp + s Cv

    Matrices may be dense or sparse, and real or complex.

    Parameters
    ----------
    M : matrix, shape (n, n)
        The mass matrix.
    D : matrix, shape (n, n), optional
        The damping matrix, by default zero.
    K : matrix, shape (n, n)
        The stiffness matrix.
    B : matrix, shape (n, m)
        The input matrix. For one input a vector will do.
    Np, Nv : list of m matrices, each of shape (n, n), optional
        The bilinear terms in the positions and in the velocities, with None for an input that has
        none. One input needs no list.
    Cp, Cv : matrix, shape (p, n), optional
        The output matrices of the positions and of the velocities. At least one is needed.
    feedthrough : matrix, shape (p, m), optional
        The direct way from the inputs to the outputs, by default zero.
    x0 : array_like, shape (2, n), optional
        An initial state that comes with the model, as for `BilinearSystem`. With it, B may be left
        out, and is then zero.

    Returns
    -------
    BilinearSystem
        The system of order n, with its own copies of the matrices.

    Examples
    --------
    One mass on a spring has G_1(s) = 1 / (s² + s + 4).

    >>> from bilinlab import second_order
    >>> system = second_order(M=1, D=1, K=4, B=1, Np=0.5, Cp=1)
    >>> system.transfer(0).real
    array([[0.25]])
    """
    mass = as_function(M, "M")
    n = mass.shape[0]
    dynamics = s**2 * square(mass, "M", n)
    if D is not None:
        dynamics += s * square(D, "D", n)

    m = port(no_forcing(n, Np, Nv) if B is None else B, "B", n, axis=0).shape[1]
    N = per_input(Np, "Np", n, m)
    if Nv is not None:
        pairs = zip(N, per_input(Nv, "Nv", n, m), strict=True)
        N = tuple(position + s * velocity for position, velocity in pairs)

    C = _output_function(Cp, Cv, n)
    return BilinearSystem(K=dynamics + square(K, "K", n), N=N, B=B, C=C, D=feedthrough, x0=x0)


def _output_function(Cp: FunctionLike | None, Cv: FunctionLike | None, n: int) -> MatrixFunction:
    """C(s) = Cp + s Cv, where one of the two may be missing."""
    summands = []
    if Cp is not None:
        summands.append(port(Cp, "Cp", n, axis=1))
    if Cv is not None:
        summands.append(s * port(Cv, "Cv", n, axis=1))
    if not summands or summands[0].shape != summands[-1].shape:
        raise BilinlabError(
            "Cp and Cv are both missing or differ in shape; pass either, or both alike."
        )
    return sum(summands[1:], start=summands[0])


def time_delay(
    *,
    A: FunctionLike,
    Ad: FunctionLike | Sequence[FunctionLike],
    tau: ArrayLike | Scalar | Sequence[Scalar | float],
    N: PerInputLike = None,
    B: FunctionLike | None = None,
    C: FunctionLike,
    E: FunctionLike | None = None,
    D: MatrixLike | None = None,
    x0: ArrayLike | None = None,
) -> BilinearSystem:
    """A first-order bilinear system with delayed states.

    Its equations and its function K are::

        E x'(t) = A x(t) + Σ Ad_i x(t - tau_i) + Σ N_j x(t) u_j(t) + B u(t)
           y(t) = C x(t) + D u(t)

        K(s) = s E - A - Σ exp(-tau_i s) Ad_i

    Parameters
    ----------
    A : matrix, shape (n, n)
        The matrix of the present state.
    Ad : matrix or list of matrices, each of shape (n, n)
        The matrices of the delayed states, one for each delay.
    tau : float, Parameter or array_like, shape (delays,)
        The delays, none of them negative.
    N : list of m matrices, each of shape (n, n), optional
        The bilinear terms, as for `first_order`.
    B : matrix, shape (n, m)
        The input matrix.
    C : matrix, shape (p, n)
        The output matrix.
    E : matrix, shape (n, n), optional
        The mass matrix, by default the identity.
    D : matrix, shape (p, m), optional
        The feedthrough, by default zero.
    x0 : array_like, shape (n,), optional
        An initial state that comes with the model, as for `BilinearSystem`. With it, B may be left
        out, and is then zero.

    Returns
    -------
    BilinearSystem
        The system, with its own copies of the matrices.

    Examples
    --------
    >>> from bilinlab import time_delay
    >>> time_delay(A=-2, Ad=1, tau=0.5, B=1, C=1)
    <BilinearSystem n=1, m=1, p=1, linear: K(s) = s E - A - exp(-0.5 * s) Ad>
    """
    undelayed = first_order(A=A, N=N, B=B, C=C, E=E, D=D, x0=x0)
    delays = _as_delays(tau)
    matrices = matrix_list(Ad)
    if len(delays) != len(matrices):
        raise BilinlabError(
            f"tau holds {len(delays)} delays and Ad {len(matrices)} matrices; pass one for each."
        )
    K = undelayed.K
    for delay, matrix in zip(delays, matrices, strict=True):
        K -= exp(-delay * s) * square(matrix, "Ad", undelayed.order)
    return BilinearSystem(K, undelayed.N, undelayed.B, undelayed.C, undelayed.D, x0=x0)


def _as_delays(tau: object) -> list[Scalar]:
    """Numbers or formulas of parameters, none of which is negative."""
    items = as_sequence(tau)
    if not any(isinstance(item, Scalar) for item in items):
        items = as_reals(tau, "tau").tolist()
    delays = [as_scalar(item) for item in items]
    for delay in delays:
        ranges = ranges_in([delay])
        corners = (dict(zip(ranges, ends, strict=True)) for ends in product(*ranges.values()))
        if delay.holds_s or not delay.is_real:
            raise BilinlabError(f"tau holds {delay}; pass real numbers or parameters.")
        least = min(substituted(delay, corner)(0).real for corner in corners)
        if least < 0:
            raise BilinlabError(f"tau holds the negative delay {least:g}; pass delays >= 0.")
    return delays
