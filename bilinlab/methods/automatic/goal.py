"""What `reduce` was asked for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.types import Array

METHODS = ("auto", "greedy", "compression")
MAX_ORDER = 200  # when only a tolerance is given
# The search aims at this share of tol, and a refined grid may show up to the second. The rest is
# left for the error of the intermediate model, and for what lies between the samples.
SEARCH_SHARE = 0.8
ACCEPTED_SHARE = 0.9
# The grid that all work starts from has this many frequencies a decade, and so many more.
PER_DECADE = 6
LEAST_FREQUENCIES = 17


@dataclass(frozen=True)
class Goal:
    """The checked arguments of `reduce`. A `tol` of 0 asks for the best model of the `order`."""

    band: tuple[float, float]
    tol: float = 0.0
    order: int = MAX_ORDER
    measure: str = "pointwise"
    method: str = "auto"
    per_output: bool = False
    keep_symmetry: bool = False
    #: Whether G2 counts. It does not if the system is linear, or if its G2 vanishes.
    fits_g2: bool = True

    def first_grid(self, at_least: int = 0) -> Array:
        """Logarithmically spaced frequencies across the band."""
        lo, hi = self.band
        count = int(PER_DECADE * (np.log10(hi) - np.log10(lo))) + LEAST_FREQUENCIES
        return np.geomspace(lo, hi, max(count, at_least))

    def frequency_at(self, share: float) -> float:
        """The frequency at this share of the band, on a logarithmic axis."""
        lo, hi = self.band
        return float(lo ** (1 - share) * hi**share)
