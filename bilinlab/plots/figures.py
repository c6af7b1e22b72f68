"""Plotly figures. They bring their own white ground, so they read alike in any theme."""

import html
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..analysis.comparison import Comparison
from ..analysis.simulation import Trajectory
from ..support.checks import as_choice
from ..support.errors import BilinlabError
from ..support.types import Array

# Okabe and Ito's colours, each with its own dash, for readers who cannot tell colours apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("dash", "dashdot", "dot", "longdash", "longdashdot", "solid")
FULL = {"color": "#222222", "width": 2.5}
FLOOR = 1e-17  # an error of exactly 0 has no place on a logarithmic axis
OMEGA = "frequency ω (rad/s)"
TITLES = {"time": "Time response and its error", "G1": "G1 and its error", "G2": "Error of G2"}
LOG_AXIS = {"type": "log", "exponentformat": "power", "showexponent": "all"}
_AXIS = {"gridcolor": "#e4e4e4", "linecolor": "#888888", "zeroline": False, "automargin": True}
TEMPLATE = go.layout.Template(
    layout={
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "font": {"color": "#222222", "size": 12},
        "xaxis": _AXIS | {"ticks": "outside", "title": {"standoff": 6}},
        "yaxis": _AXIS | {"ticks": "outside", "title": {"standoff": 6}},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "margin": {"l": 60, "r": 20, "t": 40, "b": 45},
    }
)


def lines() -> Iterator[dict[str, Any]]:
    """One line style for each reduced model."""
    styles = ({"color": c, "dash": d, "width": 2} for c, d in zip(COLOURS, DASHES, strict=True))
    return itertools.cycle(styles)


def label(text: object) -> str:
    """Text that plotly shows as it is, though it reads some HTML and LaTeX."""
    return html.escape(str(text), quote=False).replace("$", "&#36;")


def response_and_error(kind: str, stacked: bool) -> go.Figure:
    """Empty axes for a response ("time" or "G1") and its relative error."""
    figure = (
        make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.05)
        if stacked
        else make_subplots(1, 2, horizontal_spacing=0.12)
    )
    figure.update_layout(template=TEMPLATE, height=380, hovermode="x")
    figure.update_xaxes(title_text="time t" if kind == "time" else OMEGA)
    if kind == "time":
        figure.update_layout(yaxis_title_text="output y")
    else:
        figure.update_xaxes(LOG_AXIS | {"dtick": 1})
        figure.update_layout(yaxis=LOG_AXIS | {"title": "|G<sub>1</sub>|"})
    if stacked:
        figure.update_layout(xaxis_title_text=None)
    return figure.update_layout(yaxis2=LOG_AXIS | {"title": "relative error"})


def curve(name: str, line: Mapping[str, Any], error: bool = False, **data: Any) -> go.Scatter:
    """A line on the response's axes, or on the error's."""
    axes = {"xaxis": "x2", "yaxis": "y2", "showlegend": False} if error else {}
    options = {"mode": "lines", "name": label(name), "legendgroup": label(name), "line": line}
    return go.Scatter(options | axes | data, hovertemplate="%{y:.3~g}")


def joined(trajectory: Trajectory) -> tuple[Array, Array]:
    """All outputs as one line with gaps, and so one legend entry."""
    gaps = np.full((1, trajectory.y.shape[1]), np.nan)
    y = np.r_[trajectory.y.real, gaps].ravel(order="F")
    return np.tile(np.r_[trajectory.t, np.nan], gaps.size), y


def time_range(y: Array) -> list[float]:
    """The full model's range, which a diverging model must not stretch."""
    lo, hi = float(np.nanmin(y.real)), float(np.nanmax(y.real))
    pad = 0.25 * (hi - lo) or 1.0
    return [lo - pad, hi + pad]


def visible(errors: Array) -> Array:
    """Errors for a logarithmic axis; an exact 0, as at t = 0, is left out."""
    return np.where(errors == 0, np.nan, np.maximum(errors, FLOOR))


def exponents(errors: Array) -> Array:
    """A G2 error map with ω1 across and ω2 upward."""
    return np.log10(np.clip(errors.T, FLOOR, 1 / FLOOR)).astype(np.float32)


