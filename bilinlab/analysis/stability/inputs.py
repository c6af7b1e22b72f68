"""Stability across a box: of constant inputs, or of parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...algebra.parameters import values_text
from ...core.system import BilinearSystem
from ...forms.states import bilinear_inputs
from ...support.types import Array
from ..box import input_text
from ..parameter_box import MOST_PARAMETER_CORNERS, ParameterBox
from .verdict import Stability, stability_or_unknown


@dataclass(frozen=True, eq=False)
class StabilityUnderInput:
    """The stability of a model at some constant inputs, as `Reduction.under_input` holds it.

    It proves nothing about the inputs between them, nor about inputs that vary.

    Attributes
    ----------
    inputs : ndarray, shape (count, m)
        The inputs that were examined.
    verdicts : tuple of Stability
        For each input u, the stability of ``system.at_input(u)``.

    Examples
    --------
    >>> import bilinlab as bl
    >>> result = bl.reduce(bl.examples.heated_rod(20), (0.1, 10), order=3, amplitude=(0, 0.5))
    >>> print(result.under_input)
    stable at the 5 constant inputs that were tried
    """

    inputs: Array
    verdicts: tuple[Stability, ...]

    @property
    def unstable(self) -> Array:
        """The inputs at which the model is unstable, shape (count, m)."""
        return self.inputs[[verdict.stable is False for verdict in self.verdicts]]

    @property
    def abscissae(self) -> Array:
        """The real part of the rightmost pole at each input; NaN where none was computed."""
        return np.array([verdict.abscissa for verdict in self.verdicts])

    @property
    def growing(self) -> Array:
        """Those of the `unstable` inputs at which the system is not just marginal."""
        return self.inputs[
            [each.stable is False and not each.is_marginal for each in self.verdicts]
        ]

    def __str__(self) -> str:
        count = len(self.inputs)
        if len(self.growing) > 0:
            return (
                f"unstable at {len(self.growing)} of {count} constant inputs, such as "
                f"{input_text(self.growing[0])}"
            )
        undecided = sum(verdict.stable is None for verdict in self.verdicts)
        if undecided:
            return f"not decided at {undecided} of {count} constant inputs"
        if len(self.unstable) > 0:
            return f"stable or marginal at the {count} constant inputs that were tried"
        return f"stable at the {count} constant inputs that were tried"


def stability_at(system: BilinearSystem, inputs: Array) -> StabilityUnderInput:
    """The verdict at each row of `inputs`."""
    bilinear = bilinear_inputs(system)  # the others do not move a pole
    levels = [tuple(u[bilinear]) for u in inputs]
    verdicts = {
        level: stability_across(system.at_input(u))
        for level, u in dict(zip(levels, inputs, strict=True)).items()
    }
    return StabilityUnderInput(np.array(inputs), tuple(verdicts[level] for level in levels))


def stability_across(system: BilinearSystem) -> Stability:
    """The worst verdict at the middle and the corners of the box of parameters, if there is one."""
    if not system.parameters:
        return stability_or_unknown(system)
    tried = ParameterBox(system.parameters).typical(MOST_PARAMETER_CORNERS)
    verdicts = [(values, stability_or_unknown(system.at(**values))) for values in tried]
    verdicts.sort(key=lambda pair: pair[1].is_marginal)  # a growing pole goes first
    for outcome in (False, None):
        for values, verdict in verdicts:
            if verdict.stable is outcome:
                return replace(verdict, reason=f"at {values_text(values)}, {verdict.detail}")
    return Stability(stable=True, reason=f"at the {len(tried)} values that were tried")
