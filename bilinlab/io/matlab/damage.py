"""The error for a MAT file that cannot be trusted."""

from ...support.errors import FileError


def require(
    condition: bool, cause: str = "is damaged: a variable's header and data disagree"
) -> None:
    """Refuse the file unless `condition` holds."""
    if not condition:
        raise FileError(f"the MAT file {cause}. Save or copy it again.")