def error_maps(omega: Array, maps: Mapping[str, Array]) -> go.Figure:
    """G2 error maps side by side, on one colour scale."""
    columns = min(len(maps), 3)
    rows = -(-len(maps) // columns)
    titles = [label(name) for name in maps]
    figure = make_subplots(rows, columns, subplot_titles=titles, horizontal_spacing=0.06)
    hover = "ω1 %{x:.3~g}, ω2 %{y:.3~g}: 10<sup>%{z:.1f}</sup><extra></extra>"
    for i, (name, errors) in enumerate(maps.items()):
        trace = go.Heatmap(x=omega, y=omega, z=exponents(errors), name=label(name))
        trace.update(coloraxis="coloraxis", hovertemplate=hover)
        figure.add_trace(trace, i // columns + 1, i % columns + 1)
    span = np.log10(omega[[0, -1]]).tolist()
    axis = LOG_AXIS | {"dtick": 1 if span[1] - span[0] < 6 else 2, "range": span}
    figure.update_xaxes(axis | {"title": "ω<sub>1</sub> (rad/s)"}).update_yaxes(axis)
    figure.update_yaxes(title_text="ω<sub>2</sub> (rad/s)", col=1).update_annotations(font_size=13)
    bar = {"title": {"text": "log<sub>10</sub> of the relative error", "side": "right"}}
    colours = {"colorscale": "Viridis", "colorbar": bar | {"thickness": 14}}
    return figure.update_layout(template=TEMPLATE, height=350 * rows, coloraxis=colours)


def comparison_figure(comparison: Comparison, kind: str) -> go.Figure:
    """One of the paper's three figures."""
    kind, omega = as_choice(kind, "kind", TITLES), comparison.omega
    if kind == "G2":
        maps = {name: model.g2_error for name, model in comparison.models.items()}
        return error_maps(omega, maps).update_layout(meta=TITLES[kind])
    figure, full = response_and_error(kind, stacked=False), comparison.full
    figure.update_layout(meta=TITLES[kind])
    models = [("full model", full), *comparison.models.items()]
    for (name, model), line in zip(models, itertools.chain([FULL], lines()), strict=False):
        if kind == "G1":
            response, x, errors = (omega, model.magnitude), omega, model.g1_error
        elif model.trajectory is None or model.time_error is None:
            raise BilinlabError('kind is "time", but nothing was simulated; give compare u and t.')
        else:
            x, errors = model.trajectory.t, model.time_error
            response = joined(model.trajectory)
            if model is full:
                figure.update_layout(yaxis_range=time_range(model.trajectory.y))
        figure.add_trace(curve(name, line, x=response[0], y=response[1]))
        if model is not full:
            figure.add_trace(
                curve(
                    name,
                    line | {"dash": "solid", "width": 1.5} if kind == "time" else line,
                    True,
                    x=x,
                    y=visible(errors),
                )
            )
    return figure


def error_against_order(
    rows: Sequence[Mapping[str, Any]], errors: Sequence[str] = ("G1", "G2")
) -> go.Figure:
    """One panel for each error, one line for each model, from rows like `Comparison.rows()`."""
    figure = make_subplots(1, len(errors), horizontal_spacing=0.1)
    names = dict.fromkeys(row["model"] for row in rows)
    symbols = itertools.cycle(("circle", "square", "diamond", "triangle-up", "x", "star"))
    for name, line, symbol in zip(names, lines(), symbols, strict=False):
        own = sorted((row for row in rows if row["model"] == name), key=lambda row: row["order"])
        for column, key in enumerate(errors, 1):
            trace = curve(name, line, x=[r["order"] for r in own], y=[r.get(key) for r in own])
            trace.update(mode="lines+markers", marker={"symbol": symbol, "size": 8})
            figure.add_trace(trace.update(showlegend=column == 1), 1, column)
    for column, key in enumerate(errors, 1):
        figure.update_yaxes(LOG_AXIS | {"title": f"relative {label(key)} error"}, col=column)
    figure.update_xaxes(title_text="reduced order")
    return figure.update_layout(template=TEMPLATE, height=400)
