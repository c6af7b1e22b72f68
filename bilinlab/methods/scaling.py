"""Notice when a model's units have cost it the conditions that the theorems promise."""

import warnings
from dataclasses import replace

import numpy as np

from ..core.system import BilinearSystem
from ..support.errors import BilinlabWarning
from .reduction import Reduction

# Orthonormal bases weigh all equations and all unknowns alike. That is safe up to this ratio of
# their sizes.
TIDY_RATIO = 1e4
ACCEPTED_RESIDUAL = 1e-8  # half the digits of a double


def checked_for_scaling(result: Reduction, fom: BilinearSystem) -> Reduction:
    """The result, with a warning if `fom` is badly scaled and its conditions have suffered.

    Measuring them costs as much as the reduction, so a tidy model is spared.
    """
    coefficients = abs(fom.K.coefficients(result.points[0])[0])
    ones = np.ones((fom.order, 1))
    row_sizes = fom.K.magnitude.times(coefficients, ones)
    column_sizes = fom.K.magnitude.T.times(coefficients, ones)
    ratio = max(sizes.max() / sizes.min() for sizes in (row_sizes, column_sizes))
    if ratio <= TIDY_RATIO:
        return result
    worst = result.verify().worst
    if worst <= ACCEPTED_RESIDUAL:
        return result
    remark = (
        f"The conditions hold to {worst:.1g} only, and the equations or unknowns of fom differ "
        f"in size by a factor of {ratio:.1g}. Scale them to similar sizes, or give chains on both "
        "sides, which is less sensitive."
    )
    warnings.warn(remark, BilinlabWarning, stacklevel=3)
    return replace(result, remarks=(*result.remarks, remark))
