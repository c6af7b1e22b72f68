"""TODO."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..core.system import BilinearSystem
from ..support.errors import StructureError
from .constructors import first_order, second_order, time_delay
from .monomials import expand


def standard_form(system: BilinearSystem) -> tuple[Callable[..., BilinearSystem], dict[str, Any]]:
    """The constructor among the three that builds `system`, and its arguments."""
    task = "A form with named matrices"
    K, *N, B, C = (expand(F, name, task) for name, F in system.functions().items())
    zero = sp.csr_array(system.K.shape)
    one, velocity, acceleration = (0, 0.0), (1, 0.0), (2, 0.0)
    others, output = set(C).union(*N), np.zeros(system.C.shape)
    Np, Cp = [part.get(one, zero) for part in N], C.get(one, output)
    if set(B) <= {one} >= others and all(k == 0 for k, _ in set(K) - {velocity}):
        named = {"E": K.get(velocity, zero), "A": -K.get(one, zero), "N": Np, "B": system.B(0)}
        named |= {"C": Cp, "D": system.D}
        if delays := [tau for _, tau in K if tau]:
            return time_delay, named | {"Ad": [-K[0, tau] for tau in delays], "tau": delays}
        return first_order, named
    if set(B) <= {one} and others <= {one, velocity} and set(K) <= {one, velocity, acceleration}:
        named = {"M": K.get(acceleration, zero), "D": K.get(velocity, zero), "K": K.get(one, zero)}
        named |= {"B": system.B(0), "Np": Np, "Cp": Cp, "feedthrough": system.D}
        if any(velocity in part for part in N):
            named["Nv"] = [part.get(velocity, zero) for part in N]
        return second_order, named | ({"Cv": C[velocity]} if velocity in C else {})
    raise StructureError(
        f"{system!r} is not of first order, second order or time-delay form. "
        "Take its matrices from `.K.terms`, `.N[j].terms`, `.B.terms` and `.C.terms`."
    )
