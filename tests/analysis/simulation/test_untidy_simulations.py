"""Large gains, mixed units, delayed pulses and many decades of time, against closed forms."""

import math

import numpy as np
import pytest
import scipy.linalg as la
from oracle import stable_system
from scipy.signal import butter, lsim
from scipy.special import gammainc
from units import Units

import bilinlab as bl
from bilinlab import exp, s

ONE = np.eye(1)
LAG = bl.first_order(A=-1, B=1, C=1)


def cascade(n, pole, gain):
    A = pole * np.eye(n) + gain * np.eye(n, k=-1)
    return bl.first_order(A=A, B=np.eye(n)[0], C=np.eye(n)[-1])


def errors(y, expected):
    """The largest error of each output, over that output's peak."""
    return abs(y - expected).max(axis=0) / abs(expected).max(axis=0)


@pytest.mark.parametrize(("n", "gain"), [(20, 2), (14, 10)])
def test_a_stable_cascade_is_not_cut_off(n, gain):
    t = np.linspace(0, 60, 61)
    y = bl.simulate(cascade(n, -1, gain), 1, t).y[:, 0]
    assert errors(y, float(gain) ** (n - 1) * gammainc(n, t)) < 1e-6


def test_a_chain_of_integrators_is_not_cut_off():
    y = bl.simulate(cascade(11, 0, 1), 1, [0, 100]).y
    assert y[1, 0] == pytest.approx(100.0**11 / math.factorial(11), rel=1e-6)


@pytest.mark.parametrize("frequency", [0.01, 1, 1000])
def test_a_filter_in_companion_form(frequency):
    b, a = butter(12, frequency, analog=True)
    system = bl.first_order(A=la.companion(a), B=np.eye(12)[0], C=b[-1] * np.eye(12)[-1])
    t = np.linspace(0, 60, 61)
    expected = lsim(butter(12, 1, analog=True), np.ones(61), t)[1]
    assert errors(bl.simulate(system, 1, t / frequency).y[:, 0], expected) < 1e-6


def test_real_growth_can_be_followed():
    growing = bl.first_order(A=1, B=1, C=1)
    assert bl.simulate(growing, 1, [0, 100]).diverged
    result = bl.simulate(growing, 1, [0, 100, 1000], stop_at_divergence=False)
    assert result.y[1, 0] == pytest.approx(np.exp(100), rel=1e-5)
    assert 690 < result.diverged_at < 710  # where exp(t) overflows


def test_growth_that_the_input_ends_is_not_cut_off():
    system = bl.first_order(A=-1, N=1, B=1, C=1)
    y = bl.simulate(system, lambda time: 3.0 * (time < 10), np.arange(31), breaks=[10]).y[:, 0]
    assert y[12] == pytest.approx(1.5 * np.expm1(20) * np.exp(-2), rel=1e-6)


@pytest.mark.parametrize("pole", [1e3, 1e4, 1e9])
@pytest.mark.parametrize("bilinear", [False, True])
def test_a_fast_unstable_mode_is_not_stepped_over(pole, bilinear):
    fast = np.diag([0, pole])
    A, N = (-np.eye(2), fast) if bilinear else (fast - np.eye(2), None)
    system = bl.first_order(A=A, N=N, B=[1, 1], C=[1, 1])
    u = (lambda time: 1.0) if bilinear else np.sin
    assert bl.simulate(system, u, np.arange(101)).diverged_at < 100 / pole


def test_a_barely_excited_flutter_grows():
    A, B, C = la.block_diag(-1, [[1, 30], [-30, 1]]), np.array([1, 1e-8, 0]), np.array([1, 1, 0])
    expected = C @ la.solve(A, (la.expm(22 * A) - np.eye(3)) @ B)
    y = bl.simulate(bl.first_order(A=A, B=B, C=C), 1, [0, 22]).y
    assert y[1, 0] == pytest.approx(expected, rel=1e-6)


def test_an_unstable_mode_that_cannot_be_followed_is_reported():
    system = bl.first_order(A=la.block_diag(-1, [[1, 1e9], [-1e9, 1]]), B=[1, 1e-9, 0], C=[1, 1, 0])
    with pytest.warns(bl.BilinlabWarning, match="unstable pole at .* too fast to follow"):
        bl.simulate(system, 1, [0, 100])


@pytest.mark.parametrize("gain", [1e2, 1e4, 1e6, 1e10])
def test_a_state_that_is_never_excited_does_not_stall(gain):
    system = bl.first_order(A=[[-1, 0], [gain, -2]], B=[0, 1], C=np.eye(2))
    result = bl.simulate(system, 1, [0, 1, 30])
    assert result.y[1, 1] == pytest.approx(-np.expm1(-2) / 2)
    assert result.steps < 100


