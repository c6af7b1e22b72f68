"""The controls that save the model, export a figure, and open another model."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import ipywidgets as W

from ...io.disk import as_path
from ...support.errors import BilinlabError
from . import sentences
from .elements import button
from .uploads import Upload


class FileTab:
    """Three lines, each with a file's name and a button that hands it to one of the functions."""

    def __init__(
        self,
        save: Callable[[Path], None],
        export: Callable[[Path], None],
        open_model: Callable[[Path], None],
    ) -> None:
        self._may_replace: Path | None = None
        self._open_model = open_model
        self.note = W.HTML()
        self.model_name = _name_field("reduced_model.npz", "A name that ends in .npz or .mat")
        self.figure_name = _name_field(
            "figure.svg", "A name that ends in .svg, .pdf, .png, .html or .csv"
        )
        self.source_name = _name_field(
            "", "A MAT or .npz file, or a folder with a file for each matrix"
        )
        self.save = button(
            "Save", "Write the model on show", lambda: self._write(self.model_name, save)
        )
        self.export = button(
            "Export", "Write the plot on show", lambda: self._write(self.figure_name, export)
        )
        self.open = button("Open", "Replace the full model, and start anew", self._open_named)
        self.upload = Upload(arrived=open_model)
        self.box = W.VBox(
            [
                W.HTML("<b>The reduced model</b> as .npz or .mat"),
                W.HBox([self.model_name, self.save]),
                W.HTML(
                    "<b>The plot on show</b> as .svg, .pdf, .png, .html, or its numbers as .csv"
                ),
                W.HBox([self.figure_name, self.export]),
                W.HTML("<b>Another full model</b>, from the kernel's disk or from your computer"),
                W.HBox([self.source_name, self.open]),
                self.upload,
                self.note,
            ]
        )

    def _write(self, field: W.Text, write: Callable[[Path], None]) -> None:
        try:
            path = _named(field)
            if path.exists() and path != self._may_replace:
                self._may_replace = path
                raise BilinlabError(f"{path} exists. Press the button again to replace it.")
            self._may_replace = None
            self.note.value = sentences.plain(f"Writing {path}…")
            write(path)
            self.note.value = sentences.plain(
                f"Wrote {path}. JupyterLab's file browser can download it."
            )
        except Exception as error:  # JupyterLab would hide it in its log
            self.note.value = sentences.problem(error)

    def _open_named(self) -> None:
        self.note.value = ""
        try:
            self._open_model(_named(self.source_name))
        except BilinlabError as error:
            self.note.value = sentences.problem(error)


def _name_field(value: str, tooltip: str) -> W.Text:
    layout = {"width": "auto", "flex": "1 1 0"}
    return W.Text(value, placeholder=tooltip, tooltip=tooltip, layout=layout)


def _named(field: W.Text) -> Path:
    if not field.value.strip():
        raise BilinlabError("The name is empty; type a file's name beside the button.")
    return as_path(field.value.strip())
