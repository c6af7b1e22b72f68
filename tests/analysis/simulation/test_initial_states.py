"""Responses from an initial state, against closed forms."""

import numpy as np
import pytest
import scipy.linalg as la
from oracle import stable_system

import bilinlab as bl
from bilinlab import exp, s

T = np.linspace(0, 2, 41)


@pytest.mark.parametrize("gain", [0, 1])
def test_first_order(gain):
    named, u, x0 = stable_system(), np.array([0.7, -0.4]), np.arange(8.0)
    system = bl.first_order(**named | {"B": gain * named["B"]})
    F = la.solve(named["E"], named["A"] + np.tensordot(u, named["N"], 1))
    steady = -la.solve(F, la.solve(named["E"], gain * named["B"] @ u))
    x = np.array([steady + la.expm(F * t) @ (x0 - steady) for t in T])
    trajectory = bl.simulate(system, u, T, 1e-10, x0=x0, states=True)
    np.testing.assert_allclose(trajectory.x, x, atol=1e-8)
    np.testing.assert_allclose(trajectory.y, x @ named["C"].T, atol=1e-8)
    assert x0.flags.writeable
    assert bl.simulate(system, u, T).x is None


def test_a_quantum_system_under_a_varying_input():
    system = bl.first_order(A=-2j, N=-1j, B=0, C=1)
    y = bl.simulate(system, np.cos, T, 1e-10, x0=1j).y[:, 0]
    np.testing.assert_allclose(y, 1j * np.exp(-1j * (2 * T + np.sin(T))), atol=1e-8)


def test_second_order():
    system = bl.second_order(M=2, K=2, Np=-6, B=0, Cp=[[1], [0]], Cv=[[0], [1]])
    q = 3 * np.cos(2 * T) + 0.5 * np.sin(2 * T)
    v = -6 * np.sin(2 * T) + np.cos(2 * T)
    trajectory = bl.simulate(system, 1, T, 1e-10, x0=(3, 1), states=True)
    np.testing.assert_allclose(trajectory.y, np.c_[q, v], atol=1e-8)
    np.testing.assert_allclose(trajectory.x[:, :, 0], np.c_[q, v], atol=1e-8)


def test_a_constant_history():
    x = 2 * (1 - T + np.maximum(T - 1, 0) ** 2 / 2)  # of x' = -x(t - 1), by the method of steps
    system = bl.time_delay(A=0, Ad=-1, tau=1, B=0, C=1)
    np.testing.assert_allclose(bl.simulate(system, 0, T, x0=2).y[:, 0], x, atol=1e-7)
    late = bl.BilinearSystem(system.K, None, B=0, C=exp(-0.5 * s) * np.eye(1))
    y = bl.simulate(late, 0, T, x0=2).y[:, 0]
    np.testing.assert_allclose(y, np.r_[np.full(10, 2), x[:-10]], atol=1e-7)


def test_the_state_is_that_at_time_0_though_the_samples_begin_later():
    t = np.array([1.0, 2, 3])
    y = bl.simulate(bl.first_order(A=-1, B=1, C=1), [1, 1, 1], t, 1e-10, x0=5).y[:, 0]
    np.testing.assert_allclose(y, 5 * np.exp(-t) + 1 - np.exp(1 - t), atol=1e-8)
    assert bl.simulate(bl.first_order(A=-1, B=1, C=2), 0, [0], x0=5).y.tolist() == [[10]]


def test_divergence_is_told_from_a_large_state():
    t = np.linspace(0, 50, 51)
    assert not bl.simulate(bl.first_order(A=-1, B=1, C=1), 0, t, x0=1e12).diverged
    trajectory = bl.simulate(bl.first_order(A=1, B=0, C=1), 0, t, x0=1e-9, states=True)
    assert 5 < trajectory.diverged_at < 30
    assert np.isnan(trajectory.x[-1]).all()


@pytest.mark.parametrize(
    ("system", "x0", "message"),
    [
        (bl.examples.heated_rod(4), np.ones(3), "a vector of length 4"),
        (bl.examples.heated_rod(4), np.ones((2, 2)), "a vector of length 4"),
        (bl.examples.heated_rod(4), [1, 1, 1, np.nan], "x0 holds NaN"),
        (bl.examples.mass_spring(4), np.ones(4), r"a pair \(q, q'\)"),
    ],
)
def test_what_is_no_state_is_refused(system, x0, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.simulate(system, 0, T, x0=x0)


def test_two_numbers_for_two_masses_are_ambiguous():
    chain = bl.examples.mass_spring(2)
    with pytest.warns(bl.BilinlabWarning, match=r"If these are positions, pass \(x0, 0\)"):
        x = bl.simulate(chain, 0, [0], x0=[1, 3], states=True).x
    assert x.tolist() == [[[1, 1], [3, 3]]]
    assert bl.simulate(chain, 0, [0], x0=([1, 3], 0), states=True).x.tolist() == [[[1, 3], [0, 0]]]
    assert not bl.simulate(chain, 0, [0], x0=(0, 0)).y.any()
