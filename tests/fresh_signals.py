"""What `tol` promises with an amplitude, measured on signals of other shapes than `reduce` uses."""

import numpy as np

import bilinlab as bl

SWITCHES = 7
SINES = 3


def signals(amplitude, inputs, band, end, seed):
    """Pairs of an input and its breaks: two steps, two sums of sines, and two that switch."""
    random = np.random.default_rng(seed)
    lo, hi = np.broadcast_to(amplitude, (inputs, 2)).astype(float).T
    slowest = max(band[0], 1 / end)
    fastest = min(band[1], 300 / end)

    def sines():
        omega = np.exp(random.uniform(np.log(slowest), np.log(fastest), (inputs, SINES)))
        phases = random.uniform(0, 2 * np.pi, (inputs, SINES))
        return lambda t: lo + (hi - lo) * (1 + np.sin(omega * t + phases).mean(axis=1)) / 2, None

    def switching(shares):
        breaks = np.sort(random.uniform(0, end, SWITCHES))
        return lambda t: lo + (hi - lo) * shares[breaks.searchsorted(t)], breaks

    return [
        (hi, None),
        (lo + (hi - lo) * random.random(inputs), None),
        sines(),
        sines(),
        switching(random.integers(2, size=(SWITCHES + 1, inputs))),
        switching(random.random((SWITCHES + 1, inputs))),
    ]


def time_error(fom, rom, amplitude, band, end, seed=77):
    """The largest error of any output on any signal, relative to its peak and without a floor."""
    t = np.linspace(0, end, 1201)
    errors = []
    for u, breaks in signals(amplitude, fom.inputs, band, end, seed):
        y, z = (bl.simulate(system, u, t, 1e-8, breaks=breaks).y for system in (fom, rom))
        errors.append(abs(y - z).max(axis=0) / abs(y).max(axis=0))
    return np.nan_to_num(errors, nan=np.inf).max()


def pulse_widths(lo, hi, band, end, random):
    """Each input switches at a frequency of its own, so that they beat."""
    omega = min(band[1], 60 / end) * random.uniform(0.5, 1, len(lo))
    edges = np.concatenate([np.arange(0, end, np.pi / each) for each in omega])
    return lambda t: np.where(np.sin(omega * t) > 0, hi, lo), edges


def case_error(case, result, seed=77, rtol=1e-7):
    """The same for a case of the benchmark, with mixed corners, beats, and the stated floor."""
    fom, band, amplitude, end, x0 = case
    random, t = np.random.default_rng(seed), np.linspace(0, end, 1201)
    lo, hi = np.broadcast_to(amplitude, (fom.inputs, 2)).astype(float).T
    is_even = np.arange(fom.inputs) % 2 == 0
    inputs = [(np.where(is_even, hi, lo), None), (np.where(is_even, lo, hi), None)]
    inputs += signals(amplitude, fom.inputs, band, end, seed)
    inputs.append(pulse_widths(lo, hi, band, end, random))

    def outputs(system, start):
        runs = [bl.simulate(system, u, t, rtol, breaks=breaks, x0=start) for u, breaks in inputs]
        return np.array([run.y for run in runs])

    y, z = outputs(fom, x0), outputs(result, None if x0 is None else result.reduce_state(x0))
    peaks = abs(y).max(axis=1)
    errors = abs(y - z).max(axis=1) / np.maximum(peaks, 1e-3 * peaks.max(axis=0))
    return np.nan_to_num(errors, nan=np.inf).max()


def worst(fom, result, u, t, **options):
    y, z = (bl.simulate(system, u, t, **options).y for system in (fom, result))
    return (abs(y - z).max(axis=0) / abs(y).max(axis=0)).max()
