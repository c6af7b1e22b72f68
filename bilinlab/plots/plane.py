"""The complex plane, on axes that are logarithmic on both sides of zero.

Poles spread over many decades, and the sign of a real part matters most where it is small.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from ..support.types import Array
from .style import TEMPLATE, power_of_ten

DECADES_BELOW_THE_BAND = 1  # below that, the axes are linear
ROUNDING = 1e-12  # a real pole may come with an imaginary part of this relative size
LABELLED_DECADES = 24
CROWDED_DECADES = 5  # for a band of this span, there is room to label only every other decade


class Plane:
    """Axes for the poles of a model that is looked at in a `band` of frequencies.

    For a real model, the lower half of the plane mirrors the upper one, and is left out.
    """

    def __init__(self, band: tuple[float, float], is_real: bool) -> None:
        self._first_decade = math.floor(math.log10(band[0])) - DECADES_BELOW_THE_BAND
        self._decades_per_tick = 1 if band[1] < 10**CROWDED_DECADES * band[0] else 2
        self._is_real = is_real

    def axes(self) -> go.Figure:
        """The empty plot. The imaginary axis, which parts stable from unstable, is drawn."""
        step = self._decades_per_tick
        decades = self._first_decade + np.arange(step, LABELLED_DECADES, step)
        places = self._place(10.0**decades).tolist()
        labels = [power_of_ten(decade) for decade in decades.tolist()]
        ticks = {
            "tickvals": [0, *places, *(-place for place in places)],
            "ticktext": ["0", *labels, *(f"−{label}" for label in labels)],
            "zeroline": True,
            "zerolinecolor": "#888888",
        }
        layout = {
            "template": TEMPLATE,
            "xaxis": ticks | {"title": "real part (stable to the left of 0)"},
            "yaxis": ticks | {"title": "imaginary part (rad/s)"},
        }
        return go.Figure(layout=layout)

    def markers(self, name: str, points: Array, marker: Mapping[str, object]) -> go.Scatter:
        """Points of the plane. `customdata` holds their true coordinates."""
        if self._is_real:
            points = points[points.imag >= -ROUNDING * abs(points)]
        return go.Scatter(
            x=self._place(points.real),
            y=self._place(points.imag),
            customdata=np.column_stack([points.real, points.imag]),
            hovertemplate="%{customdata[0]:.4~g} %{customdata[1]:+.4~g}i",
            mode="markers",
            marker=marker,
            name=name,
        )

    def _place(self, values: Array) -> Array:
        return np.arcsinh(values / 10.0**self._first_decade)
