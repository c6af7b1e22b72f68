"""Refuse requests that would not fit into memory, before anything is allocated."""

import os

from .errors import BilinlabError, TooLargeError

GIGABYTE = 1e9
DEFAULT_GIGABYTES = "4"
REAL_BYTES = 8
COMPLEX_BYTES = 16
LARGEST_SHOWN = 1e300  # sizes are exact integers, which can be too large for a float


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a request of `size` bytes that exceeds the limit."""
    limit = _limit_in_gigabytes()
    if size > limit * GIGABYTE:
        needed = min(size, LARGEST_SHOWN) / GIGABYTE
        raise TooLargeError(
            f"{what} would take {needed:.3g} GB, above the limit of {limit:g} GB. "
            f"{remedy}, or raise the environment variable BILINLAB_MAX_GB."
        )


def require_columns(columns: int, length: int, name: str) -> None:
    """Refuse chains whose vectors would not fit."""
    require_memory(
        COMPLEX_BYTES * length * columns,
        f"{name}: {min(columns, LARGEST_SHOWN):.3g} columns of length {length}",
        "Level k takes m**k columns: use fewer levels or tangential directions",
    )


def _limit_in_gigabytes() -> float:
    setting = os.environ.get("BILINLAB_MAX_GB", DEFAULT_GIGABYTES)
    try:
        limit = float(setting)
    except ValueError:
        limit = 0
    if not limit > 0:
        raise BilinlabError(f"BILINLAB_MAX_GB is {setting!r}; set a positive number.")
    return limit
