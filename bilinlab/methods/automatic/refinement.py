"""The frequencies between the samples at which a reduced model may be wrong.

There are three kinds: resonances of either model, notches of the response, and the places where
the error has a peak that the grid does not resolve. Such a peak is followed to its top apart from
the grid, since each further sample would add a whole row and column of G2.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...analysis.frequency import frequency_response
from ...analysis.stability import rough_poles
from ...core.system import BilinearSystem
from ...forms.states import driving_inputs
from ...support.errors import SingularError
from ...support.limits import affordable_bytes
from ...support.types import Array
from .samples import Errors, Samples, signs_of, sizes_of
from .tuning import TUNING

MAX_SAMPLES = 3000
MAX_BYTES = 8e8
SAME_FREQUENCY = 1e-9

# A resonance is sampled at its centre, and this many half-widths to each side.
FLANK = 0.7
ROUNDING_STEP = 0.5  # in half-widths. Rounding to such steps lowers a peak by 3% at most.
# With a lower damping ratio, a pole counts as undamped. No model but the exact one has a small
# relative error right beside it, so the samples keep a relative distance.
UNDAMPED = 1e-9
DISTANCE_FROM_UNDAMPED = 1e-4

FINE_FREQUENCIES = 2000  # at which a model is searched for notches and peaks
NOTCH_FREQUENCIES = 33
VISIBLE_BEND = 0.05  # of log ‖G1‖, between the fine grid and a straight line through the samples
LEAST_SIZE = 1e-100

UNRESOLVED = 1.03  # a peak may be this many times higher than the largest sampled error
HOPELESS_ERROR = 10  # the exact size of a larger error is of no interest
ROUNDING_ERROR = 1e-11  # errors at this level are noise, whose peaks never resolve
OFFSETS = np.array([0, -0.5, 0.5, -1, 1])  # at which a peak is tried, in steps
MOST_MOVES = 40  # enough to shrink a step down to SAME_FREQUENCY, and to move in between
LEAST_GAIN = 0.015


def add_resonances(samples: Samples, poles: Array | None, up_to: float = np.inf) -> None:
    """Sample the resonances of the sampled model itself. A weak one shows nowhere else."""
    if poles is None:
        omega = _extremes(samples.system, samples)
    else:
        samples.undamped = abs(poles[abs(poles.real) <= UNDAMPED * abs(poles.imag)].imag)
        omega = _resonances(poles, samples)
    _add_if_room(samples, omega[omega <= up_to])


def bisect(samples: Samples) -> None:
    """Add the middle of every interval, so that half of the grid has built nothing."""
    _add_if_room(samples, np.sqrt(samples.omega[:-1]) * np.sqrt(samples.omega[1:]))


def validate(samples: Samples, rom: BilinearSystem, allowed: float) -> Errors:
    """Refine `samples` until they resolve the error of `rom`, and return that.

    Peaks that stay below `allowed` need not be resolved.
    """
    poles = rough_poles(rom)
    suspects = [] if poles is None else [_resonances(poles, samples)]
    if poles is None or _has_zeros(samples, level=1):
        suspects.append(_extremes(rom, samples))
    _add_if_room(samples, np.concatenate(suspects))

    samples.is_resolved = True
    errors = samples.errors(rom)
    for _ in range(TUNING.refinement_passes):
        if errors.worst > HOPELESS_ERROR or allowed == np.inf:
            return errors
        ceiling = UNRESOLVED * max(errors.worst, allowed, ROUNDING_ERROR)
        tops = [_tops(samples, rom, values, ceiling) for values in errors.levels]
        if not _add_if_room(samples, np.concatenate(tops)):
            return errors
        errors = samples.errors(rom)
    samples.is_resolved = False
    return errors


def rounded(omega: Array, widths: Array) -> Array:
    """Frequencies at modes of these half-widths, rounded so that overlapping modes share them."""
    steps = np.exp2(np.floor(np.log2(ROUNDING_STEP * widths)))
    return np.unique(steps * np.round(omega / steps))


def _resonances(poles: Array, samples: Samples) -> Array:
    """Frequencies on and beside each pole that is too sharp for the samples."""
    centres, widths, omega = abs(poles.imag), abs(poles.real), samples.omega
    above = np.clip(np.searchsorted(omega, centres), 1, len(omega) - 1)
    is_sharp = omega[above] - omega[above - 1] > widths
    centres, widths = centres[is_sharp], widths[is_sharp]
    is_damped = widths > UNDAMPED * centres
    beside = np.outer([-2, 2], DISTANCE_FROM_UNDAMPED * centres[~is_damped]) + centres[~is_damped]

    centres, widths = centres[is_damped], widths[is_damped]
    # A long wave does most harm on the very peak.
    flanks = [0] if samples.goal.is_for_long_waves else [0, -FLANK, FLANK]
    found = np.append(beside, rounded(centres + np.outer(flanks, widths), widths))
    return found[(found > omega[0]) & (found < omega[-1])]


def _extremes(system: BilinearSystem, samples: Samples) -> Array:
    """Peaks and notches of ‖G1‖, or of each output, that the samples miss. This needs no poles."""
    found = [np.empty(0)]
    for sign in signs_of(system):
        with suppress(SingularError):
            found.append(_extremes_of_one_sign(system, samples, sign))
    return np.concatenate(found)


def _extremes_of_one_sign(system: BilinearSystem, samples: Samples, sign: int) -> Array:
    def log_sizes(frequencies: Array) -> Array:
        G = frequency_response(system, sign * frequencies)
        return np.log(sizes_of(G, samples.goal.per_output) + LEAST_SIZE).T

    omega = samples.omega
    fine = np.geomspace(omega[0], omega[-1], FINE_FREQUENCIES)[1:-1]
    sizes = log_sizes(fine)
    straight = np.array([np.interp(fine, omega, row) for row in log_sizes(omega)])
    is_missed = abs(sizes - straight) > VISIBLE_BEND
    turns = np.pad(np.diff(np.sign(np.diff(sizes))), ((0, 0), (1, 1)))  # positive at a notch
    peaks = fine[(is_missed & (turns < 0)).any(axis=0)]
    rows, notches = np.nonzero(is_missed & (turns > 0))
    if len(notches) == 0:
        return peaks

    # A notch may be a zero, whose peak of the error is narrower than the fine grid.
    closer = np.linspace(fine[notches - 1], fine[notches + 1], NOTCH_FREQUENCIES, axis=1)
    each = np.arange(len(notches))
    depths = log_sizes(closer.ravel()).reshape(-1, *closer.shape)[rows, each]
    return np.concatenate([peaks, closer[each, depths.argmin(axis=1)]])


def _tops(samples: Samples, rom: BilinearSystem, errors: Array, ceiling: float) -> Array:
    """The frequencies of the highest peaks of one level's error, if they exceed the `ceiling`.

    Each peak is tried up to a step to both sides. It moves to the largest error, and its step
    shrinks to the length of that move.
    Near a peak, 1 / error is convex: a hyperbola at a resonance, and a cone at a zero of the
    response. So within a step it falls by no more than it rises, which tells when to let go.
    """
    level, grid = errors.ndim // 2, np.log(samples.omega)
    share = TUNING.lowest_peaks[_has_zeros(samples, level)]
    index = _local_maxima(errors, above=max(share * ceiling, ROUNDING_ERROR))
    gaps = np.diff(grid, prepend=grid[0], append=grid[-1])
    sides, places = np.array(index[::2]), np.array(index[1::2])
    centres, steps = grid[places], np.maximum(gaps[places], gaps[places + 1]) / 2
    heights, live = errors[index], np.arange(places.shape[1])

    for _ in range(MOST_MOVES):
        if len(live) == 0:
            break
        here = centres[:, live, None]
        tried = np.clip(here + steps[:, live, None] * OFFSETS, grid[0], grid[-1])
        is_clear = _distances(np.exp(tried).ravel(), samples.undamped) > DISTANCE_FROM_UNDAMPED
        tried = np.where(is_clear.reshape(tried.shape), tried, here)
        found = samples.errors_near(rom, sides[:, live], np.exp(tried))
        found = found.reshape(len(live), -1)
        moves = np.array(np.unravel_index(found.argmax(axis=1), (len(OFFSETS),) * level))
        centres[:, live] = np.take_along_axis(tried, moves[..., None], axis=2)[..., 0]
        # A move along a flat ridge counts as none. Even all the moves would not double the error.
        has_gained = found.max(axis=1) > (1 + LEAST_GAIN) * heights[live]
        steps[:, live] *= np.maximum(has_gained * abs(OFFSETS[moves]).max(axis=0), 1 / 3)
        heights[live] = found.max(axis=1)

        highest = max(ceiling, UNRESOLVED * heights.max())
        least = 2 / heights[live] - 1 / np.maximum(found.min(axis=1), LEAST_SIZE)
        live = live[(least < 1 / highest) & (steps[:, live].max(axis=0) > SAME_FREQUENCY)]
    worst = np.argsort(-heights)[: TUNING.joining]
    return np.exp(centres[:, worst[heights[worst] > ceiling]]).ravel()


def _local_maxima(values: Array, above: float) -> tuple[Array, ...]:
    """The indices of the highest values that exceed `above`, and are not below a neighbour."""
    is_maximum = values > above
    for axis in range(1, values.ndim, 2):  # those of the frequencies
        is_maximum &= values == maximum_filter1d(values, size=3, axis=axis)
    highest = np.argsort(-values[is_maximum])[: TUNING.most_peaks]
    return tuple(each[highest] for each in np.nonzero(is_maximum))


def _has_zeros(samples: Samples, level: int) -> bool:
    """Whether errors are relative to one entry or, for G1, to a row or column of them."""
    system, goal = samples.system, samples.goal
    rows = 1 if goal.per_output else system.outputs
    columns = len(driving_inputs(system))
    is_thin = min(rows, columns) == 1 if level == 1 else rows * samples.columns_of_g2 == 1
    return is_thin and goal.measure == "pointwise" and not np.any(goal.least_divisor)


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
