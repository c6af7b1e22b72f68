"""Differential-algebraic systems, against the same models without algebraic unknowns."""

import warnings
from functools import partial

import numpy as np
import pytest
import scipy.linalg as la
from oracle import benchmark, gap
from scipy.integrate import solve_ivp
from scipy.io import loadmat

import bilinlab as bl

T = np.linspace(0, 4, 41)
SAMPLES = np.random.default_rng(0).choice([0.0, 0.4, 1], len(T))
INPUTS = {
    "step": {"u": 1.0},
    "wave": {"u": lambda t: (1 + np.sin(5 * t)) / 2},
    "unnamed jumps": {"u": lambda t: float(t % 1 < 0.5)},
    "unnamed kinks": {"u": lambda t: np.clip(t - 1, 0, 0.77)},
    "held": {"u": SAMPLES, "hold": True},
    "joined": {"u": SAMPLES},
}


def values_of(u, hold=False):
    return np.array([u(t) for t in T]) if callable(u) else np.broadcast_to(u, len(T))


def rotations(n, seed):
    random = np.random.default_rng(seed)
    return [la.qr(random.standard_normal((n, n)))[0] for _ in range(2)]


def mixed(system, seed):
    """The same first-order system, with its equations and its unknowns rotated."""
    (Q, Z), named = rotations(system.order, seed), system.matrices()
    squares = {"E": Q @ named["E"] @ Z, "A": Q @ named["A"] @ Z, "N": Q @ named["N"][0] @ Z}
    return bl.first_order(**squares, B=Q @ named["B"], C=named["C"] @ Z)


def switched_circuit():
    """A source feeds a capacitor v through a node w, from which the input opens a path to ground.

    v' = w - v and 0 = u - w - (w - v) - 50 u w.
    """
    A, N = [[-1, 1], [1, -2]], np.diag([0, -50])
    return bl.first_order(E=np.diag([1, 0]), A=A, N=N, B=[0, 1], C=np.eye(2))


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("name", INPUTS)
def test_an_input_that_switches_the_algebraic_equation(name, rotated):
    u, hold = INPUTS[name]["u"], INPUTS[name].get("hold")
    at_times, v = values_of(u), [0.0]
    for k in range(len(T) - 1):

        def slope(time, v, k=k):
            inside = np.clip(time, T[k] + 1e-12, T[k + 1] - 1e-12)
            now = u(inside) if callable(u) else np.interp(T[k] if hold else time, T, at_times)
            return (now + v) / (2 + 50 * now) - v

        v.append(solve_ivp(slope, T[k : k + 2], v[-1:], "DOP853", rtol=1e-12, atol=1e-14).y[0, -1])
    expected = np.column_stack([v, (at_times + v) / (2 + 50 * at_times)])
    system = mixed(switched_circuit(), 0) if rotated else switched_circuit()
    assert gap(bl.simulate(system, t=T, **INPUTS[name]).y, expected) < 1e-6


def stokes(n=9, constraints=3):
    """v' = (A + u N) v + G p + B u and Gᵀ v = 0, with v and p as outputs; and its elimination."""
    random = np.random.default_rng(1)
    A = 30 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    N, G, B = (random.standard_normal((n, columns)) for columns in (n, constraints, 1))
    zero = np.zeros((constraints, constraints))
    system = bl.first_order(
        E=la.block_diag(np.eye(n), zero),
        A=np.block([[A, G], [G.T, zero]]),
        N=la.block_diag(N, zero),
        B=np.vstack([B, zero[:, :1]]),
        C=np.eye(n + constraints)[[0, n]],
    )
    Z, to_pressure = la.null_space(G.T), -la.pinv(G)[0]
    free = bl.first_order(A=Z.T @ A @ Z, N=Z.T @ N @ Z, B=Z.T @ B, C=Z)

    def outputs(u, x0=None, hold=False):
        v, now = bl.simulate(free, u, T, 1e-11, hold=hold, x0=x0).y, values_of(u)[:, None]
        return np.column_stack([v[:, 0], (v @ A.T + now * (v @ N.T + B.T)) @ to_pressure])

    return system, outputs, Z


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("name", INPUTS)
def test_stokes_flow_with_its_pressure(name, rotated):
    system, outputs, _ = stokes()
    y = bl.simulate(mixed(system, 2) if rotated else system, t=T, **INPUTS[name]).y
    expected = outputs(**INPUTS[name])
    assert max(gap(y[:, i], expected[:, i]) for i in range(2)) < 1e-6


