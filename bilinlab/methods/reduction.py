"""The record that every reduction method returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.stability import Stability, stability_or_unknown
from ..core.chains import Chain
from ..core.conditions import Condition, promised
from ..core.recursion import Recursion, require_room
from ..core.system import BilinearSystem
from ..support.progress import progress
from ..support.tables import Table
from ..support.types import Array


@dataclass(frozen=True)
class Check(Condition):
    """A condition with its residual ‖G - Ĝ‖ / ‖G‖, which is absolute where G is exactly 0."""

    residual: float


class Verification(tuple[Check, ...]):
    """The measured conditions; shows as a table."""

    @property
    def worst(self) -> float:
        """The largest residual; 0 if nothing is promised."""
        return max((row.residual for row in self), default=0.0)

    def _table(self) -> Table:
        rows = ((row, row.theorem, row.residual) for row in self)
        return Table(("condition", "by", "relative residual"), rows)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


class Step(NamedTuple):
    """One entry of an iteration's history."""

    order: int
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A reduced model, how it was made, and what it promises.

    Attributes
    ----------
    fom, rom : BilinearSystem
        The full and the reduced model. `fom` is None for a model built from samples alone.
    V, W : (n, r) array, or None for a method without bases
    right, left : tuple of Chain
        The chains that the model interpolates, with the conjugates that were added.
    dropped : int
        How many columns were left out as redundant.
    errors : dict
        Errors that the method measured, by name.
    history : tuple of Step
        An iterative method's error measure, step by step.
    converged : bool
        False if a tolerance was not met.
    hsv : array or None
        Hankel singular values, from balanced truncation.
    sampled : array or None
        The frequencies at which `reduce` measured its errors.
    lost : frozenset of Condition
        Conditions that `reduce` found drowned in rounding, and so does not list.
    """

    method: str
    fom: BilinearSystem | None
    rom: BilinearSystem
    V: Array | None = None
    W: Array | None = None
    right: tuple[Chain, ...] = ()
    left: tuple[Chain, ...] = ()
    dropped: int = 0
    remarks: tuple[str, ...] = ()
    errors: dict[str, float] = field(default_factory=dict)
    history: tuple[Step, ...] = ()
    converged: bool = True
    hsv: Array | None = None
    sampled: Array | None = None
    lost: frozenset[Condition] = frozenset()

    @property
    def points(self) -> tuple[complex, ...]:
        """The distinct interpolation points or, for a compressed model, the sampled ones."""
        points = [z for chain in self.right + self.left for z in chain.points]
        if not points and self.sampled is not None:
            points = (1j * self.sampled).tolist()
        return tuple(dict.fromkeys(points))

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """Every condition that the theorems promise, each once."""
        mimo = self.rom.inputs * self.rom.outputs > 1
        found = promised(list(self.right), list(self.left), mimo)
        return tuple(condition for condition in found if condition not in self.lost)

    @cached_property
    def stability(self) -> Stability:
        """Stability of the reduced model's linear part."""
        return stability_or_unknown(self.rom)

    @property
    def stable(self) -> bool | None:
        """Whether the linear part is asymptotically stable; None if that cannot be decided."""
        return self.stability.stable

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about this model."""
        unstable = f"The reduced model's linear part is {self.stability}."
        return self.remarks + ((unstable,) if self.stable is False else ())

    def verify(self) -> Verification:
        """Measure every condition on the full and on the reduced model."""
        if self.fom is None:
            return Verification()
        full, reduced, rows = Recursion(self.fom), Recursion(self.rom), []
        level = max((c.weights.count(None) for c in self.conditions), default=0)
        require_room(self.rom, self.rom.inputs**level, "verify")
        with progress("Verifying") as report:
            for condition in self.conditions:
                G = condition.value(full)
                error = condition.value(reduced) - G
                scale = abs(G).max()
                if scale:  # scaled first, because squares of tiny values underflow
                    error = error / scale / np.linalg.norm(G / scale)
                rows.append(Check(**vars(condition), residual=float(np.linalg.norm(error))))
                report(len(rows) / len(self.conditions))
        return Verification(rows)

    def _table(self) -> Table:
        origin = f" (from {self.fom.order})" if self.fom else ""
        theorems = ", ".join(sorted({condition.theorem for condition in self.conditions}))
        rows = [
            ("order", f"{self.rom.order}{origin}"),
            ("K(s)", self.rom.K.formula("K")),
            ("conditions", f"{len(self.conditions)} ({theorems})" if theorems else "none"),
            ("linear part", self.stability.verdict),
            *((f"{name} error", error) for name, error in self.errors.items()),
            *(("note", note) for note in self.notes),
        ]
        return Table(("Reduction", self.method), rows)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()
