"""A model on a grid of frequencies that can grow, and the errors of other models there.

This file defines what `tol` promises:

- **Both signs.** A real input excites G2(iω1, -iω2) as much as G2(iω1, iω2). A real system has
  the conjugate values at -ω1, and a complex one is sampled there too.
- **Zeros.** No relative error is finite where a response vanishes, and G2, a complex function of
  two real variables, usually does somewhere. So an error is divided by at least a small share of
  the largest response nearby.
"""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...analysis.frequency import frequency_response, times
from ...analysis.measures import norms, relative
from ...analysis.states import linear_response, states
from ...core.system import BilinearSystem
from ...forms.states import bilinear_inputs, driving_inputs
from ...support.errors import SingularError
from ...support.limits import COMPLEX_BYTES
from ...support.types import Array
from .tuning import TUNING

NEARBY = 1.25  # a factor in each frequency
# The share for G1 and for G2. G1 has zeros only by design, so its floor can lie far lower.
FLOORS = (1e-4, 1e-2)
SILENT = 1e-12  # an output below this share of the sizes of its terms has cancelled
BLOCK_ENTRIES = 200_000  # G2 is compared in blocks that stay in the cache


@dataclass(frozen=True, eq=False)
class Goal:
    """On which frequencies, and relative to what, errors are measured."""

    band: tuple[float, float]
    #: "pointwise", "peak", or "absolute" to divide by the `least_divisor` alone.
    measure: str = "pointwise"
    per_output: bool = False
    #: Whether G2 counts. It does not if the system is linear, or if its G2 vanishes.
    fits_g2: bool = True
    #: The least that the error of each output is divided by.
    least_divisor: Array | float = 0.0
    #: Above this frequency only harmonics arrive, so the least divisor grows as they fall.
    harmonics_from: float = np.inf
    #: Above this frequency an error is relative to the peak, whatever the `measure` is.
    peak_from: float = np.inf

    @property
    def is_for_long_waves(self) -> bool:
        """Whether it stands for periodic inputs, as in `ResonanceError`."""
        return self.harmonics_from < np.inf

    def first_grid(self, at_least: int = 0) -> Array:
        """Logarithmically spaced frequencies across the band."""
        (lo, hi), (per_decade, more) = self.band, TUNING.grid
        count = int(per_decade * (np.log10(hi) - np.log10(lo))) + more
        return np.geomspace(lo, hi, max(count, at_least))

    def least_divisors(self, omega: Array) -> Array:
        """The `least_divisor` at these frequencies, with an axis for the outputs."""
        return np.maximum(omega / self.harmonics_from, 1)[:, None] * self.least_divisor

    def frequency_at(self, share: float) -> float:
        """The frequency at this share of the band, on a logarithmic axis."""
        lo, hi = self.band
        return float(lo ** (1 - share) * hi**share)


class Peak(NamedTuple):
    """Where the error of G1 or G2 is largest: the points, and the difference of the values."""

    points: tuple[complex, ...]
    difference: Array


class Errors(NamedTuple):
    """Relative errors, with an axis for the sign and one for the frequency of each argument.

    So G1 has the shape (signs, F) and G2 the shape (signs, F, 2, F). The positive sign is first.
    """

    levels: list[Array]

    @property
    def worst(self) -> float:
        """The largest error."""
        return max(float(errors.max()) for errors in self.levels)

    def profiles(self) -> Array:
        """The largest error with each frequency as the first and as the last argument: (2, F)."""
        G1 = self.levels[0].max(axis=0)
        if len(self.levels) == 1:
            return np.array([G1, G1])
        G2 = self.levels[1].max(axis=(0, 2))
        return np.maximum(G1, [G2.max(axis=1), G2.max(axis=0)])

    def by_name(self) -> dict[str, float]:
        """The largest error of each transfer function."""
        return {f"G{k}": float(errors.max()) for k, errors in enumerate(self.levels, start=1)}


class _Factors(NamedTuple):
    """G1 at the points, and G2 = left @ right for all pairs of them."""

    G1: Array  # (points, p, m)
    left: Array  # (2 F, p, n), with both signs
    right: Array  # (n, points, columns), for the columns of G2 that can differ from zero

    def G2(self, first: slice) -> Array:
        """The values for some first arguments, shape (these, 2 F, p, columns)."""
        lefts, p, n = self.left.shape
        right = self.right[:, first]
        product = self.left.reshape(-1, n) @ right.reshape(n, -1)
        return product.reshape(lefts, p, -1, right.shape[2]).transpose(2, 0, 1, 3)


