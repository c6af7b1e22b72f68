"""Execute the notebooks in place, which renews the outputs that nbval compares.

Give parts of their names to refresh only some.
"""

import sys

import nbformat

from bilinlab.batch.notebooks import shipped
from bilinlab.batch.runner import Job, execute, read_notebook
from bilinlab.io.disk import write_text

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def tidied(text):
    """An executed notebook without the timings and versions that change from run to run."""
    notebook = nbformat.reads(text, as_version=4)
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        for output in cell.get("outputs", ()):
            # A widget's view without its state would show as an error.
            output.get("data", {}).pop(WIDGET_VIEW, None)
    return nbformat.writes(notebook) + "\n"


def refresh(name, path):
    source, _ = read_notebook(path)
    outcome = execute(Job(source=source, parameters={}), label=name)
    if outcome.error:
        sys.exit(f"{path.name}: {outcome.error}")
    write_text(path, tidied(outcome.notebook))


if __name__ == "__main__":
    wanted = sys.argv[1:]
    for name, path in shipped().items():
        if not wanted or any(part in name for part in wanted):
            refresh(name, path)
