"""Run a notebook through papermill, in this environment's kernel and a folder of its own."""

import logging
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakSet

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from ..io.disk import blaming
from .parameters import assigned
from .results import MIME

_KERNELS: WeakSet[Any] = WeakSet()


@dataclass(frozen=True)
class Job:
    """All that a run needs, so that it can travel to a machine with another disk."""

    source: str
    parameters: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """The executed notebook, the files that it wrote, and why it failed, if it did."""

    notebook: str
    files: dict[str, bytes]
    error: str | None

    def outputs(self, mime: str) -> list[Any]:
        cells = nbformat.reads(self.notebook, 4).cells
        data = (output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
        return [item[mime] for item in data if mime in item]

    def rows(self) -> list[dict[str, Any]]:
        """What the notebook recorded with `results`."""
        return [
            dict(zip(table["columns"], row, strict=True))
            for table in self.outputs(MIME)
            for row in table["rows"]
        ]


class _OwnKernel(AsyncKernelManager):
    """This interpreter, whatever a kernel named python3 may point to."""

    @property
    def kernel_spec(self) -> KernelSpec:
        _KERNELS.add(self)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        # Runs share the cores, and a bar would end up in the saved notebook.
        settings = {"BILINLAB_PROGRESS": "0", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        return KernelSpec(argv=[*command, "--log-level=ERROR"], language="python", env=settings)


def read_notebook(path: Path) -> tuple[str, list[str]]:
    """A notebook's text without its outputs, and the names of its parameters."""
    with blaming(path):
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), 4)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = [], None
        notebook.metadata.pop("widgets", None)
        cells = [c.source for c in notebook.cells if "parameters" in c.metadata.get("tags", ())]
        return nbformat.writes(notebook), assigned("\n".join(cells))


def execute(job: Job, label: str | None = None) -> Outcome:
    """Run a job; with a `label`, show a bar over its cells."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        source, target, work = (Path(name, part) for part in ("in.ipynb", "out.ipynb", "work"))
        source.write_text(job.source, encoding="utf-8")
        work.mkdir()
        for relative, content in job.files.items():
            (work / relative).parent.mkdir(parents=True, exist_ok=True)
            (work / relative).write_bytes(content)
        error = None
        try:
            papermill.execute_notebook(
                source,
                target,
                job.parameters,
                kernel_name="python3",
                language="python",
                progress_bar=bool(label) and {"desc": label, "mininterval": 1},
                request_save_on_cell_execute=False,
                kernel_manager_class=_OwnKernel,
                store_widget_state=False,
                coalesce_streams=True,
                resources={"metadata": {"path": str(work)}},
            )
        except papermill.PapermillExecutionError as failure:
            error = f"cell {failure.exec_count} failed: {failure.ename}: {failure.evalue}"
        except Exception as failure:  # a kernel that died, or never started
            error = f"{type(failure).__name__}: {failure}"
        notebook = nbformat.read(target if target.exists() else source, 4)
        for key in ("input_path", "output_path"):
            notebook.metadata.get("papermill", {}).pop(key, None)
        found = {
            p.relative_to(work).as_posix(): p.read_bytes() for p in work.rglob("*") if p.is_file()
        }
        written = {name: data for name, data in found.items() if job.files.get(name) != data}
        return Outcome(nbformat.writes(notebook), written, error)


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Threads that wait for kernels. An interruption ends the kernels too."""
    executor = ThreadPoolExecutor(workers)
    try:
        yield executor
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        for manager in list(_KERNELS):
            with suppress(AttributeError, OSError):
                manager.provisioner.process.kill()
        raise
    finally:
        executor.shutdown()
