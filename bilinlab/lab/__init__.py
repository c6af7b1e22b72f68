"""Figures, the slider panel, notebook parameters and papermill runs."""

from . import parameters
from .figures import error_against_order
from .panel import Panel, explore
from .results import results
from .settings import guess_band, sides
from .sweeps import sweep

__all__ = [
    "Panel",
    "error_against_order",
    "explore",
    "guess_band",
    "parameters",
    "results",
    "sides",
    "sweep",
]
