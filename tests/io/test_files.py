import gzip
import json
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import Literal, benchmark, dense, gap, same_system, stable_system

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring, viscoelastic_beam
from bilinlab.io import archive, market

NAMED = stable_system()
FIRST = bl.first_order(**NAMED)
LINEAR = {key: NAMED[key] for key in "EABC"}


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_round_trips(tmp_path, suffix):
    general = Literal.random(2, 3, n=5, complex_=True).system()
    for system in (FIRST, general, heated_rod(9), mass_spring(9, True), viscoelastic_beam(6)):
        bl.save(system, path := tmp_path / f"model{suffix}")
        assert same_system(bl.load(path), system, tol=1e-300 if suffix == ".npz" else 1e-12)


def test_format_versions(tmp_path):
    assert same_system(bl.load(Path(__file__).with_name("version_1.npz")), viscoelastic_beam(6))
    np.savez(tmp_path / "new.npz", bilinlab=json.dumps({"version": 2}))
    with pytest.raises(bl.FileError, match="newer bilinlab"):
        bl.load(tmp_path / "new.npz")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    bl.save(FIRST, path := tmp_path / "model.npz")
    monkeypatch.setattr(archive, "write", lambda file, _: file.write(b"half") / 0)
    with pytest.raises(ZeroDivisionError):
        bl.save(FIRST, path)
    assert list(tmp_path.iterdir()) == [path]
    assert same_system(bl.load(path), FIRST)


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


def test_matrix_market(tmp_path):
    text = "\ufeff%%MatrixMarket matrix array real general\r\n% note\r\n\r\n1 1\r\n1.5D+03\r\n"
    for name in ("m.A", "m_B.mtx"):
        (tmp_path / name).write_bytes(text.encode())
    (tmp_path / "m.C.gz").write_bytes(gzip.compress(text.encode()))
    assert bl.load(tmp_path).transfer(0).item() == pytest.approx(-1500)
    (tmp_path / "m.A").write_text(text.replace("1 1", "1000000 1000000"))
    with pytest.raises(bl.TooLargeError, match="m.A"):
        bl.load(tmp_path)
    symmetric = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 1 2"
    assert dense(market.parse(symmetric)).tolist() == [[0, 1 - 2j], [1 + 2j, 0]]


@pytest.mark.parametrize("name", ["x.npz", "x.mat", "x/A.mtx"])
@given(place=st.floats(0, 1), junk=st.binary(max_size=4), cut=st.booleans())
def test_a_damaged_file_gives_a_system_or_our_error(tmp_path_factory, name, place, junk, cut):
    folder, A = tmp_path_factory.mktemp("fuzz"), sp.csc_array(np.eye(8))
    np.savez(folder / "x.npz", **LINEAR)
    scipy.io.savemat(folder / "x.mat", {"sys": LINEAR | {"A": A}})
    (folder / "x").mkdir()
    for key, M in (LINEAR | {"A": A}).items():
        scipy.io.mmwrite(folder / f"x/{key}.mtx", M)
    data = (folder / name).read_bytes()
    at = int(place**3 * len(data))
    (folder / name).write_bytes(data[:at] + (b"" if cut else junk + data[at + len(junk) :]))
    try:
        with warnings.catch_warnings(action="ignore", category=bl.BilinlabWarning):
            assert bl.load(folder / name.split("/")[0]).order == 8
    except bl.BilinlabError as error:
        assert str(folder) in str(error)


@pytest.mark.parametrize("name", ["building", "cdplayer", "pde"])
def test_magnitudes_equal_slicot(name):
    reference = scipy.io.loadmat(path := benchmark(f"slicot/{name}.mat"))
    G = bl.frequency_response(bl.load(path), reference["w"])
    np.testing.assert_allclose(abs(G).mT.reshape(len(G), -1), reference["mag"], rtol=1e-6)


def test_public_models():
    building = bl.load(benchmark("matrix_market/building"))
    assert same_system(building, bl.load(benchmark("slicot/building.mat")), tol=1e-10)
    rail, t = bl.load(benchmark("steel_rail_1357.mat")), np.linspace(0, 4500, 10)
    rom = bl.interpolate(rail, bl.log_chains(6, (-5, 0))).rom
    assert gap(bl.simulate(rom, 1, t).y, bl.simulate(rail, 1, t).y) < 0.05
    with pytest.warns(bl.BilinlabWarning, match="C = Bᵀ"):
        circuit = bl.load(benchmark("slicot/mna1.mat"))
    assert bl.interpolate(circuit, [(1e9j,)]).verify().worst < 1e-8
    with pytest.raises(bl.StructureError, match="differential-algebraic"):
        bl.simulate(circuit, 1, t)


def test_other_libraries_agree():
    linear = bl.first_order(**LINEAR, D=np.ones((3, 2)))
    others = [bl.BilinearSystem(x.K, None, x.B, x.C) for x in (mass_spring(9), heated_rod(9))]
    for system in (linear, *others):
        model = bl.to_pymor(system)
        assert gap(model.transfer_function.eval_tf(2j), system.transfer(2j)) < 1e-12
        assert same_system(bl.from_pymor(model), system)
    assert same_system(bl.from_pymor(bl.to_pymor(FIRST)), FIRST)
    assert gap(bl.to_control(linear)(2j), linear.transfer(2j)) < 1e-12
    assert same_system(bl.from_control(bl.to_control(linear)), linear)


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
