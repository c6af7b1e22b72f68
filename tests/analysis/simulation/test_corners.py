"""Jumps and kinks of an input function, and steep inputs that have neither."""

import numpy as np
import pytest

import bilinlab as bl
from bilinlab.analysis.simulation.corners import find_corner
from bilinlab.analysis.simulation.signals import Signal

PLACE = 3.33


def corner_of(u, start=3.0):
    return find_corner(Signal(u, np.array([0.0, 4.0]), 1), start, 4, np.ones(1))


@pytest.mark.parametrize("shape", [np.sign, abs, lambda x: max(x, 0) / 100])
def test_a_jump_or_a_kink_is_found(shape):
    assert corner_of(lambda t: shape(t - PLACE)) == pytest.approx(PLACE, abs=1e-11)


@pytest.mark.parametrize("slope", [1, 1e3, 1e4, 1e6, 1e9])
def test_a_steep_smooth_input_has_no_corner(slope):
    def u(t):
        return np.tanh(slope * (t - PLACE))

    assert corner_of(u) is None
    assert all(corner_of(u, start=PLACE + k / slope) is None for k in np.arange(0.1, 0.6, 0.1))
    y = bl.simulate(bl.first_order(A=0, B=1, C=1), u, [0, 2 * PLACE]).y
    assert abs(y[-1, 0]) < 1e-6  # since u is odd


@pytest.mark.parametrize("place", np.linspace(0.4, 0.5, 8))
def test_a_step_across_a_very_steep_input_meets_the_tolerance(place):
    integrator = bl.first_order(A=0, B=1, C=1)
    y = bl.simulate(integrator, lambda t: np.tanh(1e9 * (t - place)), [0, 2 * place]).y
    assert abs(y[-1, 0]) < 2e-7 * place  # twice the tolerance, relative to the peak
