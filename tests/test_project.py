"""The README, the citation, the dependency lists and the committed notebooks."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[1]


def test_the_readme_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1], scope := {})
    assert scope["result"].verify().worst < 1e-10
    assert "automatic" in capsys.readouterr().out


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


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_are_small_and_executed(path):
    notebook = nbformat.read(path, 4)
    assert path.stat().st_size < 1.5e6
    assert "widgets" not in notebook.metadata
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")


@pytest.mark.slow
def test_a_changed_number_makes_nbval_fail(tmp_path):
    text = (ROOT / "notebooks/01_quick_start.ipynb").read_text()
    (tmp_path / "changed.ipynb").write_text(text.replace("M: 100.0000", "M: 100.0001"))
    shutil.copy(ROOT / "conftest.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "."]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed" in run.stdout
    assert "100.0001" in run.stdout
