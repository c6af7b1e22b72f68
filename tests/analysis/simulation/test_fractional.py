"""Fractional and rational terms, against inverse Laplace transforms and convolutions."""

import mpmath
import numpy as np
import pytest
import scipy.linalg as la
from oracle import gap
from scipy.special import erfcx

import bilinlab as bl
from bilinlab import exp, s

ONE = np.eye(1)
T = np.linspace(0, 5, 11)


def fractional_lag(s):
    return s**0.3 + 1


def zener(s):
    return s**2 + 4 * (1 + 2 * s**0.6) / (1 + s**0.6)


def bagley_torvik(s):
    return s**2 + 0.5 * s**1.5 + 2


def between_a_lag_and_a_spring(s):
    return s**1.5 + 1


def controller(s):
    return s + 1 + 2 / s + 1 / (s + 3) ** 2


def resonant_filter(s):
    return s + 1 + s**0.5 / (s**2 + s + 4)


def unstable_filter(s):
    return s + 3 + 5 / (s - 1)


@pytest.mark.parametrize(
    "K",
    [
        fractional_lag,
        zener,
        bagley_torvik,
        between_a_lag_and_a_spring,
        controller,
        resonant_filter,
        unstable_filter,
    ],
)
def test_a_step_response_is_the_inverse_laplace_transform(K):
    system = bl.BilinearSystem(K(s) * ONE, N=-0.5 * ONE, B=1, C=1)
    with mpmath.workdps(30):
        exact = [mpmath.invertlaplace(lambda z: 2 / z / (K(z) + 1), t) for t in T[1:]]
    y = bl.simulate(system, 2, T).y[:, 0]
    assert y.dtype == float
    assert gap(y, np.array([0, *exact], float)) < 1e-5


def test_fractional_terms_in_n_b_and_c():
    def transform(z):
        return z**0.5 / (z + 1 + z**0.25) / (1 + z**0.5) / z

    functions = {"K": s + 1, "N": -(s**0.25), "B": 1 / (1 + s**0.5), "C": s**0.5}
    system = bl.BilinearSystem(**{name: f * ONE for name, f in functions.items()})
    exact = [mpmath.invertlaplace(transform, t) for t in T[1:]]
    assert gap(bl.simulate(system, 1, T).y[1:, 0], np.array(exact, float)) < 1e-5


