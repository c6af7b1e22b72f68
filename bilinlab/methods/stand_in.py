"""A small model that stands in for a large, sparse one in the Gramian methods.

It is the surrogate of `reduce`, for a band that covers all poles. That serves G1 and G2,
but a Gramian sums over all levels. So the basis also gets the response to what the N_j feed back,
one level after the other, until the Gramians no longer change.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from ..algebra.matrix_series import Point
from ..algebra.resolvent import Resolvent
from ..analysis.measures import relative
from ..analysis.stability import stability_or_unknown
from ..analysis.stability.energy import is_definite
from ..core.system import BilinearSystem
from ..structure.monomials import Monomial, degree, expand
from ..support.errors import BilinlabError, ConvergenceError, SingularError
from ..support.limits import affordable_bytes
from ..support.matrices import frozen, is_hermitian
from ..support.types import Array, Matrix
from .automatic.feedback import add_next_level
from .automatic.moments import taylor_coefficients
from .automatic.surrogate import Surrogate
from .automatic.tuning import TUNING
from .equations.lyapunov import BYTES_PER_ENTRY, Lyapunov
from .equations.state_space import state_space
from .reduction import Reduction

DENSE_ORDER = 3000  # up to here, dense Gramians take about a minute at most
BEYOND_THE_POLES = 3  # the band reaches this factor further on each side
PEAK_ACCURACY = 1e-6
FURTHER_LEVELS = 12
# These relative changes end the search for further levels. The norm converges faster, since it
# gains from both sides.
SETTLED_NORM = 1e-4
SETTLED_GRAMIAN = 1e-3


class StandIn(NamedTuple):
    """The surrogate, and the change of its H2 norm in the last step that built it."""

    surrogate: Surrogate
    change: float

    @property
    def model(self) -> BilinearSystem:
        """The small model."""
        return self.surrogate.model.system

    def checked(self, order: int) -> int:
        """An order that the small model can give."""
        most = degree(expand(self.model.K, "K", "A Gramian method")) * self.model.order
        if order > most:
            raise BilinlabError(
                f"order is {order}, but a surrogate with {most} states already "
                f"reproduces fom; pass at most {most}."
            )
        return order

    def remark(self, name: str) -> str:
        """What the user should know."""
        return (
            f"{name} is too large for dense Gramians, so a surrogate of order "
            f"{self.model.order} stood in for it. Its H2 norm is uncertain by about "
            f"{self.change:.0e}, relatively, and an unstable pole that the inputs or outputs "
            "hardly touch can go unnoticed."
        )

    def lifted(self, result: Reduction, companion: BilinearSystem) -> Reduction:
        """A reduction of the small model as one of the full model's `companion` form."""
        if result.V is None or result.W is None:
            return result
        # The companion state is (q, q', ...), and each part is lifted alone.
        units = self.surrogate.units
        parts = companion.order // units.model.order
        rights, lefts = [], []
        for part, (V, W) in enumerate(
            zip(np.split(result.V, parts), np.split(result.W, parts), strict=True)
        ):
            V, W = self.surrogate.lift(V), self.surrogate.lift(W)
            rights.append(units.V @ V)
            # All rows but the last say that one part is the derivative of another.
            lefts.append(units.W @ W if part == parts - 1 else W / units.V.diagonal()[:, None])
        return replace(
            result,
            fom=companion,
            V=frozen(np.vstack(rights)),
            W=frozen(np.vstack(lefts)),
            remarks=(*result.remarks, self.remark("fom")),
            intermediate_order=self.model.order,
        )


