"""Mend the two things that Octave writes differently into a MAT file of version 5.

It claims a wrong length for a char matrix of a few letters, or with letters beyond ASCII. And it
marks a sparse logical matrix as a dense one. So the length of a variable is taken from its parts.
"""

import math
import struct
import zlib

import numpy as np

from ...support.limits import require_memory
from ..disk import SAVE_LESS
from .damage import require
from .version5 import (
    BYTE_ORDER_FIELD,
    BYTE_ORDERS,
    CLASS_MASK,
    HEADER_BYTES,
    PARTS,
    TAG_BYTES,
    ArrayClass,
    DataType,
    Element,
    first_element,
    nested_count,
    unpacked_size,
)

SIGNATURE = b"written by Octave"
LOGICAL_BIT = 0x200
# A matrix of these classes is, or may hold, a char matrix.
WITH_TEXT = (ArrayClass.CHAR, ArrayClass.CELL, ArrayClass.STRUCT, ArrayClass.OBJECT)


def mended(data: memoryview) -> bytes:
    """The file as MATLAB would have written it, without compression."""
    byte_order = BYTE_ORDERS[bytes(data[BYTE_ORDER_FIELD])]
    pieces = [bytes(data[:HEADER_BYTES])]
    rest = data[HEADER_BYTES:]
    total = 0
    while len(rest) > 0:
        if _tag(rest, byte_order)[0] == DataType.COMPRESSED:
            packed, rest = first_element(rest, byte_order)
            size = unpacked_size(packed, byte_order)
            total += size
            require_memory(2 * total, "Unpacked, the file", SAVE_LESS)
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(packed.body, size + TAG_BYTES)
            require(unpacker.eof)
            variable, _ = _matrix(memoryview(unpacked), byte_order)
        else:
            variable, rest = _matrix(rest, byte_order)
        pieces.append(variable)
    return b"".join(pieces)


def _matrix(data: memoryview, byte_order: str) -> tuple[bytes, memoryview]:
    """The MATRIX element with which `data` starts, mended, and what follows it."""
    data_type, length = _tag(data, byte_order)
    require(data_type == DataType.MATRIX)
    if length == 0:
        return bytes(data[:TAG_BYTES]), data[TAG_BYTES:]
    flags, rest = first_element(data[TAG_BYTES:], byte_order)
    flag_word, capacity = struct.unpack(byte_order + "II", flags.body)
    array_class = flag_word & CLASS_MASK

    plain: list[Element] = []
    nested = []
    if array_class in WITH_TEXT:
        for _ in PARTS[array_class]:
            part, rest = first_element(rest, byte_order)
            plain.append(part)
        dimensions = np.frombuffer(plain[0].body, byte_order + "u4").tolist()
        for _ in range(nested_count(array_class, math.prod(dimensions), plain, byte_order)):
            matrix, rest = _matrix(rest, byte_order)
            nested.append(matrix)
        if array_class == ArrayClass.CHAR and dimensions[0] > 1:
            plain = _as_empty_text(plain, byte_order)  # no part of a model is such a matrix
    else:
        whole, rest = first_element(data, byte_order)
        _, parts = first_element(whole.body, byte_order)
        while len(parts) > 0:
            part, parts = first_element(parts, byte_order)
            plain.append(part)
        if flag_word & LOGICAL_BIT and len(plain) == len(PARTS[ArrayClass.SPARSE]):
            flag_word = flag_word & ~CLASS_MASK | ArrayClass.SPARSE

    flags = flags._replace(body=memoryview(struct.pack(byte_order + "II", flag_word, capacity)))
    body = b"".join([*(_packed(part, byte_order) for part in (flags, *plain)), *nested])
    return _packed(Element(DataType.MATRIX, memoryview(body)), byte_order), rest


def _as_empty_text(parts: list[Element], byte_order: str) -> list[Element]:
    dimensions, name, characters = parts
    none = memoryview(struct.pack(byte_order + "II", 0, 0))
    return [dimensions._replace(body=none), name, characters._replace(body=memoryview(b""))]


def _tag(data: memoryview, byte_order: str) -> tuple[int, int]:
    require(len(data) >= TAG_BYTES, "is truncated")
    return struct.unpack(byte_order + "II", data[:TAG_BYTES])


def _packed(element: Element, byte_order: str) -> bytes:
    length = len(element.body)
    tag = struct.pack(byte_order + "II", element.data_type, length)
    return b"".join([tag, element.body, bytes(-length % TAG_BYTES)])
