import math

import numpy as np
import pytest
import scipy.sparse as sp
from oracle import gap, stable_system
from scipy.integrate import quad, solve_ivp

import bilinlab as bl
from bilinlab import exp, s
from bilinlab.analysis.simulation.equations import Equations
from bilinlab.analysis.simulation.radau import Radau
from bilinlab.analysis.simulation.signals import Signal
from bilinlab.analysis.simulation.stepper import Stepper
from bilinlab.analysis.simulation.window import Window

ONE = np.eye(1)
LAG = bl.first_order(A=-1, B=1, C=1)


def delayed_step(t, tau):
    """The solution of x' = -x(t - tau) + 1."""
    terms = range(int(min(t / tau, 60)) + 1)
    return sum((-1) ** k * (t - k * tau) ** (k + 1) / math.factorial(k + 1) for k in terms)


CLOSED_FORMS = {
    "first order": (bl.first_order(A=0, N=1, B=1, C=1), np.cos, lambda t: np.exp(np.sin(t)) - 1),
    "second order": (bl.second_order(M=1, K=5, Np=1, B=4, Cp=1), 1, lambda t: 1 - np.cos(2 * t)),
    "delay": (bl.time_delay(A=0, Ad=-1, tau=0.5, B=1, C=1), 1, lambda t: delayed_step(t, 0.5)),
    "short delay": (
        bl.time_delay(A=0, Ad=-1, tau=1e-3, B=1, C=1),
        1,
        lambda t: delayed_step(t, 1e-3),
    ),
    "velocity output": (bl.second_order(M=1, K=1, B=1, Cv=1), 1, np.sin),
    "third order": (bl.BilinearSystem(s**3 * ONE, None, 6, 1), 1, lambda t: t**3),
    "complex": (bl.first_order(A=1j, B=1j, C=1, D=1), 1, lambda t: np.exp(1j * t)),
    "delayed ports": (
        bl.BilinearSystem((s + 1) * ONE, None, exp(-s) * ONE, exp(-s / 2) * ONE),
        1,
        lambda t: 1 - np.exp(-max(t - 1.5, 0)),
    ),
    "delayed N": (
        bl.BilinearSystem(s * ONE, -exp(-s) * ONE, 1, 1),
        1,
        lambda t: delayed_step(t, 1),
    ),
    "jump": (LAG, lambda t: float(t > 1.234), lambda t: 1 - np.exp(-max(t - 1.234, 0))),
    "fast input": (
        LAG,
        lambda t: np.sin(200 * t),
        lambda t: (np.sin(200 * t) - 200 * np.cos(200 * t) + 200 * np.exp(-t)) / 40001,
    ),
}


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_error_control_against_closed_forms(name, rtol):
    system, u, exact = CLOSED_FORMS[name]
    t = np.linspace(0, 6, 8)
    y, expected = bl.simulate(system, u, t, rtol).y, np.array([[exact(x)] for x in t])
    assert abs(y - expected).max() <= 3 * rtol * abs(expected).max()


@pytest.mark.parametrize(
    ("name", "stages", "order"),
    [("first order", 2, 3), ("first order", 3, 5), ("second order", 3, 5), ("delay", 2, 3)],
)
def test_convergence_order(name, stages, order):
    system, u, exact = CLOSED_FORMS[name]

    def error(steps):
        h = 4 / steps
        equations = Equations(system, Signal(u, np.array([0.0, 4]), 1))
        stepper = Stepper(equations, Radau(stages), rtol=1e-13)
        for start in h * np.arange(steps):
            trial = stepper.solve(Window(start=start, h=h, count=1, end=start + h))
            stepper.advance(trial.steps)
        return abs(stepper.state[0, 0] - exact(4.0))

    assert np.log2(error(64) / error(128)) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("n", [8, 110])
def test_a_mimo_system_equals_scipy(n):
    named, t = stable_system(n=n, size=2), np.linspace(0, 5, 21)
    E, A, N, B, C = (named[key] for key in "EANBC")
    inverse = np.linalg.inv(E)

    def u(time):
        return np.array([np.sin(7 * time), np.exp(-time)])

    def slope(time, x):
        return inverse @ ((A + np.tensordot(u(time), N, 1)) @ x + B @ u(time))

    x = solve_ivp(slope, (0, 5), np.zeros(n), "DOP853", t, rtol=1e-12, atol=1e-14).y
    assert gap(bl.simulate(bl.first_order(**named), u, t, 1e-9).y, (C @ x).T) < 1e-9


