import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from oracle import Literal, gap, stable_system
from units import Units

import bilinlab as bl
from bilinlab import Chain, s
from bilinlab.algebra import solvers
from bilinlab.examples import heated_rod, mass_spring


def test_one_sided_projection_keeps_symmetry_and_definiteness():
    result = bl.interpolate(mass_spring(100), bl.log_chains(3, (-4, 4), (-4, 4)))
    for _, M in result.rom.K.terms:
        np.testing.assert_array_equal(M, M.T)
        assert np.linalg.eigvalsh(M).min() > 0
    assert result.W is result.V
    assert gap(result.V.T @ result.V, np.eye(12)) < 1e-14


def test_each_distinct_point_is_factorised_once(monkeypatch):
    calls, factor = [], solvers.Banded.factor
    monkeypatch.setattr(solvers.Banded, "factor", lambda *x: calls.append(1) or factor(*x))
    right, left = [Chain((1j, 2j), (2, 1)), (3.0, -1j)], [(2j, 3.0), (5j,)]
    bl.interpolate(heated_rod(200), right, left)
    assert len(calls) == 4


@pytest.mark.parametrize(
    ("change", "chains", "order", "dropped"),
    [
        ({}, [(1j,)], 4, 0),
        ({}, [(1.0, 2.0)], 6, 0),
        ({}, [(1j,), (1j,)], 4, 4),
        ({}, [(1j,), (-1j,)], 4, 4),
        ({}, [(1.0, 2.0), (1.0, 3.0)], 10, 2),
        ({"N": None}, [(1j, 2j)], 4, 8),
        ({"N": [np.eye(30, k=1)] * 2}, [(1j, 2j)], 8, 4),
        ({"B": np.outer(np.arange(30.0), [1, 1])}, [(1j, 2j)], 6, 6),
        ({"B": np.outer(np.arange(30.0), [0.1, -3])}, [(1j,)], 2, 2),
    ],
)
def test_redundant_columns_are_dropped_and_counted(change, chains, order, dropped):
    result = bl.interpolate(bl.first_order(**stable_system(n=30) | change), chains)
    assert (result.rom.order, result.dropped, result.rom.is_real) == (order, dropped, True)
    assert (f"Dropped {dropped} columns" in repr(result)) == bool(dropped)
    assert result.verify().worst < 1e-10


def test_a_rank_cut_is_an_option():
    chains = bl.log_chains(3, (-4, 4), (-4, 4))
    result = bl.interpolate(mass_spring(), chains, rank_tol=1e-8)
    assert result.rom.order == 12 - result.dropped < 12
    assert "rank_tol" in result.notes[0]


def test_a_complex_system_gets_its_conjugate_chains():
    full = Literal.random(complex_=True)
    rom = bl.interpolate(full.system(), [(1j, 2j)]).rom
    assert gap(Literal.of(rom).G((-1j, -2j)), full.G((-1j, -2j))) < 1e-10


def test_an_unstable_model_says_so():
    fom = bl.first_order(A=[[-1, 10], [0, -1]], B=[-9, 1], C=[1, 0])
    result = bl.interpolate(fom, [(0,)])
    assert (bl.stability(fom).stable, result.stable) == (True, False)
    assert result.stability.abscissa == pytest.approx(4)
    assert "unstable" in result.notes[0]
    assert "unstable" in result._repr_html_()


@pytest.mark.parametrize("angle", [0, 0.3])
def test_a_singular_reduced_K_names_the_point(angle):
    Q = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    fom = bl.first_order(A=Q @ [[0, 1], [-1, -1]] @ Q.T, B=Q @ [0, 1], C=[1, 1])
    with pytest.raises(bl.SingularError, match="reduced K is singular at s = 0,"):
        bl.interpolate(fom, [(0,)])


def test_feedthrough_is_carried():
    plain = stable_system(n=30)
    D = np.arange(6.0).reshape(3, 2)
    fom = bl.first_order(**plain, D=D)
    result = bl.interpolate(fom, [Chain((1j, 2j), None, [1, 2])], [Chain(3j, 1, [1, 0, 1j])])
    assert gap(fom.transfer(1j) - bl.first_order(**plain).transfer(1j), D) < 1e-14
    np.testing.assert_array_equal(result.rom.D, D)
    assert result.verify().worst < 1e-10


# W = V presumes that equations are scaled like their unknowns; the next tests drop that.
@pytest.mark.parametrize(
    ("sides", "rows"), [(["right"], 0), *((["right", "left"], r) for r in (0, 1))]
)
@pytest.mark.parametrize("model", [heated_rod, mass_spring])
def test_badly_scaled_models_meet_their_conditions(model, sides, rows):
    plain = model(200)
    L, R = map(sp.diags_array, 10.0 ** np.random.default_rng(0).uniform(-6, 6, (2, 200)))
    L = L if rows else R
    K, N = (F.map(lambda M: L @ M @ R) for F in (plain.K, plain.N[0]))
    fom = bl.BilinearSystem(K, N, L @ plain.B(0), plain.C(0) @ R)
    omega = np.geomspace(0.01, 100, 30)
    np.testing.assert_allclose(
        bl.frequency_response(fom, omega), bl.frequency_response(plain, omega), rtol=1e-9
    )
    result = bl.interpolate(fom, **dict.fromkeys(sides, ((0.1j, 1j), (3j, 0.3j))))
    assert result.verify().worst < 1e-8


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("sides", [["right"], ["left"], ["right", "left"]])
@pytest.mark.parametrize("model", [heated_rod, mass_spring])
def test_in_any_units_the_conditions_hold_or_a_warning_says_so(model, sides, seed):
    plain = model(100)
    units = Units.random(plain, seed, decades=12)
    chains = np.array([(0.1j, 1j), (3j, 0.3j)]) / units.rate
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = bl.interpolate(units.apply(plain), **dict.fromkeys(sides, chains))
    assert bool(caught) == (result.verify().worst > 1e-8)
    assert all(str(warning.message) in result.notes for warning in caught)


