"""The surrogate, in `reduce`, in the Gramian methods and in the panel."""

import families
import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from oracle import Literal, gap
from parametric import with_an_idle_parameter
from promise import true_error

import bilinlab as bl
from bilinlab.algebra.sparse_lu import Sparse
from bilinlab.examples import heat_plate, heated_rod, mass_spring, viscoelastic_beam
from bilinlab.lab import session
from bilinlab.methods import stand_in
from bilinlab.methods.automatic.samples import Goal, Samples
from bilinlab.methods.automatic.subspace import Subspace
from bilinlab.methods.automatic.surrogate import Surrogate
from bilinlab.methods.automatic.tuning import TUNING

HEAT_BAND = (1e-2, 1e3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "band", "tol", "grid"),
    [
        (lambda: families.cube(9), HEAT_BAND, 1e-4, 60),
        (lambda: heated_rod(2000), (1e-2, 1e3), 1e-4, 200),
        (lambda: families.upwind(2000, speed=200), (0.1, 1e4), 1e-4, 200),
        (
            lambda: families.damped_modes(0, count=600, bilinear=False, decay=0.8),
            (0.1, 100),
            1e-3,
            400,
        ),
        (lambda: families.complex_poles(0, 600), (0.1, 5), 1e-3, 100),
        (lambda: viscoelastic_beam(300), (1, 1e3), 1e-3, 200),
    ],
)
def test_the_tolerance_holds_for_the_full_model(make, band, tol, grid):
    fom = make()
    result = bl.reduce(fom, band, tol)
    assert result.converged
    assert result.rom.order < result.intermediate_order < fom.order / 2
    assert true_error(fom, result.rom, band, grid) <= tol
    assert gap(fom.project(result.V, result.W).transfer(1j), result.rom.transfer(1j)) < 1e-12


def test_few_factorisations(monkeypatch):
    points, factor = [], Sparse.factor
    monkeypatch.setattr(Sparse, "factor", lambda lu, c: points.extend(c) or factor(lu, c))
    monkeypatch.setattr(TUNING, "cheap_order", 0)
    result = bl.reduce(heat_plate(50), HEAT_BAND, 1e-4)
    assert result.converged
    assert len(points) <= 8
    assert f"through {result.intermediate_order}" in repr(result)


def test_the_confirmation_catches_a_poor_surrogate(monkeypatch):
    fom, band = mass_spring(600), (1e-2, 1e2)
    monkeypatch.setattr(Surrogate, "_change", lambda *_: 0.0)  # so that step 1 ends early
    monkeypatch.setattr(TUNING, "moments", (1, 1))
    options = {"tol": 1e-4, "method": "compression"}
    assert true_error(fom, bl.reduce(fom, band, **options).rom, band, 150) <= 1e-4
    monkeypatch.setattr(TUNING, "surrogate_rounds", 1)
    with pytest.warns(bl.BilinlabWarning, match="not confirmed"):
        assert not bl.reduce(fom, band, **options).converged


@pytest.mark.slow
@pytest.mark.parametrize(("damping", "weight", "tol"), [(1e-6, 5e-4, 1e-2), (1e-4, 3e-3, 1e-3)])
@pytest.mark.parametrize(("lags", "is_idle"), [(800, False), (800, True), (300, True)])
def test_a_weak_and_sharp_resonance_among_many_lags(damping, weight, tol, lags, is_idle):
    rates = np.geomspace(1e-2, 1e4, lags)
    A = sp.block_diag([sp.diags_array(-rates), 3.7 * np.array([[-damping, 1], [-1, -damping]])])
    ports = np.append(np.sqrt(rates / lags), [weight, 0])
    fom = bl.first_order(A=A, B=ports, C=ports)
    result = bl.reduce(with_an_idle_parameter(fom) if is_idle else fom, HEAT_BAND, tol)
    assert result.converged
    rom = result.rom.at(gain=1) if is_idle else result.rom
    assert gap(rom.transfer(3.7j), fom.transfer(3.7j)) <= tol


def test_a_large_unstable_model_may_stay_unstable():
    line = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(700, 700)) * 700**2 / 10
    fom = bl.first_order(A=line + 3 * sp.eye_array(700), B=np.ones(700), C=np.ones(700))
    result = bl.reduce(fom, (10, 1000), order=3)
    assert (result.rom.order, result.stable) == (3, False)
    assert result.errors["G1"] < 0.05


@pytest.mark.parametrize("levels", [4, 8, 40])
def test_the_norm_waits_for_a_deep_level(levels):
    """Each level reaches one more state, so the output sees the first level and one deep one."""
    n = 3200
    first, last = np.eye(n, 1), np.eye(n, 1, k=-levels)
    fom = bl.first_order(
        A=-sp.eye_array(n), N=1.4 * sp.eye_array(n, k=-1), B=first, C=(first + last).T
    )
    if levels > 2 * stand_in.FURTHER_LEVELS:
        with pytest.raises(bl.ConvergenceError, match="did not settle"):
            bl.h2_norm(fom)
    else:
        with pytest.warns(bl.BilinlabWarning, match="surrogate"):
            assert bl.h2_norm(fom) ** 2 == pytest.approx((1 + 0.98**levels) / 2)


def test_listed_conditions_hold_for_the_full_model():
    result = bl.reduce(heat_plate(25, inputs=1), HEAT_BAND, order=10, method="greedy")
    assert result.intermediate_order
    assert len(result.conditions) >= 8
    assert result.verify().worst < 1e-9


