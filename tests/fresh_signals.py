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
