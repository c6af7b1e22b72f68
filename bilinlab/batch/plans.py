"""Read a sweep's YAML file into jobs."""

import itertools
import json
import math
from pathlib import Path
from typing import Any

import yaml

from ..io.disk import blaming
from ..support.errors import FileError, TooLargeError
from ..support.limits import require_memory
from .notebooks import shipped
from .parameters import require_known
from .runner import Job, read_notebook

MAX_RUNS = 10_000
KEYS = {"notebook": str, "grid": dict, "parameters": dict, "files": list}


class _Loader(yaml.SafeLoader):
    """Refuses what would otherwise lose a value silently, or grow without bound."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise FileError(
                f"a key is repeated in the block at line {node.start_mark.line + 1}. Keep one."
            )
        return mapping

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise FileError("it uses a YAML alias. Write the value out.")
        return super().compose_node(parent, index)


def read_plan(path: Path) -> tuple[list[Job], list[str]]:
    """One job for each combination in the grid, and the names of the parameters that vary."""
    with blaming(path):
        plan = _parse(path)
        grid, fixed = plan["grid"], plan.get("parameters", {})
        notebook = path.parent / plan["notebook"]
        if notebook.suffix != ".ipynb":
            require_known([plan["notebook"]], shipped(), "notebook")
            notebook = shipped()[plan["notebook"]]
        source, known = read_notebook(notebook)
        require_known([*grid, *fixed], known)
        for name, values in grid.items():
            if not isinstance(values, list) or not values or name in fixed:
                raise FileError(
                    f"grid: {name} needs a list of values, and no entry under parameters."
                )
        if (count := math.prod(map(len, grid.values()))) > MAX_RUNS:
            raise TooLargeError(
                f"its grid has {count} runs; split it into at most {MAX_RUNS} each."
            )
        files = _files(path.parent, plan.get("files", []))
        combinations = itertools.product(*grid.values())
        return [
            Job(source, fixed | dict(zip(grid, c, strict=True)), files) for c in combinations
        ], list(grid)


def _parse(path: Path) -> dict[str, Any]:
    try:
        plan = yaml.load(path.read_bytes(), _Loader)
    except yaml.YAMLError as error:
        raise FileError(f"it is not valid YAML in UTF-8: {' '.join(str(error).split())}") from None
    if not isinstance(plan, dict) or not plan.get("notebook") or not plan.get("grid"):
        raise FileError("it needs the keys notebook and grid, as in 'grid: {points: [2, 3]}'.")
    require_known(plan, KEYS, "key")
    plan = {key: value for key, value in plan.items() if value is not None}
    for key, value in plan.items():
        if not isinstance(value, KEYS[key]):
            raise FileError(f"{key} is {value!r}; make it a {KEYS[key].__name__}.")
    return json.loads(json.dumps(plan, default=str))  # YAML's dates become text again


def _files(base: Path, names: list[Any]) -> dict[str, bytes]:
    """Files and folders for the notebook's working folder, under their own names."""
    found = {}
    for source in (base / str(name) for name in names):
        for file in [p for p in source.rglob("*") if p.is_file()] if source.is_dir() else [source]:
            name = file.relative_to(source.parent).as_posix()
            if not file.is_file() or name in found or ".." in Path(name).parts:
                raise FileError(f"files: {file} is missing or its name is taken. Check the list.")
            found[name] = file
    size = sum(file.stat().st_size for file in found.values())
    require_memory(4 * size, "Sending the files", "Give the notebook an absolute path")
    return {name: file.read_bytes() for name, file in sorted(found.items())}
