"""Structure-preserving interpolation of bilinear control systems."""

import importlib
from types import ModuleType

from . import examples, moved
from .algebra.parameters import Parameter
from .algebra.scalars import exp, s
from .analysis.comparison import Comparison, compare
from .analysis.frequency import frequency_response
from .analysis.simulation import Trajectory, simulate
from .analysis.stability import Stability, stability
from .core.chains import Chain
from .core.conditions import Condition
from .core.system import BilinearSystem
from .forms.constructors import first_order, second_order, time_delay
from .io.casadi_function import to_casadi
from .io.files import load, save
from .io.fmu import to_fmu
from .io.libraries import from_control, from_pymor, to_control, to_pymor
from .methods.automatic import reduce
from .methods.balanced import balanced_truncation
from .methods.gramians import gramians
from .methods.h2 import birka, h2_error, h2_norm
from .methods.interpolation import first_order_interpolation, interpolate, log_chains
from .methods.loewner import loewner
from .methods.reduction import Reduction
from .support.errors import (
    BilinlabError,
    BilinlabWarning,
    ConvergenceError,
    FileError,
    SingularError,
    StructureError,
    TooLargeError,
)

__all__ = [
    "BilinearSystem",
    "BilinlabError",
    "BilinlabWarning",
    "Chain",
    "Comparison",
    "Condition",
    "ConvergenceError",
    "FileError",
    "Parameter",
    "Reduction",
    "SingularError",
    "Stability",
    "StructureError",
    "TooLargeError",
    "Trajectory",
    "balanced_truncation",
    "birka",
    "compare",
    "examples",
    "exp",
    "first_order",
    "first_order_interpolation",
    "frequency_response",
    "from_control",
    "from_pymor",
    "gramians",
    "h2_error",
    "h2_norm",
    "interpolate",
    "load",
    "loewner",
    "log_chains",
    "reduce",
    "s",
    "save",
    "second_order",
    "simulate",
    "stability",
    "time_delay",
    "to_casadi",
    "to_control",
    "to_fmu",
    "to_pymor",
]


moved.keep_old_modules("bilinlab.core")
moved.keep_old_members()


def __getattr__(name: str) -> ModuleType:
    if name == "lab":  # on first use, because it loads plotly and ipywidgets
        return importlib.import_module(".lab", __name__)
    raise AttributeError(f"module 'bilinlab' has no attribute {name!r}")
