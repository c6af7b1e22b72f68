"""A button that brings files from the user's computer to the kernel's, as on Binder."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

import anywidget
import traitlets

from .plot import BROWSER

FOLDER = "uploads"


class Upload(anywidget.AnyWidget):
    """A button that uploads a model's file, or all files of one model.

    Each upload goes into a new folder below ``uploads`` in the working folder, so nothing is
    overwritten.

    Parameters
    ----------
    arrived : callable, optional
        It is called with `path` after each upload.

    Attributes
    ----------
    path : pathlib.Path or None
        What to pass to `load`: the latest file or, for several files, their folder. It is None
        until an upload is complete.
    note : str
        The text beside the button.

    Examples
    --------
    >>> import bilinlab as bl
    >>> upload = bl.lab.Upload()  # as the last value of a cell, it shows the button
    >>> print(upload.path)
    None
    """

    _esm = (BROWSER / "upload.js").read_text("utf-8")
    note = traitlets.Unicode().tag(sync=True)

    def __init__(self, arrived: Callable[[Path], None] | None = None) -> None:
        super().__init__()
        self.path: Path | None = None
        self._arrived = arrived
        self._folder: Path | None = None  # of the upload that is under way
        self.on_msg(self._receive)

    def __repr__(self) -> str:
        return "<Button to upload a model; it needs a kernel>"

    def _receive(self, _: object, message: dict[str, str], buffers: list[memoryview]) -> None:
        try:
            if message["kind"] == "begin":
                self._folder = _new_folder(Path(_file_name(message)).stem)
                self.note = "Uploading…"
            elif self._folder is None:
                return  # this upload has failed already
            elif message["kind"] == "piece":
                with (self._folder / _file_name(message)).open("ab") as file:
                    file.writelines(buffers)
            else:
                self._finish(self._folder)
        except OSError as error:
            self._folder = None
            self.note = f"The upload failed ({error.strerror}). Check that {FOLDER} is writable."

    def _finish(self, folder: Path) -> None:
        files = list(folder.iterdir())
        self.path = files[0] if len(files) == 1 else folder
        self._folder = None
        self.note = f"Saved as {self.path.as_posix()}"
        if self._arrived is not None:
            self._arrived(self.path)


def _file_name(message: dict[str, str]) -> str:
    """The name without any folders, whichever slash separates them."""
    return PureWindowsPath(message["name"]).name.lstrip(".") or "model"


def _new_folder(name: str) -> Path:
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    candidates = (Path(FOLDER, each) for each in itertools.chain([name], numbered))
    folder = next(candidate for candidate in candidates if not candidate.exists())
    folder.mkdir(parents=True)
    return folder
