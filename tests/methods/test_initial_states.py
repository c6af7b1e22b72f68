"""`reduce` for initial states, and the maps between full and reduced states."""

import numpy as np
import pytest
from fresh_signals import signals
from parametric import random_values, wall, with_parameters

import bilinlab as bl
from bilinlab.examples import heat_plate, heated_rod, mass_spring

RANDOM = np.random.default_rng(0)


def error_from(x0, fom, result, end, u=0, breaks=None, **values):
    t = np.linspace(0, end, 501)
    y = bl.simulate(fom.at(**values), u, t, 1e-8, breaks=breaks, x0=x0).y
    start = result.reduce_state(x0)
    z = bl.simulate(result.rom.at(**values), u, t, 1e-8, breaks=breaks, x0=start).y
    return (abs(y - z).max(axis=0) / abs(y).max(axis=0)).max()


@pytest.mark.parametrize(
    ("fom", "band", "x0", "end"),
    [
        (heat_plate(8, inputs=1), (0.1, 100), [RANDOM.random(64), np.linspace(0, 1, 64)], 3),
        (mass_spring(60), (0.01, 1), [(np.eye(60)[6], np.eye(60)[4]), (0, np.ones(60))], 100),
        (heated_rod(600), (0.1, 10), [np.linspace(0, 1, 600) ** 4], 10),
    ],
    ids=["first order", "second order", "delay"],
)
def test_the_tolerance_covers_each_state(fom, band, x0, end):
    result, unaware = bl.reduce(fom, band, 1e-4, x0=x0, end=end), bl.reduce(fom, band, 1e-4)
    assert result.converged
    assert max(result.errors.values()) <= 1e-4
    assert max(error_from(each, fom, result, end) for each in x0) <= 1e-4
    assert max(error_from(each, fom, unaware, end) for each in x0) > 1e-4
    np.testing.assert_allclose(result.lift_states(result.reduce_state(x0[0])), x0[0], atol=1e-10)


def test_a_quantum_oscillator_has_no_response_from_rest():
    lowering = np.diag(np.sqrt(np.arange(1, 40)), 1)
    A, N = -1j * np.diag(np.arange(40) + 0.5), -1j * (lowering + lowering.T)
    fom, x0 = bl.first_order(A=A, N=N, B=np.zeros(40), C=np.eye(40)[0]), np.eye(40)[0]
    result = bl.reduce(fom, (0.1, 10), 1e-3, amplitude=0.2, x0=x0, end=10)
    assert result.converged
    assert result.rom.order <= 10
    for u, breaks in signals((-0.2, 0.2), 1, (0.1, 10), end=10, seed=1):
        assert error_from(x0, fom, result, 10, u, breaks) <= 1e-3


@pytest.mark.slow
def test_states_parameters_and_an_amplitude_together():
    fom, x0 = with_parameters(wall, "ab", n=150), np.linspace(1, 0, 150) ** 2
    result = bl.reduce(fom, (0.1, 100), 1e-3, amplitude=(0, 5), x0=x0, end=2)
    assert result.converged
    for values in random_values(fom, 2):
        for u, breaks in signals((0, 5), 1, (0.1, 100), end=2, seed=1)[1::2]:
            assert error_from(x0, fom, result, 2, u, breaks, **values) <= 1e-3


@pytest.mark.parametrize("ground", [0, 0.5])
def test_the_effect_of_a_small_input_counts_without_an_amplitude(ground):
    lowering, t = np.diag(np.sqrt(np.arange(1, 20)), 1), np.linspace(0, 10, 101)
    A = -1j * np.diag(np.arange(20) + ground) - 0.1 * np.diag(np.arange(20))
    x0, N = np.eye(20)[0], -1j * (lowering + lowering.T)
    fom = bl.first_order(A=A, N=N, B=np.zeros(20), C=np.ones(20))
    result = bl.reduce(fom, (0.1, 10), 1e-4, x0=x0, end=10)

    def effect(system, start):
        y, free = (bl.simulate(system, u, t, 1e-11, x0=start).y for u in (1e-5, 0))
        return y - free

    true = effect(fom, x0)
    assert result.rom.order < 20
    assert abs(effect(result, result.reduce_state(x0)) - true).max() < 1e-3 * abs(true).max()


def test_a_steady_state_and_a_complex_one_cost_few_states():
    difference = np.diff(np.eye(32), axis=0) * 10
    N, x = np.eye(32, k=1) - np.eye(32), np.linspace(0, 1, 32)
    fom = bl.first_order(A=-difference.T @ difference, N=N, B=np.zeros(32), C=x)
    assert bl.reduce(fom, (0.1, 100), 1e-3, x0=np.ones(32), end=5).rom.order < 20
    result = bl.reduce(heated_rod(32), (0.1, 10), 1e-3, x0=np.exp(3j * x), end=5)
    assert result.rom.is_real
    assert result.rom.order < 20
    assert error_from(np.exp(3j * x), heated_rod(32), result, end=5) <= 1e-3


def test_compare_at_values_of_the_parameters():
    fom, x0 = with_parameters(wall, "a", n=30), np.linspace(0, 1, 30)
    result = bl.reduce(fom, (0.1, 100), 1e-3, x0=x0, end=1)
    models, t = {"rom": result.at(a=0.7)}, np.linspace(0, 1, 21)
    comparison = bl.compare(fom.at(a=0.7), models, grid=5, u=0, t=t, measure="peak", x0=x0)
    assert comparison["rom"].summary()["time"] <= 1e-3
    with pytest.raises(bl.BilinlabError, match="a vector of length 30"):
        result.reduce_state([x0[:15], x0[15:]])


def test_states_survive_bad_units():
    matrices, units = heated_rod(30).matrices(), np.logspace(-6, 6, 30)
    A = matrices["A"].toarray() * units / units[:, None]
    fom = bl.first_order(A=A, B=1 / units, C=units)
    x0 = np.linspace(0, 1, 30) / units
    assert error_from(x0, fom, bl.reduce(fom, (0.1, 100), 1e-4, x0=x0), end=5) <= 1e-4


def test_compare_starts_all_models_alike():
    fom, x0, t = mass_spring(20), (np.eye(20)[1], 0), np.linspace(0, 50, 101)
    models = {
        "aware": bl.reduce(fom, (0.01, 1), 1e-4, x0=x0, end=50),
        "companion": bl.balanced_truncation(fom, 12),
    }
    comparison = bl.compare(fom, models, grid=5, u=0, t=t, measure="peak", x0=x0)
    assert comparison.full.trajectory.y[0] == 1
    assert max(row["time"] for row in comparison.rows()) < 1e-4
    with pytest.raises(bl.BilinlabError, match="pass its whole Reduction"):
        bl.compare(fom, {"bare": models["aware"].rom}, u=0, t=t, x0=x0)


@pytest.mark.parametrize(
    ("fom", "arguments", "message"),
    [
        (heated_rod(9), {"x0": np.ones(8)}, "x0 is no state"),
        (heated_rod(9), {"x0": [np.ones(9), np.ones(8)]}, r"x0\[1\] is no state"),
        (heated_rod(9), {"x0": np.eye(9)[:3], "order": 2}, "x0 alone takes 3 states"),
        (
            bl.first_order(E=np.diag([1, 0]), A=-np.eye(2), B=[1, 1], C=[1, 1]),
            {"x0": 1},
            "x0 cannot",
        ),
    ],
)
def test_bad_states(fom, arguments, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.reduce(fom, (0.1, 10), 1e-3, **arguments)
