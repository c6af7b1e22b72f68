"""The variables of a folder that has one file for each matrix, in any mixture of formats.

A file's name tells its model and its matrix: ``A.mtx``, ``rail.A``, ``rail_A.csv`` and ``A_0``.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.errors import BilinlabError
from .delimited import Comma
from .disk import blaming
from .formats import UNNAMED, Contents, format_of, read_table
from .recognition.naming import MAIN_ROLES, PORTS, looks_like, looks_like_a_role
from .values import Unreadable, Value, Variable, flattened

SUFFIXES = re.compile(
    r"(\.(mtx|mm|txt|csv|tsv|dat|asc|npy|npz|mat|matrix|hb|rb|[rcip][suhzr]a|gz))+$", re.IGNORECASE
)
# Documents, pictures, scripts and logs. They hold no matrix, whatever they are called.
DOCUMENTS = re.compile(
    r"(readme|licen[cs]e|copying|notes?)\b.*|thumbs\.db|desktop\.ini"
    r"|.*\.(md|rst|tex|bib|pdf|docx?|html?|png|jpe?g|svg|eps|fig|py|jl|sh|ipynb|log|inp)",
    re.IGNORECASE,
)
SCRIPTS = (".m", ".c")  # but model.m and model.c may also hold M and C
SEPARATOR = r"[._ -]"


class FileName(NamedTuple):
    """What the name of a file says. `model` is empty for a plain name."""

    model: str
    matrix: str


class File(NamedTuple):
    """A file that has been read."""

    path: Path
    format: str
    contents: Contents


def parse_name(name: str) -> FileName:
    """The matrix is the longest end of the name that looks like a role, if there is one."""
    stem = SUFFIXES.sub("", name)
    for candidate in (stem, stem.rpartition(".")[0]):  # the second is for an unknown suffix
        starts = [0, *(match.end() for match in re.finditer(SEPARATOR, candidate))]
        for start in starts:
            if looks_like_a_role(candidate[start:]):
                return FileName(model=candidate[: max(start - 1, 0)], matrix=candidate[start:])
    return FileName(model="", matrix=stem)


def files_in(folder: Path, model: str | None = None) -> list[Path]:
    """The files that may hold matrices: all, or those that go with this `model`."""
    paths = [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~$")) and not DOCUMENTS.fullmatch(path.name)
        if path.is_file() or not path.exists() or looks_like_a_role(path.name)
    ]
    if model is None:
        return paths
    names = {path: parse_name(path.name) for path in paths}
    prefix = re.compile(re.escape(model) + SEPARATOR)
    own = [path for path in paths if names[path].model == model]
    own += [path for path in paths if prefix.match(path.name) and not names[path].model]
    plain = [path for path in paths if not names[path].model and path not in own]
    is_a_model_too = any(looks_like(names[path].matrix, MAIN_ROLES) for path in plain)
    return own if is_a_model_too or not own else own + plain


def read(paths: Iterable[Path]) -> tuple[list[Variable], list[str]]:
    """The variables of these files, and what has been assumed in reading them."""
    files = [file for path in paths if (file := _read(path)) is not None]
    files = [_with_its_commas_decided(file, files) for file in files]
    variables = [variable for file in files for variable in _variables(file)]
    notes = [f"in {file.path.name}, {note}" for file in files for note in file.contents.notes]
    return _with_shared_ports(variables), notes


def _read(path: Path) -> File | None:
    """A damaged file is kept by its name: if it passed as unrelated, a matrix would be missing."""
    try:
        with blaming(path.name):
            found = format_of(path)
            return File(path, found.name, found.read(path))
    except BilinlabError as error:
        if path.suffix in SCRIPTS:
            return None
        return File(path, "unknown", Contents({UNNAMED: Unreadable(error)}))


def _with_its_commas_decided(file: File, all_files: list[File]) -> File:
    """The lines 1,5 and 2,25 are one column or two. The other files may show the custom."""
    if file.contents.comma is not Comma.EITHER:
        return file
    customs = {each.contents.comma for each in all_files}
    if Comma.DECIMAL in customs and Comma.SEPARATOR not in customs:
        return file._replace(contents=read_table(file.path, Comma.DECIMAL))
    picks_unknowns = np.isin(np.asarray(file.contents.values[UNNAMED]), (0, 1)).all()
    if Comma.SEPARATOR not in customs or not picks_unknowns:
        file.contents.notes.append(
            "each comma may be a decimal mark, and is read as a separator of two columns; a point "
            "in any number settles that"
        )
    return file


def _variables(file: File) -> list[Variable]:
    key = file.path.name
    model, matrix = parse_name(key)

    def named(variable_key: str, name: str, value: Value) -> Variable:
        return Variable(variable_key, model, name, value, file.format, is_a_file=True)

    values = file.contents.values
    if UNNAMED in values:
        extras = [named(f"{key}:{name}", name, values[name]) for name in values if name != UNNAMED]
        return [named(key, matrix, values[UNNAMED]), *extras]

    inner = flattened(values, file.format)
    if len(inner) == 1:
        (only,) = inner
        return [named(key, matrix if looks_like_a_role(matrix) else only.name, only.value)]
    is_a_model = any(looks_like(variable.name, MAIN_ROLES) for variable in inner)
    if is_a_model and not looks_like_a_role(matrix):
        error = BilinlabError(f"{key}: it is a model of its own. To load it, pass that file.")
        return [named(key, key, Unreadable(error))]
    variables = [replace(named(f"{key}:{v.key}", v.name, v.value), is_a_file=False) for v in inner]
    if looks_like_a_role(matrix) and not any(looks_like_a_role(v.name) for v in inner):
        error = BilinlabError(f"{key}: none of its {len(inner)} variables is called {matrix}")
        variables.append(named(key, matrix, Unreadable(error)))
    return variables


def _with_shared_ports(variables: list[Variable]) -> list[Variable]:
    """A plain B.csv, or a file with no known name, joins the only model if that has a prefix."""
    models = {v.group for v in variables if looks_like(v.name, MAIN_ROLES)}
    if len(models) != 1:
        return variables
    (model,) = models
    present = {variable.name for variable in variables if variable.group == model}

    def joins(variable: Variable) -> bool:
        is_shared = looks_like(variable.name, PORTS) or not looks_like_a_role(variable.name)
        return not variable.group and is_shared and variable.name not in present

    return [replace(v, group=model) if joins(v) else v for v in variables]
