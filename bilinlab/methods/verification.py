"""Measure how well a reduced model meets its interpolation conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from scipy.linalg import norm

from ..core.conditions import Condition
from ..core.solves import Solves
from ..core.system import BilinearSystem
from ..core.transfer import matched_value
from ..support.limits import require_columns
from ..support.progress import progress
from ..support.tables import Table
from ..support.types import Array
from .parametric import system_of


@dataclass(frozen=True)
class Check(Condition):
    """A `Condition` that has been measured on both models.

    Attributes
    ----------
    residual : float
        The relative difference ‖G - Ĝ‖ / ‖G‖ of the matched quantity, in the Frobenius norm.
        Where G is exactly zero, it is the absolute difference.

    Examples
    --------
    >>> import bilinlab as bl
    >>> check = bl.interpolate(bl.examples.heated_rod(20), [(1,)]).verify()[0]
    >>> str(check), check.theorem, check.residual < 1e-12
    ('G1(1)', 'Theorem 1', True)
    """

    residual: float


class Verification(tuple[Check, ...]):
    """A tuple with one `Check` for each condition of a `Reduction`. It shows as a table.

    Attributes
    ----------
    why_empty : str
        What an empty one shows in place of its table.

    Examples
    --------
    >>> import bilinlab as bl
    >>> checks = bl.interpolate(bl.examples.heated_rod(20), [(1, 2)]).verify()
    >>> len(checks), checks.worst < 1e-12
    (2, True)
    """

    why_empty = "The model promises no interpolation conditions."

    @property
    def worst(self) -> float:
        """The largest residual, or 0 if nothing is promised."""
        return max((check.residual for check in self), default=0.0)

    def _table(self) -> Table:
        rows = [(check, check.theorem, check.residual) for check in self]
        return Table(("condition", "by", "relative residual"), rows)

    def __repr__(self) -> str:
        return repr(self._table()) if self else self.why_empty

    def _repr_html_(self) -> str:
        return self._table()._repr_html_() if self else f"<p>{escape(self.why_empty)}</p>"


def verify(
    fom: BilinearSystem, rom: BilinearSystem, conditions: Sequence[Condition]
) -> Verification:
    """Evaluate each condition on the full and on the reduced model."""
    steps_with_all_inputs = max((c.weights.count(None) for c in conditions), default=0)
    require_columns(rom.inputs**steps_with_all_inputs, rom.order, "verify")
    # Conditions on one pair of systems share their factorisations.
    kinds: dict[tuple[object, str | None], list[Condition]] = {}
    for condition in conditions:
        kinds.setdefault((condition.at, condition.parameter), []).append(condition)
    residuals: dict[Condition, float] = {}
    with progress("Verifying") as report:
        for alike in kinds.values():
            full, reduced = (Solves(system_of(alike[0], system)) for system in (fom, rom))
            for each in alike:
                residuals[each] = _residual(matched_value(full, each), matched_value(reduced, each))
                report(len(residuals) / len(conditions))
    checks = [Check(**vars(condition), residual=residuals[condition]) for condition in conditions]
    return Verification(checks)


def _residual(full: Array, reduced: Array) -> float:
    # SciPy's norm of a vector scales it first, so that no square overflows or underflows.
    error, size = (float(norm(x.ravel(), check_finite=False)) for x in (reduced - full, full))
    return error / (size or 1)
