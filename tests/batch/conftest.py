import nbformat
import pytest


@pytest.fixture
def write_plan(tmp_path):
    """Write a notebook with the parameter tol and the given cells, and a plan that varies tol."""

    def write(values, *sources, first="tol = 1", tags=("parameters",)):
        cells = [nbformat.v4.new_code_cell(source) for source in (first, *sources)]
        cells[0].metadata.tags = list(tags)
        nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "mine.ipynb")
        (tmp_path / "plan.yml").write_text(f"notebook: mine.ipynb\ngrid:\n  tol: {values}")
        return tmp_path / "plan.yml"

    return write
