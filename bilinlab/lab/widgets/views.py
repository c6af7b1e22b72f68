"""The panel's four plots: G1, the error of G2, the time response, and the poles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from ...analysis.simulation import Trajectory
from ...analysis.stability import Stability
from ...plots import parts, plane, style, values
from ...plots.parts import Arrangement
from ...support.types import Array
from ..state.focus import Focus
from ..state.session import Model, Session
from .plot import Click, Plot

GIVEN = "your result"
MODELS = ("reduced", "pinned", "FOInt", GIVEN)
POLE_SYMBOLS = ("x-thin-open", "circle-open", "square-open", "diamond-open")
HEIGHT = 420
TIME_HEIGHT = 388  # the controls of the input take the rest
POLES_HEIGHT = 344  # here the verdicts need room too
# The scales of errors hold still, so that a change is seen as one. These are powers of ten.
ERROR_RANGE = (-16.5, 1.5)
COLOUR_RANGE = (-14, 0)
CROWDED_DECADES = 4  # from this span on, two maps have room for every other label only
LOG_MARGIN = 0.1  # decades beside the band, so that a marker at its edge is whole
MAGNITUDE_MARGIN = 0.5  # decades above and below the full model's response
POINT_MARKER = {"size": 9, "color": "#E69F00", "line": {"color": "black", "width": 1}}


class Views:
    """`clicked(*omegas)` gets the frequency, or the pair, that was clicked in an error plot.

    `plots` holds the widgets by name. The properties give what they show as plotly figures.
    """

    def __init__(self, session: Session, clicked: Callable[..., None]) -> None:
        def on_curve(click: Click) -> None:
            if click.axis == parts.ERROR_Y_AXIS:
                clicked(click.x)

        self.session = session
        self.plots = {
            "G1": Plot(on_curve),
            "G2": Plot(lambda click: clicked(click.x, click.y)),
            "time": Plot(),
            "poles": Plot(),
        }
        self._plane = plane.Plane(session.band, session.fom.is_real)
        self.plots["poles"].set_axes(self._plane.axes().update_layout(height=POLES_HEIGHT), "poles")
        self._focus: Focus | None = None
        self._map = go.Heatmap()
        self._other_maps: list[go.Heatmap] = []  # which never change

    @property
    def G1(self) -> go.Figure:
        """The norm of G1 and its error."""
        return self.plots["G1"].figure()

    @property
    def G2(self) -> go.Figure:
        """The map of the error of G2."""
        return self.plots["G2"].figure()

    @property
    def time(self) -> go.Figure:
        """The time response and its error."""
        return self.plots["time"].figure()

    @property
    def poles(self) -> go.Figure:
        """The poles, with the interpolation points among them."""
        return self.plots["poles"].figure()

    def show(self, model: Model, others: Sequence[Model | None], focus: Focus) -> None:
        """Draw `model`. The `others` follow it in MODELS, and are None where they are not shown."""
        if focus != self._focus:
            self._set_axes(focus)
        self._show_g1(model, others, focus)
        self._show_g2(model, focus)

    def show_time(self, full: Trajectory, reduced: list[Trajectory | None], focus: Focus) -> None:
        """Draw the time responses; `reduced` is in the order of MODELS."""
        outputs = list(range(full.y.shape[1])) if focus.output is None else [focus.output]
        full = replace(full, y=full.y[:, outputs])
        times, y = values.joined_outputs(full)
        traces = [parts.curve("full model", style.FULL_MODEL_LINE, x=times, y=y)]
        for name, line, whole in zip(MODELS, style.line_styles(), reduced, strict=False):
            if whole is None:
                traces += _hidden(name, line)
                continue
            trajectory = replace(whole, y=whole.y[:, outputs])
            times, y = values.joined_outputs(trajectory)
            errors = Focus(focus.measure).errors(full.y[..., None], trajectory.y[..., None])
            traces.append(parts.curve(name, line, x=times, y=y))
            traces.append(parts.error_curve(name, line, x=full.t, y=values.for_log_axis(errors)))

        names = parts.numbered_outputs(self.session.fom.outputs)
        axes = parts.time_axes(Arrangement.STACKED, focus.measure).update_layout(
            height=TIME_HEIGHT,
            yaxis_range=values.output_range(full.y),
            annotations=parts.output_labels(full, [names[i] for i in outputs] if names else []),
        )
        self.plots["time"].set_axes(
            axes, revision=f"{focus} {full.t[-1]} {axes.layout.yaxis.range}"
        )
        self.plots["time"].draw(traces)

    def show_no_time(self, reason: str) -> None:
        """Put a sentence in place of the time response."""
        self.plots["time"].set_axes(parts.notice(reason), revision=reason)
        self.plots["time"].draw([])

    def _set_axes(self, focus: Focus) -> None:
        self._focus = focus
        session = self.session
        lo, hi = np.log10(session.band).tolist()
        G1 = parts.frequency_axes(Arrangement.STACKED, focus.measure)
        G1.update_xaxes(range=[lo - LOG_MARGIN, hi + LOG_MARGIN])
        G1.update_layout(height=HEIGHT, yaxis_domain=[0.64, 1], yaxis2_domain=[0, 0.59])
        G1.update_layout(yaxis_range=_log_range(focus.sizes(session.G1)), yaxis2_range=ERROR_RANGE)
        self.plots["G1"].set_axes(G1, revision=str(focus))

        G2 = parts.notice(parts.LINEAR)
        if session.G2 is not None:
            maps = {"G2": np.ones(session.G2.shape[:2])}
            if session.given and (errors := session.given.g2_error(focus)) is not None:
                maps[GIVEN] = errors
            G2 = parts.error_maps(session.coarse, maps, focus.measure)
            G2.update_layout(height=HEIGHT, margin_t=24)
            G2.update_coloraxes(cmin=COLOUR_RANGE[0], cmax=COLOUR_RANGE[1])
            title = "Error of G<sub>2</sub>" if session.given is None else MODELS[0]
            G2.layout.annotations[0].text = title
            if len(maps) > 1 and hi - lo >= CROWDED_DECADES:
                G2.update_xaxes(dtick=2, ticklabeloverflow="hide past domain")
            self._map, *self._other_maps = G2.data
        self.plots["G2"].set_axes(G2, revision=str(focus))

    def _show_g1(self, model: Model, others: Sequence[Model | None], focus: Focus) -> None:
        full = focus.sizes(self.session.G1)
        traces = [
            parts.curve(self.session.full_name, style.FULL_MODEL_LINE, x=self.session.omega, y=full)
        ]
        for name, line, each in zip(MODELS, style.line_styles(), [model, *others], strict=False):
            if each is None:
                traces += _hidden(name, line)
                continue
            _, reduced = each.G1
            errors = np.maximum(each.g1_error(focus), values.ERROR_FLOOR)
            traces.append(parts.curve(name, line, x=each.omega, y=focus.sizes(reduced)))
            traces.append(parts.error_curve(name, line, x=each.omega, y=errors))

        # Points outside the band sit at its edge, as arrows.
        lo, hi = self.session.band
        omega = np.unique(abs(np.concatenate(model.settings.chains).imag))
        symbols = np.select([omega < lo, omega > hi], ["triangle-left", "triangle-right"], "circle")
        at = np.searchsorted(model.omega, np.clip(omega, lo, hi))
        magnitude, error = traces[1:3]
        lowest_shown = 10 ** (ERROR_RANGE[0] + 0.5)
        traces += [
            _points(model.omega[at], magnitude.y[at], symbols.tolist()),
            _points(
                model.omega[at],
                np.maximum(error.y[at], lowest_shown),
                symbols.tolist(),
                xaxis=parts.ERROR_X_AXIS,
                yaxis=parts.ERROR_Y_AXIS,
            ),
        ]
        self.plots["G1"].draw(traces)

    def _show_g2(self, model: Model, focus: Focus) -> None:
        errors = model.g2_error(focus)
        if errors is None:
            self.plots["G2"].draw([])
            return
        lo, hi = self.session.band
        pairs = np.imag([c.points for c in model.result.conditions if len(c.points) == 2])
        in_band = np.array([w for w in pairs if lo <= w.min() and w.max() <= hi]).reshape(-1, 2)
        heat_map = go.Heatmap(self._map, z=values.error_exponents(errors))
        matched = _points(in_band[:, 0], in_band[:, 1], "circle", cliponaxis=False)
        self.plots["G2"].draw([heat_map, matched, *self._other_maps])

    def show_poles(self, verdicts: Sequence[Stability | None], points: Array) -> None:
        """Draw the poles of the full model and of the MODELS, among the interpolation points."""
        full, reduced, *_ = (np.empty(0) if each is None else each.poles for each in verdicts)
        dot = {"symbol": "circle", "size": 4, "color": style.INK}
        traces = [self._plane.markers("full model", full, dot)]
        kinds = zip(MODELS, style.COLOURS, POLE_SYMBOLS, strict=False)
        for (name, colour, symbol), each in zip(kinds, verdicts[1:], strict=False):
            if each is not None:
                marker = {"symbol": symbol, "size": 9, "color": colour, "line": {"width": 2}}
                traces.append(self._plane.markers(name, each.poles, marker))
        traces.append(self._plane.markers("interpolation points", points, POINT_MARKER))
        self.plots["poles"].draw(traces, annotations=_missing_poles(full, reduced))


def _missing_poles(full: Array, reduced: Array) -> list[dict[str, object]]:
    """An annotation that says whose poles are not drawn, if any are not."""
    if len(reduced) == 0:
        text = "No poles are computed for this model."
    elif len(full) == 0:
        text = "The full model is too large for its poles."
    else:
        return []
    corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "showarrow": False}
    return [{"text": text, "opacity": 0.7, **corner}]


def _hidden(name: str, line: style.LineStyle) -> list[go.Scatter]:
    """Stand-ins for a model's two curves, so that each trace keeps its place."""
    return [parts.curve(name, line, visible=False), parts.error_curve(name, line, visible=False)]


def _points(x: Array, y: Array, symbol: str | list[str], **properties: object) -> go.Scatter:
    marker = POINT_MARKER | {"symbol": symbol}
    quiet = {"hoverinfo": "skip", "showlegend": False}
    return go.Scatter(x=x, y=y, mode="markers", name="points", marker=marker, **quiet, **properties)


def _log_range(sizes: Array) -> list[float] | None:
    """Limits for a logarithmic axis, which a bad reduced model must not stretch."""
    positive = sizes[sizes > 0]
    if len(positive) == 0:
        return None
    lowest, highest = np.log10([positive.min(), positive.max()]).tolist()
    margin = max(MAGNITUDE_MARGIN, (parts.FEW_DECADES - (highest - lowest)) / 2)  # for two labels
    return [lowest - margin, highest + margin]
