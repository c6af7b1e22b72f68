"""The panel's three live figures, updated in place."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go
from IPython import get_ipython

from ..analysis.measures import norms, relative
from ..analysis.simulation import Trajectory
from . import figures
from .session import Curves, Model, Session

MODELS = ("reduced", "pinned", "FOInt")


def in_batch() -> bool:
    """Whether papermill or nbval runs this kernel: only a live front end can answer input()."""
    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None or "VOILA_REQUEST_URL" in os.environ:
        return False
    return kernel.get_parent().get("content", {}).get("allow_stdin") is False


class _BatchFigure(go.FigureWidget):
    """Without its copy of plotly.js, which would add 5 MB to the saved notebook."""

    _esm = "export default {render({el}) {el.textContent = 'Run this cell to see the figure.'}}"


class Views:
    """`clicked(*omegas)` gets the frequency, or the pair, that was clicked in an error plot."""

    def __init__(self, session: Session, clicked: Callable[..., None]) -> None:
        self.session = session
        live = _BatchFigure if in_batch() else go.FigureWidget
        G1, time = (figures.response_and_error(kind, stacked=True) for kind in ("G1", "time"))
        for figure in (G1, time):
            figure.add_trace(figures.curve("full model", figures.FULL))
            for name, line in zip(MODELS, figures.lines(), strict=False):
                figure.add_trace(figures.curve(name, line, visible=False))
                figure.add_trace(
                    figures.curve(
                        name,
                        line | {"dash": "solid"} if name == MODELS[0] else line,
                        error=True,
                        visible=False,
                    )
                )
        G1.data[0].update(x=session.omega, y=session.magnitude)
        G1.update_xaxes(range=(np.log10(session.band) + np.array([-0.1, 0.1])).tolist())
        G1.update_layout(yaxis_domain=[0.62, 1], yaxis2_domain=[0, 0.57])
        marks = {"mode": "markers", "hoverinfo": "skip", "name": "points", "legendgroup": "points"}
        marker = {"size": 9, "color": "#E69F00", "line": {"color": "black", "width": 1}}
        G1.add_scatter(marker=marker, **marks)
        G1.add_scatter(marker=marker, xaxis="x2", yaxis="y2", showlegend=False, **marks)
        G2 = figures.error_maps(session.coarse, {"G2 error": np.ones(session.sizes.shape)})
        G2.add_scatter(marker=marker, showlegend=False, cliponaxis=False, **marks)
        self.G1, self.G2, self.time = (live(f.update_layout(height=350)) for f in (G1, G2, time))

        def on_curve(trace: Any, points: Any, _: Any) -> None:
            if points.xs:
                clicked(points.xs[0])

        def on_map(trace: Any, points: Any, _: Any) -> None:
            if points.xs:
                clicked(points.xs[0], points.ys[0])

        self.G1.data[2].on_click(on_curve)
        self.G2.data[0].on_click(on_map)

    def show(self, model: Model, others: list[Curves | None]) -> None:
        lo, hi = self.session.band
        with self.G1.batch_update():
            for i, curves in enumerate([model.curves, *others]):
                response, error = self.G1.data[1 + 2 * i : 3 + 2 * i]
                response.visible = error.visible = curves is not None
                if curves:
                    response.x, response.y = curves.omega, curves.magnitude
                    error.x, error.y = curves.omega, np.maximum(curves.error, figures.FLOOR)
            # Points outside the band sit at its edge, as arrows.
            omega = np.unique(abs(np.imag(model.settings.points)))
            at = np.searchsorted(model.curves.omega, np.clip(omega, lo, hi))
            symbols = [
                "triangle-left" if w < lo else "triangle-right" if w > hi else "circle"
                for w in omega
            ]
            for trace, y in zip(
                self.G1.data[-2:], (model.curves.magnitude, model.curves.error), strict=True
            ):
                trace.x, trace.y = (
                    model.curves.omega[at],
                    np.maximum(y[at], figures.FLOOR * (y is model.curves.error)),
                )
                trace.marker.symbol = symbols
        pairs = [c.points for c in model.result.conditions if len(c.points) == 2]
        shown = np.array([w for w in np.imag(pairs) if lo <= w.min() and w.max() <= hi]).reshape(
            -1, 2
        )
        with self.G2.batch_update():
            self.G2.data[0].z = figures.exponents(model.error_map)
            self.G2.data[1].x, self.G2.data[1].y = shown.T.tolist()

    def show_time(self, full: Trajectory, reduced: list[Trajectory | None]) -> None:
        with self.time.batch_update():
            self.time.data[0].update(figures.joined(full.t, full.y))
            self.time.layout.yaxis.range = figures.time_range(full.y)
            for i, trajectory in enumerate(reduced):
                response, error = self.time.data[1 + 2 * i : 3 + 2 * i]
                response.visible = error.visible = trajectory is not None
                if trajectory:
                    gap, size = (norms(y[..., None]) for y in (full.y - trajectory.y, full.y))
                    errors = relative(gap, size, self.session.measure)
                    response.update(figures.joined(full.t, trajectory.y))
                    error.x, error.y = full.t, figures.visible(errors)
