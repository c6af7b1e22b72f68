import csv
from pathlib import Path

import pytest

from bilinlab.batch.runner import Job
from bilinlab.batch.summary import RunResult, sweep_figure, sweep_rows, troubles, write_table


def written(tmp_path, row):
    write_table(tmp_path / "results.csv", [row | {"message": ""}])
    with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
        (read,) = csv.DictReader(file)
    return read


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@A1", " =1", "\t=1", "\r=1", "-1+2j"])
def test_text_never_opens_as_a_formula(tmp_path, text):
    assert written(tmp_path, {text: text}) == {f"'{text}": f"'{text}", "message": ""}


@pytest.mark.parametrize("value", [-1, -1e-3, 0.1 + 0.2, True, [-1, 2], "two-sided", "a=b", ""])
def test_numbers_and_plain_text_are_written_as_they_are(tmp_path, value):
    assert written(tmp_path, {"x": value})["x"] == str(value)


def test_no_column_overwrites_another():
    recorded = {"run": 1, "status": 2, "message": 3, "order": 4, "run (recorded)": 5}
    runs = {Path("abc"): Job(source="", parameters={"order": 6, "status": 7, "n": 8})}
    done = {Path("abc"): RunResult(rows=[recorded])}
    assert sweep_rows(runs, done, ["order", "status", "n"]) == [
        {
            "run": "abc",
            "status": "ok",
            "order (parameter)": 6,
            "status (parameter)": 7,
            "n": 8,
            "run (recorded) (recorded)": 1,
            "status (recorded)": 2,
            "message (recorded)": 3,
            "order": 4,
            "run (recorded)": 5,
            "message": "",
        }
    ]


def test_each_setting_of_a_sweep_has_a_line_of_its_own():
    rows = [
        {
            "points": points,
            "side": side,
            "n": n,
            "model": f"FOInt({4 * points})",
            "order": 4 * points,
        }
        for points in (1, 2, 3)
        for side in ("right", "left")
        for n in (10, 20)
    ]
    lines = [line for line in sweep_figure(rows, ["side", "points", "n"]).data if line.showlegend]
    assert [line.name for line in lines[:2]] == [f"FOInt, side = right, n = {n}" for n in (10, 20)]
    assert [line.x for line in lines] == [(4, 8, 12)] * 4
    assert len({line.marker.symbol for line in lines}) == 4


def test_unstable_and_diverging_models_are_marked_and_named():
    rows = [
        {"k": 1, "model": "a", "order": 4, "G1": 0.1, "linear part": "stable", "diverged at": None},
        {"k": 2, "model": "a", "order": 8, "G1": 0.01, "linear part": "unstable"},
        {
            "k": 3,
            "model": "a",
            "order": 12,
            "G1": 1e-3,
            "linear part": "stable",
            "diverged at": 3.4,
        },
    ]
    marks = next(t for t in sweep_figure(rows, ["k"]).data if t.name == "unstable or diverging")
    assert (marks.x, marks.y) == ((8, 12), (0.01, 1e-3))
    assert troubles(rows, ["k"]) == [
        "Warning: the model of order 8 (a, k = 2) is unstable.",
        "Warning: the model of order 12 (a, k = 3) diverges at t = 3.4.",
    ]