@pytest.mark.parametrize("name", INPUTS)
def test_a_massless_unknown_that_is_forced(name):
    K = np.array([[3, -1], [-1, 2]])
    system = bl.second_order(M=np.diag([1, 0]), K=K, Np=np.diag([0.5, 0]), B=[0, 1], Cp=np.eye(2))
    condensed = bl.second_order(
        M=1, K=2.5, Np=0.5, B=0.5, Cp=[[1], [0.5]], feedthrough=[[0], [0.5]]
    )
    y, expected = (bl.simulate(each, t=T, **INPUTS[name]).y for each in (system, condensed))
    assert gap(y, expected) < 1e-6


@pytest.mark.parametrize("name", ["step", "wave", "held"])
def test_two_masses_on_a_rigid_bar_have_index_three(name):
    K = np.array([[1, 0, 1], [0, 3, -1], [1, -1, 0]])
    system = bl.second_order(M=np.diag([1, 2, 0]), K=K, B=[1, 0, 0], Cp=[[0, 1, 0], [0, 0, 1]])
    as_one = bl.second_order(M=3, K=4, B=1, Cp=[[1], [1 / 3]], feedthrough=[[0], [2 / 3]])
    y, expected = (bl.simulate(each, t=T, **INPUTS[name]).y for each in (system, as_one))
    assert gap(y, expected) < 1e-6


def test_a_current_that_is_the_derivative_of_a_smooth_voltage():
    capacitor = bl.first_order(E=np.eye(2, k=1), A=np.eye(2), B=[0, -1], C=[1, 0])
    assert gap(bl.simulate(capacitor, np.sin, T).y[:, 0], np.cos(T)) < 1e-6
    with pytest.raises(bl.StructureError, match="impulse at t = 1.25"):
        bl.simulate(capacitor, lambda t: float(t > 1.25), T)


def test_an_input_that_makes_the_pencil_singular_is_named():
    floating = bl.first_order(
        E=np.diag([1, 0]), A=-np.eye(2), N=np.diag([0, 1]), B=[1, 1], C=[1, 1]
    )
    with pytest.raises(bl.StructureError, match="singular pencil at u = 1"):
        bl.simulate(floating, [0, 1, 0], [0, 1, 2], hold=True)


def test_an_initial_state_is_made_consistent():
    consistent = bl.simulate(switched_circuit(), 0, T, x0=[2, 1], states=True)
    assert gap(consistent.x, np.outer(np.exp(-T / 2), [2, 1])) < 1e-7
    with pytest.warns(bl.BilinlabWarning, match="made consistent. That changed an entry by 6"):
        changed = bl.simulate(switched_circuit(), 0, T, x0=[2, 7], states=True)
    assert gap(changed.x, consistent.x) < 1e-7


@pytest.mark.parametrize("rotated", [False, True])
def test_a_velocity_is_projected_onto_its_constraint(rotated):
    (system, outputs, Z), velocity = stokes(), np.arange(9.0)
    x0 = np.r_[velocity, 0, 0, 0]
    if rotated:  # then E is singular only up to rounding
        system, x0 = mixed(system, 2), rotations(len(x0), 2)[1].T @ x0
    with pytest.warns(bl.BilinlabWarning, match="made consistent"):
        y = bl.simulate(system, 1, T, x0=x0).y
    assert gap(y, outputs(1, x0=Z.T @ velocity)) < 1e-6


def test_an_unstable_system_diverges():
    system = bl.first_order(E=np.diag([1, 0]), A=[[0, 1], [1, -1]], B=[0, 1], C=[0, 1])
    trajectory = bl.simulate(system, 1, np.arange(100))
    assert 5 < trajectory.diverged_at < 40
    assert trajectory.y[5, 0] == pytest.approx(np.exp(5), rel=1e-6)


