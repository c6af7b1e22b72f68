"""`bilinlab reproduce`: run the paper's experiments, and write a report that opens offline."""

import base64
import json
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import plotly.io
from plotly.offline import get_plotlyjs

from ..analysis.comparison import error_table
from ..io.disk import blaming, write_text
from .notebooks import EXPERIMENTS, shipped
from .parameters import require_known
from .results import plain
from .runner import Job, Outcome, execute, local_executor, read_notebook

PLOTLY = "application/vnd.plotly.v1+json"
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,">
<style>
body {{font-family: sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #222}}
table {{border-collapse: collapse; font-size: 14px}}
td, th {{padding: 4px 10px; border-bottom: 1px solid #ddd}}
</style><script>{plotly}</script></head>
<body><h1>{title}</h1>
{body}
</body></html>
"""


def page(title: str, parts: list[str]) -> str:
    return PAGE.format(title=escape(title), plotly=get_plotlyjs(), body="\n".join(parts))


def figure_html(figure: Any) -> str:
    return plotly.io.to_html(figure, include_plotlyjs=False, full_html=False, validate=False)


def reproduce(names: list[str], parameters: dict[str, str], out: Path) -> list[str]:
    """Run the named experiments, or all three. Returns the failures."""
    require_known(names, EXPERIMENTS, "experiment")
    jobs = {}
    for name in names or EXPERIMENTS:
        source, known = read_notebook(shipped()[name])
        require_known(parameters, known)
        jobs[name] = Job(source, parameters)
    with blaming(out):
        out.mkdir(parents=True, exist_ok=True)
    parts, failures = [], []
    for name, job in jobs.items():
        with local_executor(1) as executor:
            outcome = executor.submit(execute, job, name).result()
        write_text(out / f"{name}.ipynb", outcome.notebook)
        parts += _section(name, job, outcome)
        if outcome.error:
            (out / f"{name}.json").unlink(missing_ok=True)  # it would belong to another run
            failures.append(f"{name}: {outcome.error} (see {out / name}.ipynb)")
            continue
        figures = [_numbers(figure) for figure in _figures(outcome)]
        numbers = {"parameters": parameters, "errors": outcome.rows(), "figures": figures}
        write_text(out / f"{name}.json", json.dumps(numbers, allow_nan=False))
        print(f"{name}\n{error_table(outcome.rows())}\n", flush=True)
    write_text(
        out / "report.html", page("Structure-preserving interpolation: the experiments", parts)
    )
    print(f"Report: {out / 'report.html'}")
    return failures


def _figures(outcome: Outcome) -> list[Any]:
    """The paper's three figures; a later one stands in for the panel."""
    return outcome.outputs(PLOTLY)[:3]


def _section(name: str, job: Job, outcome: Outcome) -> list[str]:
    changes = ", ".join(f"{key} = {value}" for key, value in job.parameters.items())
    parts = [
        f"<h2>{name}</h2><p>The paper's settings{escape(changes and f', with {changes}')}.</p>"
    ]
    if outcome.error:
        return [*parts, f"<p><b>{escape(outcome.error)}</b></p>"]
    parts.append(error_table(outcome.rows())._repr_html_())
    for figure in _figures(outcome):
        parts += [f"<h3>{escape(figure['layout']['meta'])}</h3>", figure_html(figure)]
    return parts


def _numbers(figure: Any) -> dict[str, Any]:
    """A figure's data as plain lists; plotly stores arrays in base 64."""

    def decoded(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        shape = [int(size) for size in value.get("shape", "-1").split(",")]
        return np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"]).reshape(shape)

    traces = [
        {
            "model": trace["name"],
            "quantity": "log10 error"
            if "z" in trace
            else "error"
            if trace.get("yaxis") == "y2"
            else "response",
            **{axis: plain(decoded(trace[axis])) for axis in "xyz" if axis in trace},
        }
        for trace in figure["data"]
    ]
    return {"title": figure["layout"]["meta"], "traces": traces}