def stand_in(system: BilinearSystem, name: str, scale: float, terms: int | None) -> StandIn | None:
    """The surrogate for a real system with a companion form; None if dense Gramians will do."""
    K = expand(system.K, "K", "A Gramian method")
    n = degree(K) * system.order
    is_affordable = n <= DENSE_ORDER and BYTES_PER_ENTRY * n * n <= affordable_bytes()
    is_sparse = all(sp.issparse(M) for M in K.values())
    if (
        is_affordable
        or system.order <= TUNING.modest_order
        or not is_sparse
        or not system.B(0).any()
    ):
        return None

    surrogate = Surrogate.for_band(system, _band_of_poles(system, K, name), measure="peak")
    surrogate.improve(PEAK_ACCURACY)
    if surrogate.is_exact:
        return None
    _require_stable(surrogate, name)
    change = 0.0
    if not system.is_linear and terms != 1:
        change = _add_further_levels(surrogate, name, scale, terms)
    if surrogate.is_exact:
        return None
    return StandIn(surrogate, change=max(change, surrogate.error))


def _require_stable(surrogate: Surrogate, name: str) -> None:
    """Only with symmetric matrices does an unstable projection prove the system to be unstable."""
    verdict = stability_or_unknown(surrogate.model.system)
    if verdict.stable is not False:
        return
    terms = expand(surrogate.full.system.K, "K", "A Gramian method")
    if all(is_hermitian(M) for M in terms.values()) and is_definite(terms[Monomial(degree(terms))]):
        return  # the system is unstable too, and its Gramians will say so
    raise ConvergenceError(
        f"{name} is too large for dense Gramians, and the surrogate that would stand in "
        f"for it is {verdict}. That can come from the projection, if {name} is far from "
        "symmetric. Use `reduce`, and then the Gramians of its result."
    )


def _band_of_poles(
    system: BilinearSystem, K: dict[Monomial, Matrix], name: str
) -> tuple[float, float]:
    """From the slowest pole that the ports touch, by Taylor's series at 0, to about the fastest."""
    d = degree(K)
    try:
        X, Y = taylor_coefficients(system, Resolvent(system.K, 0), Point(0, d))
    except SingularError:
        raise ConvergenceError(
            f"{name} has no Gramians: A is not stable (a pole lies at 0), which no input scaling "
            "cures. Use `reduce`."
        ) from None
    sizes = np.array([la.norm(x) + la.norm(y) for x, y in zip(X, Y, strict=True)])
    with np.errstate(divide="ignore"):
        slowest = min((sizes[0] / sizes[k]) ** (1 / k) for k in range(1, d + 1))

    row_sums = {monomial.power: abs(M).sum(axis=1) for monomial, M in K.items()}
    fastest = max(
        (sums / row_sums[d]).max() ** (1 / (d - k)) for k, sums in row_sums.items() if k < d
    )
    return min(slowest, fastest) / BEYOND_THE_POLES, fastest * BEYOND_THE_POLES


def _add_further_levels(surrogate: Surrogate, name: str, scale: float, terms: int | None) -> float:
    """Extend the basis, and return the relative change of the H2 norm that may be left.

    The norm alone can rest for some levels and then move again, as in a cascade of N_j. So each
    Gramian must have settled too.
    """

    def sizes() -> Array:
        """The squared norm, and the traces of the Gramians."""
        _require_stable(surrogate, name)
        _, model = state_space(surrogate.model.system, name, scale)
        equations = Lyapunov(model, name, scale)
        P, Q = equations.reachability(terms).matrix, equations.observability(terms).matrix
        return np.array([np.trace(model.C @ P @ model.C.T), np.trace(P), np.trace(Q)])

    ports = surrogate.full.system
    now = sizes()
    for _ in range(FURTHER_LEVELS):
        ports = add_next_level(surrogate, ports)
        if surrogate.is_exact:
            return 0.0
        before, now = now, sizes()
        of_norm, of_P, of_Q = relative(abs(now - before), abs(now))
        if of_norm <= SETTLED_NORM and max(of_P, of_Q) <= SETTLED_GRAMIAN:
            return float(max(of_norm, of_P * of_Q))
        if not surrogate.can_improve:
            break
    raise ConvergenceError(
        f"{name} is too large for dense Gramians, and its higher levels did not settle in a "
        f"surrogate of order {surrogate.model.order}. Pass a smaller scale, or truncate "
        "with terms=2."
    )
