"""Read a sweep's YAML file into jobs."""

from __future__ import annotations

import itertools
import json
import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ..io.disk import blaming
from ..support.errors import BilinlabWarning, FileError, TooLargeError
from ..support.limits import require_memory
from .notebooks import shipped
from .parameters import require_known
from .plan_yaml import PlanLoader, StrictLoader
from .runner import Job, converts_parameters, read_notebook

MAX_RUNS = 10_000  # each run starts a kernel, so a larger grid is most likely a slip
FILE_COPIES = 4  # room for the copies that sending a file to a worker makes
KEY_TYPES = {"notebook": str, "grid": dict, "parameters": dict, "files": list}

_COMPLEX = re.compile(r"[-+]?\.?\d[-+.\de ]*[ij]")  # such as 2j and 1 - 0.5i


@dataclass(frozen=True)
class Plan:
    """One job for each combination in the grid, and the names of the parameters that vary.

    Version 0.1.0 passed numbers such as 1e-3 as text, and named its folders after that text.
    `equivalents` holds, for each job, the one with such text if that gives the same results.
    Otherwise it holds the job itself.
    """

    jobs: list[Job]
    equivalents: list[Job]
    varied: list[str]


def read_plan(path: Path) -> Plan:
    """Read and check a plan. The paths in it are relative to its own folder."""
    with blaming(path):
        entries = _read_entries(path, PlanLoader)
        as_text = _read_entries(path, StrictLoader)
        grid = entries["grid"]
        fixed = entries.get("parameters", {})
        source, known = read_notebook(_find_notebook(path.parent, entries["notebook"]))
        require_known([*grid, *fixed], known)
        _check_grid(grid, fixed)
        files = _read_files(path.parent, as_text.get("files", []))  # a folder may be named 1e3

    jobs = _jobs(entries, source, files)
    if converts_parameters(source):
        return Plan(jobs=jobs, equivalents=_jobs(as_text, source, files), varied=list(grid))
    _warn_of_complex_text(path, entries)
    return Plan(jobs=jobs, equivalents=jobs, varied=list(grid))


def _jobs(entries: dict[str, Any], source: str, files: dict[str, bytes]) -> list[Job]:
    grid = entries["grid"]
    fixed = entries.get("parameters", {})
    jobs = []
    for combination in itertools.product(*grid.values()):
        chosen = dict(zip(grid, combination, strict=True))
        jobs.append(Job(source=source, parameters=fixed | chosen, files=files))
    return jobs


def _warn_of_complex_text(path: Path, entries: dict[str, Any]) -> None:
    """YAML has no complex numbers, and to a notebook that expects one, 2 * "1j" is "1j1j"."""
    values = entries["grid"] | entries.get("parameters", {})
    for name, value in values.items():
        if _holds_complex_text(value):
            warnings.warn(
                f"{path}: {name} reaches the notebook as text, since YAML has no complex numbers. "
                f"Convert it there, with lab.parameters.read or complex({name}).",
                BilinlabWarning,
                stacklevel=4,  # the caller of `sweep`
            )


def _holds_complex_text(value: object) -> bool:
    if isinstance(value, list):
        return any(_holds_complex_text(item) for item in value)
    return isinstance(value, str) and _COMPLEX.fullmatch(value) is not None


def _read_entries(path: Path, loader: type[StrictLoader]) -> dict[str, Any]:
    """The plan's top-level entries, each of the type that KEY_TYPES asks for."""
    try:
        document = yaml.load(path.read_bytes(), loader)
    except yaml.YAMLError as error:
        one_line = " ".join(str(error).split())
        raise FileError(f"it is not valid YAML in UTF-8: {one_line}") from None
    if not isinstance(document, dict) or not document.get("notebook") or not document.get("grid"):
        raise FileError("it needs the keys notebook and grid, as in 'grid: {points: [2, 3]}'.")
    require_known(document, KEY_TYPES, "key")

    entries = {key: value for key, value in document.items() if value is not None}
    for key, value in entries.items():
        if not isinstance(value, KEY_TYPES[key]):
            raise FileError(f"{key} is {value!r}; make it a {KEY_TYPES[key].__name__}.")
    # YAML reads 2020-01-01 as a date. The way through JSON turns such values back into text.
    return json.loads(json.dumps(entries, default=str))


def _find_notebook(base: Path, name: str) -> Path:
    """A notebook of the user's if `name` ends in .ipynb, and otherwise a shipped one."""
    path = base / name
    if path.suffix == ".ipynb":
        return path
    require_known([name], shipped(), "notebook")
    return shipped()[name]


def _check_grid(grid: dict[str, list[object]], fixed: dict[str, object]) -> None:
    for name, values in grid.items():
        if not isinstance(values, list) or not values or name in fixed:
            raise FileError(f"grid: {name} needs a list of values, and no entry under parameters.")
    runs = math.prod(len(values) for values in grid.values())
    if runs > MAX_RUNS:
        raise TooLargeError(f"its grid has {runs} runs; split it into at most {MAX_RUNS} each.")


def _read_files(base: Path, listed: list[object]) -> dict[str, bytes]:
    """The listed files and folders, by the paths that they get in the working folder.

    Each keeps only its own name: data/a.mat becomes a.mat, and data/mesh/ becomes mesh/.
    """
    found = {}
    for entry in listed:
        source = base / str(entry)
        for file in _files_at(source):
            name = file.relative_to(source.parent).as_posix()
            leaves_folder = ".." in Path(name).parts
            if not file.is_file() or name in found or leaves_folder:
                raise FileError(f"files: {file} is missing or its name is taken. Check the list.")
            found[name] = file
    size = sum(file.stat().st_size for file in found.values())
    require_memory(FILE_COPIES * size, "Sending the files", "Give the notebook an absolute path")
    return {name: file.read_bytes() for name, file in sorted(found.items())}


def _files_at(source: Path) -> list[Path]:
    if source.is_dir():
        return [path for path in source.rglob("*") if path.is_file()]
    return [source]
