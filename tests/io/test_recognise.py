import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from oracle import same_system, stable_system

import bilinlab as bl

NAMED = stable_system()
FIRST = bl.first_order(**NAMED)
LINEAR = {key: NAMED[key] for key in "EABC"}


def test_forms_of_variables(tmp_path):
    N1, N2 = NAMED["N"]
    forms = [{"n1": N1, "N2": sp.csc_array(N2)}, {"N": np.c_[N1, N2]}, {"N": np.dstack([N1, N2])}]
    for variables in [*(LINEAR | N for N in forms), {"sys": LINEAR | forms[0]}]:
        scipy.io.savemat(path := tmp_path / "model.mat", variables)
        assert same_system(bl.load(path), FIRST)
    scipy.io.savemat(path, LINEAR | forms[0], format="4")
    assert same_system(bl.load(path), FIRST)
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update({name: M.T for name, M in (LINEAR | forms[2]).items()})
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    assert same_system(bl.load(path), FIRST)


def test_an_ambiguous_file_asks(tmp_path):
    np.savez(path := tmp_path / "model.npz", M=NAMED["E"], **{k: NAMED[k] for k in "ANBC"})
    with pytest.raises(bl.FileError, match=r"It holds: M \(8 × 8\)"):
        bl.load(path)
    assert same_system(bl.load(path, names={"E": "M"}), FIRST)


def test_no_part_of_a_model_is_dropped_silently(tmp_path):
    path, ports = tmp_path / "model.mat", {"B": np.ones(3), "M": np.eye(3), "K": np.eye(3)}
    scipy.io.savemat(path, ports | {"C": 0.1 * np.eye(3)})
    with pytest.raises(bl.FileError, match="C may be the damping"):
        bl.load(path)
    scipy.io.savemat(path, ports | {"C": np.ones(3), "Damp": np.eye(3)})
    with pytest.warns(bl.BilinlabWarning, match="Damp not used"):
        bl.load(path)
    scipy.io.savemat(path, {"sys": LINEAR, "N": np.dstack(NAMED["N"])})
    with pytest.warns(bl.BilinlabWarning, match="N beside the struct"):
        bl.load(path)
    assert same_system(bl.load(path, names={"N": "N"}), FIRST)
    scipy.io.savemat(path, LINEAR | {"N": 0.5})
    with pytest.raises(bl.FileError, match="N holds 1"):
        bl.load(path)


@pytest.mark.parametrize("name", ["K", "Km", "stiffness"])
def test_a_number_called_n_beside_matrices_is_their_size(tmp_path, name):
    variables = {name: np.eye(3), "mass": np.eye(3), "B": np.ones(3), "C": np.ones(3), "n": 3}
    scipy.io.savemat(path := tmp_path / "model.mat", variables)
    assert bl.load(path, names={"K": name, "M": "mass"}).is_linear


def test_a_number_called_n_beside_numbers_is_the_bilinear_term(tmp_path):
    variables = {"A": -1, "n": 3, "B": 1, "C": 1}
    scipy.io.savemat(path := tmp_path / "model.mat", variables | {"km": np.arange(5)})
    assert same_system(bl.load(path), bl.first_order(A=-1, N=3, B=1, C=1))
