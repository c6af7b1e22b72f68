"""Stability of the linear part: the roots of det K(s)."""

from dataclasses import dataclass, field

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.interpolate import BarycentricInterpolator
from scipy.sparse.linalg import splu

from ..core.system import BilinearSystem, as_system
from ..forms.monomials import Monomial, degree, expand, leading
from ..support.checks import EPS
from ..support.errors import StructureError, TooLargeError
from ..support.matrices import dense, is_hermitian
from ..support.types import Array, Matrix

MAX_EIGENVALUES = 3000


@dataclass(frozen=True)
class Stability:
    """Whether every pole lies in the open left half-plane.

    `poles` is sorted from the right; with delays it holds the rightmost ones only. It is empty
    where definiteness proves stability, and where `stable` is None for the given `reason`.
    """

    stable: bool | None
    poles: Array = field(default_factory=lambda: np.empty(0, complex), repr=False)
    reason: str = ""

    @property
    def abscissa(self) -> float:
        """The largest real part of a pole; NaN if none was computed."""
        return float(self.poles[0].real) if len(self.poles) else np.nan

    @property
    def verdict(self) -> str:
        return {True: "stable", False: "unstable", None: "not decided"}[self.stable]

    def __bool__(self) -> bool:
        return bool(self.stable)

    def __str__(self) -> str:
        detail = self.reason or f"the rightmost pole has real part {self.abscissa:.3g}"
        return f"{self.verdict}: {detail}"


def stability(system: BilinearSystem) -> Stability:
    """Decide asymptotic stability for a K made of powers of s and delays.

    >>> from bilinlab import time_delay
    >>> print(stability(time_delay(A=0, Ad=-1, tau=2, B=1, C=1)))
    unstable: the rightmost pole has real part 0.0864
    """
    system = as_system(system, "system")
    terms = expand(system.K, "K", "A stability test")
    d, n = degree(terms), system.order
    delayed = any(tau for _, tau in terms)
    mechanical = not delayed and d in (1, 2) and len(terms) == d + 1
    if d * n > 500 and mechanical and all(map(_is_definite, terms.values())):
        return Stability(True, reason="all matrices of K are positive definite")
    _require_small(d * n)
    poles = _delay_poles(terms, d, n) if delayed else _finite(*_pencil(terms, max(d, 1), n)[:2])
    poles = poles[np.argsort(-poles.real)]
    # A pole within rounding of the imaginary axis is not asymptotically stable.
    slack = 100 * EPS * np.maximum(abs(poles), np.median(abs(poles))) if len(poles) else 0
    return Stability(bool((poles.real < -slack).all()), poles)


def stability_or_unknown(system: BilinearSystem) -> Stability:
    """`stability`, with a refusal turned into an undecided result."""
    try:
        return stability(system)
    except (StructureError, TooLargeError) as error:
        return Stability(None, reason=str(error))


def _require_small(size: int) -> None:
    if size > MAX_EIGENVALUES:
        raise TooLargeError(
            f"system: a stability test would need {size} eigenvalues, above the limit of "
            f"{MAX_EIGENVALUES}. Test a reduced model."
        )


def _is_definite(M: Matrix) -> bool:
    """A Hermitian matrix is definite exactly if elimination along its diagonal stays positive."""
    if not is_hermitian(M):
        return False
    try:
        lu = splu(sp.csc_array(M), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    pivots = lu.U.diagonal().real[lu.perm_c]
    return bool((lu.perm_r == lu.perm_c).all() and (pivots > 1e-12 * abs(M.diagonal())).all())


def _pencil(
    terms: dict[Monomial, Matrix], d: int, n: int
) -> tuple[Array, Array, dict[float, Array]]:
    """A, E and the delayed matrices of the companion form, scaled so that QZ is accurate."""
    blocks = {key: dense(M) for key, M in terms.items()}
    size = {k: la.norm(blocks.get((k, 0.0), 0.0)) for k in (0, d)}
    rate = (size[0] / size[d]) ** (1 / d) if size[0] and size[d] else 1.0
    rows = sum((abs(M) * rate**k for (k, _), M in blocks.items()), np.zeros((n, n))).max(axis=1)
    rows = np.where(rows > 0, rows, 1)[:, None]
    dtype = np.result_type(float, *blocks.values())
    E, A = np.eye(d * n, dtype=dtype), {0.0: np.eye(d * n, k=n, dtype=dtype)}
    E[-n:, -n:] = blocks.get((d, 0.0), 0) * rate**d / rows
    for (k, tau), M in blocks.items():
        if k < d:
            A.setdefault(tau, np.zeros_like(E))[-n:, k * n : (k + 1) * n] = -M * rate**k / rows
    return A.pop(0.0), E / rate, A


def _finite(A: Array, E: Array) -> Array:
    alpha, beta = la.eigvals(A, E, homogeneous_eigvals=True)
    finite = abs(beta) > len(A) * EPS * la.norm(E, 1)
    return alpha[finite] / beta[finite]


def _delay_poles(terms: dict[Monomial, Matrix], d: int, n: int) -> Array:
    """Eigenvalues of the history's shift generator, collocated at Chebyshev points."""
    if d == 0 or any(k == d and tau for k, tau in terms):
        raise StructureError(
            "system has a delay in its highest derivative (neutral type), whose stability is not "
            "tested. Work in the frequency domain."
        )
    A, E, delayed = _pencil(terms, d, n)
    leading(terms[d, 0.0], "A stability test with delays")
    A, delayed = np.linalg.solve(E, A), {tau: np.linalg.solve(E, M) for tau, M in delayed.items()}
    longest, size = max(delayed), d * n
    # An unstable pole is an eigenvalue of A + Σ z_i A_i with |z_i| <= 1: sample how far out.
    reach = 0.0
    for turn in range(16 * len(delayed)):
        z = np.exp(2j * np.pi * turn * np.sqrt(2.0 + np.arange(len(delayed))))
        values = np.linalg.eigvals(A + np.tensordot(z, list(delayed.values()), 1))
        near = values.real > -0.3 * abs(values.imag) - 1 / longest
        reach = max(reach, abs(values[near].imag).max(initial=0))
    count = int(12 + 0.75 * reach * longest)
    _require_small(count * size)
    nodes = (np.cos(np.linspace(0, np.pi, count)) - 1) * longest / 2
    barycentric = (-1.0) ** np.arange(count) * np.r_[0.5, np.ones(count - 2), 0.5]
    basis = BarycentricInterpolator(nodes, np.eye(count), wi=barycentric)
    generator = np.kron(basis.derivative(nodes), np.eye(size, dtype=A.dtype))
    generator[:size] = sum(np.kron(basis(-tau), M) for tau, M in ({0.0: A} | delayed).items())
    poles = np.linalg.eigvals(generator).astype(complex)
    resolved = (abs(poles) * longest < 1.4 * count) | (poles.real > 0)
    return poles[resolved] if resolved.any() else poles
