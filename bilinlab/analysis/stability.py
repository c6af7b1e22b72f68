"""The verdict on the stability of a system's linear part."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..core.system import SystemLike, as_system
from ..forms.monomials import Monomial, degree, expand
from ..support.checks import EPS
from ..support.errors import StructureError, TooLargeError
from ..support.matrices import is_hermitian
from ..support.types import Array, Matrix
from .poles import find_poles, has_delays

# Up to this many poles are quick to compute, and they tell more than a proof by definiteness.
FEW_POLES = 500
# The relative rounding error that a computed pole is taken to have.
POLE_ROUNDING = 100 * EPS
# A pivot below this share of its diagonal entry may be a rounded zero, and so proves nothing.
MIN_PIVOT_SHARE = 1e-12


@dataclass(frozen=True)
class Stability:
    """Whether every pole of a system's linear part lies in the open left half-plane.

    `stability` returns this record. In a condition it counts as true only if `stable` is True.

    Attributes
    ----------
    stable : bool or None
        Whether the linear part is asymptotically stable. It is None if that could not be
        decided, which happens only in the results of a reduction or a comparison.
    poles : ndarray, shape (count,)
        The poles, sorted by falling real part. With delays, these are the rightmost ones only.
        The array is empty if definiteness proves stability, and if `stable` is None.
    reason : str
        Why no poles were computed. It is empty if they were.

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
    def verdict(self) -> str:
        """The result in words: "stable", "unstable" or "not decided"."""
        if self.stable is None:
            return "not decided"
        return "stable" if self.stable else "unstable"

    def __bool__(self) -> bool:
        return bool(self.stable)

    def __str__(self) -> str:
        detail = self.reason or f"the rightmost pole has real part {self.abscissa:.3g}"
        return f"{self.verdict}: {detail}"


def stability(system: SystemLike) -> Stability:
    """Decide whether the linear part of a system is asymptotically stable.

    It is so if all its poles lie in the open left half-plane::

        det K(s) = 0   implies   Re s < 0

    A pole within rounding of the imaginary axis counts as unstable. The N_j play no part, so the
    verdict concerns the input u = 0: a large input can still make a bilinear system diverge.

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
        together with a singular matrix beside its highest derivative.
    TooLargeError
        If the test would need more than 3000 eigenvalues.

    Notes
    -----
    For a polynomial K, the poles are the finite eigenvalues of a companion pencil. With delays
    there are infinitely many, and the rightmost are found by Chebyshev collocation of the
    history. A large system of first or second order needs no eigenvalues if the matrices beside
    all powers of s are Hermitian and positive definite, since its energy then decays.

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
    if degree(terms) * system.order > FEW_POLES and _loses_energy(terms):
        return Stability(stable=True, reason="all matrices of K are positive definite")
    poles = find_poles(terms, system.order)
    return Stability(stable=_left_of_the_axis(poles), poles=poles)


def stability_or_unknown(system: SystemLike) -> Stability:
    """`stability`, with a refusal turned into an undecided result."""
    try:
        return stability(system)
    except (StructureError, TooLargeError) as error:
        return Stability(stable=None, reason=str(error))


def _left_of_the_axis(poles: Array) -> bool:
    """Whether all poles are further left of the imaginary axis than rounding can move them."""
    if len(poles) == 0:
        return True
    # A pole near zero has an error in proportion to the typical pole, not to itself.
    rounding = POLE_ROUNDING * np.maximum(abs(poles), np.median(abs(poles)))
    return bool((poles.real < -rounding).all())


def _loses_energy(terms: dict[Monomial, Matrix]) -> bool:
    """Whether K is s K_1 + K_0 or s² K_2 + s K_1 + K_0, with every K_i positive definite."""
    d = degree(terms)
    if has_delays(terms) or d not in (1, 2):
        return False
    has_every_power = len(terms) == d + 1
    return has_every_power and all(_is_definite(M) for M in terms.values())


def _is_definite(M: Matrix) -> bool:
    """A Hermitian matrix is definite exactly if elimination along its diagonal stays positive."""
    if not is_hermitian(M):
        return False
    try:
        lu = splu(
            sp.csc_array(M),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,  # take the pivot from the diagonal unless it is zero there
            options={"SymmetricMode": True},
        )
    except RuntimeError:  # exactly singular
        return False
    stayed_on_diagonal = (lu.perm_r == lu.perm_c).all()
    pivots = lu.U.diagonal().real[lu.perm_c]  # in the order of M's rows
    return bool(stayed_on_diagonal and (pivots > MIN_PIVOT_SHARE * abs(M.diagonal())).all())
