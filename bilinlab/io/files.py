"""`load` and `save`: choose the format, and hand the work to its module."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import NamedTuple

from ..core.system import BilinearSystem, SystemLike, as_system
from ..support.errors import BilinlabWarning, FileError, StructureError
from . import archive, folders, manifest, market, matlab
from .disk import as_path, atomic, blaming
from .recognise import recognise
from .values import Value
from .variables import Names, Variables, as_names


def load(path: str | os.PathLike[str], names: Names | None = None) -> BilinearSystem:
    """Read a system from a MAT file, an .npz file or a folder of Matrix Market files.

    The structure follows from the names of the variables, in any letter case::

        structure      needed           optional
        first order    A, B             C, E, N, D
        time delay     A, Ad, tau, B    C, E, N, D
        second order   M, K, B          D (or E), Cp (or C), Cv, Np (or N), Nv, feedthrough

    The names mean what they mean to `first_order`, `time_delay` and `second_order`. The
    variables may sit in one struct. N may be a cell array, the variables N1, ..., Nm, one
    n × nm matrix or a 3-D array. A file that `save` wrote may hold any structure.

    Parameters
    ----------
    path : str or path-like
        A MAT file of version 4 to 7.3, an .npz file, or a folder with files named like
        ``A.mtx``, ``model.A`` or ``model_A.mtx``, gzipped or not. ``"folder/model"`` picks one
        of several models in a folder.
    names : dict, optional
        Which variable plays which role of the table, where the file's own names do not say it:
        for example ``{"A": "Amat", "N": ["Nx", "Ny"], "D": None}``. None leaves a role empty,
        and ``"sys.A"`` is the field A of the struct sys.

    Returns
    -------
    BilinearSystem
        The system that the file holds.

    Raises
    ------
    FileError
        If the file is missing or damaged, or if its matrices do not fit together. If it is
        ambiguous, the message lists its variables and proposes a value for `names`.
    TooLargeError
        If the contents would exceed the memory limit, ``BILINLAB_MAX_GB``.

    Warns
    -----
    BilinlabWarning
        For each assumption, such as C = Bᵀ for a missing C, and for unused variables that look
        like parts of the system.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import bilinlab as bl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder) / "model.npz"
    ...     np.savez(path, Amat=-np.eye(3), N=np.eye(3), B=np.ones(3), C=np.ones((2, 3)))
    ...     system = bl.load(path, names={"A": "Amat"})
    >>> system.order, system.inputs, system.outputs
    (3, 1, 2)
    """
    path = as_path(path)
    names = as_names(names)
    with blaming(path):
        contents = _read(path)
        if manifest.VARIABLE in contents.variables:
            return manifest.decode(contents.variables)
        file = Variables(contents.variables, names, from_matlab=contents.from_matlab)
        system = recognise(file)
    for notice in file.notices:
        warnings.warn(f"{path.name}: {notice}.", BilinlabWarning, stacklevel=2)
    return system


def save(system: SystemLike, path: str | os.PathLike[str]) -> None:
    """Write a system to a file that `load` reads.

    The file is written completely or not at all, so a failure leaves an older file as it was.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        The system to write. Of a `Reduction`, only the reduced model is written.
    path : str or path-like
        A name that ends in ``.mat`` gives a MAT file. For a first-order, second-order or delay
        system its variables are those of ``system.matrices()``. Any other name, by custom
        ``.npz``, gives bilinlab's own format, from which `load` returns every structure exactly.

    Raises
    ------
    FileError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import bilinlab as bl
    >>> result = bl.interpolate(bl.examples.mass_spring(20), [(1j, 2j)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bl.save(result, Path(folder) / "rom.npz")
    ...     rom = bl.load(Path(folder) / "rom.npz")
    >>> rom.order
    4
    """
    system = as_system(system, "system")
    path = as_path(path)
    with atomic(path) as file:
        if path.suffix.lower() == ".mat":
            matlab.write(file, _variables_for_matlab(system))
        else:
            archive.write(file, manifest.encode(system))


class _Contents(NamedTuple):
    variables: dict[str, Value]
    from_matlab: bool = False


def _read(path: Path) -> _Contents:
    """The variables at a path. A file's first bytes tell its format; its suffix may be wrong."""
    if path.is_dir():
        return _Contents(folders.read_folder(path))
    if not path.exists():
        variables = folders.read_model(path.parent, model=path.name)
        if variables:
            return _Contents(variables)

    with path.open("rb") as file:
        head = file.read(matlab.HEADER_BYTES)
    if head.startswith(archive.SIGNATURE):
        return _Contents(archive.read(path))
    version = matlab.version_of(head)
    if version is not None:
        return _Contents(matlab.read(path, version), from_matlab=True)

    if not head:
        raise FileError("the file is empty. Save or copy it again.")
    if head.startswith(b"MATLAB"):
        raise FileError("the MAT file is truncated. Save or copy it again.")
    if market.is_market(path):
        raise FileError("a Matrix Market file holds one matrix only. Pass its folder.")
    raise FileError("it is not a MAT or .npz file. Save the matrices with MATLAB's save -v7.")


def _variables_for_matlab(system: BilinearSystem) -> dict[str, Value]:
    """The matrices under their usual names, or the own format for a structure that has none."""
    try:
        return system.matrices()
    except StructureError:
        return manifest.encode(system)
