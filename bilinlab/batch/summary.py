"""All runs of a sweep in one table and one figure."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias, cast

import plotly.graph_objects as go

from ..analysis.error_tables import trouble
from ..io.disk import write_text
from ..plots.figures import error_against_order
from ..plots.pages import figure_html, page
from ..plots.style import LEGEND_COLUMN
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


def write_figure(path: Path, rows: list[SweepRow], varied: list[str]) -> None:
    """Write a page with the errors of all reduced models against their orders."""
    write_text(path, page("Error against order", [figure_html(sweep_figure(rows, varied))]))


def sweep_figure(rows: list[SweepRow], varied: list[str]) -> go.Figure:
    """A line for each method and setting. A parameter that sets the order runs along them."""
    measured = [row for row in rows if "model" in row and "order" in row]
    columns = [_column_of(name, measured) for name in varied]
    along_the_lines = _sets_the_order(measured, columns)
    naming = [column for column in columns if column != along_the_lines]
    named = [cast(Row, row | {"model": _line_name(row, naming)}) for row in measured]
    figure = error_against_order(named)
    # Long names need a column of their own.
    figure.update_layout(height=500, legend=LEGEND_COLUMN)
    return figure


def troubles(rows: list[SweepRow], varied: list[str]) -> list[str]:
    """A sentence on each reduced model that is unstable or has diverged."""
    measured = [row for row in rows if "model" in row and "order" in row]
    columns = [_column_of(name, measured) for name in varied]
    return [
        f"Warning: the model of order {row['order']} ({_line_name(row, columns)}) {trouble(row)}."
        for row in measured
        if trouble(row)
    ]


def _column_of(parameter: str, rows: list[SweepRow]) -> str:
    marked = f"{parameter} (parameter)"
    return marked if any(marked in row for row in rows) else parameter


def _line_name(row: SweepRow, columns: list[str]) -> str:
    method = re.sub(r"\(\d+\)$", "", str(row["model"]))  # FOInt(12) and FOInt(24) are one method
    settings = [f"{column.removesuffix(' (parameter)')} = {row[column]}" for column in columns]
    return ", ".join([method, *settings])


def _sets_the_order(rows: list[SweepRow], columns: list[str]) -> str | None:
    """Of the parameters whose values the order tells apart, the one with the most values."""
    candidates = []
    for column in columns:
        others = [other for other in columns if other != column]
        values_at: dict[tuple[str, object], set[str]] = defaultdict(set)
        for row in rows:
            values_at[_line_name(row, others), row["order"]].add(str(row[column]))
        if all(len(values) == 1 for values in values_at.values()):
            candidates.append(column)
    return max(candidates, key=lambda c: len({str(row[c]) for row in rows}), default=None)
