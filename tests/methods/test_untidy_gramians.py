"""The Gramian methods on stiff, slow and badly scaled models: right, or honest about it."""

import re
import warnings

import numpy as np
import pytest
import scipy.linalg as la
from oracle import dense, gap, stable_system
from scipy.signal import butter
from units import Units

import bilinlab as bl
from bilinlab.examples import heat_plate, mass_spring
from bilinlab.methods.equations import lyapunov
from bilinlab.methods.equations.iterative import solve_iteratively
from bilinlab.methods.equations.semidefinite import square_root
from bilinlab.methods.equations.solution import Solution
from bilinlab.methods.equations.triangular import NearAxisError, TriangularForm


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
    with pytest.raises(bl.ConvergenceError, match="has no Gramians: .*scale=0.7"):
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
    monkeypatch.setattr(lyapunov, "triangular_form", lambda E, A: correct(E, 1.03 * A))
    with pytest.warns(bl.BilinlabWarning, match="stiff"):
        method(system)
    monkeypatch.setattr(lyapunov, "triangular_form", lambda E, A: correct(E, 3 * A))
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


def nearly_critical(ratio):
    """A random model whose series has this ratio, by the eigenvalues of its Kronecker form."""
    rng = np.random.default_rng(0)
    A, N = rng.standard_normal((2, 6, 6))
    A -= 4 * np.eye(6)
    step = np.linalg.solve(np.kron(A, np.eye(6)) + np.kron(np.eye(6), A), np.kron(N, N))
    N *= np.sqrt(ratio / abs(np.linalg.eigvals(step)).max())
    return bl.first_order(A=A, N=N, B=np.ones(6), C=np.ones(6))


@pytest.mark.parametrize(
    "system",
    [
        *map(damped_beam, [3, 5, 8, 13, 20, 30, 40, 50, 60]),
        *map(nearly_critical, [0.9, 1 - 1e-4, 1 - 1e-6]),
        mass_spring(20),
    ],
)
def test_the_h2_error_is_below_the_usual_floor_or_states_its_own(system):
    with warnings.catch_warnings(record=True, action="always") as caught:
        error = bl.h2_error(system, system)
    floor = 3e-7 * bl.h2_norm(system)
    if caught:
        lowest, floor = re.search(r"between (\S+) and (\S+):", str(caught[0].message)).groups()
        assert float(lowest) == 0
    assert error <= float(floor) < 1e-3 * bl.h2_norm(system)


def test_a_tidy_model_gets_no_warning():
    assert bl.h2_error(heat_plate(5), heat_plate(5)) < 1e-7 * bl.h2_norm(heat_plate(5))


def test_an_output_whose_terms_cancel_is_reported():
    twins = bl.first_order(A=-np.eye(2), B=[1, 1], C=[1, -1 + 1e-9])
    with pytest.warns(bl.BilinlabWarning, match="The H2 norm is only known to lie between 0 and"):
        bl.h2_norm(twins)


def test_a_negative_square_is_reported(monkeypatch):
    negative = Solution(-np.ones((1, 1)), error=np.zeros((1, 1)))
    monkeypatch.setattr(lyapunov, "sum_series", lambda *arguments: negative)
    with pytest.warns(bl.BilinlabWarning, match="between 0 and 3"):
        bl.h2_norm(bl.first_order(A=-1, B=1, C=1))


def test_a_status_of_lapack_is_not_discarded():
    form = TriangularForm(T=np.array([[-1e-9, 1], [0, -1e9]]), L=np.eye(2), U=np.eye(2))
    with pytest.raises(NearAxisError):
        form.solve_triangular(np.eye(2))


def test_gmres_admits_failure():
    assert solve_iteratively(lambda X: X, np.ones((2, 2)), sizes=np.ones(2)) is None


@pytest.mark.parametrize(("order", "frequency"), [(8, 1e4), (12, 1e4), (5, 1e6), (16, 1e-2)])
def test_the_hankel_values_of_a_filter_do_not_depend_on_its_frequency(order, frequency):
    def hsv(w):
        b, a = butter(order, w, analog=True)
        system = bl.first_order(A=la.companion(a), B=np.eye(order)[0], C=b[-1] * np.eye(order)[-1])
        return bl.balanced_truncation(system, 2).hsv[:3]

    np.testing.assert_allclose(hsv(frequency), hsv(1), rtol=1e-6)


def test_the_hankel_values_of_a_long_chain():
    named = mass_spring(100).to_first_order().matrices()
    A, B = (np.linalg.solve(dense(named["E"]), dense(named[name])) for name in "AB")
    P = la.solve_continuous_lyapunov(A, -B @ B.T)
    Q = la.solve_continuous_lyapunov(A.T, -named["C"].T @ named["C"])
    hsv = bl.balanced_truncation(mass_spring(100), 2, terms=1).hsv
    assert hsv[0] ** 2 == pytest.approx(la.eigvals(P @ Q).real.max(), rel=1e-8)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e-12])
def test_the_h2_error_sees_small_states(unit):
    rom = bl.first_order(A=-1, N=1, B=1, C=1)
    assert bl.h2_error(two_modes([0, 1], unit), rom) == pytest.approx(np.sqrt(0.5))


@pytest.mark.parametrize("gain", [1, 1e3, 1e6])
def test_a_growing_large_state_does_not_hide_a_decaying_small_one(gain):
    system = bl.first_order(A=-np.eye(2), N=[[1.4, 0], [gain, 1.4]], B=[1, 0], C=[0, 1 / gain])
    assert bl.h2_norm(system) ** 2 == pytest.approx((2 + 1.96) / (2 - 1.96) ** 3)


@pytest.mark.parametrize(
    ("N", "ratio"), [([[0, 1.5], [-1.5, 0]], 1.12), ([[0, 10], [0.21, 0]], 1.05)]
)
def test_a_series_that_turns_as_it_grows(N, ratio):
    with pytest.raises(bl.ConvergenceError, match=f"has no Gramians: .* about {ratio} times"):
        bl.h2_norm(bl.first_order(A=-np.eye(2), N=N, B=[1, 0], C=[1, 1]))


def test_numbers_out_of_range_are_named():
    assert bl.h2_norm(bl.first_order(A=-1, N=1, B=1e90, C=1e-90)) == pytest.approx(1)
    for size in (1e140, 1e-170):
        with pytest.raises(bl.ConvergenceError, match="out of the range.* B and C"):
            bl.h2_norm(bl.first_order(A=-1, N=1, B=size, C=1 / size))
    cascade = bl.first_order(
        A=-np.eye(60), N=1e3 * np.eye(60, k=-1), B=np.eye(60)[0], C=np.ones(60)
    )
    with pytest.raises(bl.ConvergenceError, match="within the range.* Scale the input"):
        bl.h2_norm(cascade)


@pytest.mark.parametrize(("B", "message"), [([1, 0], "pass at most 1"), ([0, 0], "no output")])
def test_an_order_above_the_rank_is_refused(B, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.balanced_truncation(bl.first_order(A=-np.eye(2), B=B, C=[1, 1]), 2)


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
