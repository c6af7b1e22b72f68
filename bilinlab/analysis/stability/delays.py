"""The rightmost of the infinitely many poles of a block with delays.

The state of such an equation is its history over the longest delay. The poles are the eigenvalues
of the operator that advances this history, which is discretised on enough nodes to resolve every
pole that could be unstable. The discretisation has eigenvalues of its own as well, so one counts
as a pole only if Newton's method confirms it as a root of det K(s).
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from ...structure.monomials import Monomial, degree, leading
from ...support.checks import EPS
from ...support.errors import StructureError, TooLargeError
from ...support.types import Array
from .blocks import Block, require_small
from .locations import Location, Modes, Pole, locate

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

NEWTON_STEPS = 6
# K(λ) is singular if its smallest singular value is below this share of its norm.
SINGULAR = 100 * EPS
# A candidate that Newton's method moves further than this, relatively, has found another pole.
MAX_CORRECTION = 0.01
# Confirming a pole takes work of order n³. This much is spent, and at least a few are confirmed.
CONFIRMATION_WORK = 2e7
LEAST_CONFIRMED = 10
# Each shift moves the search left by a few times 1 / tau, so these reach very strong damping.
MAX_SHIFTS = 20


def delay_poles(block: Block) -> list[Pole]:
    """The rightmost poles. The list is empty if all lie too far left to be found."""
    A, delayed = _explicit_form(block)
    longest = block.longest_delay
    shift = 0.0
    for _ in range(MAX_SHIFTS):
        try:
            candidates = _candidates(A, delayed, shift)
        except TooLargeError:
            if shift == 0:
                raise
            return []
        affordable = max(LEAST_CONFIRMED, int(CONFIRMATION_WORK / block.size**3))
        candidates = candidates[:affordable]
        modes, confirmed = _confirm(block, candidates)
        poles = locate(block, modes)
        in_doubt = candidates[~confirmed]
        poles += [Pole(value=z, location=Location.UNKNOWN) for z in in_doubt if z.real >= 0]

        # The nodes resolve what lies right of the shift, and a little way left of it.
        rightmost = candidates[0].real
        is_resolved = confirmed[0] and rightmost > shift - 1 / longest
        if is_resolved or rightmost >= 0:
            return poles
        shift = rightmost
    return []


def _explicit_form(block: Block) -> tuple[Array, dict[float, Array]]:
    """A and the A_tau of x'(t) = A x(t) + Σ A_tau x(t - tau)."""
    d = degree(block.terms)
    if any(monomial.power == d and monomial.delay != 0 for monomial in block.terms):
        raise StructureError(
            "system has a delay in its highest derivative (neutral type), whose stability is not "
            "tested. Work in the frequency domain."
        )
    leading(block.terms[Monomial(power=d)], "A stability test with delays")  # refuses a singular E
    E, A, delayed = block.companion()
    return np.linalg.solve(E, A), {tau: np.linalg.solve(E, M) for tau, M in delayed.items()}


def _candidates(A: Array, delayed: dict[float, Array], shift: float) -> Array:
    """Estimates of the poles near and right of the line Re s = shift, sorted from the right."""
    # For x(t) exp(-shift t), that line is the imaginary axis.
    A = A - shift * np.eye(len(A))
    delayed = {tau: M * np.exp(-shift * tau) for tau, M in delayed.items()}
    longest = max(delayed)
    count = int(MIN_NODES + NODES_PER_RADIAN * _highest_frequency(A, delayed) * longest)
    require_small(count * len(A))
    values = np.linalg.eigvals(_generator(A, delayed, count)).astype(complex)

    resolved = abs(values) * longest < RESOLVED_RADIANS_PER_NODE * count
    kept = resolved | (values.real > 0)  # a sign of instability is never thrown away
    values = values[kept] if kept.any() else values
    return shift + values[np.argsort(-values.real)]


def _confirm(block: Block, start: Array) -> tuple[Modes, Array]:
    """The modes that Newton's method finds, and for each entry of `start` whether it gave one."""
    allowed = MAX_CORRECTION * (abs(start) + 1 / block.longest_delay)
    matrices = np.array(list(block.terms.values()))
    norms = np.linalg.norm(matrices, ord=1, axis=(1, 2))

    poles = start.copy()
    X = np.zeros((len(start), block.size), complex)
    Y = np.zeros_like(X)
    confirmed = np.zeros(len(start), bool)
    active = np.arange(len(start))
    for _ in range(NEWTON_STEPS):
        with np.errstate(all="ignore"):
            usable = np.isfinite(block.values(poles[active])).all(axis=0)
        active = active[usable & (abs(poles - start) <= allowed)[active]]
        values = block.values(poles[active])
        U, singular_values, Vh = np.linalg.svd(np.tensordot(values.T, matrices, axes=1))
        x, y, residuals = Vh[:, -1].conj(), U[..., -1], singular_values[:, -1]
        X[active], Y[active] = x, y
        done = residuals <= SINGULAR * (norms @ abs(values))
        confirmed[active] = done

        # yᴴ K x is the residual, so its slope yᴴ K' x gives the step.
        K_slopes = np.tensordot(block.slopes(poles[active]).T, matrices, axes=1)
        slopes = np.einsum("ki,kij,kj->k", y.conj(), K_slopes, x)
        with np.errstate(all="ignore"):
            poles[active[~done]] -= (residuals / slopes)[~done]
        active = active[~done]
        if len(active) == 0:
            break
    return Modes(poles=poles[confirmed], X=X[confirmed].T, Y=Y[confirmed].T), confirmed


def _highest_frequency(A: Array, delayed: dict[float, Array]) -> float:
    """Estimate the largest imaginary part that an unstable pole can have.

    An unstable pole s is an eigenvalue of A + Σ z_tau A_tau, where z_tau = exp(-tau s) lies in
    the unit disc. The extremes are taken on the unit circle, which is sampled.
    """
    longest = max(delayed)
    # Steps of e^(1/2), e^(1/3), ... turns have no rational relation, and so spread the samples
    # over the combinations of phases.
    steps = np.exp(1 / (2.0 + np.arange(len(delayed))))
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
    by_delay = {0.0: A} | delayed
    generator[: len(A)] = sum(np.kron(lagrange(-tau), M) for tau, M in by_delay.items())
    return generator
