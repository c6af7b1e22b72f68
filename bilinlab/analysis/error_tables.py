"""Rows of errors as a table whose header says what they are."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ..support.tables import Table
from ..support.types import Cell, Row

# What the keys of a row are called where a person reads them.
ERROR_NAMES = {
    "G1": "G1 error",
    "G2": "G2 error",
    "G2, mixed signs": "G2 error, mixed signs",
    "time": "time error",
    "time, median": "median time error",
    "H2": "relative H2 error",
    "step": "step error (peak)",
    "signals": "time error (peak)",
}
# The errors to which a row's "measure" applies.
MEASURED = ("G1", "G2", "G2, mixed signs", "time", "time, median")
# The columns that hold a time and not an error.
TIME_COLUMNS = ("first error > 1", "diverged at", "full model diverged at")


def error_table(rows: Sequence[Row]) -> Table:
    """Summaries as a table, without the columns that are empty."""
    keys = dict.fromkeys(key for row in rows for key in row)  # in order, each once
    keys_shown = [key for key in keys if any(row.get(key) is not None for row in rows)]
    if "linear" in keys_shown:
        keys_shown.remove("linear")  # the column of G2 says so
    cells = [[_shown(row, key) for key in keys_shown] for row in rows]
    return Table([ERROR_NAMES.get(key, key) for key in keys_shown], cells)


def trouble(row: Mapping[str, object]) -> str:
    """Why a row's errors must not be taken at face value; empty if there is no reason."""
    reasons = []
    if row.get("linear part") == "unstable":
        reasons.append("is unstable")
    if row.get("diverged at") is not None:
        reasons.append(f"diverges at t = {row['diverged at']:.3g}")
    return " and ".join(reasons)


def _shown(row: Row, key: str) -> Cell:
    value = row.get(key)
    if key in TIME_COLUMNS and value is not None:
        return f"t = {value:.3g}"  # so that it is not taken for an error
    if key in ("time", "time, median") and value is None and row.get("diverged at") is not None:
        return math.inf  # which JSON has stored as null
    if key == "G2" and row.get("linear"):
        return "none (linear)"
    return value
