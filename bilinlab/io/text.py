"""A text file as plain text, whichever editor or system wrote it, and gzipped or not."""

import codecs
import gzip
from pathlib import Path
from typing import IO

from ..support.limits import require_memory

GZIP_SIGNATURE = b"\x1f\x8b"
# The mark of UTF-32 starts like that of UTF-16, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In this order, each is replaced by its plain form.
PLAIN_FORMS = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
}
DOS_END_OF_FILE = "\x1a"

# A format is recognised from this much of a file, since comments may come first.
START_BYTES = 2**14
# A file is read in pieces of this size, so that a huge one is refused before it is held.
CHUNK_BYTES = 2**22
# Parsing holds several copies of the text at once.
MEMORY_PER_TEXT_BYTE = 6


def start_of(path: Path) -> str:
    """The first lines of a file."""
    with _open(path) as file:
        return _decode(file.read(START_BYTES))


def text_of(path: Path) -> str:
    """All of a file, if the memory suffices to parse it."""
    raw = bytearray()
    with _open(path) as file:
        while chunk := file.read(CHUNK_BYTES):
            raw += chunk
            memory = MEMORY_PER_TEXT_BYTE * len(raw)
            require_memory(memory, "Parsing its text", "Convert it to a MAT file")
    return _decode(raw)


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        zipped = file.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE
    return gzip.open(path, "rb") if zipped else path.open("rb")


def _decode(raw: bytes | bytearray) -> str:
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Numbers are the same in all code pages, so a wrong guess garbles titles only.
        text = raw.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    for written, plain in PLAIN_FORMS.items():
        text = text.replace(written, plain)
    return text.rstrip(DOS_END_OF_FILE)


def _encoding(raw: bytes | bytearray) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each plain character.
    even, odd = raw[0:4:2], raw[1:4:2]
    if all(even) and odd and not any(odd):
        return "utf-16-le"
    if all(odd) and odd and not any(even):
        return "utf-16-be"
    return "utf-8-sig"
