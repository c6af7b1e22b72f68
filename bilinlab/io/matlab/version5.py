"""Check the structure of a MAT file of version 5.

After its header the file is a row of elements. An element is a tag, which gives its data type and
its length, and a body. Each variable is an element of type MATRIX, perhaps inside one of type
COMPRESSED. Its body is again a row of elements::

    flags, dimensions, name, what its class needs, nested matrices
"""

import math
import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...support.limits import require_memory
from ..disk import SAVE_LESS
from .damage import require

HEADER_BYTES = 128
VERSION_FIELD = slice(124, 126)
BYTE_ORDER_FIELD = slice(126, 128)
# What that field holds in a little-endian and in a big-endian file, with the sign for `struct`.
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}

# A tag is two 32-bit words, the type and the length. Bodies are padded to a multiple of this too.
TAG_BYTES = 8
# A short element has its length in the upper half of the first word, and its body in the second.
HALF_WORD = 2**16
WORD_BYTES = 4
# This much of a compressed element is ample to unpack the tag with which it starts.
PEEK_BYTES = 4096

# The flags are two words. The first holds the class in its lowest byte, and this bit.
FLAGS_BYTES = 8
CLASS_MASK = 0xFF
COMPLEX_BIT = 0x800
# An entry takes at least a byte, except in structs without fields and in blank text.
MOST_ENTRIES_WITHOUT_DATA = 1000


class DataType(IntEnum):
    """What the body of an element holds."""

    INT8 = 1
    UINT8 = 2
    INT16 = 3
    UINT16 = 4
    INT32 = 5
    UINT32 = 6
    SINGLE = 7
    DOUBLE = 9
    INT64 = 12
    UINT64 = 13
    MATRIX = 14
    COMPRESSED = 15
    UTF8 = 16
    UTF16 = 17
    UTF32 = 18


class ArrayClass(IntEnum):
    """What a MATRIX element is to MATLAB. The codes from 6 to 15 are dense arrays of numbers."""

    CELL = 1
    STRUCT = 2
    OBJECT = 3
    CHAR = 4
    SPARSE = 5
    FUNCTION = 16
    OPAQUE = 17  # an object of one of MATLAB's own classes, such as ss


# Numbers and characters: the types that hold no further elements.
PLAIN_TYPES = set(DataType) - {DataType.MATRIX, DataType.COMPRESSED}

# The plain elements that follow the flags, for each class.
DENSE_PARTS = ("dimensions", "name", "real part")
PARTS: dict[int, tuple[str, ...]] = {
    ArrayClass.CELL: ("dimensions", "name"),
    ArrayClass.STRUCT: ("dimensions", "name", "length of a field name", "field names"),
    ArrayClass.OBJECT: ("dimensions", "name", "class", "length of a field name", "field names"),
    ArrayClass.CHAR: ("dimensions", "name", "characters"),
    ArrayClass.SPARSE: ("dimensions", "name", "row indices", "column starts", "real part"),
    ArrayClass.FUNCTION: ("dimensions", "name"),
    ArrayClass.OPAQUE: ("name", "type system", "class"),
}


class Element(NamedTuple):
    """An element's `DataType`, or whatever number a damaged file has there, and its body."""

    data_type: int
    body: memoryview


def check(data: memoryview) -> list[str]:
    """Refuse a file that is too large, or whose tags and headers disagree with its data.

    Returns the names of the variables that are objects, which SciPy does not tell.
    """
    objects = []
    byte_order = BYTE_ORDERS[bytes(data[BYTE_ORDER_FIELD])]
    variables = list(_elements(data[HEADER_BYTES:], byte_order))
    sizes = [unpacked_size(variable, byte_order) for variable in variables]
    require_memory(2 * sum(sizes), "Unpacked, the file", SAVE_LESS)  # the system holds a copy
    for variable, size in zip(variables, sizes, strict=True):
        if variable.data_type == DataType.COMPRESSED:
            # Room for one more tag shows whether there is more than was announced.
            unpacked = zlib.decompressobj().decompress(variable.body, size + TAG_BYTES)
            (variable,) = _elements(memoryview(unpacked), byte_order)
        require(variable.data_type == DataType.MATRIX)
        if _check_matrix(variable.body, byte_order) == ArrayClass.OPAQUE:
            _, name, *_ = _elements(variable.body, byte_order)
            objects.append(bytes(name.body).decode("latin-1"))
    return objects


