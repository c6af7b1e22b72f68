"""`reduce` keeps its promise on seeded families, against a much finer grid with both signs."""

import warnings

import families
import numpy as np
import pytest
import scipy.sparse as sp
from parametric import with_an_idle_parameter
from promise import true_error
from scipy.ndimage import maximum_filter1d
from units import Units

import bilinlab as bl
from bilinlab.examples import heat_plate, heated_rod, mass_spring
from bilinlab.methods.automatic.pod import Balanced, Dissipative, Snapshots
from bilinlab.methods.automatic.remarks import SMALL_INPUTS
from bilinlab.methods.automatic.samples import Goal, Samples

BAND = (0.1, 100)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def check(fom, band, tol, grid=500, is_idle=False, **options):
    """With `is_idle`, B gets a parameter, which changes no relative error."""
    result = bl.reduce(with_an_idle_parameter(fom) if is_idle else fom, band, tol, **options)
    assert result.converged
    result = result.at(gain=1) if is_idle else result
    measure, per_output = options.get("measure", "pointwise"), options.get("per_output", False)
    assert true_error(fom, result.rom, band, grid, measure, per_output) <= tol
    return result


@pytest.mark.parametrize(
    ("make", "band", "tol", "most"),
    [
        (lambda: mass_spring(60), (1e-2, 1e2), 1e-2, 8),
        (families.upwind, (0.1, 1e4), 1e-4, 20),
        (lambda: families.complex_poles(0), BAND, 1e-4, 26),
        (families.butterworth, (100, 2000), 1e-3, 10),
        slow(lambda: families.damped_modes(0), BAND, 1e-3, 20),
    ],
)
@pytest.mark.parametrize("is_idle", [False, slow(True)])
def test_models_on_which_success_was_claimed_wrongly(make, band, tol, most, is_idle):
    result = check(make(), band, tol, 700 if most == 20 else 400, is_idle)
    assert result.rom.order <= most
    assert result.stable


@pytest.mark.parametrize("seed", [2, *map(slow, [0, 1, 3, 4, 5])])
def test_modes_with_a_random_coupling(seed):
    assert check(families.damped_modes(seed, decay=0.5), BAND, 1e-2, grid=900).rom.order < 20


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("method", "is_idle"), [("greedy", False), ("compression", False), slow("auto", True)]
)
def test_sharp_and_weak_resonances(seed, method, is_idle):
    fom = families.damped_modes(seed, damping=1e-4, bilinear=False, decay=0.5)
    result = check(fom, BAND, 1e-2, is_idle=is_idle, method=method)
    # No grid is fine enough for these, so look at the resonances themselves.
    centres = np.sqrt(np.diag(fom.matrices()["K"]))
    omega = np.outer(centres, 1 + np.linspace(-3e-4, 3e-4, 13)).ravel()
    G, H = (bl.frequency_response(system, omega) for system in (fom, result))
    assert abs(H / G - 1).max() <= 1e-2
    assert result.rom.order < 20


@pytest.mark.parametrize("seed", range(3))
def test_the_reported_error_is_the_true_one(seed):
    """Its peaks lie at zeros of G2, which only a refined grid finds."""
    fom = families.damped_modes(seed, count=6, damping=0.1, decay=0.2)
    result = bl.reduce(fom, BAND, order=5, keep_symmetry=True, method="compression")
    assert max(result.errors.values()) >= 0.95 * true_error(fom, result.rom, BAND, grid=700)


@pytest.mark.parametrize("seed", range(5))
def test_a_stable_model_gives_a_stable_one(seed):
    fom = families.non_normal(seed)
    assert check(fom, BAND, 0.1, is_idle=True, measure="peak").stable
    assert check(fom, BAND, 0.1, measure="peak").stable
    result = bl.reduce(fom, BAND, order=8)  # here the most accurate model is mostly unstable
    assert result.stable
    assert result.rom.order == 8 or "gave unstable models" in result.notes[0]


def test_stabilised_compression_is_stable_at_every_order():
    samples = Samples(families.non_normal(0), np.geomspace(*BAND, 40), Goal(BAND, fits_g2=False))
    X, Y = (side / np.linalg.norm(side, axis=0) for side in (samples.X, samples.Y))
    snapshots = Snapshots(*(np.concatenate([side.real, side.imag], axis=2) for side in (X, Y)))
    two_sided = Balanced(snapshots, np.empty((len(X), 0)), 20, samples.system.K, omega=1)
    weights = np.ones((2, 40))

    def verdicts(directions):
        ranked = directions.bases(weights)
        return [bool(bl.stability(samples.system.project(*ranked.first(r)))) for r in range(1, 13)]

    assert not all(verdicts(two_sided))
    assert all(verdicts(Dissipative(samples.system, two_sided)))


def test_a_model_that_stays_unstable_says_so():
    fom = bl.first_order(A=[[0.5, 2], [-2, -1]], B=[1, 0], C=[1, 0])
    result = bl.reduce(fom, (0.01, 0.1), order=1, method="greedy")
    assert result.stable is False
    assert any("No stable model was found" in note for note in result.notes)


