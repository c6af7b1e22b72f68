"""The controls that save the model, export a figure, and open another model."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import ipywidgets as W

from ...batch import parameters
from ...io.disk import as_path
from ...io.recognition import Choices, as_choices
from ...support.errors import BilinlabError
from . import sentences
from .elements import button
from .uploads import Upload


class Option(NamedTuple):
    """An argument of `load` that is typed as text."""

    kind: parameters.Kind
    example: str


OPTIONS = {
    "forced": Option(parameters.unknowns, "unknowns in place of B, as in 1 or [1, 7]"),
    "observed": Option(parameters.unknowns, "unknowns in place of C, likewise"),
    "names": Option(parameters.mapping, "other variables, as in {'A': 'Amat'}"),
    "mirror": Option(parameters.flag, "True if only one triangle is stored"),
}


class FileTab:
    """Three lines, each with a file's name and a button that hands it to one of the functions."""

    def __init__(
        self,
        save: Callable[[Path], None],
        export: Callable[[Path], None],
        open_model: Callable[[Path, Choices], None],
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
        self.upload = Upload(arrived=self._open_upload)
        self.options = {name: _option_field(name, each) for name, each in OPTIONS.items()}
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
                W.HTML("<b>If the file needs them</b>, fill in these and press Open"),
                *self.options.values(),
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

    def _open_upload(self, path: Path) -> None:
        self.source_name.value = path.as_posix()  # so that Open tries again, with other options
        self._open_named()

    def _open_named(self) -> None:
        self.note.value = ""
        try:
            given = {
                name: OPTIONS[name].kind(field.value, name) if field.value.strip() else None
                for name, field in self.options.items()
            }
            choices = as_choices(
                given["names"], given["forced"], given["observed"], given["mirror"]
            )
            self._open_model(_named(self.source_name), choices)
        except BilinlabError as error:
            self.note.value = sentences.problem(error)


def _name_field(value: str, tooltip: str) -> W.Text:
    layout = {"width": "auto", "flex": "1 1 0"}
    return W.Text(value, placeholder=tooltip, tooltip=tooltip, layout=layout)


def _option_field(name: str, option: Option) -> W.Text:
    return W.Text(
        description=f"{name}=",
        placeholder=option.example,
        tooltip=f"The argument {name} of bl.load",
        style={"description_width": "72px"},
        layout={"width": "auto", "flex": "none"},
    )


def _named(field: W.Text) -> Path:
    if not field.value.strip():
        raise BilinlabError("The name is empty; type a file's name beside the button.")
    return as_path(field.value.strip())
