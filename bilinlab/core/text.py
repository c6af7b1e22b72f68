"""Numbers, formulas and tables as text, LaTeX and HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any


def number(z: complex, digits: int = 6) -> str:
    """A number as one would type it.

    >>> number(0.3), number(2j), number(1 - 2j)
    ('0.3', '2j', '1-2j')
    """
    if not z.imag:
        return f"{z.real:.{digits}g}"
    return f"{z.real:.{digits}g}{z.imag:+.{digits}g}j" if z.real else f"{z.imag:.{digits}g}j"


def formula(f: Any, latex: bool, binding: int = 0) -> str:
    """A `Scalar` as Python or LaTeX; `binding` is 1 inside a product and 2 under a power."""

    def part(index: int, binding: int) -> str:
        return formula(f.args[index], latex, binding)

    level = 1
    if f.op == "s":
        return "s"
    if f.op == "number":
        z = f.args[0]
        text = number(z)
        level = 0 if z.real and z.imag else 1
        if latex:
            text = _latex_number(text)
    elif f.op == "exp":
        text = f"e^{{{part(0, 0)}}}" if latex else f"exp({part(0, 0)})"
    elif f.op == "+":
        text, level = f"{part(0, 0)} + {part(1, 0)}".replace("+ -", "- "), 0
    elif f.op == "*":
        right = part(1, 1)
        text = (
            f"-{right}" if part(0, 1) == "-1" else part(0, 1) + (r"\," if latex else " * ") + right
        )
    elif f.op == "/" and latex:
        text = rf"\frac{{{part(0, 0)}}}{{{part(1, 0)}}}"
    elif f.op == "/":
        text = f"{part(0, 1)} / {part(1, 2)}"
    else:
        text = f"{part(0, 2)}^{{{f.args[1]:g}}}" if latex else f"{part(0, 2)}**{f.args[1]:g}"
    if level >= binding:
        return text
    return rf"\left({text}\right)" if latex else f"({text})"


def _latex_number(text: str) -> str:
    mantissa, _, power = text.partition("e")
    if power and "j" not in text:
        return rf"{mantissa}\cdot 10^{{{int(power)}}}"
    return text.replace("j", r"\mathrm{i}")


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
