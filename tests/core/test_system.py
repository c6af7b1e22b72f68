import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from oracle import Literal, dense, gap, same_system, stable_system

import bilinlab as bl
from bilinlab import s

POINTS = (0.3 + 1j, 0.5, 0.2 - 2j, 1j)


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("orders", [(0,), (3,), (0, 0), (2, 1), (1, 0, 2), (0, 0, 0, 0)])
def test_transfer_equals_the_kronecker_formula(orders, complex_):
    literal, points = Literal.random(2, 3, n=12, complex_=complex_), POINTS[: len(orders)]
    G = literal.system().transfer(*points, derivatives=orders)
    assert G.shape == (3, 2 ** len(orders))
    assert gap(G, literal.G(points, orders)) < 1e-9


def test_companion_form_has_the_same_transfer_functions():
    M, D, K, *N = np.random.default_rng(0).standard_normal((7, 5, 5))
    B, Cp, Cv = M[:, :2], D[:3], K[:3]
    system = bl.second_order(M=M, D=D, K=K, B=B, Np=N[:2], Nv=N[2:], Cp=Cp, Cv=Cv)
    first = system.to_first_order()
    assert first.order == 10
    assert same_system(first, system)
    np.testing.assert_array_equal(first.matrices()["E"][:5, :5], np.eye(5))
    assert same_system(bl.second_order(**system.matrices()), system)
    with pytest.raises(bl.StructureError, match="K holds a delay"):
        bl.examples.heated_rod(5).to_first_order()


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_every_format_gives_one_result():
    formats = [sp.csc_matrix, sp.csr_array, sp.coo_array, np.matrix, np.ndarray.tolist, np.array]
    A = np.diag(-np.arange(2.0, 22)) + np.eye(20, k=1)
    N, b = np.eye(20, k=-1), np.arange(20.0)
    expected = b @ np.linalg.solve(2j * np.eye(20) - A, N @ np.linalg.solve(np.eye(20) - A, b))
    for (f, g), shape in zip(
        itertools.product(formats, formats), itertools.cycle([(20,), (20, 1), (1, 20)])
    ):
        B = b if len(shape) == 1 else g(b.reshape(shape))
        named = bl.first_order(A=f(A), E=g(np.eye(20)), N=g(N), B=B, C=B)
        typed = bl.BilinearSystem(K=g(np.eye(20)) * s - f(A), N=[f(N)], B=B, C=B)
        summed = bl.BilinearSystem(K=f(-A) + s * g(np.eye(20)), N=f(N), B=B, C=B)
        for system in (named, typed, summed):
            assert system.transfer(1, 2j).item() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("store", [np.array, sp.csc_array])
def test_small_integer_types_are_widened(store):
    A = store(np.diag([200, 3, 7]).astype(np.uint8))
    system = bl.first_order(A=A, B=np.ones(3, np.int16), C=np.ones(3, bool))
    assert system.transfer(1).item() == pytest.approx(-1 / 199 - 1 / 2 - 1 / 6, rel=1e-14)


