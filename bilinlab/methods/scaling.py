"""Notice when a model's units have cost it the conditions that the theorems promise."""

import warnings
from dataclasses import replace

import numpy as np

from ..core.system import BilinearSystem
from ..support.errors import BilinlabWarning
from .reduction import Reduction

# Orthonormal bases weigh all equations alike. Up to this ratio between their sizes that is safe.
TIDY_RATIO = 1e6
ACCEPTED_RESIDUAL = 1e-8  # half the digits of a double


def checked_for_scaling(result: Reduction, fom: BilinearSystem) -> Reduction:
    """The result, with a warning if `fom` is badly scaled and its conditions have suffered.

    Measuring them costs as much as the reduction, so a tidy model is spared.
    """
    coefficients = abs(fom.K.coefficients(result.points[0])[0])
    sizes = fom.K.magnitude.times(coefficients, np.ones((fom.order, 1)))
    if sizes.max() <= TIDY_RATIO * sizes.min():
        return result
    worst = result.verify().worst
    if worst <= ACCEPTED_RESIDUAL:
        return result
    remark = (
        f"The conditions hold to {worst:.1g} only, and the equations of fom differ in size by a "
        f"factor of {sizes.max() / sizes.min():.1g}. Scale the equations and the unknowns to "
        "similar sizes, or give chains on both sides, which is less sensitive."
    )
    warnings.warn(remark, BilinlabWarning, stacklevel=3)
    return replace(result, remarks=(*result.remarks, remark))
