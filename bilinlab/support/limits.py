"""Refuse requests that would not fit into memory, before anything is allocated."""

import os

from .containers import container_bytes
from .errors import BilinlabError, TooLargeError

GIGABYTE = 1e9
DEFAULT_GIGABYTES = 4
CONTAINER_SHARE = 0.5  # the rest is for Python, the model and the copies that work makes
REAL_BYTES = 8
COMPLEX_BYTES = 16
LARGEST_SHOWN = 1e300  # sizes are exact integers, which can be too large for a float


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a request of `size` bytes that exceeds the limit."""
    limit, origin = _limit_in_gigabytes()
    if size > limit * GIGABYTE:
        needed = min(size, LARGEST_SHOWN) / GIGABYTE
        raise TooLargeError(
            f"{what} would take {needed:.3g} GB, above the limit of {limit:g} GB{origin}. "
            f"{remedy}, or raise the environment variable BILINLAB_MAX_GB."
        )


def affordable_bytes() -> float:
    """The most memory that one request may take."""
    limit, _ = _limit_in_gigabytes()
    return limit * GIGABYTE


def require_columns(columns: int, length: int, name: str) -> None:
    """Refuse chains whose vectors would not fit."""
    require_memory(
        COMPLEX_BYTES * length * columns,
        f"{name}: {min(columns, LARGEST_SHOWN):.3g} columns of length {length}",
        "Level k takes m**k columns: use fewer levels or tangential directions",
    )


def _limit_in_gigabytes() -> tuple[float, str]:
    """The limit and, if a container has lowered it, a remark that says so."""
    setting = os.environ.get("BILINLAB_MAX_GB")
    if setting is not None:
        return _as_gigabytes(setting), ""
    available = container_bytes() / GIGABYTE
    if CONTAINER_SHARE * available < DEFAULT_GIGABYTES:
        return CONTAINER_SHARE * available, f" (this container has {available:.3g} GB)"
    return DEFAULT_GIGABYTES, ""


def _as_gigabytes(setting: str) -> float:
    try:
        limit = float(setting)
    except ValueError:
        limit = 0
    if not limit > 0:
        raise BilinlabError(f"BILINLAB_MAX_GB is {setting!r}; set a positive number.")
    return limit