@pytest.mark.parametrize("complex_", [False, True])
def test_the_growing_projection_and_its_residuals(complex_):
    system = Literal.random(2, 3, n=300, complex_=complex_).system()
    subspace, rng = Subspace(system), np.random.default_rng(0)
    vectors = rng.standard_normal((300, 6)) + 1j * rng.standard_normal((300, 6))
    subspace.extend(vectors[:, :4])
    subspace.extend(vectors[:, 2:])
    Q = subspace.lift(np.eye(subspace.width))
    assert gap(Q.conj().T @ Q, np.eye(6 if complex_ else 12)) < 1e-14
    model = subspace.model()
    assert gap(model.transfer(1j, 2j), system.project(Q).transfer(1j, 2j)) < 1e-12

    z = 0.7j
    for u in (None, np.array([30.0, -20.0])):
        large, small = (system, model) if u is None else (system.at_input(u), model.at_input(u))
        X, Y = np.linalg.solve(small.K(z), small.B(z)), np.linalg.solve(small.K(z).T, small.C(z).T)
        sides = (large.K(z) @ Q @ X, large.B(z)), (large.K(z).T @ Q.conj() @ Y, large.C(z).T)
        true = max((la.norm(a - b, axis=0) / la.norm(b, axis=0)).max() for a, b in sides)
        samples = Samples(small, np.array([z.imag]), Goal((0.1, 1)))
        sketched = subspace.residuals(system, system.B, u, samples)
        assert sketched[0, 0] == pytest.approx(true, rel=0.3)


def scaled_plate():
    plain = heat_plate(24, inputs=1)
    rows, columns = (
        sp.diags_array(f) for f in 10.0 ** np.random.default_rng(0).uniform(-4, 4, (2, 576))
    )
    K, N = (F.map(lambda M: rows @ M @ columns) for F in (plain.K, plain.N[0]))
    return plain, bl.BilinearSystem(K, N, rows @ plain.B(0), plain.C(0) @ columns)


@pytest.mark.slow
def test_gramian_methods_agree_with_the_dense_ones(monkeypatch):
    plain, scaled = scaled_plate()
    norm, balanced, optimal = (
        bl.h2_norm(plain),
        bl.balanced_truncation(plain, 4),
        bl.birka(plain, 4),
    )
    error = bl.h2_error(plain, balanced)
    monkeypatch.setattr(stand_in, "DENSE_ORDER", 550)
    for fom in (plain, scaled):
        with pytest.warns(bl.BilinlabWarning, match="surrogate of order"):
            assert bl.h2_norm(fom) == pytest.approx(norm, rel=1e-6)
        with pytest.warns(bl.BilinlabWarning, match="surrogate of order"):
            assert bl.h2_error(fom, balanced) == pytest.approx(error, rel=1e-4)
        for method, dense in ((bl.balanced_truncation, balanced), (bl.birka, optimal)):
            result = method(fom, 4)
            assert "surrogate of order" in result.notes[0]
            for rom in (result.rom, result.fom.project(result.V, result.W)):
                assert gap(rom.transfer(1j, 2j), dense.rom.transfer(1j, 2j)) < 1e-4


def test_a_long_chain_has_the_hankel_values_of_a_short_one():
    """Nothing comes back from the far end, so its distance does not matter."""
    long, short = (bl.balanced_truncation(mass_spring(n), 4, terms=1) for n in (5000, 100))
    np.testing.assert_allclose(long.hsv[:4], short.hsv[:4], rtol=1e-6)
    again = long.fom.project(long.V, long.W)
    assert gap(again.transfer(0.2j, 0.1j), long.rom.transfer(0.2j, 0.1j)) < 1e-9
    with pytest.raises(bl.BilinlabError, match="order is 900, but a surrogate"):
        bl.balanced_truncation(mass_spring(5000), 900, terms=1)


def test_a_large_model_without_gramians_is_refused():
    differences = sp.eye_array(3999, 4000) - sp.eye_array(3999, 4000, k=1)
    insulated, ones = -differences.T @ differences, np.ones(4000)
    for A in (insulated, insulated + 0.5 * sp.eye_array(4000)):
        with pytest.raises(bl.ConvergenceError, match="A is not stable"):
            bl.balanced_truncation(bl.first_order(A=A, B=np.eye(4000, 1), C=ones), 1)


def test_an_unstable_projection_proves_nothing_without_symmetry():
    A = sp.diags_array(np.linspace(-100, 0.5, 3030)) + sp.eye_array(3030, k=1) / 100
    with pytest.raises(bl.ConvergenceError, match="can come from the projection"):
        bl.h2_norm(bl.first_order(A=A, B=np.eye(3030, 1, k=-3029), C=np.eye(1, 3030, k=3029)))


def test_the_panel_says_what_its_full_curves_are(monkeypatch):
    monkeypatch.setattr(session, "MOST_STATES_TO_SAMPLE", 500)
    fom = heat_plate(30, inputs=1)
    panel = bl.lab.explore(fom, HEAT_BAND, [(1j, 1j)], grid=20, t=[0, 0.01])
    curve = panel.views.G1.data[0]
    assert curve.name == "surrogate"
    assert "measured against a surrogate" in panel.children[0].value
    expected = np.linalg.norm(bl.frequency_response(fom, curve.x)[..., 0], axis=1)
    np.testing.assert_allclose(curve.y, expected, rtol=1e-6)
    assert panel.result.fom is fom
    panel.close()
