import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from oracle import dense, gap

import bilinlab as bl
from bilinlab.algebra import solvers
from bilinlab.algebra.batched import Resolvents

RNG = np.random.default_rng(0)


def band(n, width):
    offsets = range(-width, width + 1)
    return sp.diags_array([RNG.standard_normal(n - abs(k)) for k in offsets], offsets=offsets)


def shuffled(M):
    order = RNG.permutation(M.shape[0])
    return M.tocsr()[order][:, order]


CASES = {
    "tridiagonal": (band(80, 1), solvers.Banded),
    "stored dense": (band(80, 1).toarray(), solvers.Banded),
    "band": (band(80, 3), solvers.Banded),
    "shuffled": (shuffled(band(200, 2)), solvers.Banded),
    "scattered": (sp.random_array((300, 300), density=0.02, rng=RNG), solvers.Sparse),
    "grid": (sp.kronsum(band(42, 1), band(42, 1)), solvers.Sparse),
    "full, stored sparse": (sp.csr_array(RNG.standard_normal((40, 40))), solvers.Dense),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("factor", [1, 1 + 1j])
def test_each_solver_equals_numpy(name, transposed, factor):
    M, kind = CASES[name]
    n = M.shape[0]
    solver = solvers.choose_solver([sp.eye_array(n), factor * M])
    assert isinstance(solver, kind)
    weights, b = np.array([[1j, 2], [0.3, -1j]]), RNG.standard_normal((2, n, 2)) + 0j
    for (a, c), rhs, x in zip(weights, b, solver.factor(weights)(b, transposed), strict=True):
        K = a * np.eye(n) + c * factor * dense(M)
        assert gap(x, np.linalg.solve(K.T if transposed else K, rhs)) < 1e-10


def test_solvers_pivot():
    swap = sp.kron(sp.eye_array(20), np.array([[1e-20, 1], [1, 1e-20]]))
    system = bl.BilinearSystem(swap, None, np.arange(40), np.eye(1, 40))
    assert bl.frequency_response(system, [1]).item() == pytest.approx(1)


@pytest.mark.parametrize("n", [2, 50])
@pytest.mark.parametrize("pole", [0.3, 0.1 + 0.2])
def test_a_point_on_a_pole_is_named(n, pole):
    poles = np.r_[pole, np.arange(2, n + 1)]
    system = bl.first_order(A=sp.diags_array(poles), B=np.ones(n), C=np.ones(n))
    with pytest.raises(bl.SingularError, match="s = 0.3,"):
        system.transfer(0.3)
    with pytest.raises(bl.SingularError, match="s = 0.3,"):
        bl.interpolate(system, left=[(0.3,)])
    rotated = bl.first_order(A=sp.diags_array(1j * poles), B=np.ones(n), C=np.ones(n))
    with pytest.raises(bl.SingularError, match="s = 0.3j"):
        bl.frequency_response(rotated, np.r_[0.3, np.linspace(0.4, 0.5, 20)])
    assert system.transfer(0.3 + 1e-9).item() == pytest.approx(1e9, rel=1e-6)


def test_a_computed_eigenvalue_is_a_pole():
    A = np.random.default_rng(3).standard_normal((12, 12))
    for value in np.linalg.eigvals(A):
        with pytest.raises(bl.SingularError):
            bl.first_order(A=A, B=np.ones(12), C=np.ones(12)).transfer(value)


@pytest.mark.parametrize(
    ("name", "routine"),
    [("full, stored sparse", "getrs"), ("tridiagonal", "gttrs"), ("band", "gbtrs")],
)
def test_a_refused_substitution_is_neither_a_result_nor_a_pole(monkeypatch, name, routine):
    def refusing(names, arrays):
        assert names[1] == routine
        return la.get_lapack_funcs(names[0], arrays), lambda *args, **kwargs: (None, -3)

    monkeypatch.setattr(solvers, "get_lapack_funcs", refusing)
    M, _ = CASES[name]
    ones = np.ones(M.shape[0])
    with pytest.raises(RuntimeError, match="argument number 3"):
        bl.frequency_response(bl.first_order(A=M, B=ones, C=ones), [1])


@pytest.mark.parametrize("mass", [1, 2])
def test_lu_takes_over_if_no_schur_form_is_found(monkeypatch, mass):
    def no_schur(A):
        raise np.linalg.LinAlgError("Schur form not found")

    monkeypatch.setattr(la, "schur", no_schur)
    A = np.random.default_rng(4).standard_normal((101, 101))
    E, ones, omega = mass * np.eye(101), np.ones(101), np.linspace(1, 2, 64)
    system = bl.first_order(E=E, A=A, B=ones, C=ones)
    assert Resolvents(system.K, 1j * omega).schur is None
    expected = [ones @ np.linalg.solve(1j * w * E - A, ones) for w in omega]
    assert bl.frequency_response(system, omega).ravel() == pytest.approx(expected, rel=1e-10)
