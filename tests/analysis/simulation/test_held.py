"""Held signals that share their step matrices, against exponentials and against `simulate`."""

import numpy as np
import pytest
import scipy.linalg as la
from oracle import gap, stable_system

import bilinlab as bl
from bilinlab import exp, s
from bilinlab.analysis.simulation.held import HeldInput, HeldSteps
from bilinlab.forms.pencil import pencil_of

NAMED = stable_system(n=5, m=2, p=2, size=2)


def held(seed, most_doublings=12):
    random = np.random.default_rng(seed)
    return HeldInput(
        1e-4, random.integers(most_doublings, size=40), random.choice([-1.0, 0.5], (40, 2))
    )


def outputs(system, signal, x0):
    pencil = pencil_of(system, line_length=24)
    start = pencil.from_state @ np.ravel(x0)
    return HeldSteps(pencil).states(signal, start)[1:] @ pencil.C.T


@pytest.mark.parametrize("turn", [0, 3j])
def test_many_signals_on_the_same_matrices_give_the_exponentials(turn):
    E, A, N, B = NAMED["E"], NAMED["A"] + turn * np.eye(5), NAMED["N"], NAMED["B"]
    steps = HeldSteps(pencil_of(bl.first_order(**NAMED | {"A": A}), line_length=0))
    for signal in map(held, range(3)):
        x, expected = np.ones(5), []
        for h, u in zip(signal.lengths, signal.u, strict=True):
            slopes = la.solve(E, np.column_stack([A + np.tensordot(u, N, 1), B @ u]))
            x = la.expm(h * np.vstack([slopes, np.zeros(6)]))[:5] @ np.append(x, 1)
            expected.append(x)
        assert gap(steps.states(signal, np.ones(5))[1:], np.array(expected)) < 1e-11


@pytest.mark.parametrize("E", [NAMED["E"], NAMED["E"] * [1, 1, 1, 0, 0]])
@pytest.mark.parametrize("turn", [0, 3j])
def test_the_adjoint_states_are_those_of_the_adjoint_system(E, turn):
    A, N, C = NAMED["A"] + turn * np.eye(5), NAMED["N"], NAMED["C"] * (1 + turn)
    signal, forcing = held(0), held(1).u
    steps = HeldSteps(pencil_of(bl.first_order(**NAMED | {"E": E, "A": A, "C": C}), 0))
    B, N = np.c_[np.zeros((5, 2)), C.conj().T], [*(each.T for each in N), None, None]
    adjoint = pencil_of(bl.first_order(E=E.T, A=A.conj().T, N=N, B=B, C=np.eye(5)), 0)
    expected = HeldSteps(adjoint).states(signal._replace(u=np.c_[signal.u, forcing]), np.zeros(5))
    assert gap(steps.adjoint_states(signal, forcing), expected) < 10 * signal.unit


def second_order():
    E, A, N, B, C = NAMED.values()
    return bl.second_order(M=E, D=-A / 3, K=-A, Np=N, Nv=[None, N[0]], B=B, Cp=C, Cv=C / 2)


def delayed():
    E, A, N, B, C = NAMED.values()
    K = s * E - A - exp(-0.3 * s) * np.outer(B[:, 0], C[0]) - exp(-0.1 * s) * N[1]
    return bl.BilinearSystem(K, [exp(-0.2 * s) * N[0], None], B, exp(-0.05 * s) * C)


@pytest.mark.parametrize(
    ("system", "x0", "error"),
    [
        (second_order(), (np.ones(5), np.arange(5)), 1e-9),
        (delayed(), np.ones(5), 2e-3),
        (
            bl.first_order(**NAMED | {"E": np.diag([1, 1, 1, 0, 0]), "C": np.eye(2, 5)}),
            [0] * 5,
            1e-9,
        ),
    ],
    ids=["second order", "delays", "singular E"],
)
def test_other_structures_against_collocation(system, x0, error):
    signal = held(0)
    t, u = np.append(0, np.cumsum(signal.lengths)), np.vstack([signal.u, signal.u[-1]])
    expected = bl.simulate(system, u, t, 1e-11, x0=x0, hold=True).y[1:]
    assert gap(outputs(system, signal, x0), expected) < error
