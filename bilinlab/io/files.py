"""`load` and `save`: choose the format, and hand the work to its module."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

from ..core.system import BilinearSystem, SystemLike, as_any_system
from ..support.errors import BilinlabWarning, FileError, StructureError
from . import archive, manifest, matlab, sources
from .disk import as_path, atomic, blaming
from .recognition import Choices, Names, Reading, Unknowns, as_choices, interpret
from .values import Value, Variable, describe

# A saved workspace can hold hundreds of variables, which would bury a message.
MOST_LISTED = 40


def load(
    path: str | os.PathLike[str],
    names: Names | None = None,
    *,
    forced: Unknowns | None = None,
    observed: Unknowns | None = None,
    mirror: bool | None = None,
) -> BilinearSystem:
    """Read a system from a MAT file, an .npz file, or a folder with one file for each matrix.

    The structure follows from the names of the variables or files, in any letter case::

        structure      needed           optional
        first order    A, B             C, E, N, D
        time delay     A, Ad, tau, B    C, E, N, D
                       A_0, A_1, ... with their delays hA, and B
        second order   M, K, B          D (or E, or a square C, or alpha and beta),
                                        Cp (or C), Cv, Np (or N), Nv, feedthrough
        heat           K, B, and an E that `names` gives, for E x' = -K x + B u

    The names mean what they mean to `first_order`, `time_delay` and `second_order`. Spellings
    such as KMatrix, job_STIF2, A25, K_300, A_d and ``eqn.A_`` count. N may be a cell array, the
    variables N1, ..., Nm, one n × nm matrix or a 3-D array. A file that `save` wrote may hold any
    structure. Whatever could be part of the model is used, or named in a warning or an error.

    Parameters
    ----------
    path : str or path-like
        A MAT file of version 4 to 7.3, an .npz file, or a folder. The files in a folder may be
        Matrix Market, Harwell-Boeing, output of Abaqus or CalculiX, tables of text, lists of row,
        column and value, .npy, .npz or MAT. Of several models in a folder, pick one by any of its
        files, or by the start of their names, as in ``"folder/model"``.
    names : dict, optional
        Which variable plays which role of the table, where the file's own names do not say it:
        for example ``{"A": "Amat", "N": ["Nx", "Ny"], "B": np.ones(100), "D": None}``. A matrix
        supplies that role, None leaves a role empty or ignores a variable, and ``"sys.A"`` is the
        field A of the struct sys.
    forced : int or list of int, optional
        In place of B, the unknowns on which the inputs act, one for each. They count from 1, as
        in the files. If the export labels its rows, as those of Abaqus, ANSYS and CalculiX do, they
        may be pairs, as in ``[(node, dof)]``.
    observed : int or list of int, optional
        In place of C, the unknowns that are the outputs, likewise.
    mirror : bool, optional
        Whether each triangular n × n matrix is one half of a symmetric one. By default none is,
        and a triangular mass, damping or stiffness matrix gets a warning.

    Returns
    -------
    BilinearSystem
        The system that the file holds, without the fixed unknowns of an export. An initial state
        x0, or q0 and v0, is kept as its ``x0``.

    Raises
    ------
    FileError
        If the file is missing or damaged, if its matrices do not fit together, or if it has a
        sample time. If it is ambiguous, the message lists its variables and offers arguments
        with which it loads.
    TooLargeError
        If the contents would exceed the memory limit, ``BILINLAB_MAX_GB``.

    Warns
    -----
    BilinlabWarning
        For each assumption, such as C = Bᵀ for a missing C, and for unused variables that could
        be parts of the system.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import bilinlab as bl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(Path(folder, "stiffness.csv"), [[2, -1], [-1, 2]], delimiter=",")
    ...     np.save(Path(folder, "lumped.npy"), np.eye(2))
    ...     system = bl.load(folder, names={"M": "lumped"}, forced=1, observed=[1, 2])
    >>> system.order, system.inputs, system.outputs
    (2, 1, 2)
    """
    path = as_path(path)
    system, notices = system_at(path, as_choices(names, forced, observed, mirror))
    for notice in notices:
        warnings.warn(notice, BilinlabWarning, stacklevel=2)
    return system


def system_at(path: Path, choices: Choices) -> tuple[BilinearSystem, list[str]]:
    """What `load` returns, and what it warns of."""
    variables, reading = examine(path, choices)
    if reading.system is None:
        raise FileError(f"{path}: {_refusal(variables, reading, choices)}")
    return reading.system, [f"{path.name}: {notice}." for notice in reading.notices]


def examine(path: Path, choices: Choices) -> tuple[list[Variable], Reading]:
    """The variables at a path, and what they mean. It raises only if they cannot be read."""
    with blaming(path):
        source = sources.read(path)
        if source.own is None:
            reading = interpret(source.variables, choices)
            reading.notices[:0] = source.notes
        else:
            roles = dict.fromkeys(source.variables, "as saved")
            reading = Reading(roles, notices=[], system=manifest.decode(source.own))
            if choices != Choices(as_flags=choices.as_flags):
                reading.notices.append("it is in bilinlab's own format, so no option has an effect")
    return source.variables, reading


def _refusal(variables: list[Variable], reading: Reading, choices: Choices) -> str:
    held = ", ".join(f"{v.key} ({describe(v.value)})" for v in variables[:MOST_LISTED])
    sentences = [reading.problem, f"It holds: {held or 'nothing'}"]
    sentences += [f"Note: {notice}" for notice in reading.notices[:MOST_LISTED]]
    if reading.answers:
        answers = "; or with ".join(map(choices.spell, reading.answers))
        sentences.append(f"Say which is which: it loads with {answers}")
    else:
        sentences.append("The command bilinlab info shows how each part is read")
    return ". ".join(sentences) + "."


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
        ``.npz``, gives bilinlab's own format, from which `load` returns every structure exactly,
        with any parameters.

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
    system = as_any_system(system, "system")
    path = as_path(path)
    with atomic(path) as file:
        if path.suffix.lower() == ".mat":
            matlab.write(file, _variables_for_matlab(system))
        else:
            archive.write(file, manifest.encode(system))


def _variables_for_matlab(system: BilinearSystem) -> dict[str, Value]:
    """The matrices under their usual names, or the own format for a structure that has none."""
    try:
        return system.matrices() | ({} if system.x0 is None else {"x0": system.x0})
    except StructureError:
        return manifest.encode(system)
