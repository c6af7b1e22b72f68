"""Tables for terminals and notebooks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape

from .printing import printable

#: A number such as 1e-05, in which a browser would break the line at the minus sign.
BREAKABLE_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d*)?e-\d+")
LONGEST_UNBROKEN_CELL = 16  # characters, as in a model's name or in "t = 46.3"


class Table:
    """Rows that show as aligned text in a terminal and as HTML in a notebook.

    Parameters
    ----------
    header : sequence of str
        The names of the columns.
    rows : iterable of sequences
        One value for each column. A float shows with three digits, and None as a dash.

    Attributes
    ----------
    cells : list of list of str
        The text of every cell, with the header first.

    Examples
    --------
    >>> from bilinlab.support.tables import Table
    >>> Table(["model", "error"], [["mine", 0.00123], ["yours", None]])
    model  error
    mine   1.23e-03
    yours  -
    """

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.cells = [list(header)]
        self.cells += [[_text(value) for value in row] for row in rows]

    def __repr__(self) -> str:
        cells = [[printable(cell) for cell in row] for row in self.cells]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        header, *rows = self.cells
        body = "".join(_html_row(row, "td") for row in rows)
        # These classes stop MathJax from reading a user's dollar signs as formulas.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<thead>{_html_row(header, 'th')}</thead><tbody>{body}</tbody></table>"
        )


def _text(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.2e}"
    return str(value)


def _html_row(row: list[str], tag: str) -> str:
    cells = [f'<{tag} style="text-align:left">{_cell_html(cell)}</{tag}>' for cell in row]
    return f"<tr>{''.join(cells)}</tr>"


def _cell_html(text: str) -> str:
    if len(text) <= LONGEST_UNBROKEN_CELL and any(map(str.isdigit, text)):
        return _unbroken(escape(text))
    return BREAKABLE_NUMBER.sub(lambda number: _unbroken(number[0]), escape(text))


def _unbroken(html: str) -> str:
    return f'<span style="white-space:nowrap">{html}</span>'
