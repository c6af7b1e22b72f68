"""A pytest plugin that lets nbval compare what rounding cannot move, and nothing else.

The numbers in a table of errors must agree to 2%. Where rounding decides more than that, the
cell's metadata gives the factor by which they may differ, for a model or for some of its columns::

    {"bilinlab": {"spread": {"StrInt": 30, "FOInt(36)": {"time": 1.5}, "FOInt(72)": null}}}

With null, only the model's order is compared.

Other text must agree exactly, unless the metadata gives a factor for the decimal numbers in it::

    {"bilinlab": {"printed": 3}}

With null, which is meant for timings, only its words and whole numbers are compared.
"""

import re
from copy import deepcopy
from functools import partial

TABLE = "application/vnd.bilinlab+json"
FIGURE = "application/vnd.plotly.v1+json"
SPREAD = 1.02
ROUNDING_LEVEL = 1e-10
TIMINGS = ("seconds",)
DECIMAL_NUMBER = re.compile(r"\d+(?:\.\d+)?e[-+]\d+|\d+\.\d+")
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
    allowed = item.cell.metadata.get("bilinlab", {})
    found = differences(fresh_rows, stored_rows, allowed.get("spread", {}))
    if "printed" in allowed:
        found += moved_numbers(take_numbers(fresh), take_numbers(stored), allowed["printed"])
    if not compare_exactly(fresh, stored):
        return False
    item.comparison_traceback = found
    return not found


def take_numbers(outputs):
    """Take the decimal numbers out of the outputs' text, and return them."""
    numbers = []
    for output in outputs:
        holder = output.get("data", output)
        for key in sorted(holder.keys() & {"text", "text/plain", "text/html"}):
            numbers += map(float, DECIMAL_NUMBER.findall(holder[key]))
            holder[key] = DECIMAL_NUMBER.sub("NUMBER", holder[key])
    return numbers


def moved_numbers(fresh, stored, factor):
    """Numbers that differ by more than the factor. A missing one shows in the text around it."""
    pairs = zip(fresh, stored, strict=False) if factor is not None else ()
    return [f"{new}, stored as {old}" for new, old in pairs if not agree(new, old, factor)]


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
