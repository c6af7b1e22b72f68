"""The variables that have a role, as the matrices that a constructor takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import scipy.sparse as sp

from ...algebra.shapes import port
from ...core.system import BilinearSystem
from ...forms.states import as_written, with_x0
from ...support.matrices import dense
from ...support.types import Array, Matrix
from ..formats import CALCULIX, MATLAB
from ..values import Listing, Value, Variable, is_empty, is_numeric, shape_of
from .choices import Choices
from .picks import Picks
from .triangles import mirrored, triangle_of
from .unknowns import Space
from .variables import MOST_PROPOSALS, Variables, ask

# A wider matrix is not cut into blocks: a damaged size could ask for billions of them.
MOST_BLOCKS = 10_000


class Parts:
    """Makes the matrices of one system, whose size the `main` matrices set."""

    def __init__(self, file: Variables, main: list[Variable]) -> None:
        self._file = file
        self.space = Space(file, [first for variable in main for first in _items(variable)[:1]])
        self._picks = Picks(file, self.space)
        self._triangles: list[Variable] = []

    def square(self, variable: Variable | None) -> Value:
        """An n × n matrix, mirrored if the user has asked for that."""
        return None if variable is None else self._whole(variable, self.space.square(variable))

    def squares(self, variables: Sequence[Variable | None]) -> list[Value] | None:
        """The n × n matrices of a role such as N, however the file packs them."""
        variable = variables[0] if len(variables) == 1 else None
        if variable is None:
            return [self.square(_or_none(each)) for each in variables] or None
        if isinstance(variable.value, list):
            return [self.square(_or_none(item)) for item in _items(variable)]
        value = self.space.square(variable)
        if len(shape_of(value)) == 3:
            matrices = self._slices(variable, cast(Matrix, value))
        else:
            matrices = _blocks(value, self.space.n)
        return [self._whole(variable, matrix) for matrix in matrices]

    def inputs(self) -> Value:
        """B, from the forced unknowns or from a variable."""
        file = self._file
        if file.choices.forced:
            return self._picks.selection(file.choices.forced, "forced")
        if (B := file.take_one("B", "Bu")) is not None:
            return self.space.inputs(B)
        columns = [v.key for v in file.unclaimed if self._may_be_B(v)][:MOST_PROPOSALS]
        options = "--forced and --observed" if file.choices.as_flags else "forced= and observed="
        ask(
            f"it has no B. Name a variable for it, or pick unknowns with {options}",
            *({"B": key} for key in columns),
            Choices(forced=(self._picks.example(),)),
        )

    def outputs(self, role: str, *aliases: str) -> Value:
        """C, Cp or Cv. The observed unknowns stand for the first two."""
        observed = self._file.choices.observed
        if observed and role != "Cv":
            return self._picks.selection(observed, "observed").T
        if observed and role not in self._file.names:
            return None
        C = self._file.take_one(role, *aliases)
        return None if C is None else self.space.outputs(C)

    def default_outputs(self, B: Value) -> Value:
        """C = Bᵀ, the custom for models that come without an output."""
        self._file.notices.append("no C found, so C = Bᵀ is used")
        return port(B, "B", self.space.n, axis=0)(0).T

    def feedthrough(self, D: Variable | None, B: Value, C: Value) -> Value:
        """The p × m matrix."""
        if D is None:
            return None
        n = self.space.n
        shape = (port(C, "C", n, axis=1).shape[0], port(B, "B", n, axis=0).shape[1])
        value = self.space.feedthrough(D, *shape)
        if len(shape_of(value)) == 2 and np.prod(shape_of(value)) not in (1, np.prod(shape)):
            ask(
                f"{D.key} is the feedthrough, but is not {shape[0]} × {shape[1]}",
                {self._file.taken[D]: None},
            )
        return value

    def with_initial_state(self, system: BilinearSystem, d: int) -> BilinearSystem:
        """The system, which is of order d in time, with the x0, or the q0 and v0, of the file."""
        file, n = self._file, system.order
        position = self._state_vectors(("x0", "q0"), counts=(1, d))
        velocity = self._state_vectors(("v0",), counts=(1,)) if d == 2 and len(position) < 2 else []
        if not position and not velocity:
            return system
        vectors = [*(position or [np.zeros(n)]), *velocity, np.zeros(n)][:d]
        if np.any(vectors):
            how = "--x0 reduces for it" if file.choices.as_flags else "pass it on as x0=system.x0"
            file.notices.append(f"its initial state is kept, but is used only on request: {how}")
        return with_x0(system, as_written(np.array(vectors)))

    def _state_vectors(self, roles: tuple[str, ...], counts: tuple[int, ...]) -> list[Array]:
        """A variable of another size has only the name in common, unless the user has named it."""
        file, space = self._file, self.space
        is_named = any(role in file.names for role in roles)
        for variable in filter(None, file.take(*roles) if is_named else file.matching(*roles)):
            value = (
                variable.value.numbers if isinstance(variable.value, Listing) else variable.value
            )
            numbers = dense(cast(Matrix, value)) if is_numeric(value) else np.empty(0)
            sizes = [n for n in (space.n, space.size) if numbers.size / n in counts]
            if sizes and np.isfinite(numbers).all():
                file.claim(variable, roles[0])
                is_in_columns = numbers.shape == (sizes[0], 2) and sizes[0] != 2
                vectors = (numbers.T if is_in_columns else numbers).reshape(-1, sizes[0])
                return list(space.states(vectors))
            if is_named:
                ask(f"{variable.key} is no initial state of {space.n} unknowns")
        return []

    def notice_triangles(self, usually_symmetric: tuple[str, ...]) -> None:
        """A triangular A or N is common, so it is named only together with one of these roles."""
        file = self._file
        if file.choices.mirror is None and any(
            file.taken.get(variable) in usually_symmetric for variable in self._triangles
        ):
            keys = ", ".join(dict.fromkeys(variable.key for variable in self._triangles))
            mirror, keep = (file.choices.spell(Choices(mirror=answer)) for answer in (True, False))
            file.notices.append(
                f"only one triangle of {keys} is filled, as in the export of a symmetric matrix; "
                f"{mirror} completes the other, and {keep} says that this is meant"
            )

    def _whole(self, variable: Variable, matrix: Value) -> Value:
        mirror = self._file.choices.mirror
        if mirror or (mirror is None and variable.format == CALCULIX):
            return mirrored(matrix)
        if triangle_of(matrix) is not None:
            self._triangles.append(variable)
        return matrix

    def _slices(self, variable: Variable, array: Matrix) -> list[Value]:
        """The matrices of an array of shape (n, n, m), as in MATLAB, or (m, n, n), as in NumPy."""
        n = self.space.n
        if array.shape == (n, n, n) and n > 1 and variable.format != MATLAB:
            ask(f"any axis of {variable.key} may count its matrices; save each on its own")
        if array.shape[:2] == (n, n):
            return list(np.moveaxis(array, 2, 0))
        return list(array)

    def _may_be_B(self, variable: Variable) -> bool:
        shape = shape_of(variable.value)
        if isinstance(variable.value, Listing):
            return variable.value.lists_loads
        if isinstance(variable.value, list) or not shape:
            return False
        return shape[0] == self.space.size and not self.space.is_square(variable)


def _items(variable: Variable) -> list[Variable]:
    """The entries of a cell array, or the variable itself."""
    if isinstance(variable.value, list):
        return [replace(variable, value=item) for item in variable.value]
    return [variable]


def _or_none(variable: Variable | None) -> Variable | None:
    return None if variable is None or is_empty(variable.value) else variable


def _blocks(value: Value, n: int) -> list[Value]:
    """The blocks of the n × nm matrix [N_1, ..., N_m]. Any other value stays whole."""
    if len(shape_of(value)) != 2:
        return [value]
    rows, columns = shape_of(value)
    is_row_of_blocks = rows == n and columns % n == 0 and 1 < columns // n <= MOST_BLOCKS
    if not is_row_of_blocks:
        return [value]
    matrix = sp.csc_array(value) if sp.issparse(value) else np.asarray(value)  # quick to slice
    return [matrix[:, start : start + n] for start in range(0, columns, n)]
