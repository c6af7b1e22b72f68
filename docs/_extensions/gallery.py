"""Copy the notebooks among the manual's sources, where myst-nb renders their stored outputs."""

import shutil

from sphinx.application import Sphinx

FOLDER = "notebooks"


def copy_notebooks(app: Sphinx) -> None:
    """Sphinx reads nothing outside its own folder."""
    for notebook in (app.srcdir.parent / FOLDER).glob("*.ipynb"):
        (app.srcdir / FOLDER).mkdir(exist_ok=True)
        shutil.copy(notebook, app.srcdir / FOLDER)


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("builder-inited", copy_notebooks)
