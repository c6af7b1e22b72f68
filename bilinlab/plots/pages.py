"""HTML pages that hold their own copy of plotly.js, and so open offline."""

from __future__ import annotations

from html import escape
from typing import Any, TypeAlias

import plotly.graph_objects as go
import plotly.io
from plotly.offline import get_plotlyjs

#: A figure as a notebook stores it: plotly's JSON, with the keys "data" and "layout".
StoredFigure: TypeAlias = dict[str, Any]

# The empty icon keeps browsers from asking for one.
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,">
<style>
body {{font-family: sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #222}}
table {{border-collapse: collapse; font-size: 14px}}
table {{margin: 1em 0}} dt {{font-weight: bold}} figure {{margin: 1.5em 0}} h2 {{margin-top: 2em}}
.equation {{font-family: serif; font-size: 18px; text-align: center}}
td, th {{vertical-align: top; padding: 4px 10px; border-bottom: 1px solid #ddd}}
</style><script>{plotly}</script></head>
<body><h1>{title}</h1>
{body}
</body></html>
"""


def page(title: str, parts: list[str]) -> str:
    """A whole page. The title is plain text, and the parts are HTML."""
    return PAGE.format(title=escape(title), plotly=get_plotlyjs(), body="\n".join(parts))


def figure_html(figure: go.Figure | StoredFigure) -> str:
    """A figure as one of the parts of a `page`."""
    return plotly.io.to_html(figure, include_plotlyjs=False, full_html=False, validate=False)
