import numpy as np
import pytest
import scipy.sparse as sp
from oracle import gap
from scipy.sparse.linalg import splu

import bilinlab as bl
from bilinlab.algebra import sparse_lu
from bilinlab.algebra.matrix_series import Point
from bilinlab.algebra.resolvent import Resolvent
from bilinlab.analysis import states
from bilinlab.core.solves import Solves

SIDE = 42  # too wide for the band solver
N = SIDE**2
LINE = sp.eye_array(SIDE)
IDENTITY = sp.eye_array(N)
T = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
STEP = sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(SIDE, SIDE))
LAPLACIAN = sp.kronsum(T, T)
PORT = np.random.default_rng(0).standard_normal(N)
UNITS = sp.diags_array(10 ** np.random.default_rng(1).uniform(-5, 5, N))


def stokes():
    divergence = sp.hstack([sp.kron(LINE, STEP), sp.kron(STEP, LINE)])
    viscosity = sp.block_diag([LAPLACIAN, LAPLACIAN])
    return sp.block_array([[viscosity, divergence.T], [divergence, None]])


def membrane(damping):
    return bl.second_order(M=IDENTITY, D=damping * IDENTITY, K=LAPLACIAN, B=PORT, Cp=PORT)


def membrane_by_modes(damping, omega):
    angles = np.pi * np.arange(1, SIDE + 1) / (SIDE + 1)
    modes = np.sqrt(2 / (SIDE + 1)) * np.sin(np.outer(np.arange(1, SIDE + 1), angles))
    eigenvalues = 2 - 2 * np.cos(angles)
    weights = (modes.T @ PORT.reshape(SIDE, SIDE) @ modes) ** 2
    stiffness = np.add.outer(eigenvalues, eigenvalues)
    return (weights / (stiffness - omega**2 + 1j * omega * damping)).sum()


def factor(matrices, coefficients):
    matrices = [sp.csr_array(M) for M in matrices]
    solver = sparse_lu.Sparse(matrices, sum(M.astype(bool) for M in matrices))
    return solver.factor(np.array([coefficients]))


def default_fill(matrices, coefficients):
    K = sum(c * M for c, M in zip(coefficients, matrices, strict=True))
    return splu(sp.csc_array(K)).nnz


INDEFINITE = {
    "membrane": ([IDENTITY, LAPLACIAN], [-(1.9**2) + 0.019j, 1]),
    "low tone": ([IDENTITY, LAPLACIAN], [-0.09, 1]),
    "shift inside the matrix": ([LAPLACIAN - 2 * IDENTITY], [1.0]),
    "convection": ([IDENTITY, LAPLACIAN + 10 * sp.kronsum(STEP - STEP.T, STEP - STEP.T)], [1j, 1]),
    "Stokes": ([stokes()], [1.0]),
}
DEFINITE = {
    "plate": ([IDENTITY, LAPLACIAN], [1j, 1]),
    "plate in mixed units": ([UNITS @ UNITS, UNITS @ LAPLACIAN @ UNITS], [1j, 1]),
    "plate with a delay": ([IDENTITY, LAPLACIAN, IDENTITY], [3j, 1, -0.1]),
    "bending, not dominant": ([IDENTITY, LAPLACIAN @ LAPLACIAN], [0.01j, 1]),
}


@pytest.mark.parametrize("name", INDEFINITE)
def test_indefinite_matrices_fill_no_more_than_by_default(name):
    assert factor(*INDEFINITE[name]).entries <= default_fill(*INDEFINITE[name])


@pytest.mark.parametrize("name", DEFINITE)
def test_definite_matrices_fill_less_than_by_default(name):
    assert factor(*DEFINITE[name]).entries < 0.9 * default_fill(*DEFINITE[name])


@pytest.mark.parametrize("name", [*INDEFINITE, *DEFINITE])
@pytest.mark.parametrize("transposed", [False, True])
def test_residuals_are_at_rounding_level_in_every_row(name, transposed):
    matrices, coefficients = (INDEFINITE | DEFINITE)[name]
    K = sum(c * M for c, M in zip(coefficients, matrices, strict=True))
    if transposed:
        K = K.T
    b = np.random.default_rng(2).standard_normal((K.shape[0], 1))
    (x,) = factor(matrices, coefficients)(b[None], transposed)
    assert (abs(b - K @ x) <= 1e-11 * (abs(K) @ abs(x))).all()


@pytest.mark.parametrize("damping", [0, 0.01])
def test_membrane_equals_its_sum_over_modes(damping):
    omega = np.array([0.01, 0.3, 1, np.sqrt(2), np.sqrt(3), 1.9, np.sqrt(5), 2.5, 3])
    G = bl.frequency_response(membrane(damping), omega).ravel()
    expected = [membrane_by_modes(damping, w) for w in omega]
    np.testing.assert_allclose(G, expected, rtol=1e-9)


def test_a_matrix_that_only_looks_definite_is_solved_accurately():
    # Its diagonal and its sum are positive, but elimination meets pivots of the size of rounding.
    K = (5 + 1e-14) * IDENTITY - LAPLACIAN
    (x,) = factor([K], [1.0])(PORT[None, :, None], False)
    assert gap(x[:, 0], np.linalg.solve(K.toarray(), PORT)) < 1e-10


def test_a_pole_is_named():
    insulated = LAPLACIAN - sp.diags_array(LAPLACIAN.sum(axis=0))
    system = bl.first_order(A=-insulated, B=PORT, C=PORT)
    for omega in ([0, 1], [1, 0]):
        with pytest.raises(bl.SingularError, match="s = 0"):
            bl.frequency_response(system, omega)


@pytest.mark.parametrize(
    "failure",
    [
        MemoryError(),
        RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173"),
        RuntimeError("Malloc fails for local work[]."),
        SystemError("gstrf was called with invalid arguments"),
    ],
)
@pytest.mark.parametrize("omega", [0, 1.9])
def test_a_lack_of_memory_is_not_a_pole(monkeypatch, failure, omega):
    def fail(*args, **kwargs):
        raise failure

    monkeypatch.setattr(sparse_lu, "splu", fail)
    with pytest.raises(bl.TooLargeError, match="out of memory"):
        membrane(0.01).transfer(1j * omega)
    with pytest.raises(bl.TooLargeError, match="out of memory"):
        bl.frequency_response(membrane(0.01), [omega])


def test_batches_follow_the_real_fill(monkeypatch):
    system = membrane(0.01)
    fill = splu(sp.csc_array(system.K(1.9j))).nnz
    sizes = []
    original = sparse_lu.Sparse.factor
    monkeypatch.setattr(
        sparse_lu.Sparse, "factor", lambda s, c: sizes.append(len(c)) or original(s, c)
    )
    monkeypatch.setattr(states, "BATCH_ENTRIES", 3 * fill)
    bl.frequency_response(system, np.linspace(1.9, 2, 7))
    assert sizes == [1, 3, 3]


def test_the_cache_counts_the_real_fill():
    system = membrane(0.01)
    fill = splu(sp.csc_array(system.K(1.9j))).nnz
    assert Resolvent(system.K, 1.9j).entries == fill
    solves = Solves(system)
    solves.solve(Point(1.9j, 0), [PORT[:, None]])
    assert solves.cache._bytes == 16 * fill


def test_results_do_not_depend_on_earlier_work():
    used = membrane(0.01)
    bl.frequency_response(used, [0.01, 5])
    omega = np.linspace(0, 3, 7)
    expected = bl.frequency_response(membrane(0.01), omega)
    assert np.array_equal(bl.frequency_response(used, omega), expected)
