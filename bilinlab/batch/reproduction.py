"""`bilinlab reproduce`: run the paper's experiments, and write a report that opens offline."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

import plotly.graph_objects as go

from ..analysis.error_tables import error_table
from ..io.disk import blaming, write_text
from ..plots.export import export, require_pictures
from ..plots.pages import page
from ..support.printing import say
from . import report
from .experiments import EXPERIMENTS
from .kernels import local_executor
from .notebooks import shipped
from .parameters import require_known
from .runner import Job, execute, read_notebook

TITLE = "Structure-preserving interpolation: the experiments"


def reproduce(
    names: list[str], parameters: Mapping[str, str], out: Path, figures: str | None = None
) -> list[str]:
    """Run the named experiments, or all three, and return a message for each that failed.

    The folder `out` gets NAME.ipynb and NAME.json for each experiment, figure_1.csv and so on
    for each figure, and one report.html. `figures` names a format for pictures of the figures.
    """
    require_known(names, EXPERIMENTS, "experiment")
    # All jobs are made first, so that a misspelt parameter fails before anything runs.
    jobs = {name: _job(name, parameters) for name in names or EXPERIMENTS}
    if figures is not None:
        require_pictures(figures)
    suffixes = ["csv"] if figures is None else ["csv", figures]
    with blaming(out):
        out.mkdir(parents=True, exist_ok=True)

    runs = {}
    sections = []
    failures = []
    for name, job in jobs.items():
        with local_executor(workers=1) as executor:  # so that an interruption ends the kernel
            outcome = executor.submit(execute, job, label=name).result()
        runs[name] = (job, outcome)
        notebook_path = out / f"{name}.ipynb"
        numbers_path = out / f"{name}.json"
        write_text(notebook_path, outcome.notebook)
        sections += report.section(name, job, outcome)
        if outcome.error:
            # These would belong to another run.
            numbers_path.unlink(missing_ok=True)
            for number in EXPERIMENTS[name].figure_numbers:
                (out / f"figure_{number}.csv").unlink(missing_ok=True)
            failures.append(f"{name}: {outcome.error} (see {notebook_path})")
        else:
            write_text(numbers_path, json.dumps(report.numbers(job, outcome), allow_nan=False))
            for number, figure in report.numbered_figures(name, outcome).items():
                for suffix in suffixes:
                    export(go.Figure(figure), out / f"figure_{number}.{suffix}")
            say(f"{name}\n{error_table(outcome.rows())}\n")

    report_path = out / "report.html"
    write_text(report_path, page(TITLE, report.introduction(runs) + sections))
    say(f"Report: {report_path}")
    return failures


def _job(name: str, parameters: Mapping[str, str]) -> Job:
    source, known = read_notebook(shipped()[name])
    require_known(parameters, known)
    return Job(source=source, parameters=dict(parameters))
