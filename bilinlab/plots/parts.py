"""Axes, curves and heat maps, from which the figures and the panel are put together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..analysis.simulation import Trajectory
from ..support.checks import is_sequence
from ..support.errors import BilinlabError
from ..support.types import Array
from .style import FULL_MODEL_LINE, LOG_AXIS, TEMPLATE, LineStyle, label, line_styles
from .values import error_exponents, for_log_axis

# Plotly calls the axes of the first plot x and y, and those of the second x2 and y2.
ERROR_X_AXIS = "x2"
ERROR_Y_AXIS = "y2"
MAPS_IN_A_ROW = 3  # more would be too narrow to read in a notebook
LINEAR = "The system is linear, so it has no G<sub>2</sub>."
FREQUENCY_TITLE = "frequency ω (rad/s)"
FREQUENCY_AXIS = LOG_AXIS | {"dtick": 1}
FEW_DECADES = 2  # an axis of this span is sure to hold two powers of ten
DECADES_FOR_TWO_LABELS = 0.7  # this span is sure to hold two of the numbers 1, 2, 5, 10, ...
CROWDED_DECADES = 6  # from this span on, a map has room to label only every other decade


class Arrangement(Enum):
    """Where the plot of an error lies relative to the plot of its response."""

    SIDE_BY_SIDE = auto()
    STACKED = auto()


def error_title(measure: str) -> str:
    """What an axis of errors is called."""
    return f"relative error ({measure})"


def time_axes(arrangement: Arrangement, measure: str) -> go.Figure:
    """Empty plots for the output in time and its relative error."""
    figure = _two_plots(arrangement, measure, x_title="time t")
    figure.update_layout(yaxis_title_text="output y")
    return figure


def frequency_axes(arrangement: Arrangement, measure: str) -> go.Figure:
    """Empty plots for the magnitude of G1 and its relative error."""
    figure = _two_plots(arrangement, measure, x_title=FREQUENCY_TITLE)
    figure.update_xaxes(FREQUENCY_AXIS)
    figure.update_layout(yaxis=LOG_AXIS | {"title": "|G<sub>1</sub>|"})
    return figure


def g1_figure(
    omega: Array, full: Array, models: Mapping[str, tuple[Array, Array]], measure: str
) -> go.Figure:
    """The magnitude of the full model's G1, and the magnitude and the error of each other one."""
    figure = frequency_axes(Arrangement.SIDE_BY_SIDE, measure)
    figure.add_trace(curve("full model", FULL_MODEL_LINE, x=omega, y=full))
    for (name, (magnitude, errors)), line in zip(models.items(), line_styles(), strict=False):
        figure.add_trace(curve(name, line, x=omega, y=magnitude))
        figure.add_trace(error_curve(name, line, x=omega, y=for_log_axis(errors)))
    return label_short_log_axes(figure)


def _two_plots(arrangement: Arrangement, measure: str, x_title: str) -> go.Figure:
    if arrangement is Arrangement.STACKED:
        figure = make_subplots(rows=2, cols=1, shared_xaxes=True, vertical_spacing=0.05)
    else:
        figure = make_subplots(rows=1, cols=2, horizontal_spacing=0.12)
    figure.update_layout(template=TEMPLATE, height=380, hovermode="x")
    figure.update_xaxes(title_text=x_title)
    if arrangement is Arrangement.STACKED:
        figure.update_layout(xaxis_title_text=None)  # the lower plot's title serves both
    figure.update_layout(yaxis2=LOG_AXIS | {"title": error_title(measure)})
    return figure


def curve(name: str, line: LineStyle, **properties: object) -> go.Scatter:
    """A model's line; `properties` are those of plotly's Scatter, such as x and y.

    Curves of one name share a legend entry, so one click hides a response and its error.
    """
    return go.Scatter(
        mode="lines",
        name=label(name),
        legendgroup=label(name),
        line=line,
        hovertemplate="%{y:.3~g}",
        **properties,
    )


def error_curve(name: str, line: LineStyle, **properties: object) -> go.Scatter:
    """A model's line in the error plot of `time_axes` or `frequency_axes`."""
    return curve(name, line, xaxis=ERROR_X_AXIS, yaxis=ERROR_Y_AXIS, showlegend=False, **properties)