def test_one_sided_projection_warns_of_independently_scaled_equations():
    plain = mass_spring(200)
    L, R = map(sp.diags_array, 10.0 ** np.random.default_rng(0).uniform(-6, 6, (2, 200)))
    K, N = (F.map(lambda M: L @ M @ R) for F in (plain.K, plain.N[0]))
    fom = bl.BilinearSystem(K, N, L @ plain.B(0), plain.C(0) @ R)
    with pytest.warns(bl.BilinlabWarning, match="unknowns of fom differ in size"):
        bl.interpolate(fom, [(0.1j, 1j), (3j, 0.3j)])


@pytest.mark.parametrize("seed", range(8))
def test_badly_scaled_unknowns_are_noticed_behind_tidy_equations(seed):
    plain, rng = mass_spring(30), np.random.default_rng(seed)
    R = 10.0 ** rng.uniform(-5, 5, 30)
    L = 10.0 ** rng.uniform(-1.5, 1.5, 30) / (abs(plain.K(1j)) @ R)
    units = Units(equations=L, states=R, inputs=np.ones(1), outputs=np.ones(1), rate=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = bl.interpolate(units.apply(plain), [(1j, 1j), (0.1j, 0.1j), (3j, 3j)])
    assert bool(caught) == (result.verify().worst > 1e-8)


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize(
    ("chains", "real", "order"),
    [
        ([(1j, 1j), (2j, 2j)], True, 4),
        ([(1j, 2j), (-2j, 1j)], True, 4),
        ([(1j, 2j), (-2j, 1j)], False, 3),
        ([(1j, 2.0, 1j)], True, 3),
        ([Chain((1j, 1j), (1, 1))], True, 4),
        ([Chain((1j, 1j, 1j), (0, 2, 0))], True, 6),
    ],
)
def test_redundancy_between_blocks_is_found(chains, real, order, side):
    """With N = b bᵀ, every block is a multiple of K⁻¹ b or of a derivative of it."""
    b = np.random.default_rng(1).standard_normal(30)
    fom = bl.first_order(A=stable_system(n=30)["A"], N=np.outer(b, b), B=b, C=b)
    result = bl.interpolate(fom, real=real, **{side: chains})
    assert result.rom.order == order
    assert result.verify().worst < 1e-10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "right and left are both empty"),
        ({"right": [()]}, r"right\[0\]: points is empty"),
        ({"left": [(1j, np.nan)]}, r"left\[0\]: points\[1\] holds NaN"),
        ({"right": "1j"}, "right is '1j'"),
        ({"right": [(1j, 2j)]}, "right asks for order 12, above the full model's n = 8"),
        ({"right": [Chain(1j, None, [1, 2, 3])]}, r"right: direction has shape \(3,\)"),
        ({"left": [Chain((1j, 2j), weights=[[1]])]}, "left: weights has shape"),
        ({"right": [(1j,) * 50]}, r"m\*\*k columns"),
        ({"right": [(1j,)], "executor": 4}, "executor is a int"),
    ],
)
def test_bad_requests_are_named(arguments, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.interpolate(bl.first_order(**stable_system()), **arguments)


@pytest.mark.parametrize("orders", [[-1], [2.5], ["4"], [1, 1], [True]])
def test_bad_derivative_orders(orders):
    with pytest.raises(bl.BilinlabError, match="derivatives"):
        Chain([1j], orders)


def test_branch_points_and_cuts():
    fom = bl.BilinearSystem(s**0.5 * np.eye(4) + np.diag([1, 2, 3, 4]), None, [1] * 4, [1] * 4)
    with pytest.raises(bl.SingularError, match="branch point at s = 0"):
        bl.interpolate(fom, [Chain(0, 1)])
    with pytest.raises(bl.SingularError, match="s = -2 lies on a branch cut"):
        bl.interpolate(fom, [(-2,)])


def test_an_empty_verification_says_why():
    fom = bl.examples.mass_spring(10)
    checks = bl.balanced_truncation(fom, 2).verify()
    assert len(checks) == checks.worst == 0
    for shown in (repr(checks), checks._repr_html_()):
        assert "balanced truncation promises no interpolation conditions" in shown
    parametric = bl.first_order(A=bl.Parameter("a", -2, -1), B=1, C=1)
    elsewhere = bl.interpolate(parametric, [1], at={"a": -1}).at(a=-2)
    assert "not interpolated at these values" in repr(elsewhere.verify())
