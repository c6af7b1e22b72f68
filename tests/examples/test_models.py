import numpy as np
import pytest
from oracle import gap
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bilinlab as bl
from bilinlab.examples import burgers, carleman, heat_plate, viscoelastic_beam


def test_carleman_follows_burgers_to_third_order():
    n, viscosity, t = 10, 0.1, np.linspace(0, 3, 31)
    system, h = carleman(*burgers(n, viscosity)), 1 / (n + 1)

    def error(size):
        def slope(time, v):
            w = np.r_[size * np.sin(2 * time), v, 0]
            return viscosity * np.diff(w, 2) / h**2 - v * (w[2:] - w[:-2]) / (2 * h)

        v = solve_ivp(slope, (0, 3), np.zeros(n), "DOP853", t, rtol=1e-12, atol=1e-15).y
        y = bl.simulate(system, lambda time: size * np.sin(2 * time), t, 1e-10).y
        return abs(y[:, 0] - v.mean(axis=0)).max()

    assert system.order == n + n * n
    assert np.log2(error(0.02) / error(0.01)) == pytest.approx(3, abs=0.1)


@pytest.mark.slow
def test_carleman_is_far_from_burgers_at_a_large_input():
    def outputs(u):
        def slope(_, v):
            w = np.r_[u, v, 0]
            return 0.1 * np.diff(w, 2) * 31**2 - v * (w[2:] - w[:-2]) * 31 / 2

        v = solve_ivp(slope, (0, 6), np.zeros(30), "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
        return bl.simulate(carleman(*burgers()), u, [0, 6]).y[-1, 0], v.mean()

    assert outputs(1) == pytest.approx((1.287, 0.874), abs=5e-4)
    bilinear, quadratic = outputs(0.1)
    assert bilinear == pytest.approx(quadratic, rel=1e-3)


def test_the_plates_slowest_mode_is_that_of_the_robin_problem():
    root = brentq(lambda x: x * np.tan(x / 2) - 1, 0.1, 3)
    assert bl.stability(heat_plate(20)).abscissa == pytest.approx(-2 * root**2, rel=0.03)


def test_strong_contacts_bring_the_plate_to_the_baths_temperature():
    y = bl.simulate(heat_plate(6, inputs=4), 18, [0, 10]).y
    assert gap(y[1], [0.9, 0.9]) < 1e-6  # (u / 2) / (1 + u / 2)


def test_the_beam_has_the_textbook_deflection_and_buckling_load():
    beam = viscoelastic_beam(10)
    assert beam.transfer(0).item() == pytest.approx(1 / 3)
    loads = np.linalg.eigvals(np.linalg.solve(beam.N[0](0).toarray(), beam.K(0).toarray()))
    assert loads.real.min() == pytest.approx(np.pi**2 / 4, rel=1e-5)


def test_the_coolant_carries_off_the_heat_of_a_battery_pack():
    cells, grid, flow, heat = 5, 3, 4.0, 20.0
    named = bl.examples.battery_pack(cells, grid).matrices()
    x = np.linalg.solve((named["A"] + flow * named["N"][0]).toarray(), -named["B"] @ [flow, heat])
    columns = x.reshape(cells * grid, grid + 2)
    to_coolant = 3.5 * flow * (columns[-1, 0] + 10)
    lids, ends = 0.027 / grid * columns[:, -1].sum(), 0.091 / grid * columns[[0, -1], 2:].sum()
    assert to_coolant + 6 * 0.148 * (lids + ends) == pytest.approx(cells * heat)
    assert named["E"].sum() == pytest.approx(cells * (880 + 40 + 30))
    assert (named["C"] @ x).max() == pytest.approx(x.max(), abs=0.2)