@pytest.mark.slow
def test_the_error_at_a_given_order_is_resolved_to_its_peak():
    k, omega = np.arange(1, 31), np.geomspace(0.1, 10, 200_000)
    fom = bl.second_order(
        M=np.eye(30), D=0.004 * np.eye(30), K=np.diag(k**2), B=np.sin(0.7 * k), Cp=np.sin(2.2 * k)
    )
    for order in (12, 14, 16):
        result = bl.reduce(fom, (0.1, 10), order=order)
        G, H = (bl.frequency_response(system, omega).ravel() for system in (fom, result.rom))
        nearby = maximum_filter1d(abs(G), 2 * round(np.log(1.25) / np.log(omega[1] / omega[0])))
        true = (abs(G - H) / np.maximum(abs(G), 1e-4 * nearby)).max()
        assert result.errors["G1"] == pytest.approx(true, rel=0.04)


def test_undamped_poles_on_the_grid():
    ones = np.ones(3)
    check(bl.second_order(M=np.eye(3), K=np.diag([1, 2, 5]), B=ones, Cp=ones), (0.01, 100), 1e-3)
    chain = bl.second_order(**mass_spring(40).matrices() | {"D": None, "Np": None})
    result = check(chain, (0.01, 0.16), 1e-3)
    assert any("undamped poles" in note for note in result.notes)
    assert "on the imaginary axis" in str(result.stability)


@pytest.mark.slow
def test_symmetry_is_kept_or_its_loss_is_said():
    fom, band = heated_rod(100), (1e-2, 1e2)
    free = [bl.reduce(heated_rod(), (1e-4, 1e4), order=order) for order in (4, 6, 8)]
    is_said = ["keep_symmetry=True" in "".join(each.notes) for each in free]
    assert any(is_said)
    assert is_said == [any((M != M.T).any() for _, M in each.rom.K.terms) for each in free]
    for model in (fom, mass_spring(100)):
        result = check(model, band, 1e-4, grid=200, keep_symmetry=True)
        assert all((M == M.T).all() for _, M in result.rom.K.terms)
        assert np.linalg.eigvalsh(result.rom.K.terms[0][1]).min() > 0
        assert result.notes == (SMALL_INPUTS,)


def test_a_small_output_is_reported_or_held():
    plate = heat_plate(8, inputs=2)
    fom = bl.BilinearSystem(plate.K, plate.N, plate.B, np.diag([1, 1e-6]) @ plate.C(0))
    result = bl.reduce(fom, BAND, 1e-4)
    worst = true_error(fom, result.rom, BAND, 60, per_output=True)
    assert result.output_errors[1] == pytest.approx(worst, rel=0.2)
    assert "(output 2)" in repr(result)
    assert any("per_output=True" in note for note in result.notes)
    assert check(fom, BAND, 1e-4, grid=60, per_output=True).output_errors.max() <= 1e-4


@pytest.mark.parametrize("n", [41, 801])
def test_a_level_that_vanishes_is_not_fitted(n):
    A = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) * n**2
    odd = sp.diags_array(np.linspace(-1, 1, n))
    result = bl.reduce(bl.first_order(A=A, N=odd, B=np.ones(n), C=np.ones(n)), BAND, 1e-4)
    assert (list(result.errors), result.converged) == (["G1"], True)
    assert "G2 is zero up to rounding" in result.notes[0]
    # Nor is one mistaken for that which vanishes only for equal arguments.
    skew = sp.eye_array(n, k=1) - sp.eye_array(n, k=-1)
    b = np.linspace(0, 1, n)
    with warnings.catch_warnings(action="ignore"):
        assert "G2" in bl.reduce(bl.first_order(A=A, N=skew, B=b, C=b), BAND, order=4).errors


@pytest.mark.parametrize("n", [30, 900])
def test_fewer_states_are_explained(n):
    fom = bl.first_order(A=-sp.eye_array(n), B=np.ones(n), C=np.ones(n))
    assert bl.reduce(fom, BAND, order=5).notes == (
        "The order is 1, not 5: the error is at rounding level already.",
    )


def test_a_missing_band_is_guessed():
    fom = heated_rod(30)
    result = bl.reduce(fom, tol=1e-3)
    assert result.band == bl.lab.guess_band(fom)
    assert f"guessed: {result.band[0]:g} to {result.band[1]:g} rad/s" in repr(result)


@pytest.mark.parametrize("n", [20, slow(600)])
@pytest.mark.parametrize("seed", range(2))
def test_any_units(n, seed):
    plain = mass_spring(n)
    units = Units.random(plain, seed)
    result = check(units.apply(plain), np.divide(BAND, units.rate), 1e-3, grid=100)
    assert result.rom.order <= bl.reduce(plain, BAND, 1e-3).rom.order + 2


def test_compare_shows_the_mixed_signs():
    fom = mass_spring(60)
    rom = bl.interpolate(fom, [(0.2j, 0.2j)]).rom
    comparison = bl.compare(fom, {"rom": rom}, grid=5, mixed_signs=True)
    a, b = 1j * comparison.omega[[1, 2]]
    expected = abs(rom.transfer(a, -b) / fom.transfer(a, -b) - 1).item()
    assert comparison["rom"].g2_mixed_error[1, 2] == pytest.approx(expected)
    assert "G2 error, mixed signs" in repr(comparison)
    assert 10 ** comparison.figure("G2 mixed").data[0].z[2, 1] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(bl.BilinlabError, match="mixed_signs=True"):
        bl.compare(fom, {"rom": rom}, grid=5).figure("G2 mixed")
