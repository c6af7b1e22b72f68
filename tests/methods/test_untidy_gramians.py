"""The Gramian methods on stiff, slow and badly scaled models: right, or honest about it."""

import re
import warnings

import numpy as np
import pytest
from oracle import gap, stable_system
from units import Units

import bilinlab as bl
from bilinlab.examples import mass_spring
from bilinlab.methods.equations import lyapunov
from bilinlab.methods.equations.semidefinite import square_root


def test_the_h2_norm_does_not_depend_on_the_states_scales():
    system = bl.first_order(A=-np.eye(2), N=np.diag([0, 1]), B=[1, 1e-7], C=[1, 1e7])
    assert bl.h2_norm(system) == pytest.approx(np.sqrt(2.5), rel=1e-9)


def test_truncated_gramians_exist_though_the_series_diverges():
    P, _ = bl.gramians(bl.first_order(A=-1, N=2, B=1, C=1), terms=10)
    assert P.item() == pytest.approx(sum(2**k for k in range(10)) / 2)


def two_modes(N, unit):
    return bl.first_order(A=-np.eye(2), N=np.diag(N), B=[1, unit], C=[1, 1 / unit])


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_slow_series_is_told_from_a_divergent_one(unit):
    slow = np.array([1.41, 1.4099])
    expected = (1 / (2 - np.outer(slow, slow))).sum()
    assert bl.h2_norm(two_modes(slow, unit)) ** 2 == pytest.approx(expected, rel=1e-9)
    # The equation has a solution here too, but it is no Gramian, since 1.4143² > 2.
    with pytest.raises(bl.ConvergenceError, match="converge too slowly.*scale=0.7"):
        bl.gramians(two_modes([1.41, 1.4143], unit))


@pytest.mark.parametrize("N", [1.35, 1.41, 1.414])
def test_a_slow_geometric_series_is_summed(N):
    norm = bl.h2_norm(bl.first_order(A=-1, N=N, B=1, C=1))
    assert norm == pytest.approx((2 - N**2) ** -0.5, rel=1e-9)


@pytest.mark.parametrize("gain", [2, 1e6])
def test_a_series_that_grows_and_then_ends(gain):
    system = bl.first_order(A=-np.eye(8), N=gain * np.eye(8, k=-1), B=np.eye(8)[0], C=np.ones(8))
    expected = sum((gain**2 / 2) ** k for k in range(8)) / 2
    assert bl.h2_norm(system) ** 2 == pytest.approx(expected)


def test_a_slow_pole_is_not_called_unstable():
    poles = np.diag([-1e-9, -1e9])
    assert bl.h2_norm(bl.first_order(A=poles, B=[1, 1], C=[1, 1])) ** 2 == pytest.approx(5e8)
    with pytest.raises(bl.ConvergenceError, match="of fom cannot be computed.* rounding"):
        bl.balanced_truncation(bl.first_order(A=poles + np.eye(2, k=1), B=[1, 1], C=[1, 1]), 1)


@pytest.mark.parametrize("n", [20, 50, 51])
def test_an_insulated_rod_has_no_gramians(n):
    links = np.eye(n, k=1) + np.eye(n, k=-1)
    rod = bl.first_order(A=links - np.diag(links.sum(axis=1)), B=np.eye(n)[0], C=np.ones(n))
    with pytest.raises(bl.ConvergenceError, match="lies on the imaginary axis"):
        bl.h2_norm(rod)


@pytest.mark.parametrize(
    "method", [bl.gramians, bl.h2_norm, lambda fom: bl.balanced_truncation(fom, 2)]
)
def test_the_residual_shows_a_wrong_gramian(method, monkeypatch):
    system = bl.first_order(**stable_system())
    correct = lyapunov.triangular_form
    monkeypatch.setattr(lyapunov, "triangular_form", lambda E, A: correct(E, 1.002 * A))
    with pytest.warns(bl.BilinlabWarning, match="stiff"):
        method(system)
    monkeypatch.setattr(lyapunov, "triangular_form", lambda E, A: correct(E, 2 * A))
    with pytest.raises(bl.ConvergenceError, match="cannot be computed"):
        method(system)


def test_rounding_errors_in_an_unreached_state_do_not_spoil_the_others():
    P = np.array([[1, 1e-15], [1e-15, -1e-30]])
    R = square_root(P)
    assert gap(R @ R.T, P) < 1e-14


def damped_beam(elements):
    M, K = (M for _, M in bl.examples.viscoelastic_beam(elements).K.terms)
    tip = np.eye(2 * elements)[-2]
    return bl.second_order(M=M, D=0.01 * M + 1e-4 * K, K=K, B=tip, Cp=tip)


def test_a_stiff_beam():
    beam = damped_beam(90)
    assert bl.h2_norm(beam) == pytest.approx(7.60789, rel=1e-4)
    assert bl.balanced_truncation(beam, 2).hsv[0] == pytest.approx(50.705, rel=1e-4)


@pytest.mark.parametrize("elements", [3, 5, 8, 13, 20, 30, 40, 50, 60])
def test_a_stiff_beam_states_the_floor_of_its_h2_error(elements):
    beam = damped_beam(elements)
    with pytest.warns(bl.BilinlabWarning, match="lost in rounding") as caught:
        error = bl.h2_error(beam, beam)
    lowest, highest = re.search(r"between (\S+) and (\S+):", str(caught[0].message)).groups()
    assert float(lowest) == 0
    assert error <= float(highest) < 0.01 * bl.h2_norm(beam)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("plain", [bl.first_order(**stable_system(m=1, p=1)), mass_spring(6)])
def test_the_h2_norm_and_the_hankel_values_in_any_units(plain, seed):
    units = Units.random(plain, seed)
    # The kernel of G_k has k times, so the input's scale must make up for the unit of time.
    scale = np.sqrt(units.rate) / units.inputs.item()
    scaled, gain = units.apply(plain), units.outputs.item()
    assert bl.h2_norm(scaled, scale=scale) == pytest.approx(gain * bl.h2_norm(plain), rel=1e-6)
    hsv = bl.balanced_truncation(scaled, 2, scale=scale).hsv[:3] / gain / np.sqrt(units.rate)
    np.testing.assert_allclose(hsv, bl.balanced_truncation(plain, 2).hsv[:3], rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", [bl.balanced_truncation, bl.birka])
@pytest.mark.parametrize("plain", [bl.first_order(**stable_system(m=1, p=1)), mass_spring(6)])
def test_the_reduced_model_and_its_h2_error_in_any_units(plain, method, seed):
    units = Units.random(plain, seed)
    scale = np.sqrt(units.rate) / units.inputs.item()
    scaled, gain = units.apply(plain), units.outputs.item()
    with warnings.catch_warnings(action="error"):
        error = bl.h2_error(scaled, method(scaled, 2, scale=scale), scale=scale)
    assert error == pytest.approx(gain * bl.h2_error(plain, method(plain, 2)), rel=1e-4)
