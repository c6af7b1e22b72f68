"""The variables at a path, which may be a file, a folder, or one model in a folder."""

import re
from pathlib import Path
from typing import NamedTuple

from . import folders, manifest
from .folders import File, FileName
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
        return Source(*folders.read(path, folders.files_in(path)))
    folder = path.parent
    if not path.exists() and _starts_a_model(path):
        picked = FileName(model=path.name, matrix="")
        return Source(*folders.read(folder, folders.files_of(folder, picked)))

    found = format_of(path)
    file = File(path, found.name, found.read(path)) if found.has_names else None
    values: dict[str, Value] = {UNNAMED: None} if file is None else file.contents.values
    variables = flattened(values, found.name)
    if manifest.VARIABLE in values:
        return Source(variables, notes=[], own=values)
    if len(variables) != 1 and UNNAMED not in values:
        return Source(variables, notes=[])

    name = folders.names_in(folder)[path.name]
    if looks_like_a_role(name.matrix.partition("_")[0]) and len(variables) == 1:
        return Source(*folders.read(folder, folders.files_of(folder, name, key=path.name), file))
    return (
        Source(*folders.read(folder, [path], file)) if UNNAMED in values else Source(variables, [])
    )


def _starts_a_model(path: Path) -> bool:
    start = re.compile(re.escape(path.name) + folders.SEPARATOR)
    names = folders.names_in(path.parent)
    return any(start.match(key) or name.model == path.name for key, name in names.items())
