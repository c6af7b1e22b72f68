"""`load` and `save`."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from ..core.system import BilinearSystem, as_system
from ..support.errors import BilinlabWarning, FileError, StructureError
from . import archive, market, matlab
from .disk import as_path, atomic, blaming
from .recognise import Variables, as_names, recognise


def load(path: str | os.PathLike[str], names: Mapping[str, Any] | None = None) -> BilinearSystem:
    """Read a system from a MAT file, an .npz file or a folder of Matrix Market files.

    The structure follows from the variables' names, in any letter case. Assumptions are
    announced with a `BilinlabWarning`; an ambiguous file raises and lists what it holds.

    Parameters
    ----------
    names : {role: variable}, optional
        For example {"A": "Amat", "N": ["Nx", "Ny"], "D": None}. None ignores a variable.
    """
    path, names = as_path(path), as_names(names)
    with blaming(path):
        variables, from_matlab = _read(path)
        if archive.MANIFEST in variables:
            return archive.decode(variables)
        file = Variables(variables, names, from_matlab)
        system = recognise(file)
    for notice in file.notices:
        warnings.warn(f"{path.name}: {notice}.", BilinlabWarning, stacklevel=2)
    return system


def _read(path: Path) -> tuple[dict[str, Any], bool]:
    if path.is_dir():
        return market.read_folder(list(path.iterdir())), False
    if not path.exists():
        prefix = re.compile(re.escape(path.name) + r"[._-][^._-]+(_\d+)?(\.mtx|\.mm)?(\.gz)?")
        if found := market.read_folder(
            [p for p in path.parent.iterdir() if prefix.fullmatch(p.name)]
        ):
            return found, False
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"PK"):
        return archive.read(path), False
    if version := matlab.version(head):
        return matlab.read(path, version), True
    if not head:
        raise FileError("the file is empty. Save or copy it again.")
    if head.startswith(b"MATLAB"):
        raise FileError("the MAT file is truncated. Save or copy it again.")
    if market.is_market(path):
        raise FileError("a Matrix Market file holds one matrix only. Pass its folder.")
    raise FileError("it is not a MAT or .npz file. Save the matrices with MATLAB's save -v7.")


def save(system: BilinearSystem, path: str | os.PathLike[str]) -> None:
    """Write a system, or a `Reduction`'s model, atomically.

    A path ending in .mat gives a MAT file; any other, by custom .npz, gives bilinlab's own
    format, from which `load` returns every structure exactly.
    """
    system, path = as_system(system, "system"), as_path(path)
    with atomic(path) as file:
        if path.suffix.lower() == ".mat":
            scipy.io.savemat(file, _for_matlab(system), do_compression=True)
        else:
            archive.write(file, archive.encode(system))


def _for_matlab(system: BilinearSystem) -> dict[str, Any]:
    try:
        variables = system.matrices()
    except StructureError:
        return archive.encode(system)
    for name in {"N", "Np", "Nv", "Ad"} & set(variables):
        matrices, variables[name] = variables[name], np.empty(len(variables[name]), object)
        for j, matrix in enumerate(matrices):
            variables[name][j] = matrix
    return variables
