"""A notebook's error table, in a form that batch runs can collect."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..analysis.comparison import Comparison, error_table

MIME = "application/vnd.bilinlab+json"


@dataclass(frozen=True, repr=False)
class Results:
    rows: list[dict[str, Any]]

    def __repr__(self) -> str:
        return repr(error_table(self.rows))

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        # Lists keep the order of the columns, where nbformat would sort a dict's keys.
        columns = list(dict.fromkeys(key for row in self.rows for key in row))
        data = {
            "columns": columns,
            "rows": [[plain(row.get(k)) for k in columns] for row in self.rows],
        }
        return {"text/html": error_table(self.rows)._repr_html_(), MIME: data}


def results(
    table: Comparison | Sequence[Mapping[str, Any]], **columns: Mapping[str, str]
) -> Results:
    """As a cell's value, this shows the table and records it for `reproduce` and `sweep`.

    `table` is a `Comparison`, or rows with at least "model" and "order". Further columns are
    given as {model: text}.
    """
    rows = table.rows() if isinstance(table, Comparison) else table
    return Results(
        [{**row, **{k: v.get(row["model"]) for k, v in columns.items()}} for row in rows]
    )


def plain(value: Any) -> Any:
    """A value as strict JSON takes it: arrays become lists, and NaN and Inf become None."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
