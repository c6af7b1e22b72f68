"""The slider panel, and the names that notebooks use for figures, parameters and runs.

`panel` has `explore` and the class that programs use, and `parameter_panel` the panel for a model
with parameters. The folder `state` holds what a panel knows and computes, and the folder `widgets`
what it shows. The first file of each gives an order in which to read the others.
"""

from .. import moved
from ..analysis.band import guess_band
from ..batch import parameters
from ..batch.results import results
from ..batch.setup import describe
from ..batch.sweeps import sweep
from ..plots.export import export
from ..plots.figures import error_against_order
from ..plots.inputs import poles_against_input
from .panel import Panel, explore
from .parameter_panel import ParameterPanel
from .state.settings import sides
from .widgets.uploads import Upload

__all__ = [
    "Panel",
    "ParameterPanel",
    "Upload",
    "describe",
    "error_against_order",
    "explore",
    "export",
    "guess_band",
    "parameters",
    "poles_against_input",
    "results",
    "sides",
    "sweep",
]

moved.keep_old_modules(__name__)
