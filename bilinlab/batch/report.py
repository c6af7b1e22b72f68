"""What `bilinlab reproduce` takes from an executed experiment: HTML to read, numbers to reuse."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from importlib.metadata import version
from typing import Any

from ..analysis.error_tables import error_table
from ..plots.columns import decoded
from ..plots.inputs import POLES_TITLE
from ..plots.pages import StoredFigure, figure_html
from ..plots.parts import ERROR_Y_AXIS
from ..support.tables import Table
from .claims import CLAIMS
from .experiments import CITATION, EXPERIMENTS, TERMS
from .results import as_strict_json
from .runner import Job, Outcome

PLOTLY_MIME = "application/vnd.plotly.v1+json"
SETUP_TAG = "setup"  # of the cell that shows `describe`


def introduction(runs: Mapping[str, tuple[Job, Outcome]]) -> list[str]:
    """The report's opening, as HTML: what it is, the verdict, and the terms."""
    return [
        f"<p>bilinlab {escape(version('bilinlab'))} computed this report. It repeats the "
        f"numerical examples of {CITATION}. The figures are numbered as in that paper.</p>",
        "<h2>Verdict</h2>",
        *_verdict(runs),
        "<h2>Terms</h2>",
        TERMS,
    ]


def _verdict(runs: Mapping[str, tuple[Job, Outcome]]) -> list[str]:
    """Each claim of the paper beside what this run has measured, with the differences first."""
    agreeing: list[list[str]] = []
    differing: list[list[str]] = []
    untested = []
    for name, (job, outcome) in runs.items():
        title = EXPERIMENTS[name].title
        if outcome.error or job.parameters:
            cause = "it failed" if outcome.error else "its parameters were changed"
            untested.append(f"<p>{title} is not compared with the paper, since {cause}.</p>")
            continue
        rows = {str(row["model"]): row for row in outcome.rows()}
        for claim in CLAIMS[name]:
            finding = claim.test(rows)
            cells = [title, claim.statement, f"{finding.measured} {claim.caveat}".strip()]
            (agreeing if finding.agrees else differing).append(cells)

    parts = []
    if total := len(agreeing) + len(differing):
        parts.append(
            f"<p><b>This run agrees with {len(agreeing)} of the {total} statements of the paper "
            "that we test.</b></p>"
        )
    for heading, found in (("What differs", differing), ("What agrees", agreeing)):
        if found:
            table = Table(("experiment", "the paper", "this run"), found)
            parts += [f"<h3>{heading}</h3>", table._repr_html_()]
    return parts + untested


def section(name: str, job: Job, outcome: Outcome) -> list[str]:
    """An experiment's part of the report, as HTML: its account, then its table and figures."""
    experiment = EXPERIMENTS[name]
    parts = [
        f"<h2>{experiment.title}</h2>",
        f'<p class="equation">{experiment.equation}</p>',
        f"<p>{experiment.choices}</p>",
    ]
    changes = ", ".join(f"{key} = {value}" for key, value in job.parameters.items())
    settings = f"with {escape(changes)}" if changes else "with its default parameters"
    parts.append(f"<p>The results are those of the notebook {name}, {settings}.</p>")
    if outcome.error:
        parts.append(f"<p><b>{escape(outcome.error)}</b></p>")
        return parts

    parts += outcome.html(SETUP_TAG)
    parts.append(error_table(outcome.rows())._repr_html_())
    if changes:
        parts.append("<p>The paper's claims refer to the default parameters.</p>")
    figures = numbered_figures(name, outcome)
    for (number, figure), caption in zip(figures.items(), experiment.captions(), strict=True):
        parts.append(
            f"<figure>{figure_html(figure)}"
            f"<figcaption><b>Figure {number}.</b> {caption}</figcaption></figure>"
        )
    for figure in outcome.outputs(PLOTLY_MIME)[len(figures) :]:
        parts.append(
            f"<figure>{figure_html(figure)}<figcaption><b>Our addition, not in the paper.</b> "
            f"{experiment.own_caption}</figcaption></figure>"
        )
    return parts


def numbered_figures(name: str, outcome: Outcome) -> dict[int, StoredFigure]:
    """An experiment's figures by the paper's numbers. Any figure of our own follows them."""
    return dict(zip(EXPERIMENTS[name].figure_numbers, outcome.outputs(PLOTLY_MIME), strict=False))


def numbers(job: Job, outcome: Outcome) -> dict[str, object]:
    """An experiment's parameters, its table and the data of its figures, ready for JSON."""
    figures = [
        {
            "title": figure["layout"]["meta"],
            "traces": [_trace_numbers(trace, figure["layout"]["meta"]) for trace in figure["data"]],
        }
        for figure in outcome.outputs(PLOTLY_MIME)
    ]
    return {"parameters": job.parameters, "errors": outcome.rows(), "figures": figures}


def _trace_numbers(trace: dict[str, Any], title: str) -> dict[str, object]:
    """One curve or heat map: whose it is, what it shows, and its coordinates as plain lists."""
    if title == POLES_TITLE:
        quantity = "real part of the rightmost pole"
    elif "z" in trace:
        quantity = "log10 error"
    elif trace.get("yaxis") == ERROR_Y_AXIS:
        quantity = "error"
    else:
        quantity = "response"
    found = {"model": trace["name"], "quantity": quantity}
    for axis in ("x", "y", "z"):
        if axis in trace:
            found[axis] = as_strict_json(decoded(trace[axis]))
    return found
