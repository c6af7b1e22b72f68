"""TODO."""

import os

from .errors import BilinlabError, TooLargeError


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a request of `size` bytes that exceeds the limit, before it is allocated."""
    setting = os.environ.get("BILINLAB_MAX_GB", "4")
    try:
        limit = float(setting)
    except ValueError:
        limit = 0
    if not limit > 0:
        raise BilinlabError(f"BILINLAB_MAX_GB is {setting!r}; set a positive number.")
    if size > limit * 1e9:
        raise TooLargeError(
            f"{what} would take {min(size, 1e300) / 1e9:.3g} GB, above the limit of {limit:g} GB. "
            f"{remedy}, or raise the environment variable BILINLAB_MAX_GB."
        )
