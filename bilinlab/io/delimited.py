"""Read a table of numbers: CSV and TSV as spreadsheets save them, and MATLAB's save -ascii.

The separator and the decimal mark are found from the text. Comments, blank rows, titles above the
numbers and labels to their left are passed over. Any other text is an error, since it may stand
where a number is missing.
"""

import io
import re
from enum import Enum, auto
from typing import NamedTuple, NoReturn

import numpy as np

from ..support.errors import FileError
from ..support.types import Array

# A comment fills its line, or has words. A spreadsheet's #N/A and #DIV/0! are missing numbers.
COMMENT = re.compile(r"(^ *| +(?=. *[a-zA-Z]))(%|#(?!N/A|[A-Z/0]+[!?])).*", re.MULTILINE)
BLANK_ROW = re.compile(r'\n[ \t,;|"]+(?=\n|$)')
EMPTY_CELLS_AT_THE_END = re.compile(r"[,;|\t][ \t,;|]*$", re.MULTILINE)
QUOTED = re.compile(r'"[^"\n]*"')
CELL_BOUNDARY = re.compile(r'[\s,;|"]+')
STARTS_A_NUMBER = re.compile(r"[+-]?(\.?\d|(nan|inf|infinity)$)|#", re.IGNORECASE)
NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?\s*", re.ASCII)
NO_VALUE = re.compile(r"(N/?A|\*{3,})$", re.IGNORECASE)  # Fortran writes stars if it lacks room
NUMBERS_APART = re.compile(r"\d +[+-]?\d")
COMMA_BESIDE_NO_DIGIT = re.compile(r"(?<!\d),|,(?!\d)")
ONE_NUMBER_WITH_A_COMMA = re.compile(r" *[+-]?\d+(,\d+)?([eEdD][+-]?\d+)? *")
ONLY_A_DECIMAL = re.compile(r",0\d|-0,")  # no spreadsheet writes the whole numbers 05 and -0
# No mark of thousands follows a lone 0 or four digits, or is followed by other than three.
NO_THOUSANDS = r"(?<!\d)0{0}|\d{{4}}{0}|{0}(?!\d{{3}}(?!\d))"
FORTRAN_EXPONENTS = str.maketrans("dD", "ee")
MOST_TITLE_LINES = 1000  # with comments and blank ones
LEAST_NUMBERS = 3  # a title with fewer, such as "4 by 4", looks like no row
MOST_QUOTED = 40  # how much of a wrong line a message shows


class Comma(Enum):
    """What a comma means in a file, as far as the file shows it."""

    SEPARATOR = auto()
    DECIMAL = auto()
    EITHER = auto()  # as in the lines 1,5 and 2,25
    UNUSED = auto()


class Table(NamedTuple):
    """The `numbers`, of shape (rows, columns), with the lines of `titles` above them."""

    numbers: Array
    titles: list[str]
    comma: Comma
    notes: list[str]


def holds_numbers(start: str) -> bool:
    """Whether a line near the start of a text begins with a number, perhaps after a label."""
    lines = COMMENT.sub("", start).splitlines()[: MOST_TITLE_LINES + 1]
    first_cells = (cell for line in lines for cell in cells_of(line)[:2])
    return "\0" not in start and any(map(STARTS_A_NUMBER.match, first_cells))


def parse(text: str, comma: Comma = Comma.SEPARATOR) -> Table:
    """The table in a text. `comma` decides if the text itself allows either meaning."""
    if "%" in text or "#" in text:
        text = COMMENT.sub("", text)
    titles, body = _split_off_titles(BLANK_ROW.sub("\n", text))
    body = EMPTY_CELLS_AT_THE_END.sub("", body) if _has_empty_ends(body) else body
    separator, found = _separator_and_comma(body)
    if found is Comma.EITHER and comma is Comma.DECIMAL:
        separator = ";"
    notes = _doubts_about_thousands(body, separator)
    if separator != "," and "," in body:
        body = _with_decimal_points(body)
    elif '"' in body:
        body = QUOTED.sub(lambda cell: _with_decimal_points(cell[0]), body)
    body = body.replace('"', "")
    has_labels = _has_labels(titles, body, separator)
    if has_labels:
        body = re.sub(rf"(?m)^ *[^{separator or ' '}\n]*{re.escape(separator or ' ')}", "", body)
    numbers = _numbers(body, separator, first_line=len(titles) + 1)
    if not has_labels:  # or else numbers may head the columns
        notes += _doubts_about_titles(titles, numbers.shape[1], separator)
    return Table(numbers, [title for title in titles if title.strip()], found, notes)


def cells_of(line: str) -> list[str]:
    """The words of a line, between separators of any kind."""
    return [cell for cell in CELL_BOUNDARY.split(line) if cell]


def _split_off_titles(text: str) -> tuple[list[str], str]:
    """The lines above the numbers, and the rest."""
    lines = text.split("\n", MOST_TITLE_LINES)
    head = lines[:MOST_TITLE_LINES]
    first = next((k for k, line in enumerate(head) if _starts_with_a_number(line)), None)
    if first is None:  # each row has a label, so a title is a line without numbers
        has_numbers = [any(map(STARTS_A_NUMBER.match, cells_of(line))) for line in head]
        first = has_numbers.index(True) if any(has_numbers) else len(head)
    else:
        damaged = (k for k, line in enumerate(head[:first]) if _is_a_row_like(line, head[first]))
        first = next(damaged, first)
    return lines[:first], "\n".join(lines[first:])


def _starts_with_a_number(line: str) -> bool:
    cells = cells_of(line)
    return bool(cells) and bool(STARTS_A_NUMBER.match(cells[0])) and not _counts_columns(line)


