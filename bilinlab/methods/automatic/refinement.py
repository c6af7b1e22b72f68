"""The frequencies between the samples at which a reduced model may be wrong.

There are three kinds: resonances of either model, notches of the response, and the places where
the error has a peak that the grid does not resolve.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...analysis.frequency import frequency_response
from ...analysis.measures import norms
from ...analysis.stability import rough_poles
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.limits import affordable_bytes
from ...support.types import Array
from .goal import ACCEPTED_SHARE
from .samples import Errors, Samples, signs_of

MAX_SAMPLES = 3000
MAX_BYTES = 8e8
SAME_FREQUENCY = 1e-9

# A resonance is sampled at its centre, and this many half-widths to each side.
FLANK = 0.7
# With a lower damping ratio, a pole counts as undamped. No model but the exact one has a small
# relative error right beside it, so the samples keep a relative distance.
UNDAMPED = 1e-9
DISTANCE_FROM_UNDAMPED = 1e-4

FINE_FREQUENCIES = 2000  # at which a model is searched for notches and peaks
VISIBLE_BEND = 0.05  # of log ‖G1‖, between the fine grid and a straight line through the samples
LEAST_SIZE = 1e-100

PASSES = 25  # each halves the intervals in which a peak of the error may hide
UNRESOLVED = 1.03  # a peak may be this many times higher than the largest sampled error
# Peaks below this share of the largest are not followed. But where the response has zeros, the
# error has spikes of which a sample sees only the foot.
LOWEST_PEAK = 0.3
LOWEST_FOOT = 0.03
HOPELESS_ERROR = 10  # the exact size of a larger error is of no interest
ROUNDING_ERROR = 1e-11  # errors at this level are noise, whose peaks never resolve


def add_resonances(samples: Samples) -> None:
    """Sample the resonances of the sampled model itself. A weak one shows nowhere else."""
    poles = rough_poles(samples.system)
    if poles is None:
        _add_if_room(samples, _extremes(samples.system, samples.omega))
        return
    samples.undamped = abs(poles[abs(poles.real) <= UNDAMPED * abs(poles.imag)].imag)
    _add_if_room(samples, _resonances(poles, samples.omega))


def bisect(samples: Samples) -> None:
    """Add the middle of every interval, so that half of the grid has built nothing."""
    _add_if_room(samples, _midpoints(samples.omega))


def validate(samples: Samples, rom: BilinearSystem) -> Errors:
    """Refine `samples` until they resolve the error of `rom`, and return that."""
    poles = rough_poles(rom)
    suspects = [] if poles is None else [_resonances(poles, samples.omega)]
    if poles is None or _has_zeros(samples, level=1):
        suspects.append(_extremes(rom, samples.omega))
    _add_if_room(samples, np.concatenate(suspects))

    samples.is_resolved = True
    errors = samples.errors(rom)
    for _ in range(PASSES):
        if errors.worst > HOPELESS_ERROR:
            return errors
        if not _add_if_room(samples, _beside_the_peaks(samples, errors)):
            return errors
        errors = samples.errors(rom)
    samples.is_resolved = False
    return errors


def _resonances(poles: Array, omega: Array) -> Array:
    """Frequencies on and beside each pole that is too sharp for the grid `omega`."""
    centres, widths = abs(poles.imag), abs(poles.real)
    above = np.clip(np.searchsorted(omega, centres), 1, len(omega) - 1)
    is_sharp = omega[above] - omega[above - 1] > widths
    centres, widths = centres[is_sharp], widths[is_sharp]
    is_damped = widths > UNDAMPED * centres
    offsets = np.where(is_damped, FLANK * widths, 2 * DISTANCE_FROM_UNDAMPED * centres)
    found = np.concatenate([centres[is_damped], centres - offsets, centres + offsets])
    return found[(found > omega[0]) & (found < omega[-1])]


def _extremes(system: BilinearSystem, omega: Array) -> Array:
    """Peaks and notches of ‖G1‖ that the grid misses. This needs no poles."""
    fine = np.geomspace(omega[0], omega[-1], FINE_FREQUENCIES)[1:-1]
    found = [np.empty(0)]
    for sign in signs_of(system):
        try:
            size = np.log(norms(frequency_response(system, sign * fine)) + LEAST_SIZE)
            known = np.log(norms(frequency_response(system, sign * omega)) + LEAST_SIZE)
        except SingularError:
            continue
        turns = np.pad(np.diff(np.sign(np.diff(size))) != 0, 1)
        is_missed = abs(size - np.interp(fine, omega, known)) > VISIBLE_BEND
        found.append(fine[turns & is_missed])
    return np.concatenate(found)


def _beside_the_peaks(samples: Samples, errors: Errors) -> Array:
    """The midpoints of the intervals in which the error may exceed all that was sampled.

    Near a peak, 1 / error is convex: a hyperbola at a resonance, and a cone at a zero of the
    response. So it stays above the line through the two samples before an interval.
    """
    ceiling = UNRESOLVED * max(errors.worst, ACCEPTED_SHARE * samples.goal.tol, ROUNDING_ERROR)
    widths = np.diff(np.log(samples.omega))
    is_split = np.zeros(len(widths), bool)
    for level, values in enumerate(errors.levels, start=1):
        share = LOWEST_FOOT if _has_zeros(samples, level) else LOWEST_PEAK
        axes = range(1, values.ndim, 2)  # those of the frequencies
        peaks = _local_maxima(values, axes, above=max(share * ceiling, ROUNDING_ERROR))
        falls = [_falls(values, peaks, axis, widths) for axis in axes]
        margin = 1 / values[peaks] - 1 / ceiling
        may_exceed = sum(fall.max(axis=0) for fall in falls) > margin
        for axis, (to_the_left, to_the_right) in zip(axes, falls, strict=True):
            is_split[peaks[axis][may_exceed & (to_the_left > margin / len(axes))] - 1] = True
            is_split[peaks[axis][may_exceed & (to_the_right > margin / len(axes))]] = True
    return _midpoints(samples.omega)[is_split]


def _local_maxima(values: Array, axes: range, above: float) -> tuple[Array, ...]:
    """The indices of the values that exceed `above`, and are not below a neighbour."""
    is_maximum = values > above
    for axis in axes:
        is_maximum &= values == maximum_filter1d(values, size=3, axis=axis)
    return np.nonzero(is_maximum)


def _falls(values: Array, peaks: tuple[Array, ...], axis: int, widths: Array) -> Array:
    """How far 1 / error can fall in the interval left and right of each peak, shape (2, peaks)."""
    place, last = peaks[axis], len(widths)

    def rise_towards(neighbour: Array) -> Array:
        index = (*peaks[:axis], neighbour, *peaks[axis + 1 :])
        return 1 / np.maximum(values[index], LEAST_SIZE) - 1 / values[peaks]

    # At an end of the band, the only neighbour stands for both.
    rise_left = rise_towards(abs(place - 1))
    rise_right = rise_towards(last - abs(last - place - 1))
    left, right = widths[np.maximum(place - 1, 0)], widths[np.minimum(place, last - 1)]
    to_the_left = np.where(place > 0, rise_right * left / right, 0)
    to_the_right = np.where(place < last, rise_left * right / left, 0)
    return np.array([to_the_left, to_the_right])


def _has_zeros(samples: Samples, level: int) -> bool:
    """Whether errors are relative to one entry or, for G1, to a row or column of them."""
    system, goal = samples.system, samples.goal
    rows = 1 if goal.per_output else system.outputs
    is_thin = min(rows, system.inputs) == 1 if level == 1 else rows * system.inputs == 1
    return is_thin and goal.measure == "pointwise"


def _midpoints(omega: Array) -> Array:
    return np.sqrt(omega[:-1]) * np.sqrt(omega[1:])


def _add_if_room(samples: Samples, omega: Array) -> bool:
    """Add the frequencies that are new, as far as the limits allow, and say if there were any."""
    omega = np.unique(omega)
    omega = omega[np.diff(omega, prepend=0) > SAME_FREQUENCY * omega]  # as from conjugate poles
    omega = omega[_distances(omega, samples.omega) > SAME_FREQUENCY]
    omega = omega[_distances(omega, samples.undamped) > DISTANCE_FROM_UNDAMPED]

    def fits(count: int) -> bool:
        total = len(samples.omega) + count
        return total <= MAX_SAMPLES and samples.bytes(total) <= min(MAX_BYTES, affordable_bytes())

    room = len(omega)
    while room > 0 and not fits(room):
        room //= 2
        samples.is_complete = False
    before = len(samples.omega)
    if room > 0:
        samples.add(omega[np.linspace(0, len(omega) - 1, room).astype(int)])
    return len(samples.omega) > before


def _distances(omega: Array, others: Array) -> Array:
    """The relative distance of each frequency from the nearest of the others."""
    return abs(others / omega[:, None] - 1).min(axis=1, initial=1)
