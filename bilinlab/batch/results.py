"""A notebook's error table, in a form that batch runs can collect."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from ..analysis.comparison import Comparison
from ..analysis.error_tables import error_table
from ..support.types import Cell, Row

# The media type under which a table is saved among a cell's outputs.
RESULTS_MIME = "application/vnd.bilinlab+json"


@dataclass(frozen=True, repr=False)
class Results:
    """A table of errors that a notebook both shows and saves as data; `results` makes one.

    Attributes
    ----------
    rows : list of dict
        One row for each reduced model, by column name.

    Examples
    --------
    >>> from bilinlab import lab
    >>> table = lab.results([{"model": "greedy", "order": 8, "G1": 1e-5}])
    >>> table.rows[0]["order"]
    8
    """

    rows: list[Row]

    def __repr__(self) -> str:
        return repr(error_table(self.rows))

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        """What Jupyter saves of this value: HTML for the reader, and JSON for batch runs."""
        # Lists keep the order of the columns, where nbformat would sort a dict's keys.
        columns = column_names(self.rows)
        cells = [[as_strict_json(row.get(column)) for column in columns] for row in self.rows]
        return {
            "text/html": error_table(self.rows)._repr_html_(),
            RESULTS_MIME: {"columns": columns, "rows": cells},
        }


def results(
    table: Comparison | Sequence[Mapping[str, Cell]], **columns: Mapping[str, str]
) -> Results:
    """Show a table of errors, and record it for `sweep` and ``bilinlab reproduce``.

    Make the call the last line of a notebook's cell, or pass its value to ``display``: batch
    runs read the table from the cell's output. They join the rows of several such tables.

    Parameters
    ----------
    table : Comparison or sequence of dict
        What `compare` returned, or rows of your own with at least the keys "model" and "order".
    **columns : dict of str to str
        Further columns, each given as ``{model: text}``. A model that is left out gets an
        empty cell.

    Returns
    -------
    Results
        The table, with copies of the rows.

    Examples
    --------
    >>> import bilinlab as bl
    >>> fom = bl.examples.mass_spring(20)
    >>> comparison = bl.compare(fom, {"StrInt": bl.interpolate(fom, [(1j, 2j)])}, grid=10)
    >>> (row,) = bl.lab.results(comparison, remark={"StrInt": "one chain"}).rows
    >>> row["model"], row["order"], row["remark"]
    ('StrInt', 4, 'one chain')
    """
    given_rows = table.rows() if isinstance(table, Comparison) else table
    rows = []
    for given in given_rows:
        row = dict(given)
        for column, texts in columns.items():
            row[column] = texts.get(cast(str, given["model"]))
        rows.append(row)
    return Results(rows)


def column_names(rows: Iterable[Mapping[str, object]]) -> list[str]:
    """The keys of all rows, in the order in which they first appear."""
    return list(dict.fromkeys(key for row in rows for key in row))


def as_strict_json(value: object) -> object:
    """A value as strict JSON takes it: arrays become lists, and NaN and Inf become None."""
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
