"""What `bilinlab reproduce` takes from an executed experiment: HTML to read, numbers to reuse."""

from __future__ import annotations

import base64
from html import escape
from typing import Any

import numpy as np

from ..analysis.comparison import error_table
from ..plots.pages import StoredFigure, figure_html
from ..plots.parts import ERROR_Y_AXIS
from .results import as_strict_json
from .runner import Job, Outcome

PLOTLY_MIME = "application/vnd.plotly.v1+json"
PAPER_FIGURES = 3  # time, G1 and G2; a later figure only stands in for the panel


def section(name: str, job: Job, outcome: Outcome) -> list[str]:
    """An experiment's part of the report, as HTML: its settings, then its table and figures."""
    settings = "The paper's settings"
    if job.parameters:
        changes = ", ".join(f"{key} = {value}" for key, value in job.parameters.items())
        settings += f", with {escape(changes)}"
    parts = [f"<h2>{name}</h2><p>{settings}.</p>"]
    if outcome.error:
        parts.append(f"<p><b>{escape(outcome.error)}</b></p>")
        return parts
    parts.append(error_table(outcome.rows())._repr_html_())
    for figure in _figures(outcome):
        parts.append(f"<h3>{escape(_title(figure))}</h3>")
        parts.append(figure_html(figure))
    return parts


def numbers(job: Job, outcome: Outcome) -> dict[str, object]:
    """An experiment's parameters, its table and the data of its figures, ready for JSON."""
    figures = [
        {"title": _title(figure), "traces": [_trace_numbers(trace) for trace in figure["data"]]}
        for figure in _figures(outcome)
    ]
    return {"parameters": job.parameters, "errors": outcome.rows(), "figures": figures}


def _figures(outcome: Outcome) -> list[StoredFigure]:
    return outcome.outputs(PLOTLY_MIME)[:PAPER_FIGURES]


def _title(figure: StoredFigure) -> str:
    return figure["layout"]["meta"]


def _trace_numbers(trace: dict[str, Any]) -> dict[str, object]:
    """One curve or heat map: whose it is, what it shows, and its coordinates as plain lists."""
    if "z" in trace:
        quantity = "log10 error"
    elif trace.get("yaxis") == ERROR_Y_AXIS:
        quantity = "error"
    else:
        quantity = "response"
    found = {"model": trace["name"], "quantity": quantity}
    for axis in ("x", "y", "z"):
        if axis in trace:
            found[axis] = as_strict_json(_decoded(trace[axis]))
    return found


def _decoded(stored: object) -> object:
    """Plotly stores a list as it is, and an array as a dict with its bytes in base 64."""
    if not isinstance(stored, dict):
        return stored
    array = np.frombuffer(base64.b64decode(stored["bdata"]), stored["dtype"])
    if "shape" in stored:  # a vector has none
        return array.reshape([int(size) for size in stored["shape"].split(",")])
    return array
