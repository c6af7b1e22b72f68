import numpy as np
import pytest
import scipy.sparse as sp
from oracle import dense, gap

import bilinlab as bl
from bilinlab.algebra import solvers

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
    "grid": (sp.kronsum(band(36, 1), band(36, 1)), solvers.Sparse),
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
