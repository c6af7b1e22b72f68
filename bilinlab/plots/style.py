"""The look of all figures. They bring their own white ground, so they read alike in any theme."""

from __future__ import annotations

import html
import itertools
from collections.abc import Iterator
from typing import TypeAlias

import plotly.graph_objects as go

#: The colour, dash and width of a line, under plotly's names.
LineStyle: TypeAlias = dict[str, str | float]

INK = "#222222"
# Okabe and Ito's colours, each with its own dash, for readers who cannot tell colours apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# The dashes are short, so that they also show on an error that oscillates.
DASHES = ("6px,3px", "2px,2px", "8px,2px,2px,2px", "12px,3px", "4px,4px", "solid")
# Open, so that markers in one place do not hide each other. Seven symbols and six colours make
# 42 different pairs.
SYMBOLS = (
    "circle-open",
    "square-open",
    "diamond-open",
    "triangle-up-open",
    "triangle-down-open",
    "x-thin-open",
    "cross-thin-open",
)
FULL_MODEL_LINE: LineStyle = {"color": INK, "width": 2.5}
LEGEND_COLUMN = {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"}

# Between the powers of ten, plotly would write a small 2 and 5 that are taken for numbers.
LOG_AXIS = {
    "type": "log",
    "exponentformat": "power",
    "showexponent": "all",
    "minorloglabels": "none",
}
_AXIS = {
    "gridcolor": "#e4e4e4",
    "linecolor": "#888888",
    "zeroline": False,
    "automargin": True,
    "ticks": "outside",
    "title": {"standoff": 6},
}
TEMPLATE = go.layout.Template(
    layout={
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "font": {"color": INK, "size": 12},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "colorway": COLOURS,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "margin": {"l": 60, "r": 20, "t": 40, "b": 45},
    }
)


def line_styles() -> Iterator[LineStyle]:
    """One line style for each reduced model. They start over when the colours run out."""
    for colour, dash in itertools.cycle(zip(COLOURS, DASHES, strict=True)):
        yield {"color": colour, "dash": dash, "width": 2}


def label(text: object) -> str:
    """Text that plotly shows as it is, though it reads some HTML and LaTeX."""
    return html.escape(str(text), quote=False).replace("$", "&#36;")


def power_of_ten(exponent: int) -> str:
    """The label of a decade."""
    return f"10<sup>{exponent}</sup>".replace("-", "−")
