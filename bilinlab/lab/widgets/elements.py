"""Small widgets in the panel's look."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import anywidget
import ipywidgets as W
import traitlets

from .plot import BROWSER

NATURAL_WIDTH = {"width": "auto", "flex": "none"}
SHORT_LABEL = {"description_width": "initial"}
FIELD_WIDTH = 76  # pixels, for about nine digits


def button(text: str, tooltip: str, action: Callable[[], None]) -> W.Button:
    """A button as wide as its text, which calls `action` when clicked."""
    widget = W.Button(description=text, tooltip=tooltip, layout=NATURAL_WIDTH)
    widget.on_click(lambda _: action())
    return widget


def number_field(
    value: float, tooltip: str, label: str = "", width: int = FIELD_WIDTH
) -> W.FloatText:
    """A field that shows a number with all its digits, and sends it on Enter."""
    layout = {"width": f"{width}px", "flex": "none"}
    return W.FloatText(value, description=label, tooltip=tooltip, style=SHORT_LABEL, layout=layout)


def menu(label: str, tooltip: str, options: Sequence[object]) -> W.Dropdown:
    """A menu as wide as its entries, which are values or pairs of a text and a value."""
    return W.Dropdown(
        description=label, tooltip=tooltip, options=options, style=SHORT_LABEL, layout=NATURAL_WIDTH
    )


def row(*widgets: W.Widget) -> W.HBox:
    """Widgets side by side, on further lines if they do not fit."""
    return W.HBox(widgets, layout={"flex": "none", "flex_flow": "row wrap"})


def set_visible(widget: W.Widget, visible: bool) -> None:
    """Show a widget, or hide it and give its place away."""
    widget.layout.display = None if visible else "none"


def close_all(widget: W.Widget) -> None:
    """Close a widget and all within it, so that a reloaded page does not fetch them."""
    for child in getattr(widget, "children", ()):
        close_all(child)
    for part in (getattr(widget, "layout", None), getattr(widget, "style", None), widget):
        if part is not None:
            W.Widget.close(part)


class ListEnd(anywidget.AnyWidget):
    """The last entry of a box with the class "bilinlab-list"."""

    _esm = (BROWSER / "list_end.js").read_text("utf-8")
    calls = traitlets.Int().tag(sync=True)

    def scroll_here(self) -> None:
        """Bring the end of the list into sight."""
        self.calls += 1


class _TabBar(anywidget.AnyWidget):
    _esm = (BROWSER / "tab_bar.js").read_text("utf-8")
    titles = traitlets.List(traitlets.Unicode()).tag(sync=True)
    selected_index = traitlets.Int().tag(sync=True)


class Tabs(W.VBox):
    """Up to five pages, of which one shows. Those of ipywidgets can go deaf after a reload."""

    def __init__(self, pages: dict[str, W.Widget], flex: str) -> None:
        self.bar = _TabBar(titles=list(pages))
        boxes = [W.VBox([page]) for page in pages.values()]
        for index, box in enumerate(boxes):
            box.add_class("bilinlab-page")
            box.add_class(f"bilinlab-page-{index}")
        super().__init__(
            [self.bar, *boxes], layout={"flex": flex, "min_width": "0", "margin": "2px"}
        )
