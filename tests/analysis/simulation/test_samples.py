"""Held and joined samples, by step matrices and by collocation, against SciPy."""

import numpy as np
import pytest
import scipy.linalg as la
from oracle import gap, stable_system
from scipy.integrate import solve_ivp
from scipy.signal import lsim

import bilinlab as bl
from bilinlab import exp, s
from bilinlab.analysis.simulation import run, sampled

ONE = np.eye(1)
EVEN = np.linspace(0, 3, 31)
UNEVEN = 0.4 + np.cumsum(np.random.default_rng(1).uniform(0.01, 0.2, 31))


@pytest.fixture(params=["step matrices", "in small batches", "collocation"])
def way(request, monkeypatch):
    """Only this way is open."""
    if request.param == "collocation":
        monkeypatch.setattr(sampled, "MOST_STATES", 0)
    else:
        monkeypatch.setattr(run, "collocate", None)
    if request.param == "in small batches":
        monkeypatch.setattr(sampled, "ENTRIES_AT_ONCE", 1500)


def by_scipy(system, u, t, hold, x0):
    """The states of the companion form, integrated from each sample to the next."""
    E, A, N, B = (system.to_first_order().matrices()[key] for key in "EANB")
    E, A, *N = (M.toarray() if hasattr(M, "toarray") else M for M in (E, A, *N))
    states = [la.expm(t[0] * la.solve(E, A)) @ np.ravel(x0)]
    for k in range(len(t) - 1):

        def slope(time, x, k=k):
            now = u[k] + (not hold) * (u[k + 1] - u[k]) * (time - t[k]) / (t[k + 1] - t[k])
            return la.solve(E, (A + np.tensordot(now, N, 1)) @ x + B @ now)

        step = solve_ivp(slope, t[k : k + 2], states[-1], "DOP853", rtol=1e-12, atol=1e-14)
        states.append(step.y[:, -1])
    return np.array(states)


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("t", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("bilinear", [(), (1,), (0, 1)], ids=["linear", "one N", "two N"])
def test_samples_agree_with_scipy(way, hold, t, bilinear):
    named, random = stable_system(n=4, size=2), np.random.default_rng(0)
    named["N"] = [N if j in bilinear else None for j, N in enumerate(named["N"])]
    system = bl.first_order(**named, D=np.ones((3, 2)))
    u, x0 = random.standard_normal((len(t), 2)), random.standard_normal(4)
    x = by_scipy(system, u, t, hold, x0)
    trajectory = bl.simulate(system, u, t, 1e-9, hold=hold, x0=x0, states=True)
    assert gap(trajectory.x, x) < 1e-8
    assert gap(trajectory.y, x @ named["C"].T + u @ system.D.T) < 1e-8


@pytest.mark.parametrize("hold", [False, True])
def test_a_complex_second_order_system(way, hold):
    K = np.array([[2, -1j], [1j, 3]])
    system = bl.second_order(
        M=np.diag([1, 2]), D=K / 9, K=K, Np=K / 5, Nv=K / 7, B=[1, 0], Cv=[0, 1]
    )
    u = np.random.default_rng(0).choice([0, 1, 1j], (len(EVEN), 1))
    x = by_scipy(system, u, EVEN, hold, np.zeros(4, complex))
    trajectory = bl.simulate(system, u, EVEN, hold=hold, states=True)
    assert gap(trajectory.x.reshape(-1, 4), x) < 1e-7
    assert gap(trajectory.y, x[:, 3:]) < 1e-7


@pytest.mark.parametrize("hold", [False, True])
def test_a_long_record_equals_lsim(hold):
    named, t = stable_system(n=4, size=0), np.linspace(0, 200, 20_001)
    A, B = (la.solve(named["E"], named[key]) for key in "AB")
    u = np.random.default_rng(0).standard_normal((len(t), 2))
    _, y, _ = lsim((A, B, named["C"], np.zeros((3, 2))), u, t, interp=not hold)
    trajectory = bl.simulate(bl.first_order(A=A, B=B, C=named["C"]), u, t, hold=hold)
    assert gap(trajectory.y, y) < 1e-10
    assert trajectory.steps == 20_000


def test_held_samples_pass_through_a_delay():
    system = bl.BilinearSystem(s * ONE, B=exp(-0.25 * s) * ONE, C=1)
    u = np.random.default_rng(0).standard_normal(len(EVEN))
    integral = np.append(0, np.cumsum(u[:-1] * np.diff(EVEN)))
    y = bl.simulate(system, u, EVEN, hold=True).y[:, 0]
    assert gap(y, np.interp(EVEN - 0.25, EVEN, integral)) < 1e-10


def test_rounding_in_a_very_stiff_model_does_not_beat_rtol():
    system = bl.first_order(A=[[-1e13, 1e13], [1, -2]], B=[0, 1], C=[1, 0])
    u = np.append(np.ones(len(EVEN) - 1), 0)
    assert gap(bl.simulate(system, u, EVEN, hold=True).y[:, 0], -np.expm1(-EVEN)) < 1e-7


def test_divergence_is_found_under_samples_too():
    system, t = bl.first_order(A=-1, N=1, B=1, C=1), np.linspace(0, 100, 101)
    trajectory = bl.simulate(system, np.full(101, 2.0), t, hold=True)
    assert 10 < trajectory.diverged_at < 30
    followed = bl.simulate(system, np.full(101, 2.0), t, hold=True, stop_at_divergence=False)
    np.testing.assert_allclose(followed.y[:, 0], 2 * np.expm1(t), rtol=1e-9)


def test_hold_needs_samples():
    with pytest.raises(bl.BilinlabError, match="hold is True, but u is a function"):
        bl.simulate(bl.first_order(A=-1, B=1, C=1), np.sin, [0, 1], hold=True)


def test_jumps_and_kinks_that_are_not_named_cost_few_steps():
    def u(time):
        return (time % 1 < 0.3) + abs(time - 4.321)

    trajectory = bl.simulate(bl.first_order(A=0, B=1, C=1), u, [0, 10], rtol=1e-10)
    assert trajectory.y[-1, 0] == pytest.approx(3 + (4.321**2 + 5.679**2) / 2, rel=3e-10)
    assert trajectory.steps < 100


@pytest.mark.parametrize("hold", [False, True])
def test_an_output_far_below_the_states_keeps_its_digits(hold):
    integrators = bl.first_order(A=np.eye(6, k=-1), B=np.eye(6)[0], C=np.eye(6)[5])
    t = np.linspace(0, 3e-4, 4)
    u, expected = (np.ones(4), t**6 / 720) if hold else (t, t**7 / 5040)
    assert gap(bl.simulate(integrators, u, t, hold=hold).y[:, 0], expected) < 1e-7
