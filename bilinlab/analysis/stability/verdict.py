"""The verdict on the stability of a system's linear part."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...core.system import SystemLike, as_system
from ...structure.monomials import degree, expand
from ...support.errors import ConvergenceError, StructureError, TooLargeError
from ...support.text import number
from ...support.types import Array
from .blocks import split_into_blocks
from .delays import delay_poles
from .energy import loses_energy
from .locations import Location, Pole
from .polynomial import polynomial_poles

# Up to this many poles are quick to compute, and they tell more than a proof by definiteness.
FEW_POLES = 500
DEFINITE = "all matrices of K are positive definite"
ON_THE_AXIS = "a pole lies on the imaginary axis, up to rounding"
ROUNDED_POLE = 1e-13  # a real part below this share of the largest pole may be a rounded zero


@dataclass(frozen=True)
class Stability:
    """Whether every pole of a system's linear part lies in the open left half-plane.

    `stability` returns this record. In a condition it counts as true only if `stable` is True.

    Attributes
    ----------
    stable : bool or None
        Whether the linear part is asymptotically stable. It is None if that could not be
        decided.
    poles : ndarray, shape (count,)
        The poles, sorted by falling real part. With delays, these are the rightmost ones only.
        The array is empty if a large model is proved stable by definiteness, or if no pole could
        be computed.
    reason : str
        What the verdict rests on, if that is more than the real part of the rightmost pole.

    Examples
    --------
    >>> from bilinlab import first_order, stability
    >>> result = stability(first_order(A=[[-1, 5], [0, -3]], B=[0, 1], C=[1, 0]))
    >>> result.verdict
    'stable'
    >>> result.poles.real.round(6)
    array([-1., -3.])
    >>> bool(result)
    True
    """

    stable: bool | None
    poles: Array = field(default_factory=lambda: np.empty(0, complex), repr=False)
    reason: str = ""

    @property
    def abscissa(self) -> float:
        """The largest real part of a pole, or NaN if no pole was computed."""
        return float(self.poles[0].real) if len(self.poles) else np.nan

    @property
    def is_marginal(self) -> bool:
        """Whether `stable` is False only for a pole on the imaginary axis, up to rounding."""
        if self.stable is not False or len(self.poles) == 0:
            return False
        return bool(self.abscissa <= ROUNDED_POLE * abs(self.poles).max())

    @property
    def verdict(self) -> str:
        """The result in words: "stable", "unstable" or "not decided"."""
        if self.stable is None:
            return "not decided"
        return "stable" if self.stable else "unstable"

    @property
    def detail(self) -> str:
        """What the verdict rests on, in words: `reason`, or else the rightmost pole."""
        return self.reason or f"the rightmost pole has real part {self.abscissa:.3g}"

    def __bool__(self) -> bool:
        return bool(self.stable)

    def __str__(self) -> str:
        return f"{self.verdict}: {self.detail}"


def stability(system: SystemLike) -> Stability:
    """Decide whether the linear part of a system is asymptotically stable.

    It is so if all its poles lie in the open left half-plane::

        det K(s) = 0   implies   Re s < 0

    Each pole is judged by its own error, so other units never give the opposite verdict.
    A pole on the imaginary axis, up to the rounding of the model's entries, counts as unstable. If
    an error leaves the side of a pole open, the result is "not decided". The N_j play no part, so
    the verdict concerns the input u = 0: a large input can still make a bilinear system diverge.
    For another constant input, pass ``system.at_input(u)``.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A system whose K(s) is made of powers of s and of delays ``exp(-tau * s)``. A `Reduction`
        stands for its reduced model.

    Returns
    -------
    Stability
        The verdict, with the poles or the reason on which it rests.

    Raises
    ------
    StructureError
        If K has a fractional or rational term, a delay in its highest derivative, or delays
        together with a singular matrix beside its highest derivative, or if K(s) is singular for
        every s.
    TooLargeError
        If the test would need more than 3000 eigenvalues.

    Notes
    -----
    For a polynomial K, the poles are the finite eigenvalues of a companion pencil. With delays
    there are infinitely many, and the rightmost are found by Chebyshev collocation of the
    history, and confirmed by their residual. A large system of first or second order needs no
    eigenvalues if the matrices beside all powers of s are Hermitian and positive definite,
    since its energy then decays.

    Examples
    --------
    The equation x'(t) = -x(t - τ) is stable for τ < π / 2.

    >>> from bilinlab import stability, time_delay
    >>> stability(time_delay(A=0, Ad=-1, tau=1, B=1, C=1)).stable
    True
    >>> print(stability(time_delay(A=0, Ad=-1, tau=2, B=1, C=1)))
    unstable: the rightmost pole has real part 0.0864
    """
    system = as_system(system, "system")
    terms = expand(system.K, "K", "A stability test")
    if degree(terms) * system.order > FEW_POLES and loses_energy(terms):
        return Stability(stable=True, reason=DEFINITE)

    poles: list[Pole] = []
    doubt = ""
    for block in split_into_blocks(terms, system.order):
        try:
            poles += delay_poles(block) if block.longest_delay > 0 else polynomial_poles(block)
        except ConvergenceError as error:
            doubt = str(error)  # another block may still be unstable
    verdict = _judge(poles, doubt)
    if verdict.stable is None and loses_energy(terms):
        return Stability(stable=True, poles=verdict.poles, reason=DEFINITE)
    return verdict


def _judge(poles: list[Pole], doubt: str) -> Stability:
    """One pole on or right of the axis settles the matter. Stability needs all to be known."""
    poles = sorted(poles, key=lambda pole: -pole.value.real)
    values = np.array([pole.value for pole in poles], dtype=complex)
    locations = {pole.location for pole in poles}
    if Location.RIGHT in locations:
        return Stability(stable=False, poles=values)
    if Location.ON_AXIS in locations:
        return Stability(stable=False, poles=values, reason=ON_THE_AXIS)
    if Location.UNKNOWN in locations:
        unknown = next(pole.value for pole in poles if pole.location is Location.UNKNOWN)
        doubt = (
            f"the error of the pole near {number(unknown, 3)} reaches the imaginary axis; a "
            "coarser or a reduced model has better conditioned poles"
        )
    if doubt:
        return Stability(stable=None, poles=values, reason=doubt)
    if not poles:
        return Stability(stable=True, reason="no pole lies near or right of the imaginary axis")
    return Stability(stable=True, poles=values)


def stability_or_unknown(system: SystemLike) -> Stability:
    """`stability`, with a refusal turned into an undecided result."""
    try:
        return stability(system)
    except (StructureError, TooLargeError) as error:
        return Stability(stable=None, reason=str(error))
