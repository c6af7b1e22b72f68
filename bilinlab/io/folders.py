"""The variables of a folder that has one file for each matrix, in any mixture of formats.

A file's name tells its model and its matrix: ``A.mtx``, ``rail.A``, ``rail_A.csv`` and ``A_0``.
In ``railA.mtx``, only a ``railB.mtx`` beside it shows where the matrix begins.
"""

import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.errors import BilinlabError
from . import manifest
from .delimited import Comma
from .disk import blaming
from .formats import CALCULIX_ROLES, UNNAMED, Contents, format_of
from .recognition.naming import (
    MAIN_ROLES,
    PORTS,
    looks_like,
    looks_like_a_role,
    shared_starts,
    tag_of,
)
from .values import Unreadable, Value, Variable, flattened

SUFFIXES = re.compile(
    r"(\.(mtx|mm|txt|csv|tsv|dat|asc|npy|npz|mat|matrix|hb|rb|[rcip][suhzr]a|gz))+$", re.IGNORECASE
)
# Hidden files, backups, documents, pictures, scripts, logs and results, whatever they are called.
NO_MATRIX = re.compile(
    r"[.~].*|.*~|(readme|licen[cs]e|copying|notes?)\b.*|thumbs\.db|desktop\.ini"
    r"|.*\.(md|rst|tex|bib|pdf|docx?|html?|png|jpe?g|svg|eps|fig|py|jl|sh|ipynb|log|inp|bak)"
    r"|.*\.(sta|cvg|frd|12d|odb|msg|prt)",
    re.IGNORECASE,
)
SCRIPTS = (".m", ".c")  # but model.m and model.c may also hold M and C
SEPARATOR = r"[._ -]"
LABEL_SUFFIXES = (".mapping", ".dof")


class FileName(NamedTuple):
    """What the name of a file says. `model` is empty for a plain name."""

    model: str
    matrix: str


class File(NamedTuple):
    """A file that has been read."""

    path: Path
    format: str
    contents: Contents


def names_in(folder: Path) -> dict[str, FileName]:
    """What the name of each file says, beside the others."""
    names = {path.name: _parse_name(path.name) for path in folder.iterdir()}
    names |= _names_of_calculix(names)
    if any(_is_main(name.matrix) for name in names.values()):
        return names  # beside K and M, the files dK and dM are no model

    stems = {key: name.matrix for key, name in names.items() if not looks_like_a_role(name.matrix)}
    models = shared_starts(stems.values())
    for key, stem in stems.items():
        if stem in models:
            names[key] = FileName(models[stem], matrix=stem.removeprefix(models[stem]))
    return names


def _names_of_calculix(keys: Iterable[str]) -> dict[str, FileName]:
    """The matrices of a job differ in their suffix alone, which then tells the role."""
    parts = {key: os.path.splitext(key.removesuffix(".gz")) for key in keys}
    found = {
        key: FileName(model=job, matrix=CALCULIX_ROLES[suffix.lower()])
        for key, (job, suffix) in parts.items()
        if suffix.lower() in CALCULIX_ROLES
    }
    counts = Counter(name.model for name in found.values())
    return {key: name for key, name in found.items() if counts[name.model] > 1}


def _parse_name(name: str) -> FileName:
    """The matrix is the longest end of the name that looks like a role, if there is one."""
    stem = SUFFIXES.sub("", name)
    base, suffix = os.path.splitext(stem)
    if suffix.lower() in LABEL_SUFFIXES:  # their format tells what they are
        return FileName(model="", matrix=suffix)
    for candidate in (stem, base):  # the second is for an unknown suffix
        starts = [0, *(match.end() for match in re.finditer(SEPARATOR, candidate))]
        for start in starts:
            matrix = candidate[start:]
            if looks_like_a_role(matrix):
                return FileName(model=candidate[: max(start - 1, 0)], matrix=matrix)
    return FileName(model="", matrix=stem)


def files_in(folder: Path) -> list[Path]:
    """The files and the folders below that may hold parts of a model."""
    paths = sorted(path for path in folder.iterdir() if not NO_MATRIX.fullmatch(path.name))
    return [path for path in paths if not path.is_dir() or _holds_parts(path)]


def files_of(folder: Path, picked: FileName, key: str = "") -> list[Path]:
    """The same, without other models than that of the `picked` file, whose name is `key`."""
    all_names = names_in(folder)
    names = {path: all_names[path.name] for path in files_in(folder)}
    mains = [name for name in names.values() if _is_main(name.matrix)]
    other_models = {name.model for name in mains} - {picked.model}
    tags = {tag_of(name.matrix) or "" for name in names.values() if name.model == picked.model}
    has_delays = any(looks_like(name.matrix, ("hA", "tau")) for name in names.values())

    def tag_in(matrix: str) -> str:
        return max((tag for tag in tags if matrix.endswith(tag)), key=len, default="")

    def belongs(path: Path, name: FileName) -> bool:
        is_a_copy = name == picked and path.name != key
        tag = tag_in(name.matrix)
        has_another_tag = bool(key) and not has_delays and tag not in ("", tag_in(picked.matrix))
        return not (name.model in other_models or is_a_copy or has_another_tag)

    return [path for path, name in names.items() if belongs(path, name)]