def first_element(data: memoryview, byte_order: str) -> tuple[Element, memoryview]:
    """The element with which `data` starts, and what follows it."""
    require(len(data) >= TAG_BYTES, "is truncated")
    data_type, length = struct.unpack(byte_order + "II", data[:TAG_BYTES])
    is_short = data_type >= HALF_WORD
    if is_short:
        length, data_type = divmod(data_type, HALF_WORD)
        require(length <= WORD_BYTES)
        return Element(data_type, data[WORD_BYTES : WORD_BYTES + length]), data[TAG_BYTES:]
    end = TAG_BYTES + length
    require(end <= len(data), "is truncated")
    padding = 0 if data_type == DataType.COMPRESSED else -length % TAG_BYTES
    return Element(data_type, data[TAG_BYTES:end]), data[end + padding :]


def _elements(data: memoryview, byte_order: str) -> Iterator[Element]:
    """The elements that fill `data`."""
    while len(data) > 0:
        element, data = first_element(data, byte_order)
        yield element


def unpacked_size(element: Element, byte_order: str) -> int:
    """The bytes that an element claims to take when it is not compressed."""
    if element.data_type != DataType.COMPRESSED:
        return len(element.body)
    tag = zlib.decompressobj().decompress(element.body[:PEEK_BYTES], TAG_BYTES)
    _, length = struct.unpack(byte_order + "II", tag)
    return TAG_BYTES + length


def _check_matrix(body: memoryview, byte_order: str) -> int | None:
    """The class of a MATRIX element, if it has the parts that this and its dimensions call for."""
    if len(body) == 0:
        return None  # an empty cell
    flags, *parts = _elements(body, byte_order)
    require(flags.data_type == DataType.UINT32 and len(flags.body) == FLAGS_BYTES)
    flag_word, _ = struct.unpack(byte_order + "II", flags.body)
    array_class = flag_word & CLASS_MASK

    nested = [part for part in parts if part.data_type == DataType.MATRIX]
    plain = parts[: len(parts) - len(nested)]
    require(all(part.data_type in PLAIN_TYPES for part in plain))

    if array_class == ArrayClass.OPAQUE:
        entries = 1  # it has no dimensions
    else:
        dimensions = np.frombuffer(parts[0].body, byte_order + "u4")
        entries = math.prod(dimensions.tolist())
        if array_class != ArrayClass.SPARSE:
            require_memory(entries, f"A variable that claims {entries:.3g} entries", SAVE_LESS)
            require(entries <= len(body) + MOST_ENTRIES_WITHOUT_DATA)

    require(ArrayClass.CELL <= array_class <= ArrayClass.OPAQUE)
    require(len(nested) == nested_count(array_class, entries, plain, byte_order))
    require(len(plain) == _plain_count(array_class, is_complex=bool(flag_word & COMPLEX_BIT)))
    for matrix in nested:
        _check_matrix(matrix.body, byte_order)
    return array_class


def _plain_count(array_class: int, is_complex: bool) -> int:
    """How many plain elements follow the flags of a matrix."""
    parts = PARTS.get(array_class, DENSE_PARTS)
    if is_complex and "real part" in parts:
        return len(parts) + 1  # the imaginary part
    return len(parts)


def nested_count(array_class: int, entries: int, plain: list[Element], byte_order: str) -> int:
    """How many matrices a matrix holds."""
    if array_class == ArrayClass.CELL:
        return entries
    if array_class in (ArrayClass.STRUCT, ArrayClass.OBJECT):
        # The names of the fields are padded to one length and stored in a row.
        name_length, names = plain[-2:]
        (length,) = struct.unpack(byte_order + "I", name_length.body)
        fields = len(names.body) // max(length, 1)
        return entries * fields
    if array_class in (ArrayClass.FUNCTION, ArrayClass.OPAQUE):
        return 1
    return 0
