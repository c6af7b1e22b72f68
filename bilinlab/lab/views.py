"""The panel's three live figures, updated in place."""

import os
from collections.abc import Callable
from typing import TypeAlias

import anywidget
import numpy as np
import plotly.graph_objects as go
from IPython import get_ipython
from plotly.callbacks import Points

from ..analysis.measures import norms, relative
from ..analysis.simulation import Trajectory
from ..plots import parts, style, values
from ..support.types import Array
from .session import Curves, Model, Session

Line: TypeAlias = tuple[Array, Array] | None
MODELS = ("reduced", "pinned", "FOInt")


def in_batch() -> bool:
    """Whether papermill or nbval runs this kernel: only a live front end can answer input()."""
    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None or "VOILA_REQUEST_URL" in os.environ:
        return False
    return kernel.get_parent().get("content", {}).get("allow_stdin") is False


class _LiveFigure(go.FigureWidget):
    @staticmethod
    def _remove_overlapping_props(*_: object, **__: object) -> list[object]:
        """Plotly deletes what the browser reports back, a heat map's axes included."""
        return []


class _BatchFigure(_LiveFigure):
    """Without its copy of plotly.js, which would add 5 MB to the saved notebook."""

    _esm = "export default {render({el}) {el.textContent = 'Run this cell to see the figure.'}}"


class Resizer(anywidget.AnyWidget):
    """Plotly refits a figure only when the window is resized; this extends that to the panel."""

    _esm = """export default {render({el}) {
        const refit = () => window.dispatchEvent(new Event("resize"));
        const observer = new ResizeObserver(() => {
            const panel = el.closest(".bilinlab");
            if (panel && !el.dataset.watching) observer.observe(panel);
            if (panel) el.dataset.watching = "yes";
            setTimeout(refit, 100);
        });
        observer.observe(el);
        return () => observer.disconnect();
    }}"""


class Views:
    """`clicked(*omegas)` gets the frequency, or the pair, that was clicked in an error plot."""

    def __init__(self, session: Session, clicked: Callable[..., None]) -> None:
        self.session = session
        live = _BatchFigure if in_batch() else _LiveFigure
        G1 = parts.frequency_axes(parts.Arrangement.STACKED)
        time = parts.time_axes(parts.Arrangement.STACKED)
        for figure in (G1, time):
            figure.add_trace(parts.curve("full model", style.FULL_MODEL_LINE))
            for name, line in zip(MODELS, style.line_styles(), strict=False):
                figure.add_trace(parts.curve(name, line, visible=False))
                error_line = line | {"dash": "solid"} if name == MODELS[0] else line
                figure.add_trace(parts.error_curve(name, error_line, visible=False))
        G1.data[0].update(x=session.omega, y=session.magnitude)
        G1.update_xaxes(range=(np.log10(session.band) + np.array([-0.1, 0.1])).tolist())
        G1.update_layout(yaxis_domain=[0.62, 1], yaxis2_domain=[0, 0.57])
        marks = {"mode": "markers", "hoverinfo": "skip", "name": "points", "legendgroup": "points"}
        marker = {"size": 9, "color": "#E69F00", "line": {"color": "black", "width": 1}}
        G1.add_scatter(marker=marker, showlegend=False, **marks)
        G1.add_scatter(marker=marker, xaxis="x2", yaxis="y2", showlegend=False, **marks)
        G2 = parts.error_maps(session.coarse, {"G2 error": np.ones(session.sizes.shape)})
        G2.add_scatter(marker=marker, showlegend=False, cliponaxis=False, **marks)
        self.G1, self.G2, self.time = (live(f.update_layout(height=350)) for f in (G1, G2, time))
        for widget in (self.G1, self.G2, self.time):
            widget._config = widget._config | {"responsive": True, "displayModeBar": False}

        def on_curve(trace: go.Scatter, points: Points, _: object) -> None:
            if points.xs:
                clicked(points.xs[0])

        def on_map(trace: go.Heatmap, points: Points, _: object) -> None:
            if points.xs:
                clicked(points.xs[0], points.ys[0])

        self.G1.data[2].on_click(on_curve)
        self.G2.data[0].on_click(on_map)

    def show(self, model: Model, others: list[Curves | None]) -> None:
        """Draw G1 and G2 of `model`; `others` are the pinned model and FOInt, where shown."""
        lines: list[Line] = []
        for curves in (model.curves, *others):
            if curves is None:
                lines += [None, None]
            else:
                errors = np.maximum(curves.error, values.ERROR_FLOOR)
                lines += [(curves.omega, curves.magnitude), (curves.omega, errors)]
        # Points outside the band sit at its edge, as arrows.
        (lo, hi), omega = self.session.band, np.unique(abs(np.imag(model.settings.points)))
        at = np.searchsorted(model.curves.omega, np.clip(omega, lo, hi))
        lines += [(x[at], y[at]) for x, y in filter(None, lines[:2])]
        _restyle(self.G1, 1, lines)
        symbols = np.select([omega < lo, omega > hi], ["triangle-left", "triangle-right"], "circle")
        self.G1.plotly_restyle({"marker.symbol": [symbols.tolist()] * 2}, [7, 8])

        pairs = np.imag([c.points for c in model.result.conditions if len(c.points) == 2])
        shown = np.array([w for w in pairs if lo <= w.min() and w.max() <= hi]).reshape(-1, 2)
        self.G2.plotly_restyle({"z": [values.error_exponents(model.error_map)]}, 0)
        _restyle(self.G2, 1, [(shown[:, 0].copy(), shown[:, 1].copy())])

    def show_time(self, full: Trajectory, reduced: list[Trajectory | None]) -> None:
        """Draw the time responses; `reduced` is in the order of MODELS."""
        lines: list[Line] = [values.joined_outputs(full)]
        for trajectory in reduced:
            if trajectory is None:
                lines += [None, None]
            else:
                gap, size = (norms(y[..., None]) for y in (full.y - trajectory.y, full.y))
                errors = values.for_log_axis(relative(gap, size, self.session.measure))
                lines += [values.joined_outputs(trajectory), (full.t, errors)]
        _restyle(self.time, 0, lines)
        self.time.layout.yaxis.range = values.output_range(full.y)


def _restyle(figure: go.FigureWidget, first: int, lines: list[Line]) -> None:
    """Replace the data of consecutive traces in one message; None hides a trace.

    `batch_update` would clear whatever it sets on some of the traces only.
    """
    x, y = zip(*(line or ([], []) for line in lines), strict=True)
    update = {"x": list(x), "y": list(y), "visible": [line is not None for line in lines]}
    figure.plotly_restyle(update, list(range(first, first + len(lines))))