def _is_main(matrix: str) -> bool:
    return looks_like(matrix, MAIN_ROLES)


def _holds_parts(folder: Path) -> bool:
    """Whether a folder has files that are named like matrices, but is no model of its own."""
    try:
        matrices = [name.matrix for name in names_in(folder).values()]
    except OSError:
        return False
    return any(map(looks_like_a_role, matrices)) and not any(map(_is_main, matrices))


def read(
    folder: Path, paths: Iterable[Path], known: File | None = None
) -> tuple[list[Variable], list[str]]:
    """The variables of these files of a folder, and what has been assumed in reading them.

    One of them may be `known` already.
    """
    names = names_in(folder)
    found = (known if known is not None and path == known.path else _read(path) for path in paths)
    files = [file for file in found if file is not None]
    files = [_with_its_commas_decided(file, files) for file in files]
    with_main = [file.path for file in files if _holds_a_main_matrix(file, names[file.path.name])]
    variables = [
        variable
        for file in files
        for variable in _variables(file, names[file.path.name], with_main == [file.path])
    ]
    notes = [f"in {file.path.name}, {note}" for file in files for note in file.contents.notes]
    return _with_shared_ports(variables), notes


def _read(path: Path) -> File | None:
    """A damaged file is kept by its name: if it passed as unrelated, a matrix would be missing."""
    try:
        with blaming(path.name):
            if path.is_dir():
                raise BilinlabError("it is a folder. Move its matrices up beside the others.")
            found = format_of(path)
            return File(path, found.name, found.read(path))
    except BilinlabError as error:
        if path.suffix in SCRIPTS and not looks_like_a_role(path.stem):
            return None
        return File(path, "unknown", Contents({UNNAMED: Unreadable(error)}))


def _with_its_commas_decided(file: File, all_files: list[File]) -> File:
    """The lines 1,5 and 2,25 are one column or two. The other files may show the custom."""
    if (other_reading := file.contents.with_decimal_commas) is None:
        return file
    customs = {each.contents.comma for each in all_files}
    picks_unknowns = bool(np.isin(np.asarray(file.contents.values[UNNAMED]), (0, 1)).all())
    if Comma.DECIMAL in customs and Comma.SEPARATOR not in customs:
        file = file._replace(contents=other_reading)
        reading, is_sure = "a decimal mark", not picks_unknowns
    else:
        reading, is_sure = "a separator", picks_unknowns and Comma.SEPARATOR in customs
    if not is_sure:
        file.contents.notes.append(
            f"each comma may be a decimal mark or separate two columns, and is read as {reading}; "
            "a point in any number settles that"
        )
    return file


def _holds_a_main_matrix(file: File, name: FileName) -> bool:
    inner = flattened(file.contents.values, file.format)
    if manifest.VARIABLE in file.contents.values:
        return False
    return any(map(_is_main, [name.matrix, *(v.name for v in inner)]))


def _variables(file: File, file_name: FileName, is_the_model: bool) -> list[Variable]:
    """A file with several variables gives them all, unless it is a model beside another one."""
    key = file.path.name
    model, matrix = file_name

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
    is_another_model = _holds_a_main_matrix(file, file_name) and not is_the_model
    if manifest.VARIABLE in values or (is_another_model and not looks_like_a_role(matrix)):
        error = BilinlabError(f"{key}: it is a model of its own. To load it, pass that file.")
        return [named(key, key, Unreadable(error))]
    variables = [replace(named(f"{key}:{v.key}", v.name, v.value), is_a_file=False) for v in inner]
    if looks_like_a_role(matrix) and not any(looks_like_a_role(v.name) for v in inner):
        error = BilinlabError(f"{key}: none of its {len(inner)} variables is called {matrix}")
        variables.append(named(key, matrix, Unreadable(error)))
    return variables


def _with_shared_ports(variables: list[Variable]) -> list[Variable]:
    """A plain B.csv, or a file with no known name, joins the only model if that has a prefix."""
    models = {v.group for v in variables if _is_main(v.name)}
    if len(models) != 1:
        return variables
    (model,) = models
    present = {variable.name for variable in variables if variable.group == model}

    def joins(variable: Variable) -> bool:
        is_shared = looks_like(variable.name, PORTS) or not looks_like_a_role(variable.name)
        return not variable.group and is_shared and variable.name not in present

    return [replace(v, group=model) if joins(v) else v for v in variables]
