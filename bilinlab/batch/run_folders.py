"""The folder that each run of a sweep has, and the receipt that lets a sweep resume.

::

    notebook.ipynb    the executed notebook
    files/            what the notebook wrote
    finished.json     the receipt: the parameters, and a checksum of each file above

The receipt is written last, and only after a success, so a run that was cut short has none.
Folders on users' disks depend on the names and checksums being computed exactly as here.
"""

from __future__ import annotations

import hashlib
import json
from importlib.metadata import version
from pathlib import Path

from ..io.disk import atomic, blaming, write_text
from ..support.types import Row
from .runner import Job, Outcome

NOTEBOOK = "notebook.ipynb"
RECEIPT = "finished.json"
NAME_LENGTH = 12  # hexadecimal digits; among 10,000 runs, two names clash with a chance of 2e-7


def assign_folders(
    jobs: list[Job], parent: Path, equivalents: list[Job] | None = None
) -> dict[Path, Job]:
    """The jobs of one plan by their folders. Equal jobs share a folder, and so run once.

    A folder is named after all that decides the results, so a changed job gets a new one.
    Only if its entry of `equivalents` has finished does a job take that one's folder.
    """
    first = jobs[0]  # all jobs of a plan have the same notebook and files
    shared = [version("bilinlab"), first.source, _checksums(first.files)]

    def folder_of(job: Job) -> Path:
        description = json.dumps([shared, job.parameters], sort_keys=True)
        return parent / _checksum(description.encode())[:NAME_LENGTH]

    runs = {}
    for job, equivalent in zip(jobs, equivalents or jobs, strict=True):
        folder = folder_of(job)
        if equivalent != job and finished_rows(folder_of(equivalent)) is not None:
            folder = folder_of(equivalent)
        runs[folder] = job
    return runs


def store_run(folder: Path, job: Job, outcome: Outcome) -> None:
    """Write a run's files and, if it succeeded, its receipt."""
    files = {f"files/{name}": content for name, content in outcome.files.items()}
    files[NOTEBOOK] = outcome.notebook.encode()
    for name, content in files.items():
        with blaming(folder):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic(folder / name) as file:
            file.write(content)
    if not outcome.error:
        receipt = {"parameters": job.parameters, "sha256": _checksums(files)}
        write_text(folder / RECEIPT, json.dumps(receipt))


def finished_rows(folder: Path) -> list[Row] | None:
    """The rows of a finished run, or None if the run has to be done (again)."""
    try:
        if not _matches_receipt(folder):
            return None
        return Outcome(notebook=(folder / NOTEBOOK).read_text("utf-8")).rows()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None  # a file is missing, or the receipt is damaged


def _matches_receipt(folder: Path) -> bool:
    expected = json.loads((folder / RECEIPT).read_bytes())["sha256"]
    if not expected:
        return False
    return all(
        _checksum((folder / name).read_bytes()) == checksum for name, checksum in expected.items()
    )


def _checksums(files: dict[str, bytes]) -> dict[str, str]:
    return {name: _checksum(content) for name, content in files.items()}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
