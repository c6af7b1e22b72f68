"""Write a figure as a picture for print, as a web page, or as its numbers."""

from __future__ import annotations

import os

import plotly.graph_objects as go

from ..io.disk import as_path, atomic, write_text
from ..io.libraries import optional
from ..support.errors import BilinlabError
from .columns import figure_csv
from .pages import figure_html, page
from .sharpening import has_logarithmic_maps, sharpened

PICTURE_FORMATS = ("pdf", "svg", "png")
FORMATS = (*PICTURE_FORMATS, "html", "csv")
# Across the 16 cm of a page, the 12 pixels of the letters then become 7 points.
PRINT_WIDTH = 780
SCREEN_WIDTH = 930  # of a notebook on a small screen, for which the heights are chosen
DEFAULT_HEIGHT = 400
PRINT_SCALE = 4  # pixels of a PNG for each of the layout: 500 dpi across a page


def export(figure: go.Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure to a file, in the format that the file's suffix names.

    A ``.pdf``, ``.svg`` or ``.png`` is laid out for the width of a printed page. These need the
    package kaleido, and Chromium or Chrome. An ``.html`` file stays interactive and opens offline.
    A ``.csv`` file holds the numbers, with a header that pgfplots can read.

    Parameters
    ----------
    figure : plotly.graph_objects.Figure
        A figure of bilinlab's, such as ``comparison.figure("G1")`` or ``panel.views.G1``.
    path : str or path-like
        The file. One that exists is replaced.

    Raises
    ------
    BilinlabError
        If the suffix is none of those above, or if a picture lacks kaleido or a browser.
    FileError
        If the file cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from bilinlab import lab
    >>> rows = [{"model": "mine", "order": 4 * k, "G1": 0.1 ** (k + 1)} for k in (1, 2)]
    >>> with TemporaryDirectory() as folder:
    ...     lab.export(lab.error_against_order(rows, ["G1"]), Path(folder, "errors.csv"))
    ...     print(Path(folder, "errors.csv").read_text(), end="")
    reduced_order,mine_G1_error
    4,0.01
    8,0.001
    """
    if not isinstance(figure, go.Figure):
        raise BilinlabError(
            f"figure is a {type(figure).__name__}; pass a plotly figure, such as "
            'comparison.figure("G1").'
        )
    path = as_path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind == "csv":
        write_text(path, figure_csv(figure))
    elif kind == "html":
        write_text(path, page(path.stem, [figure_html(figure)]))
    elif kind in PICTURE_FORMATS:
        content = picture(figure, kind, PRINT_WIDTH, PRINT_SCALE if kind == "png" else 1)
        with atomic(path) as file:
            file.write(content)
    else:
        suffixes = ", ".join(f".{name}" for name in FORMATS)
        raise BilinlabError(f"path is {str(path)!r}; let it end in one of {suffixes}.")


def picture(figure: go.Figure, kind: str, width: int, scale: float) -> bytes:
    """A figure as a file's content, in one of `PICTURE_FORMATS`."""
    kaleido = optional("kaleido", "figures")
    if not hasattr(kaleido, "calc_fig_sync"):
        raise BilinlabError("kaleido is too old; run `pip install --upgrade kaleido`.")
    height = figure.layout.height or DEFAULT_HEIGHT
    if has_logarithmic_maps(figure):
        figure = sharpened(figure)
        height = round(height * width / SCREEN_WIDTH)  # square maps shrink both ways
    options = {"format": kind, "width": width, "height": height, "scale": scale}
    try:
        # No figure holds LaTeX, and kaleido would fetch MathJax from the internet.
        return kaleido.calc_fig_sync(figure.to_dict(), opts=options, kopts={"mathjax": False})
    except optional("kaleido.errors", "figures").ChromeNotFoundError:
        raise BilinlabError(
            f"A {kind} file needs Chromium or Chrome, and kaleido found neither. Install one (on "
            "Debian, `apt install chromium`), or name it in the environment variable BROWSER_PATH."
        ) from None


def require_pictures(kind: str) -> None:
    """Fail now, and not after long work, if no picture can be made."""
    picture(go.Figure(), kind, width=PRINT_WIDTH, scale=1)