@pytest.mark.parametrize("delay", [0, 1, 1.2345])
def test_a_delayed_pulse_is_seen(delay):
    system = bl.BilinearSystem((s + 1) * ONE, None, exp(-delay * s) * ONE, 1)
    t = np.linspace(0, 100, 10_001)
    since = t - delay - 20
    expected = np.exp(-np.maximum(since - 0.5, 0)) - np.exp(-np.maximum(since, 0))
    y = bl.simulate(system, lambda time: float(20 <= time < 20.5), t).y[:, 0]
    assert errors(y, expected) < 1e-6


@pytest.mark.parametrize("delay", [0, 0.7])
@pytest.mark.parametrize(
    "pulse", [lambda t: float(20.1 <= t < 20.101), lambda t: float(20.1 < t <= 20.101)]
)
def test_named_jumps_are_met_in_few_steps(pulse, delay):
    system = bl.BilinearSystem(s * ONE, None, exp(-delay * s) * ONE, 1)
    result = bl.simulate(system, pulse, [0, 20.1, 100], breaks=[20.101, 20.1, 500])
    assert result.y[-1, 0] == pytest.approx(0.001, rel=1e-9)
    assert result.steps < 40


def test_bad_breaks_are_named():
    with pytest.raises(bl.BilinlabError, match="breaks holds NaN"):
        bl.simulate(LAG, 1, [0, 1], breaks=[np.nan])


@pytest.mark.parametrize("scale", [1, 1e10, 1e-10])
def test_a_small_oscillator_beside_a_large_lag(scale):
    A = la.block_diag(-0.01, [[0, 20], [-20, 0]])
    system = bl.first_order(A=A, B=[scale, 0, 20], C=[[1 / scale, 0, 0], [0, 1, 0]])
    t = np.linspace(0, 100, 501)
    expected = np.column_stack([-100 * np.expm1(-0.01 * t), 1 - np.cos(20 * t)])
    assert errors(bl.simulate(system, 1, t).y, expected).max() < 1e-7


def test_an_output_that_is_zero_by_symmetry_does_not_stall():
    A = [[-2.1, 0.3, 0], [0.7, -2, 0.7], [0, 0.3, -2.1]]
    result = bl.simulate(bl.first_order(A=A, B=[0.1 + 0.2, 0, -0.3], C=[0, 1, 0]), np.sin, [0, 20])
    assert abs(result.y).max() < 1e-14
    assert result.steps < 100


@pytest.mark.parametrize("sampled", [False, True])
def test_eighteen_decades_of_time(sampled):
    t = np.geomspace(1e-9, 1e9, 61)
    u = np.ones(61) if sampled else 1
    start = t[0] if sampled else 0
    y = bl.simulate(bl.first_order(A=-1e7, B=1e7, C=1), u, t).y[:, 0]
    np.testing.assert_allclose(y, -np.expm1(-1e7 * (t - start)), rtol=1e-6)


def test_a_step_that_cannot_be_checked_is_reported():
    fast = bl.first_order(A=-1e9, B=1e9, C=1)
    with pytest.warns(bl.BilinlabWarning, match=r"could not be checked in steps from t = 1e\+06"):
        bl.simulate(fast, lambda time: float(time > 1e6), [0, 2e6])


MODELS = {
    "first order": bl.first_order(**stable_system(size=1)),
    "second order": bl.examples.mass_spring(6, mimo=True),
    "delay": bl.examples.heated_rod(5),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", MODELS)
def test_the_output_does_not_depend_on_units(name, seed):
    plain, t = MODELS[name], np.linspace(0, 10, 21)
    units = Units.random(plain, seed)

    def u(time):
        return np.sin(3 * time + np.arange(plain.inputs))

    def scaled_u(time):
        return u(time / units.rate) / units.inputs

    expected = bl.simulate(plain, u, t, rtol=1e-10).y
    y = bl.simulate(units.apply(plain), scaled_u, t * units.rate).y / units.outputs
    assert errors(y, expected).max() < 1e-6


def test_compare_says_when_the_full_model_diverges():
    fom, rom = (bl.first_order(A=1, B=1, C=gain) for gain in (1, 1.01))
    comparison = bl.compare(fom, {"near": rom, "lag": LAG}, grid=2, u=1, t=np.arange(100))
    near, lag = comparison.rows()
    assert near["time"] == pytest.approx(0.01, rel=1e-4)
    assert (lag["diverged at"], lag["first error > 1"]) == (None, None)
    assert lag["full model diverged at"] == comparison.full.trajectory.diverged_at
    assert "full model diverged at" in repr(comparison)


def test_compare_survives_poles_on_its_grid():
    fom, rom = (bl.second_order(M=1, K=k, B=1, Cp=1) for k in (1, 100))
    comparison = bl.compare(fom, {"rom": rom}, band=(0.1, 10), grid=3)
    omega = comparison.omega
    assert omega[0] == 0.1 < 1 < omega[1] < omega[2] < 10
    np.testing.assert_allclose(comparison["rom"].g1_error, 99 / (100 - omega**2))
