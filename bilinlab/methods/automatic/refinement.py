"""Choose the frequencies between the samples at which a reduced model may be wrong."""

import numpy as np

from ...analysis.frequency import frequency_response
from ...analysis.measures import norms
from ...analysis.stability import stability_or_unknown
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.types import Array
from .samples import Errors, Samples

MAX_SAMPLES = 3000
MAX_BYTES = 1.5e9
PASSES = 8


def resonances(system: BilinearSystem, omega: Array) -> Array:
    """Frequencies on and beside each pole that is too sharp for the grid `omega`."""
    omega, poles = np.sort(omega), stability_or_unknown(system).poles
    poles = poles[(poles.imag > omega[0]) & (poles.imag < omega[-1])]
    above = np.searchsorted(omega, poles.imag)
    sharp = poles[omega[above] - omega[above - 1] > abs(poles.real)]
    # An undamped pole must not be sampled itself.
    damped = abs(sharp.real) > 1e-9 * sharp.imag
    width = np.where(damped, abs(sharp.real), 1e-3 * sharp.imag)
    found = np.r_[sharp.imag[damped], sharp.imag - 0.7 * width, sharp.imag + 0.7 * width]
    return found[(found > omega[0]) & (found < omega[-1])]


def _extremes(rom: BilinearSystem, omega: Array) -> Array:
    """Peaks and notches of ‖G1‖ that the grid misses; this needs no poles."""
    fine = np.geomspace(omega[0], omega[-1], 2000)[1:-1]
    try:
        size, known = (np.log(norms(frequency_response(rom, w)) + 1e-300) for w in (fine, omega))
    except SingularError:
        return np.empty(0)
    turning = np.r_[False, np.diff(np.sign(np.diff(size))) != 0, False]
    return fine[turning & (abs(size - np.interp(fine, omega, known)) > 0.05)]


def _around_peaks(omega: Array, errors: Errors, level: float) -> Array:
    """Midpoints of the intervals beside high local maxima of the error, unless it is flat."""
    order = np.argsort(omega)
    omega, split = omega[order], np.zeros(len(omega) - 1, bool)
    for profile in errors.profiles():
        e = np.minimum(profile[order], 1e20)
        before, after = np.r_[e[1], e[:-1]], np.r_[e[1:], e[-2]]
        peak = (
            (e >= np.maximum(before, after)) & (e > level) & (np.minimum(before, after) < 0.95 * e)
        )
        split |= peak[:-1] | peak[1:]
    return np.sqrt(omega[:-1] * omega[1:])[split]


def add_if_room(samples: Samples, omega: Array) -> bool:
    """Add the frequencies that are new; False if the limit on samples left some out."""
    omega = np.unique(omega)
    omega = omega[abs(omega[:, None] / samples.omega - 1).min(axis=1, initial=1) > 1e-7]
    room = len(omega)
    while room and (
        len(samples.omega) + room > MAX_SAMPLES
        or samples.bytes(len(samples.omega) + room) > MAX_BYTES
    ):
        room //= 2
    if room:
        samples.add(omega[np.linspace(0, len(omega) - 1, room).astype(int)])
    return room == len(omega)


def validate(
    samples: Samples, rom: BilinearSystem, tol: float, bisect: bool
) -> tuple[Errors, bool]:
    """Refine `samples` until they resolve `rom`'s error. Returns it, and whether room sufficed."""
    omega = np.sort(samples.omega)
    midpoints = np.sqrt(omega[:-1] * omega[1:]) if bisect else np.empty(0)
    complete = add_if_room(samples, np.r_[midpoints, resonances(rom, omega), _extremes(rom, omega)])
    errors = samples.errors(rom)
    for _ in range(PASSES):
        # Errors at rounding level are noise, whose peaks never resolve.
        fresh = _around_peaks(samples.omega, errors, max(0.4 * max(errors.worst, tol), 1e-11))
        if not len(fresh) or not complete:
            break
        complete = add_if_room(samples, fresh)
        errors = samples.errors(rom)
    return errors, complete
