"""Run a notebook through papermill, in a working folder of its own.

Papermill and nbformat are imported late. They take seconds to load, and every notebook that imports
`bilinlab.lab` would wait for them.
"""

from __future__ import annotations

import logging
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.disk import blaming
from ..support.errors import FileError
from ..support.types import Row
from .kernels import OwnKernel
from .parameters import assigned
from .results import RESULTS_MIME
from .watching import Watcher

if TYPE_CHECKING:
    from nbformat import NotebookNode

_CALL_OF_READ = re.compile(r"^[^#\n]*\bread\(\s*globals\(\)", re.MULTILINE)


@dataclass(frozen=True)
class Job:
    """All that a run needs, so that it can travel to a machine with another disk."""

    source: str  # the notebook's text
    parameters: dict[str, object]
    files: dict[str, bytes] = field(default_factory=dict)  # by path in the working folder


@dataclass(frozen=True)
class Outcome:
    """The executed notebook, the files that it wrote, and why it failed, if it did."""

    notebook: str
    files: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None

    def outputs(self, mime: str) -> list[dict[str, Any]]:
        """The notebook's outputs of one JSON media type, from top to bottom."""
        found = []
        for cell in _parsed(self.notebook).cells:
            for output in cell.get("outputs", ()):
                if mime in output.get("data", {}):
                    found.append(output["data"][mime])
        return found

    def html(self, tag: str) -> list[str]:
        """The HTML outputs of the cells with a tag."""
        cells = _parsed(self.notebook).cells
        tagged = [cell for cell in cells if tag in cell.metadata.get("tags", ())]
        data = [output.get("data", {}) for cell in tagged for output in cell.get("outputs", ())]
        return [bundle["text/html"] for bundle in data if "text/html" in bundle]

    def rows(self) -> list[Row]:
        """What the notebook recorded with `results`."""
        return [
            dict(zip(table["columns"], row, strict=True))
            for table in self.outputs(RESULTS_MIME)
            for row in table["rows"]
        ]


def read_notebook(path: Path) -> tuple[str, list[str]]:
    """A notebook's text without its outputs, and the names of its parameters."""
    with blaming(path):
        notebook = _parsed(path.read_text(encoding="utf-8-sig"))
        notebook.metadata.pop("widgets", None)
        parameter_cells = []
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = []
                cell.execution_count = None
            if "parameters" in cell.metadata.get("tags", ()):
                parameter_cells.append(cell.source)
        if not parameter_cells:
            raise FileError(
                "no cell has the tag 'parameters'. In JupyterLab, select the cell that sets the "
                "defaults, and add the tag in the Property Inspector (the gears at the right)."
            )
        names = assigned("\n".join(parameter_cells))
        if not names:
            raise FileError(
                "its cell with the tag 'parameters' sets none. Give each parameter a line of its "
                "own there, as in 'tol = 1e-3'."
            )
        return _as_text(notebook), names


def converts_parameters(source: str) -> bool:
    """Whether a notebook calls `parameters.read`, for which "1e-3" and 0.001 are the same."""
    cells = _parsed(source).cells
    return any(cell.cell_type == "code" and _CALL_OF_READ.search(cell.source) for cell in cells)


def execute(job: Job, label: str | None = None) -> Outcome:
    """Run a job; with a `label`, show a bar over its cells. A failure is part of the outcome."""
    # On Windows, a kernel that is still closing can keep the folder from being removed.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        source = Path(scratch, "in.ipynb")
        executed = Path(scratch, "out.ipynb")
        work = Path(scratch, "work")
        source.write_text(job.source, encoding="utf-8")
        _create_folder(work, job.files)

        error = _run_papermill(source, executed, work, job.parameters, label)

        notebook = _without_scratch_paths(executed if executed.exists() else source)
        return Outcome(notebook=notebook, files=_changed_files(work, job.files), error=error)


def _run_papermill(
    source: Path, executed: Path, work: Path, parameters: dict[str, object], label: str | None
) -> str | None:
    """Execute `source` in the folder `work`, save it as `executed`, and return any failure."""
    import papermill
    from nbclient.exceptions import DeadKernelError

    logging.getLogger("papermill").setLevel(logging.ERROR)
    watcher = Watcher()
    try:
        papermill.execute_notebook(
            source,
            executed,
            parameters,
            kernel_name="python3",
            language="python",
            progress_bar={"desc": label, "mininterval": 1} if label else False,
            request_save_on_cell_execute=False,
            kernel_manager_class=OwnKernel,
            store_widget_state=False,
            coalesce_streams=True,
            # Papermill's own `cwd` would change the folder of all threads.
            resources={"metadata": {"path": str(work)}},
            **watcher.hooks(),
        )
    except papermill.PapermillExecutionError as failure:
        cause = f"{failure.ename}: {failure.evalue}"
        if failure.ename == "CellExecutionError":  # papermill's word for a cause that it missed
            cause = watcher.error
        return f"cell {failure.exec_count} failed: {cause}"
    except Exception as failure:  # a kernel that died, or never started
        cause = f"{type(failure).__name__}: {failure}"
        if watcher.notebook is None or watcher.cells_started == 0:
            return cause
        # Papermill saves nothing in this case.
        executed.write_text(_as_text(watcher.notebook), encoding="utf-8")
        if isinstance(failure, DeadKernelError):
            cause += ". If it ran out of memory, use fewer workers or a smaller model."
        return f"{watcher.last_cell()} failed: {cause}"
    return None


def _without_scratch_paths(path: Path) -> str:
    """A notebook's text, less the temporary paths that papermill notes in it."""
    notebook = _parsed(path.read_text(encoding="utf-8"))
    notes = notebook.metadata.get("papermill", {})
    notes.pop("input_path", None)
    notes.pop("output_path", None)
    return _as_text(notebook)


def _parsed(text: str) -> NotebookNode:
    import nbformat

    return nbformat.reads(text, as_version=4)


def _as_text(notebook: NotebookNode) -> str:
    import nbformat

    return nbformat.writes(notebook)


def _create_folder(folder: Path, files: dict[str, bytes]) -> None:
    folder.mkdir()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _changed_files(folder: Path, given: dict[str, bytes]) -> dict[str, bytes]:
    """The files under `folder` that are new, or differ from those it was given."""
    changed = {}
    for path in folder.rglob("*"):
        if path.is_file():
            name = path.relative_to(folder).as_posix()
            content = path.read_bytes()
            if content != given.get(name):
                changed[name] = content
    return changed
