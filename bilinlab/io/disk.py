"""What all readers and writers share: errors that name the file, and atomic writes."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..support.errors import BilinlabError, FileError, TooLargeError

# What a reader advises when a file exceeds the memory limit.
SAVE_LESS = "Save only the system's matrices"
# A decoder's message may quote the whole of a damaged file.
MOST_QUOTED = 200
NAME_PART = 50  # of a name, in that of its temporary file, which must not get too long


def as_path(value: object, name: str = "path") -> Path:
    """A file name as a Path, with ~ replaced by the home folder."""
    if not isinstance(value, str | os.PathLike):
        raise BilinlabError(f"{name} is a {type(value).__name__}; pass a file name or a Path.")
    return Path(os.path.expanduser(value))


@contextmanager
def blaming(label: str | Path) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one of our errors, with the file's name."""
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(f"{label}: {error}") from None
    except BilinlabError as error:
        raise FileError(f"{label}: {error}") from None
    except Exception as error:  # decoders raise all sorts of things on damaged input
        if isinstance(error, OSError) and error.strerror:
            raise FileError(
                f"{label}: {error.strerror}. Check the path and its permissions."
            ) from None
        cause = f"{type(error).__name__}: {str(error)[:MOST_QUOTED]}"
        raise FileError(
            f"{label}: it is truncated or damaged ({cause}). Save or copy it again."
        ) from error


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """Write a file completely, or leave the old one untouched."""
    path = Path(os.path.realpath(path))  # replace a link's target, not the link
    # A file is replaced in one step only within one file system, so write beside it.
    temporary = path.with_name(f".{path.name[:NAME_PART]}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            temporary.chmod(path.stat().st_mode)
        os.replace(temporary, path)
    except OSError as error:
        raise FileError(
            f"{path}: cannot be written ({error.strerror}). Check that the folder exists, is "
            "writable and has room."
        ) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    """Write a text file in UTF-8, atomically."""
    with atomic(path) as file:
        file.write(text.encode())
