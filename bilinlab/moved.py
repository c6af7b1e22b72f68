"""Released names that have moved or been renamed, so that programs written for them keep working.

bilinlab itself uses nothing from here.
"""

import importlib
import sys
from collections.abc import Iterator

from .algebra.functions import MatrixFunction
from .algebra.matrix_series import Point
from .core import parts, recursion
from .core.chains import Chain
from .core.conditions import Condition
from .core.solves import Solves
from .core.transfer import matched_value
from .methods import reduction, verification
from .support.types import Array

# The module that defined public names in a release, and the module that defines them today.
MODULES = {
    "bilinlab.core.errors": "bilinlab.support.errors",
    "bilinlab.core.functions": "bilinlab.algebra.functions",
    "bilinlab.core.scalars": "bilinlab.algebra.scalars",
    "bilinlab.core.structure": "bilinlab.forms.constructors",
    "bilinlab.core.text": "bilinlab.support.tables",
    "bilinlab.lab.controls": "bilinlab.lab.widgets.controls",
    "bilinlab.lab.figures": "bilinlab.plots.figures",
    "bilinlab.lab.parameters": "bilinlab.batch.parameters",
    "bilinlab.lab.results": "bilinlab.batch.results",
    "bilinlab.lab.session": "bilinlab.lab.state.session",
    "bilinlab.lab.settings": "bilinlab.lab.state.settings",
    "bilinlab.lab.sweeps": "bilinlab.batch.sweeps",
    "bilinlab.lab.uploads": "bilinlab.lab.widgets.uploads",
    "bilinlab.lab.views": "bilinlab.lab.widgets.views",
}


def _apply(self: MatrixFunction, weights: Array, X: Array) -> Array:
    """An earlier name of `times`."""
    return self.times(weights, X)


def _value(self: Condition, recursion: Solves) -> Array:
    """An earlier name of `core.transfer.matched_value`."""
    return matched_value(recursion, self)


def _inner(self: Chain, left: bool) -> Point:
    """An earlier name of `first_point` and `last_point` in `core.parts`."""
    return parts.first_point(self) if left else parts.last_point(self)


def _parts(self: Chain, left: bool) -> Iterator[Chain]:
    """An earlier name of `left_parts` and `right_parts` in `core.parts`."""
    return parts.left_parts(self) if left else parts.right_parts(self)


def _part(self: Chain, levels: int, left: bool, order: int | None = None) -> Chain:
    """An earlier name of `tail` and `head` in `core.parts`; `order` is for the innermost point."""
    part = parts.tail(self, levels) if left else parts.head(self, levels)
    orders = list(part.derivatives)
    if order is not None:
        orders[0 if left else -1] = order
    return parts.with_orders(part, tuple(orders))


# The class or module that had a member in a release, the member's name, and what it is today.
MEMBERS = [
    (MatrixFunction, "weights", MatrixFunction.coefficients),
    (MatrixFunction, "apply", _apply),
    (Chain, "inner", _inner),
    (Chain, "part", _part),
    (Chain, "parts", _parts),
    (Condition, "value", _value),
    (recursion, "Recursion", Solves),  # the argument of `Condition.value`
    (reduction, "Check", verification.Check),
]


def keep_old_members() -> None:
    """Give classes and modules their released members."""
    for owner, name, value in MEMBERS:
        setattr(owner, name, value)


def keep_old_modules(package: str) -> None:
    """Make the modules that have left `package` importable under their old names."""
    for old, new in MODULES.items():
        parent, _, name = old.rpartition(".")
        if parent == package:
            sys.modules[old] = importlib.import_module(new)
            # `lab.results` is a function as well, and that must stay in place.
            vars(sys.modules[package]).setdefault(name, sys.modules[old])
