"""The variables at a path, which may be a file, a folder, or one model in a folder."""

from pathlib import Path
from typing import NamedTuple

from . import folders, manifest
from .formats import UNNAMED, format_of
from .recognition.naming import looks_like_a_role
from .values import Value, Variable, flattened


class Source(NamedTuple):
    """The `variables`, and the `notes` of the readers. `own` holds a file in bilinlab's format."""

    variables: list[Variable]
    notes: list[str]
    own: dict[str, Value] | None = None


def read(path: Path) -> Source:
    """A file with a single matrix stands for the model in its folder to which it belongs."""
    if path.is_dir():
        return Source(*folders.read(folders.files_in(path)))
    if not path.exists() and (paths := folders.files_in(path.parent, model=path.name)):
        return Source(*folders.read(paths))

    found = format_of(path)
    values = found.read(path).values
    model, matrix = folders.parse_name(path.name)
    if manifest.VARIABLE in values:
        return Source(flattened(values, found.name), notes=[], own=values)
    variables = flattened(values, found.name)
    if looks_like_a_role(matrix) and (UNNAMED in values or len(variables) == 1):
        return Source(*folders.read(folders.files_in(path.parent, model)))
    if UNNAMED in values:
        return Source(*folders.read([path]))
    return Source(variables, notes=[])
