"""TODO."""

from collections.abc import Iterable, Sequence
from html import escape


class Table:
    """Rows that show as aligned text in a terminal and as HTML in a notebook."""

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.cells = [list(header), *([_cell(value) for value in row] for row in rows)]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in self.cells)

    def _repr_html_(self) -> str:
        def line(row: list[str], tag: str) -> str:
            cells = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line(row, "td") for row in self.cells[1:])
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<thead>{line(self.cells[0], 'th')}</thead><tbody>{body}</tbody></table>"
        )


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.2e}" if isinstance(value, float) else str(value)
