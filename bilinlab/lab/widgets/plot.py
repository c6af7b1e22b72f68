"""A widget that shows a plotly figure, and reports clicks in it."""

from __future__ import annotations

import gzip
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import anywidget
import plotly.graph_objects as go
import traitlets
from plotly.basedatatypes import BaseTraceType
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ...plots.style import INK
from ...support.kernel import has_a_page

BROWSER = Path(__file__).with_name("browser")
QUICK_COMPRESSION = 3  # gzip's higher levels take twice as long, and gain a tenth


class Click(NamedTuple):
    """The point of a trace that was clicked, and the y axis that it belongs to, such as "y2"."""

    x: float
    y: float
    axis: str


class Plot(anywidget.AnyWidget):
    """The whole figure is in the trait `spec`, as JSON, where any page can read it.

    A page that lacks plotly.js asks for it once. The kernel cannot answer while it runs further
    cells, so its very first plot brings the library along, in `library`, until a page has read it.
    """

    _esm = (BROWSER / "plot.js").read_text("utf-8")
    _css = (BROWSER / "panel.css").read_text("utf-8")
    spec = traitlets.Unicode().tag(sync=True)
    library = traitlets.Bytes().tag(sync=True)
    _is_the_first = True

    def __init__(self, clicked: Callable[[Click], None] = lambda click: None) -> None:
        brings_library = Plot._is_the_first and has_a_page()
        Plot._is_the_first = False
        super().__init__(library=_packed_library() if brings_library else b"")
        self._figure: go.Figure | None = None
        self._clicked = clicked
        self._layout: dict[str, object] = {}
        self._traces: list[dict[str, object]] = []
        self.on_msg(self._receive)

    def set_axes(self, figure: go.Figure, revision: str) -> None:
        """Use this layout from the next `draw` on. The user's zoom lasts as long as `revision`."""
        self._layout = figure.layout.to_plotly_json() | {"uirevision": revision}

    def draw(self, traces: list[BaseTraceType], **layout: object) -> None:
        """Replace the traces, and the given parts of the layout."""
        self._layout = self._layout | layout
        self._traces = [trace.to_plotly_json() for trace in traces]
        self._figure = None
        self.spec = to_json_plotly({"data": self._traces, "layout": self._layout, "ink": INK})

    def figure(self) -> go.Figure:
        """What is shown, on white. Changes to it last until the next `draw`, and are not shown."""
        if self._figure is None:
            self._figure = go.Figure(data=self._traces, layout=self._layout)
        return self._figure

    def _receive(self, _: object, message: dict[str, str], buffers: object) -> None:
        if message["kind"] == "library":
            self.send({"kind": "library"}, [_packed_library()])
        elif message["kind"] == "library read":
            self.library = b""
        else:
            self._clicked(Click(x=float(message["x"]), y=float(message["y"]), axis=message["axis"]))


@cache
def _packed_library() -> bytes:
    return gzip.compress(get_plotlyjs().encode(), QUICK_COMPRESSION)
