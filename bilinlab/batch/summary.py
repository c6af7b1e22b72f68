"""All runs of a sweep in one table and one figure."""

from __future__ import annotations

import csv
import io
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias, cast

from ..io.disk import write_text
from ..plots.figures import error_against_order
from ..plots.pages import figure_html, page
from ..support.types import Row
from .results import column_names
from .runner import Job

#: One row of a sweep's table. Unlike a result, a parameter may also be a list or a dict.
SweepRow: TypeAlias = dict[str, object]

OWN_COLUMNS = ("run", "status", "message")
FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet computes a cell that begins with one


@dataclass(frozen=True)
class RunResult:
    """The rows that a run recorded, or why it failed."""

    rows: list[Row] = field(default_factory=list)
    error: str = ""


def sweep_rows(
    runs: dict[Path, Job], done: dict[Path, RunResult], varied: list[str]
) -> list[SweepRow]:
    """Each recorded row, with its run, status, varied parameters and message."""
    recorded_names = column_names(row for result in done.values() for row in result.rows)
    recorded_columns = _columns(recorded_names, taken=OWN_COLUMNS, mark="recorded")
    # A parameter named like a result, such as the order asked for, keeps its own column.
    taken = {*OWN_COLUMNS, *recorded_columns.values()}
    parameter_columns = _columns(varied, taken=taken, mark="parameter")

    rows = []
    for folder, job in runs.items():
        result = done[folder]
        about_run: SweepRow = {"run": folder.name, "status": "failed" if result.error else "ok"}
        for name, column in parameter_columns.items():
            about_run[column] = job.parameters[name]
        # A run that failed or recorded nothing still gets a row.
        for recorded in result.rows or [{}]:
            cells = {recorded_columns[name]: value for name, value in recorded.items()}
            rows.append({**about_run, **cells, "message": result.error})
    return rows


def _columns(names: list[str], taken: Collection[str], mark: str) -> dict[str, str]:
    """The column for each name: the name itself or, if that is taken, "name (mark)"."""
    columns = {}
    for name in names:
        column = name
        while column in taken or (column != name and column in names):
            column += f" ({mark})"
        columns[name] = column
    return columns


def write_table(path: Path, rows: list[SweepRow]) -> None:
    """Write the rows as CSV, with the long messages in the last column."""
    columns = column_names(rows)
    columns.remove("message")
    columns.append("message")
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_guarded(column) for column in columns)
    for row in rows:
        writer.writerow(_guarded(row.get(column)) for column in columns)
    write_text(path, text.getvalue())


def _guarded(value: object) -> object:
    """Text that would open as a formula gets an apostrophe in front. A number is left alone."""
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return f"'{value}"
    return value


def write_figure(path: Path, rows: list[SweepRow]) -> None:
    """Write a page with the errors of all reduced models against their orders."""
    measured = []
    for row in rows:
        if "model" in row and "order" in row:
            # FOInt(12) and FOInt(24) are one method, and so share a legend entry.
            method = str(row["model"]).split("(")[0]
            measured.append(cast(Row, row | {"model": method}))
    figure = error_against_order(measured)
    # Neighbours in order may differ in any parameter, so no line joins them.
    figure.update_traces(mode="markers")
    write_text(path, page("Error against order", [figure_html(figure)]))
