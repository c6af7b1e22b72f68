import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import lambertw

import bilinlab as bl
from bilinlab.analysis.stability import rough_poles, surely_grows
from bilinlab.examples import heat_plate, heated_rod, mass_spring, viscoelastic_beam


@pytest.mark.parametrize(
    ("a", "b", "tau"), [(0, -1, 1.5), (0, -1, 1.6), (-2, 1.9, 3), (-1, -40, 0.5), (-1 + 60j, 2, 1)]
)
def test_the_rightmost_delay_pole_equals_lamberts_w(a, b, tau):
    expected = a + lambertw(b * tau * np.exp(-a * tau)) / tau
    result = bl.stability(bl.time_delay(A=a, Ad=b, tau=tau, B=1, C=1))
    assert result.abscissa == pytest.approx(expected.real, abs=1e-7)
    assert result.stable == (expected.real < 0)


@pytest.mark.parametrize("index", [0, 1, 2])
def test_rough_poles_in_any_units_and_beside_entries_of_rounding_size(index):
    """The finite poles are chosen first. The algebraic equations have this index."""
    random, w = np.random.default_rng(index), np.geomspace(1e3, 1e8, 20)
    modes = [[[-1e-3 * x, x], [-x, -1e-3 * x]] for x in w]
    turn = np.linalg.qr(random.standard_normal((40, 40))).Q
    E = block_diag(np.eye(40), np.eye(index, k=1))
    A = block_diag(turn @ block_diag(*modes) @ turn.T, np.eye(index))
    A[:40, 40:] = 1e-30 * random.standard_normal((40, index))
    rows, columns = 10 ** random.uniform(-4, 4, (2, len(A)))
    E, A = (rows[:, None] * M * columns for M in (E, A))
    poles = rough_poles(bl.first_order(E=E, A=A, B=rows, C=columns))
    assert len(poles) == 40
    assert poles[np.argsort(poles.imag)[20:]] == pytest.approx(w * (1j - 1e-3), rel=1e-6)


def test_several_delays_give_roots_of_det_K():
    system = bl.time_delay(A=-1, Ad=[-2, -0.5], tau=[2, 0.7], B=1, C=1)
    result = bl.stability(system)
    assert result.stable is False
    assert abs(system.K(result.poles[0])).item() < 1e-8


@pytest.mark.parametrize(("damping", "stable"), [(0.1, True), (0, False), (-0.1, False)])
def test_second_order(damping, stable):
    result = bl.stability(bl.second_order(M=2, D=damping, K=8, B=1, Cp=1))
    assert (result.stable, result.abscissa) == (stable, pytest.approx(-damping / 4, abs=1e-14))


def test_algebraic_equations_add_no_poles():
    system = bl.first_order(E=np.diag([1, 0]), A=[[-3, 1], [1, -1]], B=[1, 0], C=[1, 0])
    np.testing.assert_allclose(bl.stability(system).poles, [-2])


def test_large_models_need_definiteness():
    assert bl.stability(mass_spring(20_000)).stable
    named = heat_plate(60).matrices()
    assert bl.stability(bl.first_order(**named)).stable
    with pytest.raises(bl.TooLargeError):
        bl.stability(bl.first_order(**named | {"A": named["A"] + 10 * named["E"]}))
    with pytest.raises(bl.TooLargeError):
        bl.stability(heated_rod())
    with pytest.raises(bl.StructureError, match="fractional"):
        bl.stability(viscoelastic_beam(3))


def test_a_delay_in_the_highest_derivative_is_refused():
    K = (2 * bl.s + bl.s * bl.exp(-bl.s) + 1) * np.eye(1)
    with pytest.raises(bl.StructureError, match="neutral type"):
        bl.stability(bl.BilinearSystem(K, None, [1], [1]))


@pytest.mark.slow
def test_definiteness_decides_where_the_poles_are_too_sensitive():
    verdict = bl.stability(bl.examples.mass_spring(200).at_input(200))
    assert verdict.stable
    assert "positive definite" in verdict.reason
    assert len(verdict.poles) == 400


def test_a_growing_pole_of_a_large_symmetric_model_is_found_by_its_inertia():
    chain = mass_spring(4000)  # its first springs turn negative where 0.2² u < -1
    assert not surely_grows(chain.at_input(-24), rate=1e-6)
    assert surely_grows(chain.at_input(-27), rate=1e-6)
