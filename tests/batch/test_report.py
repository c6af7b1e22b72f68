import re

import nbformat
import pytest

from bilinlab.batch import report
from bilinlab.batch.notebooks import shipped
from bilinlab.batch.results import RESULTS_MIME
from bilinlab.batch.runner import Job, Outcome


def verdict(name, changes=(), parameters=None, error=None):
    """The statements that differ and those that agree, for a stored notebook with changed cells."""
    notebook = nbformat.read(shipped()[name], 4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    (table,) = [each.data[RESULTS_MIME] for each in outputs if RESULTS_MIME in each.get("data", {})]
    for model, column, value in changes:
        (row,) = [row for row in table["rows"] if row[0] == model]
        row[table["columns"].index(column)] = value
    run = (Job("", parameters or {}), Outcome(nbformat.writes(notebook), error=error))
    text = re.sub("<.*?>", "", "".join(report.introduction({name: run})))
    differing, _, agreeing = text.partition("What agrees")
    return differing, agreeing


@pytest.mark.parametrize(
    ("column", "ours", "statement"),
    [
        ("linear part", ("stable", "unstable"), "The linear part of FOInt(72) is unstable."),
        ("diverged at", (None, 43.0), "FOInt(72) diverges."),
    ],
)
def test_the_verdict_follows_what_was_measured(column, ours, statement):
    astray = ("FOInt(72)", "first error > 1", 30.0)
    for side, value in enumerate(ours):
        assert (
            statement in verdict("mass_spring_mimo", [astray, ("FOInt(72)", column, value)])[side]
        )


def test_the_published_errors_are_compared():
    differing, agreeing = verdict("mass_spring_siso")
    assert "FOInt(12) is 2.81e-02" in agreeing
    assert "FOInt(12) diverges, from about t = 20" in differing
    assert "BiLoewner is 2.50e-01" in verdict("heated_rod")[0]
    changes = [("FOInt(12)", "G2", 3.1e-2), ("StrInt", "time", None), ("StrInt", "G1", 1e-3)]
    differing, _ = verdict("mass_spring_siso", changes)
    assert all(text in differing for text in ("2.81e-02", "to the end", "far better"))


@pytest.mark.parametrize("run", [{"parameters": {"n": 10}}, {"error": "cell 3 failed"}])
def test_another_run_than_the_papers_gets_no_verdict(run):
    differing, agreeing = verdict("heated_rod", **run)
    assert "is not compared with the paper" in differing
    assert not agreeing
