"""The variables at a path, which may be a file, a folder, or one model in a folder."""

import glob
from pathlib import Path
from typing import NamedTuple

from . import folders, manifest
from .folders import FileName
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
    if not path.exists() and any(
        path.parent.glob(glob.escape(path.name) + folders.SEPARATOR + "*")
    ):
        return Source(*folders.read(folders.files_of(path.parent, FileName(path.name, matrix=""))))

    found = format_of(path)
    name = folders.parse_name(path.name)
    values: dict[str, Value] = found.read(path).values if found.has_names else {UNNAMED: None}
    variables = flattened(values, found.name)
    if manifest.VARIABLE in values:
        return Source(variables, notes=[], own=values)
    is_named_as_a_part = looks_like_a_role(name.matrix.partition("_")[0])
    if is_named_as_a_part and len(variables) == 1:
        return Source(*folders.read(folders.files_of(path.parent, name, key=path.name)))
    return Source(*folders.read([path])) if UNNAMED in values else Source(variables, notes=[])