def label_short_log_axes(figure: go.Figure) -> go.Figure:
    """Where a logarithmic axis may hold only one power of ten, label the values between too."""
    for axis in (*figure.select_xaxes({"type": "log"}), *figure.select_yaxes({"type": "log"})):
        name = axis.plotly_name.replace("axis", "")  # such as "y2"
        letter = name[0]
        lines = [t[letter] for t in figure.data if (t[f"{letter}axis"] or letter) == name]
        values = np.concatenate([[], *(np.asarray(line, dtype=float) for line in lines)])
        shown = values[np.isfinite(values) & (values > 0)]
        decades = np.ptp(np.log10(shown)) if len(shown) > 0 else np.inf
        if decades < FEW_DECADES:
            axis.minorloglabels = "complete"
            axis.dtick = "D2" if decades > DECADES_FOR_TWO_LABELS else None  # D2 is 1, 2 and 5
    return figure


def output_names(names: Sequence[str] | None, count: int) -> list[str]:
    """A user's argument `outputs`, checked and made safe to show."""
    if names is None:
        return numbered_outputs(count)
    if not is_sequence(names) or len(names) != count:
        raise BilinlabError(f"outputs is {names!r}; pass a list of {count} names, one an output.")
    return [label(name) for name in names]


def numbered_outputs(count: int) -> list[str]:
    """y1, y2 and so on. A single output needs no name."""
    return [f"y<sub>{i}</sub>" for i in range(1, count + 1)] if count > 1 else []


def output_labels(trajectory: Trajectory, names: list[str]) -> list[dict[str, object]]:
    """Annotations that put each name above the end of its output's line."""
    last = np.flatnonzero(np.isfinite(trajectory.y).all(axis=1)).max(initial=0)
    place = {"xanchor": "right", "yanchor": "bottom", "yshift": 6, "showarrow": False}
    return [
        {"text": name, "x": float(trajectory.t[last]), "y": float(y), **place}
        for name, y in zip(names, trajectory.y[last].real, strict=False)
    ]


def notice(text: str) -> go.Figure:
    """A sentence in place of a plot."""
    figure = go.Figure(layout={"template": TEMPLATE, "height": 120})
    figure.update_layout(xaxis_visible=False, yaxis_visible=False)
    figure.add_annotation(text=text, showarrow=False, xref="paper", yref="paper", x=0.5, y=0.5)
    return figure


def error_maps(omega: Array, maps: Mapping[str, Array], measure: str) -> go.Figure:
    """Each model's G2 errors over (ω1, ω2), side by side and on one colour scale."""
    columns = min(len(maps), MAPS_IN_A_ROW)
    rows = math.ceil(len(maps) / columns)
    titles = [label(name) for name in maps]
    figure = make_subplots(rows, columns, subplot_titles=titles, horizontal_spacing=0.07)
    for index, (name, errors) in enumerate(maps.items()):
        heat_map = go.Heatmap(
            x=omega,
            y=omega,
            z=error_exponents(errors),
            name=label(name),
            coloraxis="coloraxis",
            hovertemplate="ω1 %{x:.3~g}, ω2 %{y:.3~g}: 10<sup>%{z:.1f}</sup><extra></extra>",
        )
        row, column = divmod(index, columns)
        figure.add_trace(heat_map, row=row + 1, col=column + 1)

    first_decade, last_decade = np.log10(omega[[0, -1]]).tolist()
    decades_per_tick = 1 if last_decade - first_decade < CROWDED_DECADES else 2
    axis = LOG_AXIS | {"dtick": decades_per_tick, "range": [first_decade, last_decade]}
    figure.update_xaxes(axis | {"title": "ω<sub>1</sub> (rad/s)"})
    figure.update_yaxes(axis | {"showticklabels": False})
    figure.update_yaxes(title_text="ω<sub>2</sub> (rad/s)", showticklabels=True, col=1)
    figure.update_annotations(font_size=13)
    figure.update_xaxes(constrain="domain")
    for heat_map in figure.data:  # both axes show the same frequencies, so a map is square
        y_axis = figure.layout[heat_map.yaxis.replace("y", "yaxis")]
        y_axis.update(scaleanchor=heat_map.xaxis, constrain="domain", constraintoward="top")

    colour_bar = {
        "title": {"text": f"log<sub>10</sub> relative error<br>({measure})", "side": "right"},
        "thickness": 14,
        "ypad": 0,
    }
    figure.update_layout(
        template=TEMPLATE,
        height=330 * rows,
        margin={"l": 70, "b": 56},
        coloraxis={"colorscale": "Viridis", "colorbar": colour_bar},
    )
    return figure
