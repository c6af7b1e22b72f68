"""What a variable of a file can hold, whichever format it came from."""

from typing import TypeAlias

import scipy.sparse as sp

from ..support.types import Array

#: A dense or sparse array, text, a cell array (a list) or a struct (a dict).
#: None stands for what cannot be read, such as an object of one of MATLAB's classes.
Value: TypeAlias = Array | sp.sparray | str | list["Value"] | dict[str, "Value"] | None


def shape_of(value: Value) -> tuple[int, ...]:
    """The shape of an array, the length of a cell array, and () for all else."""
    if isinstance(value, list):
        return (len(value),)
    return getattr(value, "shape", ())


def is_empty(value: Value) -> bool:
    """Whether a value has no entries, like MATLAB's []."""
    return 0 in shape_of(value)


def is_single(value: Value) -> bool:
    """Whether a value is one item: neither a cell array nor an array of another size than 1."""
    return not isinstance(value, list) and all(length == 1 for length in shape_of(value))


def describe(value: Value) -> str:
    """A value's kind or size, for a message."""
    if isinstance(value, list):
        return f"cell of {len(value)}"
    if isinstance(value, str | None):
        return "not a matrix"
    return " × ".join(map(str, shape_of(value) or (1,)))
