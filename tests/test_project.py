"""The README, the citation, the dependency lists and the committed notebooks."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import notebook_checks
import pytest
import yaml

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def test_the_citation_agrees_with_the_package_and_the_readme():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert citation["title"] == project["name"]
    assert citation["version"] == project["version"]
    assert citation["references"][0]["doi"] in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["environment.yml", "binder/environment.yml"])
def test_dependency_lists_agree(name):
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    listed = yaml.safe_load((ROOT / name).read_text())["dependencies"]
    assert [
        x for x in listed if isinstance(x, str) and not x.startswith(("python", "pip"))
    ] == wanted


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_notebooks_are_small_and_executed(path):
    notebook = nbformat.read(path, 4)
    assert path.stat().st_size < 1.5e6
    assert "widgets" not in notebook.metadata
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_a_static_viewer_shows_every_figure_and_panel(path):
    for cell in nbformat.read(path, 4).cells:
        assert "nbval-ignore-output" not in cell.metadata.get("tags", ())
        shown = [output.get("data", {}) for output in cell.get("outputs", ())]
        if "lab.explore(" in cell.source:
            assert "panel = lab.explore(" in cell.source
            assert "image/png" in shown[-1]
        assert all("image/png" in data for data in shown if notebook_checks.FIGURE in data)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_a_notebook_reads_as_a_lesson(path):
    cells = nbformat.read(path, 4).cells
    for cell in cells:
        assert "NBVAL" not in cell.source
        if re.search(r"\bread\(\s*globals", cell.source):
            assert cell.metadata.jupyter.source_hidden
        for output in cell.get("outputs", ()):
            assert output.get("name") != "stderr"
            assert output.get("data") != {}
            assert not re.search(r": (True|False|yes)$", output.get("text", ""), re.M)
    index, *lessons = NOTEBOOKS
    if path != index:
        following = [*lessons, index][lessons.index(path) + 1]
        assert f"({following.name})" in cells[-1].source
        assert f"({path.name})" in index.read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "spreads", "noticed"),
    [
        ({"G1": 1.01e-3, "G2": 3e-14, "seconds": 9.0}, {}, False),
        ({"G1": 1.05e-3}, {}, True),
        ({"G1": 1.05e-3}, {"a": 1.1}, False),
        ({"G1": 1.05e-3}, {"a": {"G2": 1.1}}, True),
        ({"G1": None}, {"a": 100}, True),
        ({"G1": 1.0}, {"a": None}, False),
        ({"order": 5}, {"a": None}, True),
        ({"time": 1.0}, {}, True),
    ],
)
def test_tables_are_compared_up_to_rounding(change, spreads, noticed):
    row = {"model": "a", "order": 4, "G1": 1e-3, "G2": 1e-15, "seconds": 1.0}
    assert bool(notebook_checks.differences([row | change], [row], spreads)) == noticed


@pytest.mark.slow
def test_a_changed_number_makes_nbval_fail(tmp_path):
    source = "import bilinlab as bl; bl.lab.results([{'model': 'a', 'order': 4, 'G1': 1e-3}])"
    table = {"columns": ["model", "order", "G1"], "rows": [["a", 4, 1.1e-3]]}
    stored = nbformat.v4.new_output(
        "execute_result", {"text/plain": "", notebook_checks.TABLE: table}, execution_count=1
    )
    notebook = nbformat.read(ROOT / "notebooks/01_quick_start.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(source, outputs=[stored], execution_count=1))
    for printed, factor in (("1.1e-3 m", 1.2), ("1.3e-3 m", 1.2), ("9.9 m", None), ("9.9 s", None)):
        shown = [nbformat.v4.new_output("stream", text="1.0e-3 m\n")]
        cell = nbformat.v4.new_code_cell(f"print({printed!r})", outputs=shown, execution_count=1)
        cell.metadata["bilinlab"] = {"printed": factor}
        notebook.cells.append(cell)
    text = nbformat.writes(notebook).replace("M: 100.0000", "M: 100.0001")
    (tmp_path / "changed.ipynb").write_text(text, "utf-8")
    shutil.copy(ROOT / "conftest.py", tmp_path)
    shutil.copy(notebook_checks.__file__, tmp_path)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "."]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "4 failed" in run.stdout
    assert "0.0013, stored as 0.001" in run.stdout
    assert "a, G1: 0.001, stored as 0.0011" in run.stdout
    assert "100.0001" in run.stdout