def test_a_sparse_mass_matrix_stays_sparse():
    n = 50_000  # as a dense matrix, 20 GB
    h = np.pi / (n + 1)
    mode, cosine = np.sin(h * np.arange(1, n + 1)), np.cos(h)
    E = sp.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(n, n)) / 6
    A = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) / h**2
    rate = 12 * np.sin(h / 2) ** 2 / h**2 / (2 + cosine)
    system = bl.first_order(E=E, A=A, B=E @ mode, C=mode / (mode @ mode))
    y = bl.simulate(system, 1, [0, 1], rtol=1e-5).y
    assert y[1, 0] == pytest.approx((1 - np.exp(-rate)) / rate, rel=1e-5)


def test_a_narrow_pulse_is_not_stepped_over():
    def u(time):
        return np.exp(-(((time - 61.3) / 0.02) ** 2))

    y = bl.simulate(bl.first_order(A=0, B=1, C=1), u, np.linspace(0, 100, 1001)).y
    assert y[-1, 0] == pytest.approx(0.02 * np.sqrt(np.pi), rel=1e-6)


@pytest.mark.parametrize("t", [np.linspace(0, 3, 31), np.geomspace(0.5, 3, 9)])
def test_samples_are_joined_linearly(t):
    u = np.random.default_rng(0).standard_normal(len(t))
    exact = quad(lambda x: np.exp(x - 3) * np.interp(x, t, u), t[0], 3, points=t, limit=200)[0]
    assert bl.simulate(LAG, u, t).y[-1, 0] == pytest.approx(exact, rel=1e-6)


def test_every_form_of_input_gives_one_result():
    system, t = bl.first_order(**stable_system(), D=np.ones((3, 2))), np.linspace(0, 1, 5)
    ramp = np.c_[t, 1 - t]
    for forms in ([lambda x: [x, 1 - x], ramp, ramp.T], [lambda x: (2, 2), 2, [2, 2]]):
        first, *others = (bl.simulate(system, u, t).y for u in forms)
        assert first.shape == (5, 3)
        assert all(gap(y, first) < 1e-7 for y in others)
    assert bl.simulate(LAG, 1, [0]).y.tolist() == [[0]]
    assert bl.simulate(LAG, 0, [0, 1]).y.tolist() == [[0], [0]]
    assert bl.simulate(LAG, 1, [2]).y.item() == pytest.approx(1 - np.exp(-2))


def test_divergence_keeps_the_trajectory_so_far():
    t = np.linspace(0, 1000, 1001)
    result = bl.simulate(bl.first_order(A=-1, N=1, B=1, C=1), 2, t)
    assert 10 < result.diverged_at < 30
    before = t <= result.diverged_at
    np.testing.assert_allclose(result.y[before, 0], 2 * np.expm1(t[before]), rtol=1e-6)
    assert np.isnan(result.y[~before]).all()
    assert "diverged at" in repr(result)


def test_large_gain_alone_is_no_divergence():
    system = bl.first_order(A=[[-1, 1e12], [0, -1]], B=[0, 1], C=[1, 0])
    assert bl.simulate(system, 1, [0, 50]).y[1, 0] == pytest.approx(1e12)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (bl.BilinearSystem((s + exp(-s) * s**0.5) * ONE, None, 1, 1), "no stable rational"),
        (bl.BilinearSystem(s * ONE, None, 1 / (s**0.5 - 3) * ONE, 1), "no stable rational"),
        (
            bl.first_order(E=np.diag([1, 0]), A=np.diag([-1, 0]), B=[1, 1], C=[1, 1]),
            "singular pencil",
        ),
        (bl.first_order(E=np.eye(2, k=1), A=np.eye(2), B=[0, 1], C=[1, 0]), "impulse at t = 0"),
        (
            bl.time_delay(
                E=np.diag([1, 0]), A=-np.eye(2), Ad=np.ones((2, 2)), tau=1, B=[1, 1], C=[1, 1]
            ),
            "neutral",
        ),
        (bl.BilinearSystem(s * (2 + exp(-s)) * ONE, None, 1, 1), "neutral"),
        (bl.BilinearSystem(s**2 * ONE, None, s * ONE, 1), "derivative of the input"),
        (bl.BilinearSystem(s * ONE, s * ONE, 1, 1), "N1 holds s"),
    ],
)
def test_other_structures_are_refused_by_name(system, message):
    with pytest.raises(bl.StructureError, match=message):
        bl.simulate(system, 1, [0, 1])


@pytest.mark.parametrize(
    ("u", "t", "message"),
    [
        ([[1, 2], [3, 4]], [0, 1], "either axis may be time"),
        (np.ones((4, 2)), [0, 1, 2], "u has shape"),
        (lambda t: [1, 2, 3], [0, 1], r"u\(t\) returns shape \(3,\)"),
        (lambda t: [1, np.nan], [0, 1], r"u\(t\) holds NaN"),
        (1, [0, 2, 1], "t must increase"),
    ],
)
def test_bad_inputs_are_named(u, t, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.simulate(bl.first_order(**stable_system()), u, t)
