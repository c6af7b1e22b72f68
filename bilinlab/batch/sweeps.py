"""`bilinlab sweep`: one notebook over a grid of parameters, in parallel and resumable."""

import csv
import hashlib
import io
import json
import os
from concurrent.futures import Executor, as_completed
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..io.disk import as_path, atomic, blaming, write_text
from ..plots.figures import error_against_order
from ..support.checks import as_count
from ..support.executors import cores, require_executor
from ..support.progress import progress
from .plans import read_plan
from .reproduction import figure_html, page
from .runner import Job, Outcome, execute, local_executor

RECEIPT = "finished.json"


def sweep(
    plan: str | os.PathLike[str],
    out: str | os.PathLike[str],
    executor: Executor | None = None,
    workers: int | None = None,
) -> list[dict[str, Any]]:
    """Run a YAML plan, and write results.csv, errors.html and a folder for each run to `out`.

    Finished runs in `out` are reused, and a failed one does not stop the others. Without an
    `executor`, `workers` kernels run on this machine. Returns the rows of the CSV.
    """
    (jobs, varied), out = read_plan(as_path(plan, "plan")), as_path(out, "out")
    workers = cores() if workers is None else as_count(workers, "workers")
    if executor is not None:
        require_executor(executor)
    with blaming(out):
        (out / "runs").mkdir(parents=True, exist_ok=True)
    shared = [
        version("bilinlab"),
        jobs[0].source,
        {k: _digest(v) for k, v in jobs[0].files.items()},
    ]
    runs = {
        out
        / "runs"
        / _digest(json.dumps([shared, job.parameters], sort_keys=True).encode())[:12]: job
        for job in jobs
    }
    tables = {folder: rows for folder in runs if (rows := _finished(folder)) is not None}
    errors: dict[Path, str] = {}
    pending = [folder for folder in runs if folder not in tables]
    print(f"{len(runs)} runs: {len(tables)} already finished, {len(pending)} to do.", flush=True)
    with (
        nullcontext(executor) if executor else local_executor(workers) as pool,
        progress("Sweep") as report,
    ):
        futures = {pool.submit(execute, runs[folder]): folder for folder in pending}
        try:
            for future in as_completed(futures):
                folder = futures.pop(future)
                try:
                    outcome = future.result()
                except Exception as lost:  # the worker, not the notebook, failed
                    outcome = Outcome(runs[folder].source, {}, f"{type(lost).__name__}: {lost}")
                _store(folder, runs[folder], outcome)
                if outcome.error:
                    errors[folder] = outcome.error
                else:
                    tables[folder] = outcome.rows()
                report((len(tables) + len(errors)) / len(runs))
        finally:
            for future in futures:
                future.cancel()

    rows = []
    taken = {"run", "status", "message"}.union(*(row for table in tables.values() for row in table))
    for folder, job in runs.items():
        status = {"run": folder.name, "status": "failed" if folder in errors else "ok"}
        for row in tables.get(folder) or [{}]:
            # A parameter named like a result, such as the order asked for, keeps its own column.
            values = {f"{k} (parameter)" if k in taken else k: job.parameters[k] for k in varied}
            rows.append(status | values | row | {"message": errors.get(folder, "")})
    _summarise(rows, out)
    return rows


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _store(folder: Path, job: Job, outcome: Outcome) -> None:
    """Write a run's files and, last, a receipt with their checksums."""
    files = {f"files/{k}": v for k, v in outcome.files.items()}
    files["notebook.ipynb"] = outcome.notebook.encode()
    for name, data in files.items():
        with blaming(folder):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic(folder / name) as file:
            file.write(data)
    if not outcome.error:
        checksums = {name: _digest(data) for name, data in files.items()}
        write_text(
            folder / RECEIPT, json.dumps({"parameters": job.parameters, "sha256": checksums})
        )


def _finished(folder: Path) -> list[dict[str, Any]] | None:
    """A run's rows, if its receipt is there and matches its files."""
    try:
        checksums = json.loads((folder / RECEIPT).read_bytes())["sha256"]
        if checksums and all(_digest((folder / k).read_bytes()) == v for k, v in checksums.items()):
            return Outcome((folder / "notebook.ipynb").read_text("utf-8"), {}, None).rows()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    return None


def _summarise(rows: list[dict[str, Any]], out: Path) -> None:
    columns = sorted(
        dict.fromkeys(key for row in rows for key in row), key=lambda k: k == "message"
    )
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows(rows)
    write_text(out / "results.csv", text.getvalue())
    # FOInt(12) and FOInt(24) are one method, and so one line.
    measured = [
        row | {"model": str(row["model"]).split("(")[0]}
        for row in rows
        if {"model", "order"} <= set(row)
    ]
    figure = error_against_order(measured).update_traces(mode="markers")
    write_text(out / "errors.html", page("Error against order", [figure_html(figure)]))
