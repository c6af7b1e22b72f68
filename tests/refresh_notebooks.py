"""Execute the notebooks in place, which renews the outputs that nbval compares.

Give parts of their names to refresh only some.
"""

import sys

import nbformat

from bilinlab.batch.notebooks import shipped
from bilinlab.batch.runner import Job, execute, read_notebook
from bilinlab.io.disk import write_text

for name, path in shipped().items():
    if not any(part in name for part in sys.argv[1:] or [""]):
        continue
    outcome = execute(Job(read_notebook(path)[0], {}), name)
    if outcome.error:
        sys.exit(f"{path.name}: {outcome.error}")
    notebook = nbformat.reads(outcome.notebook, 4)
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        for output in cell.get("outputs", ()):
            # A widget's view without its state would show as an error.
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    write_text(path, nbformat.writes(notebook) + "\n")
