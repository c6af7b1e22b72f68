"""The paper's three figures of a comparison, and errors against the reduced order."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from operator import itemgetter

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..analysis.comparison import Comparison, Response
from ..analysis.error_tables import ERROR_NAMES, MEASURED, trouble
from ..analysis.simulation import Trajectory
from ..support.checks import as_choice
from ..support.errors import BilinlabError
from ..support.types import Array, Cell
from .parts import (
    LINEAR,
    Arrangement,
    curve,
    error_curve,
    error_maps,
    g1_figure,
    label_short_log_axes,
    notice,
    output_labels,
    output_names,
    time_axes,
)
from .style import FULL_MODEL_LINE, LOG_AXIS, SYMBOLS, TEMPLATE, label, line_styles
from .values import for_log_axis, joined_outputs, output_range

WARNING_MARKER = {"symbol": "circle-x-open", "size": 18, "color": "#C00000", "line": {"width": 2}}
TITLES = {
    "time": "Time response and its error",
    "G1": "G1 and its error",
    "G2": "Error of G2",
    "G2 mixed": "Error of G2 at mixed signs",
}


def comparison_figure(
    comparison: Comparison, kind: str, outputs: Sequence[str] | None
) -> go.Figure:
    """The figure of a comparison that `kind` names."""
    kind = as_choice(kind, "kind", TITLES)
    if kind == "time":
        figure = _time_figure(comparison, output_names(outputs, comparison.full.system.outputs))
    elif kind == "G1":
        figure = _g1_figure(comparison)
    else:
        figure = _g2_figure(comparison, mixed_signs=kind == "G2 mixed")
    # Plotly does not draw `meta`; the report reads its headings from there.
    figure.update_layout(meta=TITLES[kind])
    return figure


def _time_figure(comparison: Comparison, names: list[str]) -> go.Figure:
    figure = time_axes(Arrangement.SIDE_BY_SIDE, comparison.full.measure)
    full, _ = _simulation(comparison.full)
    times, outputs = joined_outputs(full)
    figure.add_trace(curve("full model", FULL_MODEL_LINE, x=times, y=outputs))
    figure.update_layout(yaxis_range=output_range(full.y), annotations=output_labels(full, names))

    for (name, model), line in zip(comparison.models.items(), line_styles(), strict=False):
        trajectory, errors = _simulation(model)
        times, outputs = joined_outputs(trajectory)
        figure.add_trace(curve(name, line, x=times, y=outputs))
        figure.add_trace(error_curve(name, line, x=trajectory.t, y=for_log_axis(errors)))
    return label_short_log_axes(figure)


def _simulation(model: Response) -> tuple[Trajectory, Array]:
    """A model's trajectory and its relative errors in time."""
    if model.trajectory is None or model.time_error is None:
        raise BilinlabError('kind is "time", but nothing was simulated; give compare u and t.')
    return model.trajectory, model.time_error


def _g1_figure(comparison: Comparison) -> go.Figure:
    models = {name: (each.magnitude, each.g1_error) for name, each in comparison.models.items()}
    return g1_figure(comparison.omega, comparison.full.magnitude, models, comparison.full.measure)


def _g2_figure(comparison: Comparison, mixed_signs: bool) -> go.Figure:
    if all(model.linear for model in comparison.models.values()):
        return notice(LINEAR)
    maps = {}
    for name, model in comparison.models.items():
        errors = model.g2_mixed_error if mixed_signs else model.g2_error
        if errors is None:
            raise BilinlabError('kind is "G2 mixed", but compare was not given mixed_signs=True.')
        maps[name] = errors
    figure = error_maps(comparison.omega, maps, comparison.full.measure)
    if len(maps) == 1:  # so that the colour bar stays beside the square
        figure.update_layout(xaxis_domain=[0.3, 0.7], coloraxis_colorbar_x=0.7)
    if mixed_signs:
        figure.update_yaxes(title_text="−ω<sub>2</sub> (rad/s)", col=1)
    return figure


def error_against_order(
    rows: Sequence[Mapping[str, Cell]], errors: Sequence[str] = ("G1", "G2")
) -> go.Figure:
    """Plot errors against the reduced order, with one line for each method.

    A model that is unstable, or that diverged in its simulation, is crossed out.

    Parameters
    ----------
    rows : sequence of dict
        One row for each reduced model, as from `Comparison.rows`. Each needs the keys "model"
        and "order". Rows with the same "model" form one line, so give it the method's name.
    errors : sequence of str, default ("G1", "G2")
        The keys of the errors to show, each in a plot of its own with a logarithmic axis.
        A row that lacks a key leaves a gap in that plot.

    Returns
    -------
    plotly.graph_objects.Figure
        The plots, side by side.

    Examples
    --------
    >>> from bilinlab import lab
    >>> rows = [
    ...     {"model": "greedy", "order": 8, "G1": 1e-5},
    ...     {"model": "greedy", "order": 4, "G1": 1e-2},
    ...     {"model": "balanced", "order": 4, "G1": 3e-3},
    ... ]
    >>> figure = lab.error_against_order(rows, errors=["G1"])
    >>> [(line.name, line.x) for line in figure.data]
    [('greedy', (4, 8)), ('balanced', (4,))]
    """
    figure = make_subplots(rows=1, cols=len(errors), horizontal_spacing=0.1)
    names = dict.fromkeys(row["model"] for row in rows)
    for name, line, symbol in zip(names, line_styles(), itertools.cycle(SYMBOLS), strict=False):
        own_rows = sorted((row for row in rows if row["model"] == name), key=itemgetter("order"))
        orders = [row["order"] for row in own_rows]
        for column, key in enumerate(errors, start=1):
            trace = curve(str(name), line, x=orders, y=[row.get(key) for row in own_rows])
            trace.update(
                mode="lines+markers",
                marker={"symbol": symbol, "size": 9, "line": {"width": 1.5}},
                showlegend=column == 1,
            )
            figure.add_trace(trace, row=1, col=column)

    troubled = [row for row in rows if trouble(row)]
    for column, key in enumerate(errors, start=1):
        if troubled:
            figure.add_trace(_warnings(troubled, key, showlegend=column == 1), row=1, col=column)
        figure.update_yaxes(LOG_AXIS | {"title": _error_title(rows, key)}, col=column)
    figure.update_xaxes(title_text="reduced order")
    figure.update_layout(template=TEMPLATE, height=400)
    return label_short_log_axes(figure)


def _warnings(rows: Sequence[Mapping[str, Cell]], key: str, showlegend: bool) -> go.Scatter:
    """A mark on each of these rows' points."""
    return go.Scatter(
        x=[row["order"] for row in rows],
        y=[row.get(key) for row in rows],
        hovertext=[label(f"{row['model']} {trouble(row)}") for row in rows],
        hoverinfo="text",
        mode="markers",
        marker=WARNING_MARKER,
        name="unstable or diverging",
        legendgroup="warnings",
        showlegend=showlegend,
    )


def _error_title(rows: Sequence[Mapping[str, Cell]], key: str) -> str:
    """The name of an error, with the measures that the rows give for it."""
    name = ERROR_NAMES.get(key, f"{key} error")
    measures = sorted({str(row["measure"]) for row in rows if row.get("measure")})
    if key in MEASURED and measures:
        name += f" ({' or '.join(measures)})"
    return label(name)
