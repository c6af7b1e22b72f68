"""The bilinear H2 norm, and the reduction that is optimal in it."""

from .norms import h2_error, h2_norm
from .optimal import birka

__all__ = ["birka", "h2_error", "h2_norm"]
