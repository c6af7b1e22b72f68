"""`bilinlab sweep`: one notebook over a grid of parameters, in parallel and resumable."""

from __future__ import annotations

import os
from concurrent.futures import Executor, Future, as_completed
from contextlib import nullcontext
from pathlib import Path

from ..io.disk import as_path, blaming
from ..support.checks import as_count
from ..support.executors import cores, require_executor
from ..support.printing import say
from ..support.progress import progress
from .kernels import local_executor
from .plans import read_plan
from .run_folders import assign_folders, finished_rows, store_run
from .runner import Job, Outcome, execute
from .summary import RunResult, SweepRow, sweep_rows, troubles, write_figure, write_table


def sweep(
    plan: str | os.PathLike[str],
    out: str | os.PathLike[str],
    executor: Executor | None = None,
    workers: int | None = None,
) -> list[SweepRow]:
    """Run a notebook once for each combination of parameters, and gather its results.

    The plan is a YAML file. Only ``notebook`` and ``grid`` are required, and paths are relative
    to the plan's folder::

        notebook: heated_rod    # a shipped notebook, or a path that ends in .ipynb
        grid:                   # every combination of these values is one run
          points: [1, 2, 3]
          side: [right, two-sided]
        parameters:             # the same in all runs
          n: 500
        files: [model.mat]      # files and folders that each run finds in its working folder

    A value such as ``1e-3`` arrives as a number. Quoted and complex values arrive as text.
    The notebook records its numbers with `results`. A run that fails does not stop the others.
    A reduced model that is unstable or diverges is named, and crossed out in the figure.
    A second call repeats only the runs that failed, were cut short or have damaged files, as
    long as the notebook, the listed files and the version of bilinlab are the same.

    Parameters
    ----------
    plan : str or path-like
        The YAML file.
    out : str or path-like
        The folder for the table ``results.csv``, the figure ``errors.html`` and, under
        ``runs``, each run's executed notebook and the files that it wrote.
    executor : concurrent.futures.Executor, optional
        Where to run the notebooks, such as ``client.get_executor()`` of a Dask client. Its
        workers need bilinlab, but no shared disk. By default they run on this machine.
    workers : int, optional
        How many notebooks run at once if there is no `executor`. The default is one a core.

    Returns
    -------
    list of dict
        The rows of ``results.csv``. Each has "run" (the name of the run's folder), "status"
        ("ok" or "failed"), the parameters of the grid, the columns that the notebook recorded,
        and "message" (why the run failed, or empty). A parameter that is named like another
        column appears as, for instance, "order (parameter)", and a recorded "run", "status" or
        "message" as, for instance, "status (recorded)".

    Raises
    ------
    FileError
        If the plan is faulty, for instance if it names a parameter that the notebook lacks, or
        if `out` cannot be written.
    TooLargeError
        If the grid has more than 10,000 combinations, or the files do not fit in memory.

    Examples
    --------
    A notebook of two cells stands in for a real one, and the grid has a single point.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from nbformat import v4, write
    >>> from bilinlab import lab
    >>> work = "import bilinlab as bl; bl.lab.results([{'model': 'mine', 'order': 2 * k}])"
    >>> cells = [v4.new_code_cell("k = 1"), v4.new_code_cell(work)]
    >>> cells[0].metadata.tags = ["parameters"]
    >>> with TemporaryDirectory() as folder:
    ...     write(v4.new_notebook(cells=cells), Path(folder, "mine.ipynb"))
    ...     plan = Path(folder, "plan.yml")
    ...     _ = plan.write_text("{notebook: mine.ipynb, grid: {k: [3]}}")
    ...     rows = lab.sweep(plan, Path(folder, "out"))
    1 runs: 0 already finished, 1 to do.
    >>> [(row["status"], row["k"], row["order"]) for row in rows]
    [('ok', 3, 6)]
    """
    planned = read_plan(as_path(plan, "plan"))
    out = as_path(out, "out")
    workers = cores() if workers is None else as_count(workers, "workers")
    if executor is not None:
        require_executor(executor)
    with blaming(out):
        (out / "runs").mkdir(parents=True, exist_ok=True)

    runs = assign_folders(planned.jobs, out / "runs", planned.equivalents)
    done = _finished_earlier(runs)
    pending = {folder: job for folder, job in runs.items() if folder not in done}
    say(f"{len(runs)} runs: {len(done)} already finished, {len(pending)} to do.")

    # The caller's executor is theirs to shut down.
    with local_executor(workers) if executor is None else nullcontext(executor) as pool:
        done |= _run_and_store(pending, pool, total=len(runs))

    rows = sweep_rows(runs, done, planned.varied)
    write_table(out / "results.csv", rows)
    write_figure(out / "errors.html", rows, planned.varied)
    for sentence in troubles(rows, planned.varied):
        say(sentence)
    return rows


def _finished_earlier(runs: dict[Path, Job]) -> dict[Path, RunResult]:
    done = {}
    for folder in runs:
        rows = finished_rows(folder)
        if rows is not None:
            done[folder] = RunResult(rows=rows)
    return done


def _run_and_store(pending: dict[Path, Job], pool: Executor, total: int) -> dict[Path, RunResult]:
    """Store each run as soon as it ends, so that an interruption loses only those under way."""
    done = {}
    with progress("Sweep") as report:
        futures = {pool.submit(execute, job): folder for folder, job in pending.items()}
        try:
            for future in as_completed(futures):
                folder = futures.pop(future)  # which also frees its outcome after this turn
                job = pending[folder]
                outcome = _outcome(future, job)
                store_run(folder, job, outcome)
                if outcome.error:
                    done[folder] = RunResult(error=outcome.error)
                else:
                    done[folder] = RunResult(rows=outcome.rows())
                report((total - len(futures)) / total)
        finally:
            for future in futures:
                future.cancel()
    return done


def _outcome(future: Future[Outcome], job: Job) -> Outcome:
    try:
        return future.result()
    except Exception as failure:  # the worker, not the notebook, failed
        return Outcome(notebook=job.source, error=f"{type(failure).__name__}: {failure}")
