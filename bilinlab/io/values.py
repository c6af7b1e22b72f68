"""What a variable of a file can hold, whichever format it came from."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from ..support.errors import BilinlabError
from ..support.types import Array
from .delimited import cells_of

# A line of a listing: row, column and value; or, from Abaqus, node, dof, node, dof and value.
TRIPLET = 3
NODAL = 5
ROW_HEADING = re.compile(r"i|row.*", re.IGNORECASE)
COLUMN_HEADING = re.compile(r"j|col.*", re.IGNORECASE)
# That of Abaqus, whose options may go on in the next lines.
LOADS_TITLE = re.compile(r'^[ \t"]*\* *CLOAD.*(?:\n *[A-Z].*)*', re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Listing:
    """A table that may be a dense matrix, or a list of entries. Its role will tell which."""

    numbers: Array
    has_index_headings: bool
    #: Whether its title says that the lines hold node, dof and value.
    lists_loads: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the table."""
        return self.numbers.shape


@dataclass(frozen=True, eq=False)
class Labels:
    """The node and the dof of each row of a matrix, shape (rows, 2)."""

    pairs: Array


@dataclass(frozen=True)
class Unreadable:
    """A file of a folder that could not be read. That is an error only if it gets a role."""

    error: BilinlabError


#: A dense or sparse array, text, a cell array (a list), a struct (a dict), or one of the above.
#: None stands for what is no matrix, such as an object of one of MATLAB's classes.
Value: TypeAlias = (
    Array
    | sp.sparray
    | str
    | list["Value"]
    | dict[str, "Value"]
    | Listing
    | Labels
    | Unreadable
    | None
)


@dataclass(frozen=True, eq=False)
class Variable:
    """A value, and where it comes from.

    `key` is what the user sees: "A", "sys.A" or "rail_A.mtx". `group` is the struct, or the model
    in a folder: "", "sys" or "rail". `name` is the rest, which may tell the role: "A".
    """

    key: str
    group: str
    name: str
    value: Value
    format: str
    is_a_file: bool = False

    @property
    def stem(self) -> str:
        """The name of its file without the suffix, or else its key."""
        return Path(self.key.removesuffix(".gz")).stem if self.is_a_file else self.key


def as_listing(numbers: Array, titles: list[str]) -> Listing | Array:
    """A table as a Listing if all columns but the last can be indices."""
    lists_loads = any(map(LOADS_TITLE.match, titles))
    if lists_loads and numbers.shape[1] == TRIPLET:
        return Listing(numbers, has_index_headings=True, lists_loads=True)
    if lists_loads and numbers.shape[1] == TRIPLET - 1:  # row and value, so all in the column 1
        return Listing(np.insert(numbers, 1, 1, axis=1), has_index_headings=True)
    order = _order_of_triplets(titles) if numbers.shape[1] == TRIPLET else None
    if order is not None:
        return Listing(numbers[:, order], has_index_headings=True)
    indices = numbers[:, :-1]
    if numbers.shape[1] not in (TRIPLET, NODAL) or (indices != indices.round()).any():
        return numbers
    if numbers.shape[1] == TRIPLET:
        can_be_indices = (indices >= 0).all()
    else:
        can_be_indices = (indices[:, 1::2] > 0).all()  # Abaqus numbers its own nodes below zero
    return Listing(numbers, has_index_headings=False) if can_be_indices else numbers


def _order_of_triplets(titles: list[str]) -> list[int] | None:
    """The places of row, column and value, if the last title has these headings."""
    headings = cells_of(titles[-1])[-TRIPLET:] if titles else []
    rows = [k for k, heading in enumerate(headings) if ROW_HEADING.fullmatch(heading)]
    columns = [k for k, heading in enumerate(headings) if COLUMN_HEADING.fullmatch(heading)]
    if len(headings) != TRIPLET or len(rows) != 1 or len(columns) != 1:
        return None
    return [*rows, *columns, *(set(range(TRIPLET)) - {*rows, *columns})]


def flattened(values: dict[str, Value], file_format: str, group: str = "") -> list[Variable]:
    """The variables of a file, with every struct replaced by its fields."""
    variables = []
    for name, value in values.items():
        key = f"{group}.{name}" if group else name
        if isinstance(value, dict):
            variables += flattened(value, file_format, group=key)
        else:
            # SuiteSparse keeps the rest of Problem.A's system in Problem.aux.
            variables.append(Variable(key, group.removesuffix(".aux"), name, value, file_format))
    return variables


def shape_of(value: Value) -> tuple[int, ...]:
    """The shape of an array, the length of a cell array, and () for all else."""
    if isinstance(value, list):
        return (len(value),)
    return getattr(value, "shape", ())


def is_numeric(value: Value) -> bool:
    """Whether a value is a dense or a sparse array of numbers."""
    return sp.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc")


def is_empty(value: Value) -> bool:
    """Whether a value has no entries, like MATLAB's []."""
    return 0 in shape_of(value)


def is_single(value: Value) -> bool:
    """Whether a value is one item: neither a cell array nor an array of another size than 1."""
    if isinstance(value, list | Unreadable):
        return False
    return all(length == 1 for length in shape_of(value))


def may_be_square(value: Value) -> bool:
    """Whether a value is a square matrix with several rows, or may turn out to be one."""
    if isinstance(value, Listing | Unreadable):
        return True
    shape = shape_of(value)
    return len(shape) == 2 and shape[0] == shape[1] > 1


def describe(value: Value) -> str:
    """A value's kind or size, for a message."""
    if isinstance(value, list):
        return f"cell of {len(value)}"
    if isinstance(value, Unreadable):
        return "not read"
    if isinstance(value, Labels):
        return f"node and dof of {len(value.pairs)} rows"
    if isinstance(value, Listing):
        return "{} lines of {} numbers".format(*value.shape)
    if isinstance(value, str | None):
        return "not a matrix"
    return " × ".join(map(str, shape_of(value) or (1,)))
