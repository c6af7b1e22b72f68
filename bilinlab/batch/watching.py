"""What papermill does not report about a failed run, gathered while the notebook executes."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nbformat import NotebookNode

SHOWN_CODE = 60  # characters; enough to recognise a cell


class Watcher:
    """Follows one run through the hooks of nbclient, on which papermill is built."""

    def __init__(self) -> None:
        self.notebook: NotebookNode | None = None  # it gains outputs as the cells run
        self.cells_started = 0  # which is also the number that Jupyter shows beside the last
        self.code = ""  # of the last cell that was started
        self.error = ""  # as the kernel replied; a misspelt magic leaves none among the outputs

    def hooks(self) -> dict[str, Callable[..., None]]:
        """The keyword arguments that make nbclient report here."""
        return {
            "on_notebook_start": self._note_notebook,
            "on_cell_execute": self._note_cell,
            "on_cell_error": self._note_error,
        }

    def last_cell(self) -> str:
        """The number of the last cell that was started, and how its code begins."""
        return f"cell {self.cells_started} ({textwrap.shorten(self.code, SHOWN_CODE)})"

    def _note_notebook(self, notebook: NotebookNode) -> None:
        self.notebook = notebook

    def _note_cell(self, cell: NotebookNode, **_: object) -> None:
        self.cells_started += 1
        self.code = cell.source

    def _note_error(self, execute_reply: dict[str, Any], **_: object) -> None:
        reply = execute_reply["content"]
        self.error = f"{reply.get('ename')}: {reply.get('evalue')}"
