"""Heat maps for print.

On logarithmic axes, plotly paints a heat map with one pixel for each pixel of the screen, even
into a PDF. On linear axes it keeps every value. So a copy for print gets the logarithms of the
coordinates, on linear axes that are labelled like the logarithmic ones.
"""

from __future__ import annotations

import math

import numpy as np
import plotly.graph_objects as go
from scipy.interpolate import RegularGridInterpolator

from .columns import decoded
from .style import power_of_ten

PIXELS = 600  # each way; about 400 dpi for one of three maps across a page


def has_logarithmic_maps(figure: go.Figure) -> bool:
    """Whether this is a figure of `error_maps`, or one like it."""
    axes = [*figure.select_xaxes(), *figure.select_yaxes()]
    are_labelled_by_decades = all(axis.type == "log" and axis.range and axis.dtick for axis in axes)
    return are_labelled_by_decades and any(trace.type == "heatmap" for trace in figure.data)


def sharpened(figure: go.Figure) -> go.Figure:
    """A copy of such a figure whose maps are interpolated linearly between their values."""
    figure = go.Figure(figure)
    for trace in figure.data:
        trace.update(x=np.log10(decoded(trace.x)), y=np.log10(decoded(trace.y)))
        if trace.type == "heatmap":
            x, y = (np.linspace(each[0], each[-1], PIXELS) for each in (trace.x, trace.y))
            values = RegularGridInterpolator((trace.y, trace.x), decoded(trace.z).astype(float))
            z = values((y[:, None], x)).astype(np.float32)
            trace.update(x=x, y=y, z=z, zsmooth="fast")
    for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
        lo, hi = axis.range
        decades = [k for k in range(math.ceil(lo), math.floor(hi) + 1) if k % axis.dtick == 0]
        labels = [power_of_ten(k) for k in decades]
        axis.update(type="linear", tickmode="array", tickvals=decades, ticktext=labels)
    return figure
