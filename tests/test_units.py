"""Methods that take frequencies give the same answer in any units, or say that they cannot.

Stability, simulation and the Gramian methods have such tests in their own folders.
"""

import warnings

import numpy as np
import pytest
from oracle import stable_system
from units import Units

import bilinlab as bl

OMEGA = np.geomspace(0.1, 10, 9)
MODELS = {
    "first order": bl.first_order(**stable_system(n=20)),
    "second order": bl.examples.mass_spring(20),
    "delay": bl.examples.heated_rod(20),
}
SEEDS = pytest.mark.parametrize("seed", range(4))


def responses(system, units=None):
    """G1 and G2 on the grid, in the units of the plain model."""
    omega = OMEGA / units.rate if units else OMEGA
    G1, G2 = bl.frequency_response(system, omega), bl.frequency_response(system, omega, omega)
    if units is None:
        return G1, G2
    outputs = units.outputs[:, None]
    return G1 / outputs / units.inputs, G2 / outputs / np.kron(units.inputs, units.inputs)


def distance(ours, theirs):
    return max(abs(a - b).max() / abs(b).max() for a, b in zip(ours, theirs, strict=True))


@SEEDS
@pytest.mark.parametrize("name", MODELS)
def test_frequency_response(name, seed):
    units = Units.random(MODELS[name], seed)
    assert distance(responses(units.apply(MODELS[name]), units), responses(MODELS[name])) < 1e-11


@SEEDS
@pytest.mark.parametrize(
    "method",
    [
        bl.interpolate,
        bl.first_order_interpolation,
        lambda fom, right, left: bl.loewner(fom, right, left, order=4),
    ],
)
def test_two_sided_methods(method, seed):
    plain = MODELS["second order"]
    units = Units.random(plain, seed)
    right, left = np.array([(0.1j, 0.3j)]), np.array([(0.2j, 0.5j)])
    expected = responses(method(plain, right, left).rom)
    result = method(units.apply(plain), right / units.rate, left / units.rate)
    assert distance(responses(result.rom, units), expected) < 1e-6


@SEEDS
@pytest.mark.parametrize("name", ["second order", "delay"])
def test_reduce(name, seed):
    plain = MODELS[name]
    units = Units.random(plain, seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = bl.reduce(units.apply(plain), OMEGA[[0, -1]] / units.rate, tol=1e-3)
    assert bool(caught) != result.converged
    assert caught or distance(responses(result.rom, units), responses(plain)) < 1e-3