def _counts_columns(line: str) -> bool:
    """Whether a line has the headings 0, 1, 2 or 1, 2, 3 beside an empty corner."""
    cells = cells_of(line)
    counts = [[str(first + k) for k in range(len(cells))] for first in (0, 1)]
    return line.lstrip('" ').startswith((",", ";")) and cells in counts


def _is_a_row_like(line: str, row: str) -> bool:
    """Whether a line is no title but a row whose first number is damaged, and so an error."""
    separator, _ = _separator_and_comma(row)
    cells, numbers = (
        [cell for part in each.split(separator) if (cell := part.strip('" '))]
        for each in (line, row)
    )
    if len(cells) != len(numbers) or len(cells) < 2 or _counts_columns(line):
        return False
    starts_with_words = " " in cells[0] and not any(map(str.isdecimal, cells[0]))
    return not starts_with_words and all(map(STARTS_A_NUMBER.match, cells[1:]))


def _doubts_about_titles(titles: list[str], width: int, separator: str | None) -> list[str]:
    """A title may be a damaged row if it has many numbers, or a row's cells with one value."""
    doubts = []
    for title in titles if width > 1 else ():
        cells = [cell.strip('" ').replace(",", ".") for cell in title.split(separator)]
        # Between spaces, a whole number may be a part of a text, as in "Step 2 loads".
        values = [cell for cell in cells if NUMBER.fullmatch(cell) and (separator or "." in cell)]
        is_a_row = (
            len(cells) == width and all(cells) and (values or any(map(NO_VALUE.match, cells)))
        )
        count = sum(NUMBER.fullmatch(cell) is not None for cell in cells_of(title))
        has_many = count >= min(max(width // 2, LEAST_NUMBERS), width)
        if (is_a_row or has_many) and not _counts_columns(title):
            doubts.append(f"the line {title[:MOST_QUOTED]!r} is read as a title, and not as a row")
    return doubts


def _has_empty_ends(body: str) -> bool:
    """A quick look, since the pattern is slow on a large file."""
    ends = [mark + space for mark in ",;|\t" if mark in body for space in ("", " ")]
    return any(end + "\n" in body or body.endswith(end) for end in ends)


def _separator_and_comma(body: str) -> tuple[str | None, Comma]:
    """The separator, which is None for spaces, and the meaning of a comma."""
    if ";" in body:
        return ";", Comma.DECIMAL  # the spreadsheets that write these have decimal commas
    if "," not in body:
        return next((mark for mark in "|\t" if mark in body), None), Comma.UNUSED
    if "|" in body:
        return "|", Comma.DECIMAL
    unquoted = QUOTED.sub("0", body) if '"' in body else body
    if "," not in unquoted:
        return "\t" if "\t" in body else None, Comma.DECIMAL
    if "." in body or '"' in body or COMMA_BESIDE_NO_DIGIT.search(body):
        return ",", Comma.SEPARATOR
    if "\t" in body or NUMBERS_APART.search(body):
        return "\t" if "\t" in body else None, Comma.DECIMAL

    lines = [line for line in body.split("\n") if line]
    if not all(map(ONE_NUMBER_WITH_A_COMMA.fullmatch, lines)):
        return ",", Comma.SEPARATOR
    if body.count(",") < len(lines) or ONLY_A_DECIMAL.search(body):
        return ";", Comma.DECIMAL
    return ",", Comma.EITHER


def _doubts_about_thousands(body: str, separator: str | None) -> list[str]:
    """Where semicolons separate, a point may mark thousands. Elsewhere a comma may."""
    mark = "." if separator == ";" else ","
    if separator == ",":
        body = " ".join(QUOTED.findall(body))
    if mark not in body or re.search(NO_THOUSANDS.format(re.escape(mark)), body):
        return []
    return [f"each {mark!r} is read as a decimal mark, and not as a mark of thousands"]


def _with_decimal_points(text: str) -> str:
    if "." in text and "," in text:
        raise FileError(
            "its numbers hold both points and commas, so the decimal mark is not clear. Save it "
            "without marks of thousands."
        )
    return text.replace(",", ".")


def _has_labels(titles: list[str], body: str, separator: str | None) -> bool:
    """Whether the first column names the rows: by words, or below an empty heading."""
    headings = next((title for title in reversed(titles) if title.strip()), "")
    if separator is not None and headings.replace('"', "").startswith(separator):
        return True
    return re.search(r"(?m)^\s*[-+.#\d]", body) is None


def _numbers(body: str, separator: str | None, first_line: int) -> Array:
    if not body.strip():
        raise FileError("it holds no numbers. Save or copy it again.")
    if separator == "\t" and "\t\t" not in body and "\n\t" not in body:
        separator = None  # no cell is empty, so spaces may separate too
    data = io.BytesIO(body.translate(FORTRAN_EXPONENTS).encode("ascii", errors="replace"))
    try:
        numbers = np.loadtxt(data, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        _name_the_fault(body, separator, first_line)
    if not np.isfinite(numbers).all():
        _name_the_fault(body, separator, first_line)
    return numbers


def _name_the_fault(body: str, separator: str | None, first_line: int) -> NoReturn:
    width = None
    for number, line in enumerate(body.split("\n"), start=first_line):
        cells = line.split(separator) if line.strip() else []
        for cell in cells:
            if not NUMBER.fullmatch(cell):
                held = repr(cell.strip()[:MOST_QUOTED]) if cell.strip() else "an empty cell"
                raise FileError(
                    f"line {number} holds {held}, which is no real number. Put a number there."
                )
        width = width or len(cells)
        if cells and len(cells) != width:
            raise FileError(
                f"line {number} has {len(cells)} numbers, and the lines above have {width}. Give "
                "all rows one length."
            )
    raise FileError("its numbers cannot be read. Save it again as CSV.")
