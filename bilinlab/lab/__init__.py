"""Figures, the slider panel, notebook parameters and papermill runs."""

from .. import moved
from ..batch import parameters
from ..batch.results import results
from ..batch.sweeps import sweep
from ..plots.figures import error_against_order
from .panel import Panel, explore
from .settings import guess_band, sides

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

moved.keep_old_modules(__name__)