class Samples:
    """`system` at the sorted frequencies `omega`, with its states X = K⁻¹ B and Y = (C K⁻¹)ᵀ."""

    def __init__(self, system: BilinearSystem, omega: Array, goal: Goal) -> None:
        self.system = system
        self.goal = goal
        self.signs = signs_of(system)
        #: The frequencies of undamped poles, beside which nothing is sampled.
        self.undamped = np.empty(0)
        #: False once the limit on samples has left some out.
        self.is_complete = True
        #: False if the latest validation gave up on a peak of the error.
        self.is_resolved = True
        self.omega = np.empty(0)
        self.X = np.empty((system.order, 0, system.inputs), complex)
        self.Y = np.empty((system.order, 0, system.outputs), complex)
        self._bilinear = bilinear_inputs(system) or [0]
        self._driving = driving_inputs(system) or [0]
        self._floors: dict[tuple[str, bool], list[Array]] = {}
        self._sizes: dict[bool, list[Array]] = {}
        self.add(omega)

    @property
    def points(self) -> Array:
        """All iω and then, for a complex system, all -iω."""
        return self._points(self.omega)

    @property
    def columns_of_g2(self) -> int:
        """Those that can differ from zero: for an input with an N_j, and one with a column of B."""
        return len(self._bilinear) * len(self._driving)

    def bytes(self, count: int) -> int:
        """The memory that `count` frequencies take, with working copies."""
        n, m, p = self.system.order, self.system.inputs, self.system.outputs
        entries = 3 * n * (m + p)
        if self.goal.fits_g2:
            entries += 2 * n * self.columns_of_g2 + 2 * count * (p * self.columns_of_g2 + 2)
        return COMPLEX_BYTES * len(self.signs) * count * entries

    def add(self, omega: Array) -> None:
        """Sample further frequencies, but for those that are poles."""
        try:
            X, Y = states(self.system, self._points(omega))
        except SingularError:
            omega = np.array([w for w in omega if not self._is_pole(w)])
            if len(omega) == 0 and len(self.omega) == 0:
                raise
            if len(omega) == 0:
                return
            X, Y = states(self.system, self._points(omega))

        joined = np.concatenate([self.omega, omega])
        order = np.argsort(joined)
        self.X = self._merged(self.X, X, order)
        self.Y = self._merged(self.Y, Y, order)
        self.omega = joined[order]
        for cached in ("_own", "_G2"):
            vars(self).pop(cached, None)
        self._floors.clear()
        self._sizes.clear()

    def errors(self, rom: BilinearSystem) -> Errors:
        """The errors of `rom`, as the goal measures them."""
        levels = self._relative(rom, self.goal.per_output)
        return Errors([errors.max(axis=-1) for errors in levels])

    def worst_error(self, rom: BilinearSystem) -> float:
        """The largest of the `errors`; infinite if `rom` has a pole on a sample."""
        try:
            return self.errors(rom).worst
        except SingularError:
            return np.inf

    def output_errors(self, rom: BilinearSystem) -> Array:
        """The largest error of each output relative to itself, shape (p,)."""
        levels = self._relative(rom, per_output=True)
        return np.max([errors.reshape(-1, rom.outputs).max(axis=0) for errors in levels], axis=0)

    def error_at(self, indices: Array, other: BilinearSystem, executor: Executor | None) -> float:
        """The largest error of another model at a few of the frequencies, and at their pairs."""
        points = self._points(self.omega[indices])
        theirs = self._factors(other, points, *states(other, points, executor))
        ours = self._factors(self.system, points, *states(self.system, points))
        per_output = self.goal.per_output
        G1_scale, *G2_scale = self.scales(per_output)
        gaps = sizes_of(theirs.G1 - ours.G1, per_output)
        errors = [ratio(gaps.ravel(), G1_scale[:, indices].ravel())]
        if self.goal.fits_g2:
            gaps = sizes_of(theirs.G2(slice(None)) - ours.G2(slice(None)), per_output)
            errors.append(ratio(gaps.ravel(), G2_scale[0][:, indices][:, :, :, indices].ravel()))
        return Errors(errors).worst

    def errors_near(self, rom: BilinearSystem, sides: Array, omega: Array) -> Array:
        """The errors of G_k around some places, with the floor of the sample nearest to each.

        `omega` has the shape (k, places, count), with each place itself first. `sides` has their
        indices on the axes of the signs. The result has the shape (places, count) for G1, and
        (places, count, count) for G2.
        """
        nearest = abs(np.log(omega[..., :1] / self.omega)).argmin(axis=-1)
        index = tuple(each for pair in zip(sides, nearest, strict=True) for each in pair)
        signs = np.where(sides == 0, 1, -1)[..., None]
        points, place = np.unique(1j * signs * omega, return_inverse=True)

        def response(system: BilinearSystem) -> Array:
            if len(omega) == 1:
                return (linear_response(system, points, None) + system.D)[place[0]]
            X, Y = states(system, points)
            right = self._coupled(system, points, X)[:, place[0]]
            return np.einsum("nsac,nsbp->sabpc", right, Y[:, place[1]], optimize=True)

        G, per_output = response(self.system), self.goal.per_output
        floors = np.expand_dims(
            self.floors(per_output)[len(omega) - 1][index], (1, 2)[: len(omega)]
        )
        gaps = sizes_of(G - response(rom), per_output)
        return ratio(gaps, np.maximum(sizes_of(G, per_output), floors)).max(axis=-1)

    def peak(self, errors: Array, rom: BilinearSystem | None) -> Peak:
        """Where one level's `errors` are largest. No `rom` stands for the zero model."""
        index = np.unravel_index(errors.argmax(), errors.shape)
        places = zip(index[::2], index[1::2], strict=True)
        omegas = [self.omega[i] if sign == 0 else -self.omega[i] for sign, i in places]
        difference = frequency_response(self.system, *omegas)
        if rom is not None:
            difference -= frequency_response(rom, *omegas)
        difference = difference.reshape(self.system.outputs, -1)
        if self.goal.per_output:
            scales = self.scales(per_output=True)[len(omegas) - 1]
            difference = difference / scales[index][:, None]
        return Peak(tuple(1j * omega for omega in omegas), difference)

    def sizes(self, per_output: bool) -> list[Array]:
        """The norms of each level of the response. The last axis is that of `sizes_of`."""
        if per_output not in self._sizes:
            self._sizes[per_output] = self._shaped(self._own.G1, self._G2, per_output)
        return self._sizes[per_output]

    def floors(self, per_output: bool) -> list[Array]:
        """The least that the errors of each level are divided by, in the shape of `sizes`."""
        key = (self.goal.measure, per_output)
        if key not in self._floors:
            pairs = zip(self.sizes(per_output), FLOORS, strict=False)
            self._floors[key] = [self._floor(sizes, share) for sizes, share in pairs]
        return self._floors[key]

    def scales(self, per_output: bool) -> list[Array]:
        """What the errors of each level are divided by."""
        if self.goal.measure != "pointwise":
            return self.floors(per_output)
        return list(map(np.maximum, self.sizes(per_output), self.floors(per_output)))

    def relative_sizes(self) -> Array:
        """‖G1‖ over what its error is divided by, shape (signs, F). It is at most 1."""
        per_output = self.goal.per_output
        return relative(self.sizes(per_output)[0], self.scales(per_output)[0]).max(axis=-1)

    @cached_property
    def _own(self) -> _Factors:
        return self._factors(self.system, self.points, self.X, self.Y)

    @cached_property
    def _G2(self) -> list[Array]:
        return [self._own.G2(block) for block in self._blocks()]

    def _floor(self, sizes: Array, share: float) -> Array:
        least = np.broadcast_to(self.goal.least_divisors(self.omega), sizes.shape)
        if self.goal.measure == "absolute":
            return least
        peaks = sizes.reshape(-1, sizes.shape[-1]).max(axis=0)
        if self.goal.measure == "peak":
            floor = np.broadcast_to(peaks, sizes.shape)
        else:
            floor = share * sizes
            for axis in range(1, sizes.ndim - 1, 2):
                floor = _largest_nearby(floor, self.omega, axis)
            floor = np.where(self.omega[:, None] > self.goal.peak_from, peaks, floor)
        # An output that is zero throughout, or cancels to rounding, is measured against the others.
        is_silent = peaks == 0
        if len(peaks) > 1:
            terms = times(self.system.C.magnitude, self.points, abs(self.X))
            is_silent |= abs(self._own.G1).max(axis=(0, 2)) < SILENT * abs(terms).max(axis=(1, 2))
        if is_silent.any():
            floor = np.where(is_silent, np.maximum(sizes, floor).max(-1, keepdims=True), floor)
        return np.maximum(floor, least)

    def _relative(self, rom: BilinearSystem, per_output: bool) -> list[Array]:
        if self.goal.fits_g2:
            theirs = self._factors(rom, self.points, *states(rom, self.points))
        else:
            G1 = linear_response(rom, self.points, None) + rom.D
            theirs = _Factors(G1, left=np.empty(0), right=np.empty(0))
        pairs = zip(self._G2, self._blocks(), strict=True)
        G2_gaps = (ours - theirs.G2(block) for ours, block in pairs)
        gaps = self._shaped(self._own.G1 - theirs.G1, G2_gaps, per_output)
        return [ratio(*pair) for pair in zip(gaps, self.scales(per_output), strict=True)]

    def _shaped(self, G1: Array, G2_blocks: Iterable[Array], per_output: bool) -> list[Array]:
        """The `sizes_of` of each level, with the axes of `Errors` in front."""
        first = (len(self.signs), len(self.omega))
        levels = [sizes_of(G1, per_output).reshape(*first, -1)]
        if self.goal.fits_g2:
            G2 = np.concatenate([sizes_of(block, per_output) for block in G2_blocks])
            levels.append(G2.reshape(*first, 2, len(self.omega), -1))
        return levels

    def _factors(self, system: BilinearSystem, points: Array, X: Array, Y: Array) -> _Factors:
        G1 = times(system.C, points, X).swapaxes(0, 1) + system.D
        if not self.goal.fits_g2:
            return _Factors(G1, left=np.empty(0), right=np.empty(0))
        both_signs = np.hstack([Y, Y.conj()]) if self.system.is_real else Y
        left = np.ascontiguousarray(both_signs.transpose(1, 2, 0))
        return _Factors(G1, left=left, right=self._coupled(system, points, X))

    def _coupled(self, system: BilinearSystem, points: Array, X: Array) -> Array:
        """[N_1 X, ..., N_m X] without the columns that are zero."""
        blocks = [times(system.N[j], points, X[..., self._driving]) for j in self._bilinear]
        return np.concatenate(blocks, axis=2)

    def _blocks(self) -> list[slice]:
        if not self.goal.fits_g2:
            return []
        row = 2 * len(self.omega) * self.system.outputs * self.columns_of_g2
        size = max(1, BLOCK_ENTRIES // row)
        return [slice(start, start + size) for start in range(0, len(self.points), size)]

    def _points(self, omega: Array) -> Array:
        return 1j * np.outer(self.signs, omega).ravel()

    def _merged(self, old: Array, new: Array, order: Array) -> Array:
        """States at the old and the new frequencies, sorted within each sign."""
        n, _, columns = new.shape
        by_sign = [
            each.reshape(n, len(self.signs), -1, columns) for each in (old, new) if each.size
        ]
        return np.concatenate(by_sign, axis=2)[:, :, order].reshape(n, -1, columns)

    def _is_pole(self, omega: float) -> bool:
        try:
            states(self.system, self._points(np.array([omega])))
        except SingularError:
            return True
        return False


def signs_of(system: BilinearSystem) -> list[int]:
    """The signs of the frequencies to sample. A real system has conjugate values at the other."""
    return [1] if system.is_real else [1, -1]


def ratio(gaps: Array, scales: Array) -> Array:
    """Relative errors. 0 / 0 is 0, and NaN counts as infinite."""
    errors = relative(gaps, scales)
    errors[np.isnan(errors)] = np.inf
    return errors


def sizes_of(G: Array, per_output: bool) -> Array:
    """The norms of the matrices in G along a last axis: of each row, or one of the whole."""
    return norms(G[..., None, :]) if per_output else norms(G)[..., None]


def _largest_nearby(sizes: Array, omega: Array, axis: int) -> Array:
    """At each frequency along `axis`, the largest size within the factor NEARBY."""
    starts = np.searchsorted(omega, omega / NEARBY)
    stops = np.searchsorted(omega, omega * NEARBY, side="right")
    rows = np.ascontiguousarray(np.moveaxis(sizes, axis, 0))
    largest = [rows[start:stop].max(axis=0) for start, stop in zip(starts, stops, strict=True)]
    return np.moveaxis(np.array(largest), 0, axis)
