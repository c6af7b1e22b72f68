from concurrent.futures import ThreadPoolExecutor

import families
import numpy as np
import pytest
import scipy.sparse as sp
from oracle import gap

import bilinlab as bl
from bilinlab.algebra import solvers
from bilinlab.algebra.mumps_lu import Mumps, mumps_module
from bilinlab.algebra.sparse_lu import Sparse
from bilinlab.examples import heat_plate

needs_mumps = pytest.mark.skipif(mumps_module() is None, reason="python-mumps is not installed")


def test_without_mumps_superlu_does_the_work(monkeypatch):
    monkeypatch.setattr(solvers, "mumps_module", lambda: None)
    assert isinstance(families.cube(22).K.solver, Sparse)


@needs_mumps
def test_only_large_solids_get_mumps():
    kinds = [
        type(system.K.solver) for system in (families.cube(22), families.cube(12), heat_plate(110))
    ]
    assert kinds == [Mumps, Sparse, Sparse]


@pytest.fixture
def always_mumps(monkeypatch):
    monkeypatch.setattr(solvers, "MUMPS_FROM_SIZE", 0)
    monkeypatch.setattr(solvers, "SOLID_BANDWIDTH", 0)


@needs_mumps
@pytest.mark.parametrize("drift", [0, 40, 40j])
def test_both_sides_agree_with_dense_solves(drift, always_mumps):
    named = families.cube(8).matrices()
    A = named["A"] + drift * sp.eye_array(512, k=8)
    system = bl.first_order(**named | {"A": A})
    assert isinstance(system.K.solver, Mumps)
    assert system.K.solver.is_symmetric == (drift == 0)

    def inverse(z):
        return np.linalg.inv(z * np.eye(512) - A.toarray())

    x = inverse(2j) @ named["B"]
    expected = named["C"] @ inverse(3j) @ np.hstack([N @ x for N in named["N"]])
    with ThreadPoolExecutor(2) as pool:
        assert (
            gap(bl.frequency_response(system, [2, 5], [3], executor=pool)[0, 0], expected) < 1e-12
        )
    assert gap(system.transfer(0.5), named["C"] @ inverse(0.5) @ named["B"]) < 1e-12


@needs_mumps
def test_a_pole_is_named(always_mumps):
    A = families.cube(8).matrices()["A"]
    insulated = bl.first_order(A=A - sp.diags_array(A.sum(axis=1)), B=np.ones(512), C=np.ones(512))
    with pytest.raises(bl.SingularError, match="the point is a pole"):
        insulated.transfer(0)
