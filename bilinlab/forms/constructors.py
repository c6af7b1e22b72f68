"""The named structures: building them, and recognising them in any system."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..algebra.functions import as_function
from ..algebra.scalars import exp, s
from ..algebra.shapes import matrix_list, per_input, port, square
from ..core.system import BilinearSystem
from ..support.checks import as_reals
from ..support.errors import BilinlabError


def first_order(
    *, A: Any, N: Any = None, B: Any, C: Any, E: Any = None, D: Any = None
) -> BilinearSystem:
    """E x' = A x + Σ N_j x u_j + B u, y = C x + D u. A, E, N_j are (n, n); E defaults to I."""
    A = as_function(A, "A")
    n = A.shape[0]
    A = square(A, "A", n)
    if E is None:
        E = sp.eye_array(n) if sp.issparse(A.terms[0].matrix) else np.eye(n)
    return BilinearSystem(s * square(E, "E", n) - A, N, B, C, D)


def second_order(
    *,
    M: Any,
    D: Any = None,
    K: Any,
    B: Any,
    Np: Any = None,
    Nv: Any = None,
    Cp: Any = None,
    Cv: Any = None,
    feedthrough: Any = None,
) -> BilinearSystem:
    """M q'' + D q' + K q = Σ (Np_j q + Nv_j q') u_j + B u, y = Cp q + Cv q' + feedthrough u.

    M, D, K, Np_j and Nv_j are (n, n), B is (n, m), Cp and Cv are (p, n).
    """
    M = as_function(M, "M")
    n = M.shape[0]
    left = s**2 * square(M, "M", n)
    if D is not None:
        left += s * square(D, "D", n)
    B = port(B, "B", n, axis=0)
    N = per_input(Np, "Np", n, B.shape[1])
    if Nv is not None:
        N = tuple(a + s * b for a, b in zip(N, per_input(Nv, "Nv", n, len(N)), strict=True))
    outputs = [
        f * port(C, name, n, axis=1)
        for f, C, name in ((1, Cp, "Cp"), (s, Cv, "Cv"))
        if C is not None
    ]
    if len({C.shape for C in outputs}) != 1:
        raise BilinlabError(
            "Cp and Cv are both missing or differ in shape; pass either, or both alike."
        )
    return BilinearSystem(left + square(K, "K", n), N, B, sum(outputs), feedthrough)


def time_delay(
    *, A: Any, Ad: Any, tau: Any, N: Any = None, B: Any, C: Any, E: Any = None, D: Any = None
) -> BilinearSystem:
    """`first_order` with Σ Ad_i x(t - tau_i) added: one (n, n) matrix and one delay, or lists."""
    plain = first_order(A=A, N=N, B=B, C=C, E=E, D=D)
    delays, matrices = as_reals(tau, "tau"), matrix_list(Ad)
    if (delays < 0).any():
        raise BilinlabError(f"tau holds the negative delay {delays.min():g}; pass delays >= 0.")
    if len(delays) != len(matrices):
        raise BilinlabError(
            f"tau holds {len(delays)} delays and Ad {len(matrices)} matrices; pass one for each."
        )
    K = plain.K
    for delay, matrix in zip(delays, matrices, strict=True):
        K -= exp(-delay * s) * square(matrix, "Ad", plain.order)
    return BilinearSystem(K, plain.N, plain.B, plain.C, plain.D)
