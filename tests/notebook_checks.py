"""A pytest plugin that lets nbval compare what rounding cannot move, and nothing else.

The numbers in a table of errors must agree to 2%. Where rounding decides more than that, the
cell's metadata gives the factor by which they may differ, for a model or for some of its columns::

    {"bilinlab": {"spread": {"StrInt": 30, "FOInt(36)": {"time": 1.5}, "FOInt(72)": null}}}

With null, only the model's order is compared.
"""

from copy import deepcopy
from functools import partial

TABLE = "application/vnd.bilinlab+json"
FIGURE = "application/vnd.plotly.v1+json"
SPREAD = 1.02
ROUNDING_LEVEL = 1e-10
TIMINGS = ("seconds",)
PRINTED_ROUNDING = r"\b(\de-1\d|0e\+00)\b"


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += (FIGURE,)  # its numbers are those of the tables
        collector.sanitize_patterns[PRINTED_ROUNDING] = "noise"


def pytest_collection_modifyitems(items):
    for item in items:
        if hasattr(item, "compare_outputs"):
            item.compare_outputs = partial(compare, item, item.compare_outputs)


def compare(item, compare_exactly, fresh, stored):
    fresh, fresh_rows = without_tables(fresh)
    stored, stored_rows = without_tables(stored)
    if not compare_exactly(fresh, stored):
        return False
    spreads = item.cell.metadata.get("bilinlab", {}).get("spread", {})
    item.comparison_traceback = differences(fresh_rows, stored_rows, spreads)
    return not item.comparison_traceback


def without_tables(outputs):
    outputs, rows = deepcopy(outputs), []
    for output in outputs:
        table = output.get("data", {}).pop(TABLE, None)
        if table is not None:
            output["data"] = {"text/plain": "a table"}  # its text and HTML show the same numbers
            rows += [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]
    return outputs, rows


def differences(fresh, stored, spreads):
    if [list(row) for row in fresh] != [list(row) for row in stored]:
        return ["The table has other rows or columns than the stored one."]
    found = []
    for new, old in zip(fresh, stored, strict=True):
        spread = spreads.get(old["model"], SPREAD)
        for column in ("model", "order") if spread is None else old.keys() - TIMINGS:
            factor = spread.get(column, SPREAD) if isinstance(spread, dict) else spread
            if not agree(new[column], old[column], factor):
                found.append(f"{old['model']}, {column}: {new[column]}, stored as {old[column]}")
    return found


def agree(new, old, factor):
    if not (isinstance(new, float) and isinstance(old, float)):
        return new == old
    smaller, larger = sorted(max(value, ROUNDING_LEVEL) for value in (new, old))
    return larger <= factor * smaller
