"""The roots of det K(s), for K(s) = Σ s**k exp(-tau s) M with its matrices M listed by (k, tau)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.interpolate import BarycentricInterpolator

from ..forms.monomials import Monomial, degree, leading
from ..support.checks import EPS
from ..support.errors import StructureError, TooLargeError
from ..support.matrices import dense
from ..support.types import Array, Matrix

# The work for a dense eigenvalue problem grows with the cube of its size; this one takes minutes.
MAX_EIGENVALUES = 3000

NO_DELAY = 0.0

# How many sets of phases, for each delay, are tried in the search for the fastest oscillation.
PHASE_SAMPLES = 16
# The samples may miss the phases at which an eigenvalue is unstable. So those count too that lie
# left of the imaginary axis by less than this share of their frequency, plus 1 / (longest delay).
NEAR_AXIS_SLOPE = 0.3

# Chebyshev interpolation of exp(iωt) over a time tau converges once it has ω tau / 2 nodes.
# Half as many again, and a fixed stock for slow poles, make it accurate.
NODES_PER_RADIAN = 0.75
MIN_NODES = 12
# An eigenvalue with |s| tau above this many times the nodes is an artefact of the discretisation.
# It is slightly more than 1 / NODES_PER_RADIAN, so all poles that were planned for are kept.
RESOLVED_RADIANS_PER_NODE = 1.4


class _Companion(NamedTuple):
    """E x'(t) = A x(t) + Σ delayed[tau] x(t - tau), which has the poles of K."""

    E: Array
    A: Array
    delayed: dict[float, Array]


def has_delays(terms: dict[Monomial, Matrix]) -> bool:
    """Whether some term of K holds a factor exp(-tau s)."""
    return any(monomial.delay != NO_DELAY for monomial in terms)


def find_poles(terms: dict[Monomial, Matrix], n: int) -> Array:
    """The poles of a K of order n, sorted from the right; with delays, the rightmost ones only."""
    _require_small(degree(terms) * n)
    poles = _delay_poles(terms, n) if has_delays(terms) else _polynomial_poles(terms, n)
    return poles[np.argsort(-poles.real)]


def _require_small(size: int) -> None:
    if size > MAX_EIGENVALUES:
        raise TooLargeError(
            f"system: a stability test would need {size} eigenvalues, above the limit of "
            f"{MAX_EIGENVALUES}. Test a reduced model."
        )


def _polynomial_poles(terms: dict[Monomial, Matrix], n: int) -> Array:
    """The finite eigenvalues alpha / beta of the companion pencil."""
    E, A, _ = _companion(terms, n)
    alpha, beta = la.eigvals(A, E, homogeneous_eigvals=True)
    # Algebraic equations give infinite eigenvalues, whose beta is zero up to rounding.
    finite = abs(beta) > len(A) * EPS * la.norm(E, 1)
    return alpha[finite] / beta[finite]


def _companion(terms: dict[Monomial, Matrix], n: int) -> _Companion:
    """The first-order form for the state (q, q' / rate, q'' / rate², ...).

    The QZ algorithm is accurate only if the blocks are alike in size. So s is measured in units
    of a typical `rate`, and each equation is divided by its largest entry.
    """
    d = max(degree(terms), 1)  # a constant K is a pencil with E = 0
    matrices = {(k, tau): dense(M) for (k, tau), M in terms.items()}
    rate = _typical_rate(matrices, d)
    magnitude = sum((abs(M) * rate**k for (k, _), M in matrices.items()), start=np.zeros((n, n)))
    row_sizes = magnitude.max(axis=1, keepdims=True)
    row_sizes[row_sizes == 0] = 1

    # The last n rows hold K. Those above say that each block is the derivative of the one before.
    dtype = np.result_type(float, *matrices.values())
    E = np.eye(d * n, dtype=dtype)
    E[-n:, -n:] = matrices.get((d, NO_DELAY), 0) * rate**d / row_sizes
    by_delay = {NO_DELAY: np.eye(d * n, k=n, dtype=dtype)}
    for (k, tau), M in matrices.items():
        if k < d:
            target = by_delay.setdefault(tau, np.zeros_like(E))
            target[-n:, k * n : (k + 1) * n] = -M * rate**k / row_sizes
    A = by_delay.pop(NO_DELAY)
    return _Companion(E=E / rate, A=A, delayed=by_delay)


