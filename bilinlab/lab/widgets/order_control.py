"""The slider Order, above a small plot of the errors at the orders that it has visited."""

from __future__ import annotations

import math
from collections.abc import Callable
from threading import get_ident

import ipywidgets as W
import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from traitlets import Bunch

from ...plots.style import COLOURS, INK, LOG_AXIS, TEMPLATE
from ...plots.values import ERROR_FLOOR, for_log_axis
from ...support.types import Array
from ..state.orders import STEP
from ..state.workbench import Workbench
from .elements import SHORT_LABEL
from .plot import Plot
from .views import GIVEN

HIGHEST_ORDER = 100  # of the slider; with more steps, a mouse could not hit each
HEIGHT = 130
SHORTEST_ORDER_AXIS = 20
MOST_ERROR_LABELS = 4
DECADE_MARGIN = 0.08  # of the axis, so that a mark at its end is whole
ABOUT = (
    "Raising the order adds points where the error is largest. Lowering it takes the last points "
    "away, and they come back unchanged."
)


class OrderControl:
    """`moved(order)` is called when the user moves the slider."""

    def __init__(self, full_order: int, moved: Callable[[int], None]) -> None:
        self._full_order = full_order
        self._moved = moved
        self._showing_thread: int | None = None  # whose changes are not the user's
        self._position: int | None = None  # the slider's last value that the workbench knows of
        self.slider = W.IntSlider(
            description="Order",
            tooltip=ABOUT,
            min=STEP,
            max=_on_a_step(min(full_order, HIGHEST_ORDER)),
            step=STEP,
            style=SHORT_LABEL,
            layout={"width": "auto", "flex": "none"},
        )
        self.slider.add_class("bilinlab-order")
        self.slider.observe(self._on_slider, "value")
        self.plot = Plot()
        self.plot.add_class("bilinlab-small-plot")
        self.plot.set_axes(_axes(), revision="orders")

    def show(self, bench: Workbench) -> None:
        """Draw the errors. The slider follows the model, unless it has led the way there."""
        order = bench.model.order
        asked = bench.asked_order or order
        has_arrived = 0 <= asked - order < STEP
        self._move_slider(_on_a_step(order if has_arrived else asked))

        errors = bench.orders.errors(bench.focus)
        traces = _lines(errors)
        for name, symbol, model in (
            ("this model", "circle", bench.model),
            (GIVEN, "star", bench.session.given),
        ):
            if model is not None:
                traces.append(_marks(name, symbol, model.order, model.largest_errors(bench.focus)))
        self.plot.draw(traces, **_ranges(traces))

    def _move_slider(self, value: int) -> None:
        if value == self._position:  # the user's hand may be further already
            return
        self._position = value
        self._showing_thread = get_ident()
        try:
            self.slider.max = max(self.slider.max, value)
            self.slider.value = value
        finally:
            self._showing_thread = None

    def _on_slider(self, event: Bunch) -> None:
        if self._showing_thread != get_ident():
            self._moved(min(event.new, self._full_order))
            self._position = self.slider.value


def _on_a_step(order: int) -> int:
    """The slider's value from which this order would be reached."""
    return order + -order % STEP


def _axes() -> go.Figure:
    layout = {
        "template": TEMPLATE,
        "height": HEIGHT,
        "margin": {"l": 56, "r": 8, "t": 6, "b": 34},
        "font": {"size": 11},
        "legend": {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"},
    }
    return go.Figure(layout=layout)


def _ranges(traces: list[go.Scatter]) -> dict[str, object]:
    """The two axes. That of the errors spans whole decades, and has room for few labels."""
    orders = np.concatenate([trace.x for trace in traces])
    errors = np.concatenate([trace.y for trace in traces])
    decades = np.log10(errors[errors > 0] if (errors > 0).any() else [ERROR_FLOOR])
    lo, hi = math.floor(decades.min()), math.floor(decades.max()) + 1
    margin = DECADE_MARGIN * (hi - lo)
    return {
        "xaxis": {
            "title": {"text": "order", "standoff": 0},
            "range": [0, max(SHORTEST_ORDER_AXIS, int(orders.max())) + STEP],
        },
        "yaxis": LOG_AXIS
        | {
            "title": {"text": "largest error"},
            "range": [lo - margin, hi + margin],
            "dtick": math.ceil((hi - lo) / MOST_ERROR_LABELS),
        },
    }


def _lines(errors: dict[int, list[float]]) -> list[go.Scatter]:
    """One for G1 and, unless the system is linear, one for G2."""
    levels = _drawable(list(errors.values())).T
    return [
        go.Scatter(
            x=list(errors),
            y=level,
            name=f"G<sub>{k}</sub>",
            mode="lines+markers",
            line={"color": colour, "width": 1.5},
            marker={"size": 5},
            hovertemplate="order %{x}: %{y:.1e}",
        )
        for k, (level, colour) in enumerate(zip(levels, COLOURS, strict=False), start=1)
    ]


def _marks(name: str, symbol: str, order: int, errors: list[float]) -> go.Scatter:
    return go.Scatter(
        x=[order] * len(errors),
        y=_drawable(errors),
        name=name,
        mode="markers",
        marker={"symbol": f"{symbol}-open", "size": 10, "color": INK},
        hovertemplate="order %{x}: %{y:.1e}",
    )


def _drawable(errors: ArrayLike) -> Array:
    """A logarithmic axis has no place for 0 or for an infinite error."""
    return for_log_axis(np.fmin(errors, 1 / ERROR_FLOOR))
