"""The three experiments against values from a separate SciPy and mpmath calculation."""

import numpy as np
import pytest
from pytest import approx

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring


def chain_experiment(fom, decades, u):
    def chains(count):
        return bl.log_chains(count, (-4, 4), decades)

    models = {f"FOInt {k}": bl.first_order_interpolation(fom, chains(k)) for k in (3, 6)}
    models = {"StrInt": bl.interpolate(fom, chains(3))} | models
    assert models["StrInt"].verify().worst < 1e-10
    comparison = bl.compare(fom, models, u=u, t=np.linspace(0, 100, 1001), rtol=1e-6)
    return comparison.full.trajectory.y, *comparison.rows()


def test_mass_spring_siso():
    fom = mass_spring()
    assert fom.transfer(0.1j).item() == approx(0.10665533 - 0.04458152j, abs=1e-8)
    assert fom.transfer(0.1j, 1j).item() == approx(3.03125021e-5 - 4.87220277e-5j, abs=1e-13)
    y, ours, small, large = chain_experiment(fom, (-4, 4), lambda t: np.sin(200 * t) + 200)
    assert y[[10, 100, 500, 1000], 0] == approx([0.0282908, 0.644197, 1.643964, 1.618023], rel=1e-6)
    assert [row["order"] for row in (ours, small, large)] == [12, 12, 24]
    assert [ours["G1"], ours["G2"], ours["time"]] == approx([1.37e-5, 1.7e-4, 7.2e-3], rel=0.05)
    assert [small["G1"], small["G2"]] == approx([4.35e-3, 2.82e-2], rel=0.005)
    assert [large["G1"], large["G2"]] == approx([3e-5, 5e-4], rel=0.2)
    assert [small["first error > 1"], large["first error > 1"]] == approx([31, 46], abs=2)
    assert [bool(row["diverged at"]) for row in (ours, small, large)] == [False, True, True]
    assert {row["linear part"] for row in (ours, small, large)} == {"stable"}


@pytest.mark.slow
def test_mass_spring_mimo():
    def u(t):
        return np.sin(200 * t) + 200, -np.cos(200 * t) - 200

    y, ours, small, large = chain_experiment(mass_spring(mimo=True), (-3, 3), u)
    assert y[[100, 1000]].ravel() == approx([0.644193, 0.484083, 1.618019, 0.078829], abs=1e-6)
    assert [row["order"] for row in (ours, small, large)] == [36, 36, 72]
    assert [small["G1"], small["G2"]] == approx([7.11e-4, 4.76e-3], rel=0.005)
    assert small["first error > 1"] == approx(50, abs=2)
    assert small["diverged at"]
    # Rounding decides the digits of these two.
    assert max(ours["G1"], large["G1"]) < 1e-6
    assert max(ours["G2"], large["G2"]) < 1e-5
    assert ours["time"] < 1e-3


def test_heated_rod():
    fom = heated_rod()
    assert fom.transfer(1j).item() == approx(0.17733121 - 0.21938003j, abs=1e-8)
    assert fom.transfer(1j, 2j).item() == approx(-0.00740503 - 0.05663667j, abs=1e-8)
    chains, samples = bl.log_chains(2, (-4, 4), (-2, 2)), bl.log_chains(80, (-4, 4), (-4, 4))
    models = {
        "StrInt": bl.interpolate(fom, chains, chains),
        "BiLoewner": bl.loewner(fom, samples[::2], samples[1::2], 8),
    }

    def u(t):
        return (np.cos(10 * t) + np.cos(5 * t)) / 20

    comparison = bl.compare(fom, models, (1e-4, 1e4), u=u, t=np.linspace(0, 10, 1001), rtol=1e-9)
    y, (ours, rival) = comparison.full.trajectory.y[[100, 200, 500, 1000], 0], comparison.rows()
    assert y == approx([-0.00882319, -0.00459115, 0.00550040, 0.00309030], abs=1e-8)
    assert (ours["order"], ours["linear part"]) == (8, "stable")
    assert [ours["G1"], ours["G2"]] == approx([6.2e-4, 1.3e-3], rel=0.04)
    assert ours["time, median"] == approx(1e-8, rel=0.5)
    assert [rival["G1"], rival["G2"], rival["time, median"]] == approx([0.17, 0.39, 7e-3], rel=0.06)


def test_the_poles_explain_figure_1():
    fom, chains = mass_spring(), bl.log_chains(3, (-4, 4), (-4, 4))
    models = {
        "StrInt": bl.interpolate(fom, chains),
        "FOInt": bl.first_order_interpolation(fom, chains),
    }
    ours, rival = bl.lab.poles_against_input(models, 0, 200, points=3).data
    assert list(ours.x) == [0, 100, 200]
    assert ours.y == approx([-0.0258] * 3, abs=1e-4)
    assert rival.y == approx([-0.0271, 0.073, 0.233], abs=1e-3)