def _typical_rate(matrices: dict[tuple[int, float], Array], d: int) -> float:
    """The |s| at which the constant term of K and that with s**d are equal in norm."""
    lowest = la.norm(matrices.get((0, NO_DELAY), 0.0))
    highest = la.norm(matrices.get((d, NO_DELAY), 0.0))
    if lowest == 0 or highest == 0:
        return 1.0
    return (lowest / highest) ** (1 / d)


def _delay_poles(terms: dict[Monomial, Matrix], n: int) -> Array:
    """The rightmost of the infinitely many poles of a delay equation.

    The state of such an equation is its history over the longest delay. The poles are the
    eigenvalues of the operator that advances this history, which is discretised on enough nodes
    to resolve every pole that could be unstable.
    """
    A, delayed = _explicit_form(terms, n)
    longest = max(delayed)
    count = int(MIN_NODES + NODES_PER_RADIAN * _highest_frequency(A, delayed) * longest)
    _require_small(count * len(A))
    poles = np.linalg.eigvals(_generator(A, delayed, count)).astype(complex)

    resolved = abs(poles) * longest < RESOLVED_RADIANS_PER_NODE * count
    kept = resolved | (poles.real > 0)  # a sign of instability is never thrown away
    return poles[kept] if kept.any() else poles


def _explicit_form(terms: dict[Monomial, Matrix], n: int) -> tuple[Array, dict[float, Array]]:
    """A and the A_tau of x'(t) = A x(t) + Σ A_tau x(t - tau)."""
    d = degree(terms)
    highest = {tau: M for (k, tau), M in terms.items() if k == d}
    if d == 0 or any(tau != NO_DELAY for tau in highest):
        raise StructureError(
            "system has a delay in its highest derivative (neutral type), whose stability is not "
            "tested. Work in the frequency domain."
        )
    E, A, delayed = _companion(terms, n)
    leading(highest[NO_DELAY], "A stability test with delays")  # refuses a singular E
    return np.linalg.solve(E, A), {tau: np.linalg.solve(E, M) for tau, M in delayed.items()}


def _highest_frequency(A: Array, delayed: dict[float, Array]) -> float:
    """Estimate the largest imaginary part that an unstable pole can have.

    An unstable pole s is an eigenvalue of A + Σ z_tau A_tau, where z_tau = exp(-tau s) lies in
    the unit disc. The extremes are taken on the unit circle, which is sampled.
    """
    longest = max(delayed)
    # Steps of √2, √3, ... turns spread the samples over the combinations of phases.
    steps = np.sqrt(2.0 + np.arange(len(delayed)))
    highest = 0.0
    for sample in range(PHASE_SAMPLES * len(delayed)):
        z = np.exp(2j * np.pi * sample * steps)
        values = np.linalg.eigvals(A + np.tensordot(z, list(delayed.values()), 1))
        near_axis = values.real > -NEAR_AXIS_SLOPE * abs(values.imag) - 1 / longest
        highest = max(highest, abs(values[near_axis].imag).max(initial=0))
    return highest


def _generator(A: Array, delayed: dict[float, Array], count: int) -> Array:
    """The matrix that maps a history, given at `count` Chebyshev nodes, to its rate of change."""
    nodes = (np.cos(np.linspace(0, np.pi, count)) - 1) * max(delayed) / 2  # from 0 into the past
    # The barycentric weights of these nodes alternate in sign, and are halved at both ends.
    barycentric = (-1.0) ** np.arange(count)
    barycentric[[0, -1]] /= 2
    lagrange = BarycentricInterpolator(nodes, np.eye(count), wi=barycentric)

    # The past only shifts, so it changes by its derivative. The present obeys the equation.
    generator = np.kron(lagrange.derivative(nodes), np.eye(len(A), dtype=A.dtype))
    by_delay = {NO_DELAY: A} | delayed
    generator[: len(A)] = sum(np.kron(lagrange(-tau), M) for tau, M in by_delay.items())
    return generator
