"""The notebooks that ship with bilinlab: finding, copying and opening them."""

import os
import shutil
import sys
from pathlib import Path
from typing import NoReturn

from ..io.disk import atomic, blaming

EXPERIMENTS = ("mass_spring_siso", "heated_rod", "mass_spring_mimo")


def folder() -> Path:
    """Inside the package for a wheel; beside it in a checkout."""
    package = Path(__file__).parents[1]
    return (
        package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    )


def shipped() -> dict[str, Path]:
    """The notebooks by name, without their numbers."""
    return {path.stem.lstrip("0123456789_"): path for path in sorted(folder().glob("*.ipynb"))}


def copy_to(target: Path) -> list[Path]:
    """Copy the notebooks and examples that `target` lacks; what is there stays as it is."""
    with blaming(target):
        target.mkdir(parents=True, exist_ok=True)
    sources = [*shipped().values(), *folder().glob("*.yml")]
    missing = [path for path in sources if not os.path.lexists(target / path.name)]
    for path in missing:
        with atomic(target / path.name) as file, path.open("rb") as source:
            shutil.copyfileobj(source, file)
    return missing


def launch(target: Path, options: list[str]) -> NoReturn:
    """Become JupyterLab, opened on the index. Its token stays on."""
    copied = copy_to(target)
    print(f"Copied {len(copied)} files to {target}; those already there were kept.", flush=True)
    index = f"--LabApp.default_url=/lab/tree/{shipped()['index'].name}"
    root = f"--ServerApp.root_dir={target.resolve()}"
    os.execv(sys.executable, [sys.executable, "-m", "jupyterlab", root, index, *options])
