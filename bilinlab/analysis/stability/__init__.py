"""Stability of the linear part: where the roots of det K(s) lie, and how surely.

Read the files in this order::

    verdict       `stability`: split K into blocks, find the poles of each, and judge them
    blocks        one balanced block of K, with its value, its slope and its companion form
    polynomial    the poles of a block without delays
    delays        the rightmost poles of a block with delays
    locations     each pole's own error, and on which side of the axis it lies
    energy        the proof by definiteness, for models that are too large for eigenvalues
    rough         the poles alone, quickly and without a verdict
    growth        a quick search for a growing pole of a large model
    inputs        the verdicts at constant inputs, and across a box of parameters
"""

from .growth import surely_grows
from .inputs import StabilityUnderInput, stability_across, stability_at
from .rough import rough_poles
from .verdict import Stability, stability, stability_or_unknown

__all__ = [
    "Stability",
    "StabilityUnderInput",
    "rough_poles",
    "stability",
    "stability_across",
    "stability_at",
    "stability_or_unknown",
    "surely_grows",
]