def circuit_of(name):
    with pytest.warns(bl.BilinlabWarning, match="C = Bᵀ"):
        return bl.load(benchmark(f"slicot/{name}.mat"))


def flow():
    named = loadmat(benchmark("g600.mat"))
    return bl.first_order(**{key: named[key] for key in "EABC"})


def shaft():
    with warnings.catch_warnings(action="ignore", category=bl.BilinlabWarning):
        return bl.load(benchmark("shaft.mat"), forced=20)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "end"),
    [
        (partial(circuit_of, "mna1"), 1e-5),
        (partial(circuit_of, "mna4"), 1e-5),
        (flow, 10),
        (shaft, 1e-2),
    ],
    ids=["mna1", "mna4", "g600", "shaft"],
)
def test_a_public_model_gives_the_inverse_laplace_transform(model, end):
    system = model()
    port = np.eye(system.inputs)[0]
    y = bl.simulate(system, lambda t: (t / end) ** 6 * np.exp(-t / end) * port, [0, end]).y

    # Bromwich's integral by the trapezoidal rule, with the time in units of `end`.
    spacing = np.pi / 2
    z = 6 + 1j * spacing * (np.arange(150) + 0.5)
    G = np.array([system.transfer(each / end) @ port for each in z])
    expected = spacing / np.pi * (np.exp(z) * 720 / (z + 1) ** 7 @ G).real
    assert gap(y[-1], expected) < 1e-6


def rigid_bar(B, Cp):
    """Two masses that move as cos t. The third unknown is the force, and its equation the bar."""
    return bl.second_order(M=np.diag([1, 2, 0]), K=[[3, 0, 1], [0, 0, -1], [1, -1, 0]], B=B, Cp=Cp)


@pytest.mark.parametrize(("Cp", "factor"), [([1, 0, 0], 1), ([0, 0, 1], -2)])
@pytest.mark.parametrize("x0", [([1, 0, 0], 0), (0, [1, 0, 0])])
@pytest.mark.parametrize("rtol", [1e-4, 1e-7])
def test_a_bar_that_starts_too_long_or_stretching_keeps_its_centre_of_mass(x0, Cp, factor, rtol):
    with pytest.warns(bl.BilinlabWarning, match="made consistent"):
        y = bl.simulate(rigid_bar([1, 0, 0], Cp), 0, T, rtol, x0=x0).y[:, 0]
    assert gap(y, factor * (np.cos(T) if x0[0] else np.sin(T)) / 3) < rtol


def test_an_initial_state_whose_jump_is_lost_in_rounding_is_refused():
    with pytest.raises(bl.StructureError, match="cannot be made consistent to rtol = 1e-12"):
        bl.simulate(rigid_bar([1, 0, 0], [1, 0, 0]), 0, T, 1e-12, x0=([1, 0, 0], 0))


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_an_impulse_that_no_output_shows_is_refused(rtol):
    with pytest.raises(bl.StructureError, match="impulse at t = 2.05"):
        bl.simulate(rigid_bar([0, 0, 1], [1, 0, 0]), lambda t: float(t > 2.05), T, rtol)


def test_an_impulse_in_a_state_names_the_argument():
    with pytest.raises(bl.StructureError, match="Leave out states=True"):
        bl.simulate(rigid_bar([1, 0, 0], [1, 0, 0]), 1, T, states=True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate", [1e4, 1e5])
def test_a_fast_mode_is_not_taken_for_the_jump_of_a_consistent_state(rate, seed):
    E, A = la.block_diag(1, np.eye(2, k=1)), np.diag([-rate, 1, 1])
    system = bl.first_order(E=E, A=A, N=0 * A, B=[rate, -1, 0], C=[1, 0, 0])
    x0, t = rotations(3, seed)[1].T @ [-2, 1, 0], np.array([0, 1 / rate, 3])
    try:
        y = bl.simulate(mixed(system, seed), 1, t, x0=x0).y[:, 0]
    except bl.StructureError:  # a refusal is allowed, and a wrong number is not
        return
    assert gap(y, 1 - 3 * np.exp(-rate * t)) < 1e-5
