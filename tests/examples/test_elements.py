import sys

import numpy as np
import pytest
from skfem import MeshTet

import bilinlab as bl
from bilinlab.examples import heated_solid

EDGE = np.linspace(0, 1, 6)
BOX = MeshTet.init_tensor(2 * EDGE, EDGE, EDGE)


def test_volume_areas_and_the_balance_of_heat():
    solid = heated_solid(
        BOX.with_boundaries({"end": lambda x: x[0] == 0, "floor": lambda x: x[2] == 0})
    )
    named = solid.matrices()
    assert named["E"].sum() == pytest.approx(2)
    assert named["E"].nnz > solid.order
    np.testing.assert_allclose(named["B"].sum(axis=0), [1 / 2, 2 / 2])
    np.testing.assert_allclose([N.sum() for N in named["N"]], [-1 / 2, -2 / 2])
    # In the steady state, the surface of area 10 gives off all that a small input brings in.
    np.testing.assert_allclose(10 * solid.transfer(0)[1], named["B"].sum(axis=0))


def test_bad_meshes_and_a_missing_package_are_named(monkeypatch):
    for mesh, message in ((BOX, "no named boundary"), ("cube", "mesh is a str")):
        with pytest.raises(bl.BilinlabError, match=message):
            heated_solid(mesh)
    monkeypatch.setitem(sys.modules, "skfem", None)
    with pytest.raises(bl.BilinlabError, match="pip install scikit-fem"):
        heated_solid(BOX)
