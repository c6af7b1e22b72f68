"""Find a model's matrices among the Matrix Market files of a folder.

A file's name tells its matrix: ``A.mtx``, ``model.A``, ``model_A.mtx`` and ``model.A.gz`` hold A.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..support.errors import FileError
from . import market
from .values import Value

# The names of a system's matrices.
ROLE = re.compile(r"[ABCDEKMN]|Ad\d*|N[pv]?\d+|N[pv]|C[pv]|tau", re.IGNORECASE)
# What follows the model in a file's name: a separator, the matrix, its number, and suffixes.
AFTER_MODEL = r"[._-][^._-]+(_\d+)?(\.mtx|\.mm)?(\.gz)?"


class FileName(NamedTuple):
    """What the name of a file says."""

    model: str
    matrix: str
    has_market_suffix: bool


def read_folder(folder: Path) -> dict[str, Value]:
    """The matrices, by name, of a folder that holds one model."""
    return _read_files(folder.iterdir())


def read_model(folder: Path, model: str) -> dict[str, Value]:
    """The matrices, by name, of the files whose names start with `model`."""
    pattern = re.compile(re.escape(model) + AFTER_MODEL)
    return _read_files(path for path in folder.iterdir() if pattern.fullmatch(path.name))


def _read_files(paths: Iterable[Path]) -> dict[str, Value]:
    found: dict[str, Path] = {}
    models = set()
    for path in sorted(paths):
        if path.name.startswith(".") or not path.is_file():
            continue
        name = _parse_name(path.name)
        # The name comes first: if a damaged file passed as unrelated, a matrix would be missing.
        if ROLE.fullmatch(name.matrix):
            models.add(name.model)
        elif not name.has_market_suffix and not market.is_market(path):
            continue
        if name.matrix in found or len(models) > 1:
            listed = ", ".join(file.name for file in [*found.values(), path])
            raise FileError(
                f"it holds more than one model ({listed}). "
                "Pass the folder with the start of the file names, as in 'folder/model'."
            )
        found[name.matrix] = path
    return {matrix: market.read(path) for matrix, path in found.items()}


def _parse_name(name: str) -> FileName:
    unzipped = re.sub(r"\.gz$", "", name, flags=re.IGNORECASE)
    stem = re.sub(r"\.(mtx|mm)$", "", unzipped, flags=re.IGNORECASE)
    joined = re.sub(r"_(\d+)$", r"\1", stem)  # N_1 is the matrix N1, not the matrix 1 of a model N
    *model, matrix = re.split(r"[._-]", joined)
    return FileName(model=".".join(model), matrix=matrix, has_market_suffix=stem != unzipped)
