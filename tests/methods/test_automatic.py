import numpy as np
import pytest
from oracle import Literal, benchmark, gap, stable_system
from promise import true_error

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring, viscoelastic_beam


def worst(fom, result, band, grid=331, measure="pointwise"):
    (row,) = bl.compare(fom, {"rom": result}, band, grid, measure=measure).rows()
    return max(row["G1"], row["G2"])


def linear_error(fom, rom, band, measure):
    omega = np.geomspace(*band, 5003)
    G, H = bl.frequency_response(fom, omega), bl.frequency_response(rom, omega)
    errors, sizes = (np.linalg.norm(x, 2, axis=(1, 2)) for x in (G - H, G))
    return (errors / (sizes.max() if measure == "peak" else sizes)).max()


@pytest.mark.parametrize(
    ("make", "band", "order", "target"),
    [
        (mass_spring, (1e-2, 1e2), 12, 1.7e-5),
        (lambda: mass_spring(mimo=True), (1e-2, 1e2), 32, 1.5e-6),
        (heated_rod, (1e-4, 1e4), 8, 4e-4),
    ],
)
@pytest.mark.slow
def test_the_papers_points_are_beaten(make, band, order, target):
    fom = make()
    result = bl.reduce(fom, band, order=order)
    assert (result.rom.order, result.stable, result.rom.is_real) == (order, True, True)
    assert result.rom.K.formula("K") == fom.K.formula("K")
    assert worst(fom, result, band) <= target
    assert result.points
    assert result.history[-1].order == order


@pytest.mark.slow
def test_steel_rail():
    fom = bl.load(benchmark("steel_rail_1357.mat"))
    result = bl.reduce(fom, (1e-5, 10), order=80)
    assert (result.rom.order, result.stable) == (80, True)
    assert worst(fom, result, (1e-5, 10), grid=131) <= 2e-2


@pytest.mark.parametrize("measure", ["pointwise", "peak"])
@pytest.mark.parametrize(("name", "band"), [("building", (0.1, 1e3)), ("cdplayer", (0.1, 1e6))])
def test_tolerance_holds_between_the_samples(name, band, measure):
    fom = bl.load(benchmark(f"slicot/{name}.mat"))
    result = bl.reduce(fom, band, tol=1e-2, measure=measure)
    assert result.converged
    assert result.rom.order < fom.order
    assert linear_error(fom, result.rom, band, measure) <= 1e-2


def test_a_fractional_structure():
    fom = viscoelastic_beam(20)
    result = bl.reduce(fom, (1, 300), tol=1e-4, measure="peak")
    assert (result.converged, result.stable) == (True, None)
    assert worst(fom, result, (1, 300), measure="peak") <= 1e-4


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.slow
def test_greedy_lists_only_true_conditions_and_is_deterministic(complex_):
    full = Literal.random(2, 3, n=30, complex_=complex_)
    first, second = (bl.reduce(full.system(), (0.1, 5), order=9, method="greedy") for _ in "12")
    np.testing.assert_array_equal(first.V, second.V)
    assert first.rom.order == 9
    assert len(first.conditions) >= 8
    for condition in first.conditions:
        assert gap(Literal.of(first.rom).matched(condition), full.matched(condition)) < 1e-8
    assert bl.reduce(full.system(), (0.1, 5), order=9, method="compression").conditions == ()


def test_a_missed_tolerance_is_announced():
    fom = mass_spring(100)
    with pytest.warns(bl.BilinlabWarning, match="tol = 1e-09 was not met"):
        result = bl.reduce(fom, (1e-2, 1e2), tol=1e-9, order=6)
    assert not result.converged
    assert "was not met" in repr(result)
    assert true_error(fom, result.rom, (1e-2, 1e2)) == pytest.approx(
        max(result.errors.values()), rel=0.1
    )


def test_a_response_that_falls_to_rounding_level():
    fom, band = bl.load(benchmark("slicot/heat.mat")), (1e-2, 1e4)
    with pytest.warns(bl.BilinlabWarning, match='measure="peak"'):
        result = bl.reduce(fom, band, tol=1e-3)
    assert result.verify().worst <= 1e-8
    assert linear_error(fom, result.rom, band, "peak") <= 1e-3


METHODS = [
    lambda fom, order: bl.reduce(fom, (1, 10), order=order),
    bl.balanced_truncation,
    bl.birka,
    lambda fom, order: bl.loewner(fom, [(1j, 2j), (3j, 4j)], [(5j, 6j), (7j, 8j)], order),
]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_checks_its_order(method):
    fom = bl.first_order(**stable_system(m=1, p=1))
    for order in (0, -1, 2.5, "4", 9, True):
        with pytest.raises(bl.BilinlabError, match="order is"):
            method(fom, order)
    assert method(fom, np.int64(4)).rom.order == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"band": (1, 10)}, "tol and order"),
        ({"band": (10, 1), "tol": 0.1}, "band is"),
        ({"band": (0, 1), "tol": 0.1}, "band is"),
        ({"band": (1, 10), "tol": 0}, "tol is"),
        ({"band": (1, 10), "tol": 0.1, "measure": "max"}, "measure is"),
    ],
)
def test_bad_requests_are_named(arguments, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.reduce(mass_spring(10), **arguments)
