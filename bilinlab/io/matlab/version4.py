"""Check the structure of a MAT file of version 4.

The file is a row of variables. Each has a header of five 32-bit integers, then its name, its real
part and, if it is complex, its imaginary part.
"""

import struct

from .damage import require

HEADER_BYTES = 20
# The header's first integer is a code, with the decimal digits machine, 0, precision and kind.
# These are its first two digits for IEEE numbers, little-endian and big-endian.
IEEE_MACHINES = (0, 10)
# These are its last two digits at their highest: uint8 (5) and sparse (2).
HIGHEST_TYPE = 52
# By precision: double, single, int32, int16, uint16 and uint8.
BYTES_PER_NUMBER = (8, 4, 4, 2, 2, 1)
# The format has no signature, so a plausible length of the name helps to tell it from others.
LONGEST_NAME = 255


def variable_length(data: bytes | memoryview) -> int | None:
    """The bytes of the variable with which `data` starts; None if it starts with no header."""
    if len(data) < HEADER_BYTES:
        return None
    for byte_order in ("<", ">"):
        header = struct.unpack(byte_order + "5I", data[:HEADER_BYTES])
        code, rows, columns, complex_flag, name_length = header
        machine, type_digits = divmod(code, 100)  # splits off the last two digits
        known_code = machine in IEEE_MACHINES and type_digits <= HIGHEST_TYPE
        if known_code and complex_flag in (0, 1) and 0 < name_length <= LONGEST_NAME:
            precision = type_digits // 10  # the first of the two
            parts = 2 if complex_flag else 1
            return HEADER_BYTES + name_length + parts * rows * columns * BYTES_PER_NUMBER[precision]
    return None


def check(data: memoryview) -> None:
    """Refuse a file unless its variables fill it exactly."""
    while len(data) > 0:
        length = variable_length(data)
        fits = length is not None and length <= len(data)
        require(fits, "is truncated, or a header claims more than it holds")
        data = data[length:]
