"""The notebooks that ship with bilinlab: finding, copying and opening them."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

from ..io.disk import atomic, blaming
from ..support.printing import say


def folder() -> Path:
    """Where the notebooks are: inside the package for a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    if (package / "notebooks").is_dir():
        return package / "notebooks"
    return package.parent / "notebooks"


def shipped() -> dict[str, Path]:
    """The notebooks by name, such as "heated_rod" for 04_heated_rod.ipynb."""
    return {path.stem.lstrip("0123456789_"): path for path in sorted(folder().glob("*.ipynb"))}


def copy_to(target: Path) -> list[Path]:
    """Copy the notebooks and example plans that `target` lacks, and return their sources."""
    with blaming(target):
        target.mkdir(parents=True, exist_ok=True)
    sources = [*shipped().values(), *folder().glob("*.yml")]
    # Unlike `exists`, `lexists` also counts a broken link as something of the user's.
    missing = [path for path in sources if not os.path.lexists(target / path.name)]
    for path in missing:
        with atomic(target / path.name) as file, path.open("rb") as source:
            shutil.copyfileobj(source, file)
    return missing


def launch(target: Path, options: list[str]) -> NoReturn:
    """Copy the notebooks, then hand over to JupyterLab. Its token stays on."""
    copied = copy_to(target)
    say(f"Copied {len(copied)} files to {target}; those already there were kept.")
    root = f"--ServerApp.root_dir={target.resolve()}"
    first_page = f"--LabApp.default_url=/lab/tree/{shipped()['index'].name}"
    command = [sys.executable, "-m", "jupyterlab", root, first_page, *options]
    if sys.platform == "win32":
        # There, execv splits a path at its spaces, and gives the prompt back at once.
        sys.exit(_run_as_child(command))
    os.execv(sys.executable, command)


def _run_as_child(command: list[str]) -> int:
    """Run a program and return its exit code. Ctrl-C is left to it, so that it can shut down."""
    with subprocess.Popen(command) as child:
        on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return child.wait()
        finally:
            signal.signal(signal.SIGINT, on_interrupt)
