"""The named structures: building them, and recognising them in any system."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from .checks import Matrix, as_reals
from .errors import BilinlabError, SingularError, StructureError
from .functions import MatrixFunction, as_function
from .resolvent import Resolvent
from .scalars import Scalar, exp, s
from .system import BilinearSystem, matrix_list, per_input, port, square

Monomial: TypeAlias = tuple[int, float]  # (k, tau) stands for s**k * exp(-tau * s)
MAX_DEGREE = 32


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


def monomials(f: Scalar) -> dict[Monomial, complex] | None:
    """f as Σ c s**k exp(-tau s), or None if it has no such form."""
    if f.op in ("s", "number"):
        return {(1, 0.0): 1} if f.op == "s" else {(0, 0.0): f.args[0]}
    parts: list[Any] = [monomials(arg) for arg in f.args if isinstance(arg, Scalar)]
    if None in parts:
        return None
    a, b = parts[0], parts[-1]
    if f.op == "+":
        return {key: a.get(key, 0) + b.get(key, 0) for key in a | b}
    if f.op == "exp":
        rate = complex(a.get((1, 0.0), 0))
        linear = set(a) <= {(0, 0.0), (1, 0.0)} and not rate.imag
        return {(0, 0.0 - rate.real): np.exp(a.get((0, 0.0), 0))} if linear else None
    if f.op == "/":
        (((k, tau), c), *rest) = b.items()
        if rest or k or not c:
            return None
        parts = [a, {(0, -tau): 1 / c}]
    elif f.op == "**":
        if f.args[1] not in range(MAX_DEGREE + 1):
            return None
        parts = [a] * int(f.args[1])
    product: dict[Monomial, complex] = {(0, 0.0): 1}
    for part in parts:
        previous, product = product, defaultdict(complex)
        for (k, tau), c in previous.items():
            for (j, delay), d in part.items():
                product[k + j, tau + delay] += c * d
    return product


def expand(F: MatrixFunction, name: str, task: str) -> dict[Monomial, Matrix]:
    """The nonzero matrices beside each s**k exp(-tau s) in F, which `task` needs."""
    out: dict[Monomial, Matrix] = {}
    for f, M in F.terms:
        parts = monomials(f)
        if parts is None or any(tau < 0 for _, tau in parts):
            raise StructureError(
                f"{task} needs powers of s and delays only, but {name} holds the term {f} "
                "(fractional, rational or advanced). Work in the frequency domain."
            )
        for key, c in parts.items():
            part = (c if c.imag else c.real) * M
            out[key] = out[key] + part if key in out else part
    return {key: M for key, M in out.items() if abs(M).max()}


def degree(terms: dict[Monomial, Matrix]) -> int:
    """The highest power of s."""
    return max((k for k, _ in terms), default=0)


def leading(E: Matrix, task: str) -> Resolvent:
    """Solves with the matrix beside the highest derivative, which `task` needs."""
    try:
        return Resolvent(as_function(E), 0)
    except SingularError:
        raise StructureError(
            f"{task} needs an invertible E (or M), but it is singular: this is a differential-"
            "algebraic system. Use `frequency_response`, `interpolate` or `reduce`."
        ) from None


def companion(system: BilinearSystem) -> BilinearSystem:
    """The first-order system for the state (q, q', ...)."""
    n, task = system.order, "The companion form"
    parts = {name: expand(F, name, task) for name, F in system.functions().items()}
    d = max(degree(parts["K"]), 1)
    for name, terms in parts.items():
        top = {"K": d, "B": 0}.get(name, d - 1)
        if degree(terms) > top or any(tau for _, tau in terms):
            cause = f"a power of s above {top}" if degree(terms) > top else "a delay"
            raise StructureError(f"{task} does not exist: {name} holds {cause}. Use `interpolate`.")

    def row(name: str, height: int) -> Matrix:
        blocks = (parts[name].get((k, 0.0), (height, n)) for k in range(d))
        return sp.hstack([sp.csr_array(block) for block in blocks], format="csr")

    def last(block: Matrix) -> Matrix:
        return sp.vstack([sp.csr_array(((d - 1) * n, block.shape[1])), sp.csr_array(block)])

    lead = sp.csr_array(parts["K"].get((d, 0.0), (n, n)))
    E = sp.block_diag([sp.eye_array(n)] * (d - 1) + [lead])
    A = sp.vstack(
        [sp.csr_array(sp.eye_array(d * n, k=n, format="csr")[: (d - 1) * n]), -row("K", n)]
    )
    N = [last(row(f"N{j + 1}", n)) for j in range(system.inputs)]
    if not any(sp.issparse(M) for M in parts["K"].values()):
        E, A, N = E.toarray(), A.toarray(), [M.toarray() for M in N]
    return first_order(E=E, A=A, N=N, B=last(system.B(0)), C=row("C", system.outputs), D=system.D)


def standard_form(system: BilinearSystem) -> tuple[Callable[..., BilinearSystem], dict[str, Any]]:
    """The constructor among the three that builds `system`, and its arguments."""
    task = "A form with named matrices"
    K, *N, B, C = (expand(F, name, task) for name, F in system.functions().items())
    zero = sp.csr_array(system.K.shape)
    one, velocity, acceleration = (0, 0.0), (1, 0.0), (2, 0.0)
    others, output = set(C).union(*N), np.zeros(system.C.shape)
    Np, Cp = [part.get(one, zero) for part in N], C.get(one, output)
    if set(B) <= {one} >= others and all(k == 0 for k, _ in set(K) - {velocity}):
        named = {"E": K.get(velocity, zero), "A": -K.get(one, zero), "N": Np, "B": system.B(0)}
        named |= {"C": Cp, "D": system.D}
        if delays := [tau for _, tau in K if tau]:
            return time_delay, named | {"Ad": [-K[0, tau] for tau in delays], "tau": delays}
        return first_order, named
    if set(B) <= {one} and others <= {one, velocity} and set(K) <= {one, velocity, acceleration}:
        named = {"M": K.get(acceleration, zero), "D": K.get(velocity, zero), "K": K.get(one, zero)}
        named |= {"B": system.B(0), "Np": Np, "Cp": Cp, "feedthrough": system.D}
        if any(velocity in part for part in N):
            named["Nv"] = [part.get(velocity, zero) for part in N]
        return second_order, named | ({"Cv": C[velocity]} if velocity in C else {})
    raise StructureError(
        f"{system!r} is not of first order, second order or time-delay form. "
        "Take its matrices from `.K.terms`, `.N[j].terms`, `.B.terms` and `.C.terms`."
    )