def test_a_varying_input_against_a_convolution_quadrature():
    """Lubich's method of second order for the half derivative, with an N and a delay."""
    steps, h = 2000, T[-1] / 2000
    radius, count = 1e-4 ** (1 / steps), 4 * steps
    z = radius * np.exp(2j * np.pi * np.arange(count) / count)
    derivative = (1.5 - 2 * z + z**2 / 2) / h
    weights = np.fft.fft(derivative + derivative**0.5 + 1)[: steps + 1].real / count
    weights /= radius ** np.arange(steps + 1)
    weights[steps // 5] += 0.5  # the delay of 1

    def u(time):
        return np.sin(time) ** 2

    values = u(h * np.arange(steps + 1))
    K = la.toeplitz(weights, 0 * weights) - np.diag(values)
    expected = la.solve_triangular(K, values, lower=True)[:: steps // 10]
    system = bl.BilinearSystem((s + s**0.5 + 1 + 0.5 * exp(-s)) * ONE, N=1, B=1, C=1)
    assert gap(bl.simulate(system, u, T).y[:, 0], expected) < 1e-5


def test_held_samples_are_a_sum_of_steps():
    u = np.random.default_rng(0).standard_normal(len(T))
    since = np.sqrt(np.maximum(T[:, None] - T, 0))
    expected = (1 - erfcx(since)) @ np.diff(u, prepend=0)
    trajectory = bl.simulate(
        bl.BilinearSystem((s**0.5 + 1) * ONE, B=1, C=1), u, T, hold=True, states=True
    )
    assert gap(trajectory.y[:, 0], expected) < 1e-5
    assert gap(trajectory.x, trajectory.y) < 1e-12


def test_an_initial_state_is_refused():
    with pytest.raises(bl.StructureError, match="remembers the past"):
        bl.simulate(bl.BilinearSystem((s**0.5 + 1) * ONE, B=1, C=1), 1, T, x0=1)


@pytest.mark.parametrize("name", ["C", "N"])
@pytest.mark.parametrize(
    "f",
    [
        lambda z: z**0.7,
        lambda z: z**0.99,
        lambda z: (z + 3) ** 0.8,
        lambda z: (z + 1) ** -3,
        lambda z: z**2 / (z + 1) ** 2,
    ],
)
def test_high_powers_and_repeated_poles_outside_of_k(f, name):
    terms = {"K": s**2 * ONE + ONE, "B": 1, "C": 1} | {name: -f(s) / 4 * ONE}

    def transform(z):
        return (1 / (z**2 + 1 + f(z) / 4) if name == "N" else -f(z) / 4 / (z**2 + 1)) / z

    exact = [float(mpmath.invertlaplace(transform, t)) for t in T[1:]]
    assert gap(bl.simulate(bl.BilinearSystem(**terms), 1, T).y[1:, 0], np.array(exact)) < 1e-6


@pytest.mark.parametrize(("power", "gain"), [(0.5, 1000), (0.7, 10), (0.9, 0.5), (0.97, 0.5)])
def test_fractional_damping_by_the_input_brings_no_unstable_pole(power, gain):
    system = bl.BilinearSystem(K=s * ONE + 2 * ONE, N=-gain * s**power * ONE, B=1, C=1)
    exact = [mpmath.invertlaplace(lambda z: 1 / z / (z + 2 + gain * z**power), t) for t in T[1:]]
    assert gap(bl.simulate(system, 1, T).y[1:, 0], np.array(exact, float)) < 1e-6


HALF = np.ones((2, 2)) / 2  # projects onto (1, 1), and I - HALF onto (1, -1)
OTHER_HALF = np.eye(2) - HALF


@pytest.mark.parametrize(
    ("K", "N"),
    [
        ((s + 2 - 8 * s**0.9) * np.eye(2), None),
        (-2 * (100 * s**0.9 - s - 2) * np.eye(2), None),
        (s * HALF + (s**0.9 - 8 * s**0.8) * OTHER_HALF + 2 * np.eye(2), None),
        ((s**0.5 + 2) * np.eye(2), 0.01 * s**0.7 * np.eye(2)),
    ],
)
def test_an_unstable_pole_above_the_fitted_frequencies_is_named(K, N):
    """Each has a pole between 1e9 and 1e20."""
    with pytest.warns(bl.BilinlabWarning, match="unstable pole between"):
        bl.simulate(bl.BilinearSystem(K=K, N=N, B=[1, 0], C=[1, 0]), 1, T)


def test_stable_terms_of_both_signs_beside_a_singular_mass():
    def lag(z):
        return (z + 3) ** 0.8 - z**0.8 / 2

    def transform(z):
        return (1 / lag(z) + 1 / (z**2 + lag(z))) / 2 / z

    system = bl.BilinearSystem(K=s**2 * HALF + lag(s) * np.eye(2), B=[1, 0], C=[1, 0])
    exact = [float(mpmath.invertlaplace(transform, t)) for t in T[1:]]
    assert gap(bl.simulate(system, 1, T).y[1:, 0], np.array(exact)) < 1e-6


@pytest.mark.parametrize("power", [0.3, 0.5, 0.8])
@pytest.mark.parametrize("share", [0.9, 0.99])
def test_an_input_that_nearly_cancels_the_highest_power(power, share):
    system = bl.BilinearSystem(K=(s**power + 1) * ONE, N=share * s**power * ONE, B=1, C=1)
    exact = [mpmath.invertlaplace(lambda z: 1 / z / ((1 - share) * z**power + 1), t) for t in T[1:]]
    assert gap(bl.simulate(system, 1, T).y[1:, 0], np.array(exact, float)) < 1e-5
