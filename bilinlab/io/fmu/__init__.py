"""A Functional Mock-up Unit for Model Exchange, of version 2.0 of the FMI standard.

`unit` has `to_fmu`. `variables` names the variables and describes them in XML, and `nominals`
estimates the sizes of the states. `model.c` is the same for all models. `source` writes the numbers
that it includes, and compiles it.
"""

from .unit import to_fmu

__all__ = ["to_fmu"]
