"""The numbers behind a figure, as a table of comma-separated columns for pgfplots."""

from __future__ import annotations

import base64
import html
import itertools
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from ..support.errors import BilinlabError
from ..support.types import Array

DIGITS = 10  # far more than a plot shows


class Column(NamedTuple):
    """The values of a column, under a name that is not yet tidied."""

    name: str
    values: Array


def figure_csv(figure: go.Figure) -> str:
    """The heat maps of a figure or, if it has none, its lines and markers."""
    shown = [trace for trace in figure.data if trace.visible is not False]
    maps = [trace for trace in shown if trace.type == "heatmap"]
    curves = [trace for trace in shown if trace.type == "scatter" and trace.x is not None]
    columns = _map_columns(figure, maps) if maps else _curve_columns(figure, curves)
    if not columns:
        raise BilinlabError("figure shows no curve and no heat map, so it has no numbers to write.")

    lines = [",".join(_header([column.name for column in columns]))]
    for row in itertools.zip_longest(*(column.values for column in columns), fillvalue=np.nan):
        lines.append(",".join(f"{value:.{DIGITS}g}" for value in row))
    return "\n".join(lines) + "\n"


def decoded(stored: object) -> Array:
    """A trace's numbers. In a notebook, plotly stores an array as a dict with bytes in base 64."""
    if not isinstance(stored, Mapping):
        return np.asarray(stored, dtype=float)
    array = np.frombuffer(base64.b64decode(stored["bdata"]), stored["dtype"])
    if "shape" in stored:  # a vector has none
        return array.reshape([int(size) for size in stored["shape"].split(",")])
    return array


def _map_columns(figure: go.Figure, maps: list[go.Heatmap]) -> list[Column]:
    """One row for each point of the grid that the maps share, with x running fastest."""
    x, y = np.meshgrid(decoded(maps[0].x), decoded(maps[0].y))
    quantity = figure.layout.coloraxis.colorbar.title.text
    return [
        Column(_axis_title(figure, "x"), x.ravel()),
        Column(_axis_title(figure, "y"), y.ravel()),
        *(Column(f"{trace.name} {quantity}", decoded(trace.z).ravel()) for trace in maps),
    ]


def _curve_columns(figure: go.Figure, curves: list[go.Scatter]) -> list[Column]:
    """A column for each curve, after one for its x unless that equals the last such column."""
    columns = []
    last_x = np.empty(0)
    for trace in curves:
        if trace.customdata is None:
            pieces = _pieces(decoded(trace.x), decoded(trace.y))
        else:  # on the bent axes of a `Plane`
            pieces = _pieces(*decoded(trace.customdata).reshape(-1, 2).T)
        for index, (x, y) in enumerate(pieces, start=1):
            if not np.array_equal(x, last_x):
                columns.append(Column(_axis_title(figure, trace.xaxis or "x"), x))
                last_x = x
            name = f"{trace.name or ''} {_axis_title(figure, trace.yaxis or 'y')}"
            columns.append(Column(f"{name} {index}" if len(pieces) > 1 else name, y))
    return columns


def _pieces(x: Array, y: Array) -> list[tuple[Array, Array]]:
    """Several outputs are drawn as one line, with a NaN in x after each."""
    piece_of = np.cumsum(np.isnan(x))
    places = [(piece_of == piece) & ~np.isnan(x) for piece in np.unique(piece_of)]
    return [(x[place], y[place]) for place in places if place.any()]


def _axis_title(figure: go.Figure, axis: str) -> str:
    """The title of an axis such as "y2". Stacked plots have the x title below the second only."""
    layout = figure.layout
    title = layout[f"{axis[0]}axis{axis[1:]}"].title.text
    if not title and axis == "x" and "xaxis2" in layout:
        title = layout.xaxis2.title.text
    return title or axis


def _header(names: list[str]) -> list[str]:
    """Distinct names of letters, digits and underscores, which no program takes for code."""
    header: list[str] = []
    for name in names:
        plain = html.unescape(re.sub(r"<br>", " ", name))
        plain = re.sub(r"</?su[bp]>", "", plain).replace("ω", "omega")
        plain = unicodedata.normalize("NFKC", plain)
        stem = "_".join(re.findall(r"[^\W_]+", plain)) or "column"
        candidates = itertools.chain([stem], (f"{stem}_{i}" for i in itertools.count(2)))
        header.append(next(candidate for candidate in candidates if candidate not in header))
    return header
