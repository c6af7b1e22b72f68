"""TODO."""

from typing import Any

from ..support.text import number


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
