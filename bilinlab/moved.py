"""Released names that have moved, so that programs written against them keep working."""

import importlib
import sys

from .algebra.functions import MatrixFunction

# The module that defined public names in a release, and the module that defines them now.
MODULES = {
    "bilinlab.core.errors": "bilinlab.support.errors",
    "bilinlab.core.functions": "bilinlab.algebra.functions",
    "bilinlab.core.scalars": "bilinlab.algebra.scalars",
    "bilinlab.core.structure": "bilinlab.forms.constructors",
    "bilinlab.core.text": "bilinlab.support.tables",
    "bilinlab.lab.figures": "bilinlab.plots.figures",
    "bilinlab.lab.parameters": "bilinlab.batch.parameters",
    "bilinlab.lab.results": "bilinlab.batch.results",
    "bilinlab.lab.sweeps": "bilinlab.batch.sweeps",
}


def keep_old_modules(package: str) -> None:
    """Make the modules that have left `package` importable under their old names."""
    for old, new in MODULES.items():
        parent, _, name = old.rpartition(".")
        if parent == package:
            sys.modules[old] = importlib.import_module(new)
            # `lab.results` is a function as well, and that must stay in place.
            vars(sys.modules[package]).setdefault(name, sys.modules[old])


MatrixFunction.weights = MatrixFunction.coefficients  # type: ignore[attr-defined]
MatrixFunction.apply = MatrixFunction.times  # type: ignore[attr-defined]
