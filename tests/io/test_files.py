import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import Literal, benchmark, gap, same_system, stable_system

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring, viscoelastic_beam
from bilinlab.io import archive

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
    np.savez(tmp_path / "new.npz", bilinlab=json.dumps({"version": 3}))
    with pytest.raises(bl.FileError, match="newer bilinlab"):
        bl.load(tmp_path / "new.npz")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    bl.save(FIRST, path := tmp_path / "model.npz")
    monkeypatch.setattr(archive, "write", lambda file, _: file.write(b"half") / 0)
    with pytest.raises(ZeroDivisionError):
        bl.save(FIRST, path)
    assert list(tmp_path.iterdir()) == [path]
    assert same_system(bl.load(path), FIRST)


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


def parametric_model():
    tau, k = bl.Parameter("tau", 0.1, 2), bl.Parameter("k", -1, 1 / 3)
    K = bl.s ** (1 + k) * np.eye(2) - bl.exp(-tau * bl.s) * np.array([[-2, 1], [0, -3]])
    return bl.BilinearSystem(K=K, N=k**2 * np.eye(2), B=[1, 0.5], C=tau * np.ones(2), x0=[1, 2])


@pytest.mark.parametrize("suffix", [".npz", ".mat", "fixture"])
def test_parameters_are_saved_exactly(tmp_path, suffix):
    system, path = parametric_model(), Path(__file__).with_name("version_2.npz")
    if suffix != "fixture":
        bl.save(system, path := tmp_path / f"model{suffix}")
    loaded = bl.load(path)
    assert loaded.parameters == system.parameters
    assert loaded.x0.tolist() == [1, 2]
    assert same_system(loaded.at(tau=1, k=0.2), system.at(tau=1, k=0.2), tol=1e-300)


def test_only_parameters_need_version_2(tmp_path):
    for system, version in [(parametric_model(), 2), (parametric_model().at(tau=1, k=0), 1)]:
        bl.save(system, tmp_path / "model.npz")
        assert json.loads(np.load(tmp_path / "model.npz")["bilinlab"].item())["version"] == version


@pytest.mark.parametrize(
    ("variables", "x0"),
    [
        ({"A": -np.eye(3), "x0": [[1], [2], [3]]}, [1, 2, 3]),
        ({"M": np.eye(3), "K": np.eye(3), "q0": [1, 2, 3]}, [[1, 2, 3], [0, 0, 0]]),
        ({"M": np.eye(3), "K": np.eye(3), "v0": [1, 2, 3]}, [[0, 0, 0], [1, 2, 3]]),
        ({"M": np.eye(3), "K": np.eye(3), "x0": np.arange(6)}, [[0, 1, 2], [3, 4, 5]]),
    ],
)
def test_an_initial_state_is_handed_over(tmp_path, variables, x0):
    scipy.io.savemat(path := tmp_path / "model.mat", variables | {"B": np.ones(3), "C": np.ones(3)})
    for _ in range(2):
        with pytest.warns(bl.BilinlabWarning, match="pass it on as x0=system.x0"):
            system = bl.load(path)
        assert system.x0.tolist() == x0
        bl.save(system, path)