def test_callers_arrays_are_neither_changed_nor_kept():
    given = {k: np.array(v, order="F") for k, v in stable_system(n=30).items()}
    # Unsorted and duplicate entries, which SciPy likes to repair in place.
    given["E"] = sp.csr_array((np.full(60, 0.5), np.repeat(range(30), 2), range(0, 61, 2)))
    V, omega, u = np.array(given["A"][:, :3], order="F"), np.arange(1.0, 4), np.ones((3, 2))
    arrays = [given["E"].data, *(given[k] for k in "ANBC"), V, omega, u]
    copies = [array.copy() for array in arrays]
    system = bl.first_order(**given)
    before = system.transfer(1j, 2j)
    system.project(V), bl.interpolate(system, [(1j, 2j)]), bl.frequency_response(system, omega)
    bl.simulate(system, u, omega), bl.balanced_truncation(system, 2)
    for array, copy in zip(arrays, copies, strict=True):
        np.testing.assert_array_equal(array, copy)
        array[...] = 7
    np.testing.assert_array_equal(system.transfer(1j, 2j), before)
    with pytest.raises(AttributeError):
        system.K = None
    with pytest.raises(ValueError, match="read-only"):
        system.B.terms[0].matrix[0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": np.full((8, 8), np.nan)}, "A holds NaN"),
        ({"E": sp.eye_array(8) * np.inf}, "E holds NaN"),
        ({"A": np.ones((8, 7))}, r"A has shape \(8, 7\); pass shape \(8, 8\)"),
        ({"B": np.ones((7, 2))}, r"B has shape \(7, 2\)"),
        ({"C": np.ones((3, 9))}, r"C has shape \(3, 9\)"),
        ({"N": [np.eye(8)]}, "N holds 1 matrices, but B has 2"),
        ({"N": [np.eye(8), np.eye(7)]}, r"N\[1\] has shape"),
        ({"D": np.ones((2, 2))}, "feedthrough D has shape"),
        ({"B": "ones"}, "B is 'ones'"),
        ({"A": [[1, 2], [3]]}, "A is ragged"),
        ({"tau": -1}, "tau holds the negative delay"),
        ({"tau": [1, 2]}, "tau holds 2 delays and Ad 1"),
    ],
)
def test_bad_matrices_are_named(change, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.time_delay(**stable_system() | {"Ad": np.eye(8), "tau": 1} | change)


def test_nan_inside_a_formula_is_named():
    with pytest.raises(bl.BilinlabError, match="term 2 of K"):
        bl.BilinearSystem(s * np.eye(2) + np.full((2, 2), np.nan), None, [1, 1], [1, 1])


def test_projection_is_term_by_term():
    literal = Literal.random(2, 3, n=9)
    V, W = np.random.default_rng(1).standard_normal((2, 9, 4)) * [[[1]], [[1 + 2j]]]
    rom, (K, N, B, C) = literal.system().project(V, W), literal.at(1j)
    assert gap(rom.K(1j), W.conj().T @ K @ V) < 1e-13
    assert gap(rom.N[1](1j), W.conj().T @ N[1] @ V) < 1e-13
    assert gap(rom.B(1j), W.conj().T @ B) + gap(rom.C(1j), C @ V) < 1e-13


def test_display_and_pickling():
    system = bl.examples.heated_rod(30)
    assert r"A x + A_{d} x(t - 1)" in system._repr_latex_()
    assert system.K.formula("K", latex=True) == r"s K^{(1)} - K^{(2)} - e^{-s} K^{(3)}"
    assert "n = 30" in system._repr_latex_()
    np.testing.assert_array_equal(
        dense(pickle.loads(pickle.dumps(system)).K(1)), dense(system.K(1))
    )


def test_a_high_level_is_refused_before_allocating():
    with pytest.raises(bl.TooLargeError, match=r"m\*\*k"):
        bl.first_order(**stable_system()).transfer(*[1j] * 60)


def test_import_loads_no_plotting():
    code = "import bilinlab, sys; print({'plotly', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_at_input_sums_all_levels():
    system, u = (
        bl.first_order(A=[[-2, 1], [0, -3]], N=[[0.5, 0], [1, 0.2]], B=[1, 2], C=[1, -1]),
        0.4,
    )
    levels = [u ** (k - 1) * system.transfer(*[1j] * k) for k in range(1, 25)]
    assert system.at_input(u).is_linear
    np.testing.assert_allclose(system.at_input(u).transfer(1j), sum(levels), rtol=1e-12)


@pytest.mark.parametrize(
    ("fom", "u"),
    [(bl.examples.mass_spring(9, mimo=True), [30, -70]), (bl.examples.heated_rod(9), [-2])],
)
def test_at_input_keeps_the_structure_and_the_step_response(fom, u):
    linear, t = fom.at_input(u), np.linspace(0, 20, 50)
    assert repr(linear) == repr(fom).replace(": K(s)", ", linear: K(s)")
    y = bl.simulate(fom, u, t, 1e-9).y
    np.testing.assert_allclose(bl.simulate(linear, u, t, 1e-9).y, y, atol=1e-7 * abs(y).max())


@pytest.mark.parametrize("u", [[1, 2, 3], np.nan, "1", [[1, 2], [3, 4]]])
def test_at_input_refuses_what_is_no_constant_input(u):
    with pytest.raises(bl.BilinlabError, match=r"^u "):
        bl.examples.mass_spring(9, mimo=True).at_input(u)


def test_n_may_be_left_out():
    system = bl.BilinearSystem(bl.s * np.eye(1) + np.eye(1), B=2, C=3)
    assert (system.is_linear, system.transfer(1).item()) == (True, 3)
    with pytest.raises(bl.BilinlabError, match="C is missing.* by name"):
        bl.BilinearSystem(system.K, 2, 3)


@pytest.mark.parametrize(
    "use",
    [
        lambda system: system.transfer(1j),
        lambda system: bl.reduce(system, (0.1, 1), 1e-2),
        lambda system: bl.simulate(system, 1, [0, 1]),
        bl.stability,
    ],
)
def test_unknowns_that_are_in_no_equation_are_named(use):
    E = np.diag([0, 1, 1, 0])
    with pytest.raises(bl.BilinlabError, match=r"rows \[0, 3\], counted from 0, are zero"):
        use(bl.first_order(E=E, A=-E, B=np.ones(4), C=np.ones(4)))
