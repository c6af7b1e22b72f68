"""The slider panel, and the names that notebooks use for figures, parameters and runs.

The panel's modules, in the order in which to read them::

    settings     the points and the method, as a value that is edited
    session      the full model's samples, and the reduced model of a setting
    focus        the channel and the measure in which errors are shown
    search       the best next chain, and filling up to a tolerance
    workbench    the state of a panel, with its `history`, and the `worker` that computes it
    face         the layout of the widgets, and their link to the workbench
    controls     the tabs Points and Method; `files` and `uploads` are the tab Files
    views        what the four plots show; `plot` is the widget that shows one
    time_tab     the time response, with its `inputs` and its `simulations`
    pole_tab     the poles at a constant input
    opening      what a panel starts with
    panel        `explore`, and the class that programs use

A model with parameters gets `parameter_panel` instead, whose plots are in `parameter_view`.
`widgets`, `text` and `kernel` are small helpers, and the folder `browser` holds what runs there.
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
from .settings import sides
from .uploads import Upload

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
