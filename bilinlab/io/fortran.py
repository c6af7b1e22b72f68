"""Read numbers as Fortran does under a format such as (16I5), (1P,4E20.12) or (3(1X,ES11.4))."""

import re
import warnings
from dataclasses import dataclass, field

import numpy as np

from ..support.errors import FileError
from ..support.types import Array

PARENTHESES = re.compile(r"\((?:[^()]|\([^()]*\))*\)")
SCALE = re.compile(r"([+-]?\d+)P,?")
# nX passes over n columns: at the start of a line or, inside a group, beside each number.
FIELDS = re.compile(
    r"\(((?P<margin>\d+)X,?)?(?P<groups>\d*)\(?((?<=\()(?P<before>\d+)X,?)?(?P<repeats>\d*)"
    r"(?P<letter>E[SN]|[IEDFG])(?P<width>\d+)(\.(?P<decimals>\d+))?(E\d+)?(,(?P<after>\d+)X)?"
)
ONE_SPELLING = str.maketrans("dDE,", "eee.")
EXPONENT_WITHOUT_LETTER = re.compile(r"(?<=[\d.])(?=[+-])")  # Fortran writes 1.5-100


@dataclass
class Format:
    """After a `margin`, a line has so many `cells` of this `width`, each ending in a `gap`.

    A number without a point has so many `decimals`. One without an exponent is divided by
    10 ** `scale`. `notes` gathers where these rules may not be what the writer meant.
    """

    text: str
    letter: str
    margin: int
    cells: int
    width: int
    gap: int
    decimals: int
    scale: int
    notes: list[str] = field(default_factory=list)


def formats_in(line: str) -> list[Format]:
    """All formats that a line lists."""
    return [_parse_format(text) for text in PARENTHESES.findall(line.upper().replace(" ", ""))]


def _parse_format(text: str) -> Format:
    scale = SCALE.search(text)
    fields = FIELDS.match(SCALE.sub("", text))
    if fields is None:
        raise FileError(f"its format {text} is not known. Export it with one like (4E20.12).")

    def number(name: str, default: int = 0) -> int:
        return int(fields[name] or default)

    is_whole = fields["letter"] == "I"
    gap = number("after") if "(" in fields[0][1:] else 0  # outside a group, it ends the line
    return Format(
        text=text,
        letter=fields["letter"],
        margin=number("margin"),
        cells=number("groups", 1) * number("repeats", 1),
        width=number("before") + number("width") + gap,
        gap=gap,
        decimals=0 if is_whole else number("decimals"),
        scale=0 if is_whole or scale is None else int(scale[1]),
    )


def read(lines: str, form: Format, count: int) -> Array:
    """The numbers between spaces or, if some touch each other, in the columns of the format."""
    lines = lines.translate(ONE_SPELLING)
    text = lines.replace("e ", "e+")  # a blank may stand for the plus
    numbers = _between_spaces(text)
    if len(numbers) != count:
        cells = re.findall(rf"(?m)(?:^.{{{form.margin}}})?(.{{1,{form.width}}})", text)
        text = " ".join(EXPONENT_WITHOUT_LETTER.sub("e", cell) for cell in cells)
        numbers = _between_spaces(text)
    if len(numbers) != count:
        raise FileError(
            f"a section does not hold the {count} numbers that its header announces: it is "
            "damaged. Save or copy it again."
        )
    if form.decimals != 0 and text.count(".") < count:
        lacks_a_point = np.array(["." not in cell for cell in text.split()])
        _divide(numbers, lacks_a_point, form.decimals, lines, form, is_usual=form.letter == "F")
    if form.scale != 0 and text.count("e") < count:
        lacks_an_exponent = np.array(["e" not in cell for cell in text.split()])
        # Under G, Fortran writes such numbers without the scale, and yet reads them with it.
        _divide(numbers, lacks_an_exponent, form.scale, lines, form, is_usual=form.letter != "G")
    return numbers


def _divide(
    numbers: Array, which: Array, places: int, lines: str, form: Format, is_usual: bool
) -> None:
    """Apply a rule of Fortran to some numbers, unless they come from another language."""
    count = np.count_nonzero(numbers[which])
    if count == 0:
        return
    is_from_fortran = _fills_the_columns(lines, form)
    if is_from_fortran:
        numbers[which] /= 10.0**places
    if not (is_from_fortran and is_usual and count == np.count_nonzero(numbers)):
        reading = "so" if is_from_fortran else "undivided"
        form.notes.append(
            f"Fortran's format {form.text} divides {count} numbers by 1e{places}, since they lack "
            f"a point or an exponent, and they are read {reading}; "
            "with both, a number leaves no doubt"
        )


def _fills_the_columns(lines: str, form: Format) -> bool:
    """Whether each line ends with a number in the last column that the format has for it."""
    ends = {len(line.rstrip()) - form.margin + form.gap for line in lines.splitlines()}
    return all(end % form.width == 0 for end in ends)


def _between_spaces(text: str) -> Array:
    """The numbers of a text, or none if it holds anything else."""
    if not text.strip():
        return np.empty(0)
    try:
        with warnings.catch_warnings(action="error"):  # NumPy before 2.3 only warns
            return np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        return np.empty(0)
