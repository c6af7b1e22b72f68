"""One plot of the panel for parameters, which draws each model's curve as soon as it has it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import ipywidgets as W
import numpy as np
import plotly.graph_objects as go

from ...algebra.parameters import Values, values_text
from ...analysis.measures import norms, relative
from ...core.system import BilinearSystem
from ...plots import parts, style
from ...plots.values import for_log_axis
from ...support.bars import bar_html
from ...support.types import Array
from ..state.worker import Task, Worker
from . import sentences
from .plot import Plot

FULL = "full model"
REDUCED = "reduced"
MODELS = (FULL, REDUCED)
HEIGHT = 400
PLOT_LAYOUT = {"flex": "1 1 330px", "min_width": "0"}
STALE_LINE: style.LineStyle = {"color": "#999999", "dash": "2px,4px", "width": 2}


class Curve(NamedTuple):
    """A response of shape (points, p, m), and the values of the parameters that it belongs to."""

    values: Values
    response: Array


class ResponseView:
    """One plot. Each model has a worker of its own, so the reduced one never waits for the full."""

    def __init__(
        self,
        axes: go.Figure,
        x: Array,
        compute: Callable[[BilinearSystem], Array],
        shown: Callable[[Array], Array],
        measure: str,
    ) -> None:
        self.plot = Plot()
        self.plot.set_axes(axes.update_layout(height=HEIGHT), revision="parameters")
        self.status = W.HTML(layout={"min_height": "48px"})
        self.box = W.VBox([self.plot, self.status], layout=PLOT_LAYOUT)
        self.workers = {name: Worker(lambda *_: None, self._show_problem) for name in MODELS}
        self._x = x
        self._compute = compute
        self._shown = shown
        self._measure = measure
        self._curves: dict[str, Curve] = {}
        self._values: Values = {}
        self._drawing = threading.Lock()

    def move_to(self, values: Values, systems: dict[str, BilinearSystem]) -> None:
        """Compute the responses of these systems, which are the MODELS at these values."""
        with self._drawing:
            was_up_to_date = all(curve.values == self._values for curve in self._curves.values())
            self._values = values
            if was_up_to_date:
                self._draw()
        for name, system in systems.items():
            work = partial(self._compute, system)
            self.workers[name].submit(Task(name, work, partial(self._receive, name, values)))

    def _receive(self, name: str, values: Values, response: Array) -> None:
        with self._drawing:
            self._curves[name] = Curve(values, response)
            self._draw()

    def _draw(self) -> None:
        full, reduced = (self._curves.get(name) for name in MODELS)
        is_stale = full is None or full.values != self._values
        traces = []
        if full is not None:
            name, line = (
                ("full model (stale)", STALE_LINE) if is_stale else (FULL, style.FULL_MODEL_LINE)
            )
            traces += self._lines(name, line, full.response)
        line = next(iter(style.line_styles()))
        if reduced is not None:
            traces += self._lines(REDUCED, line, reduced.response)

        if full is None or reduced is None or is_stale or reduced.values != full.values:
            late = (
                f" The grey curve is for {values_text(full.values)}." if full and is_stale else ""
            )
            traces.append(parts.error_curve(REDUCED, line, x=[], y=[]))  # which keeps its axes
            said = bar_html("Computing", 0) + sentences.plain(late)
        else:
            gaps = norms(reduced.response - full.response)
            errors = relative(gaps, norms(full.response), self._measure)
            traces.append(parts.error_curve(REDUCED, line, x=self._x, y=for_log_axis(errors)))
            said = f"The largest {self._measure} error is {errors.max():.1e}."
            if np.isnan(errors).any():
                said = "A model diverges at these values."
        self.plot.draw(traces)
        self.status.value = said

    def _lines(self, name: str, line: style.LineStyle, response: Array) -> list[go.Scatter]:
        return [
            parts.curve(name, line, x=self._x, y=y, showlegend=index == 0)
            for index, y in enumerate(self._shown(response))
        ]

    def _show_problem(self, error: Exception) -> None:
        self.status.value = sentences.problem(error)
