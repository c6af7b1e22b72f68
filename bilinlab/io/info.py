"""`bilinlab info`: what a file holds, how `load` reads it, and what would help if it refuses."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from ..analysis.band import guess_band
from ..analysis.parameter_box import in_the_middle
from ..core.system import BilinearSystem
from ..structure.notation import formula_of_K, ranges_text
from ..support.errors import BilinlabError, StructureError
from ..support.matrices import count_nonzero
from ..support.tables import Table
from ..support.types import Matrix
from .files import examine
from .recognition import Choices
from .recognition.triangles import triangle_of
from .values import Variable, describe, is_numeric, shape_of

NEARLY = 1e-10  # of the largest entry


def info(path: Path, choices: Choices) -> Iterator[str]:
    """The paragraphs. They come one by one, since the band takes a while for a large model."""
    variables, reading = examine(path, choices)
    unused = "not read yet" if reading.system is None else "left out"
    rows = [
        (v.key, v.format, _content(v, reading.lists.get(v)), reading.roles.get(v, unused))
        for v in variables
    ]
    yield repr(Table(("variable", "format", "content", "read as"), rows))

    if reading.notices:
        yield "\n".join(f"Note: {notice}." for notice in reading.notices)

    if reading.system is None:
        yield f"It cannot be loaded yet: {reading.problem}."
        command = f"bilinlab info {shlex.quote(str(path))}"
        if choices != Choices(as_flags=True):
            command = "the same, with"
        if reading.answers:
            commands = [f"  {command} {choices.spell(answer)}" for answer in reading.answers]
            yield "\n".join(
                [
                    "It loads with each of these, but check that it is what you mean:",
                    *commands,
                ]
            )
    else:
        yield repr(_summary(reading.system))
        yield _band(reading.system)


def _content(variable: Variable, line: str | None) -> str:
    value = variable.value
    if line is not None:
        return f"{shape_of(value)[0]} lines of {line}"
    if sp.issparse(value):
        return f"{describe(value)}, sparse with {count_nonzero(value)} entries"
    if isinstance(value, np.ndarray) and is_numeric(value) and value.size == 1:
        return f"the number {value.item():g}"
    return describe(value)


def _summary(system: BilinearSystem) -> Table:
    rows = [
        ("sizes", f"n = {system.order}, m = {system.inputs}, p = {system.outputs}"),
        ("bilinear", "no" if system.is_linear else "yes"),
    ]
    if system.parameters:
        rows.append(("parameters", ranges_text(system)))
    try:
        named = system.matrices()
        names = ["E", "A"] if "A" in named else ["M", "D", "K"]
        matrices = {name: named.get(name) for name in names}
    except StructureError:
        matrices = {f"K[{i}]": term.matrix for i, term in enumerate(system.K.terms, start=1)}
    rows += [(name, _symmetry(M)) for name, M in matrices.items() if M is not None]
    return Table(("K(s)", formula_of_K(system)), rows)


def _symmetry(M: Matrix) -> str:
    if count_nonzero(M) == np.count_nonzero(M.diagonal()):
        return "diagonal" if count_nonzero(M) > 0 else "zero"
    if (triangle := triangle_of(M)) is not None:
        return f"{triangle} triangular"
    gap = abs(M - M.T).max()
    if gap == 0:
        return "symmetric"
    return "symmetric up to rounding" if gap <= NEARLY * abs(M).max() else "not symmetric"


def _band(system: BilinearSystem) -> str:
    try:
        lo, hi = guess_band(in_the_middle(system))
    except BilinlabError as error:
        return f"No band can be suggested: {error}"
    return f"Suggested band, in rad/s: --band {lo:g} {hi:g}"
