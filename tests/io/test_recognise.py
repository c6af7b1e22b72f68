import re
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from oracle import benchmark, same_system, stable_system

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
    with pytest.warns(bl.BilinlabWarning, match="taken as the damping|no C found"):
        assert bl.load(path).transfer(1).item() == pytest.approx(3 / 2.1)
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


K = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)
PORTS = {"B": np.ones((3, 1)), "C": np.array([[1.0, 2, 3]])}
CHAIN = {"M": np.eye(3), "K": K} | PORTS
DECAY = {"A": -K} | PORTS


@pytest.fixture
def saved(tmp_path):
    def save(variables):
        scipy.io.savemat(tmp_path / "model.mat", variables)
        return tmp_path / "model.mat"

    return save


def chain(D=None, Cp=PORTS["C"]):
    return bl.second_order(M=np.eye(3), D=D, K=K, B=PORTS["B"], Cp=Cp)


def test_rayleigh_damping(saved):
    path = saved(CHAIN | {"alpha": 0.1, "beta": 0.02})
    with pytest.warns(bl.BilinlabWarning, match=r"alpha M \+ beta K; names={'D': None}"):
        assert same_system(bl.load(path), chain(0.1 * np.eye(3) + 0.02 * K))
    with pytest.warns(bl.BilinlabWarning, match="alpha, beta not used"):
        assert same_system(bl.load(path, names={"D": None}), chain())
    assert same_system(bl.load(saved(CHAIN), names={"beta": 0.5}), chain(0.5 * K))
    assert same_system(bl.load(saved(CHAIN | {"D": K, "alpha": 1, "beta": 1})), chain(K))


def test_a_square_c_beside_m_and_k_is_the_damping_unless_it_is_named(saved):
    path = saved({"M": np.eye(3), "K": K, "C": 0.1 * K})
    assert same_system(bl.load(path, names=PORTS), chain(0.1 * K))
    assert same_system(bl.load(path, names={"B": [1, 1, 1], "Cp": "C"}), chain(Cp=0.1 * K))
    assert same_system(bl.load(saved(CHAIN | {"C": K, "D": K})), chain(K, Cp=K))
    assert same_system(bl.load(saved(CHAIN | {"C": K, "Cp": PORTS["C"]})), chain(K))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (DECAY | {"H": sp.csc_array(np.ones((3, 9)))}, "H looks like a quadratic term"),
        (DECAY | {"U": np.ones((3, 2)), "V": np.ones((3, 2))}, "U, V not used"),
        (DECAY | {"InputDelay": 0.5}, "InputDelay not used"),
        (DECAY | {"E_": np.ones(7), "N_": 2}, "E_ not used"),
        (DECAY | {"hA": 25}, "hA not used"),
        (DECAY | {"A_d": K, "B_d": np.ones(3)}, "A_d, B_d not used"),
        (CHAIN | {"damping": [0.01, 0.02]}, "damping not used"),
        (CHAIN | {"alphaR": 1, "R": K}, "alphaR, R not used"),
        (CHAIN | {"E": K, "D": 2}, "E is taken as the damping and D as the feedthrough"),
        (DECAY | {"dt": 0.01}, "dt not used"),
        (DECAY | {"extra": {"E": K}}, "extra.E in a struct not used"),
        (CHAIN | {"beta": 0.1}, "beta not used"),
        (CHAIN | {"damping": 0.02}, "damping not used"),
        (DECAY | {"mass": np.eye(3), "stiffness": K}, "mass, stiffness not used"),
        (
            {"A": np.eye(3), "B": 0.1 * K, "C": K},
            "all square.*names={'M': 'A', 'D': 'B', 'K': 'C'}",
        ),
    ],
)
def test_what_may_be_a_part_is_named(saved, variables, message):
    with pytest.warns(bl.BilinlabWarning, match=message):
        bl.load(saved(variables))


@pytest.mark.parametrize("time", [{"Ts": 0.1}, {"Ts": -1}, {"sample_time": 1}, {"dt": 0.1}])
def test_discrete_time_is_refused(saved, time):
    variables = {"A": np.eye(3) - 0.1 * K} | PORTS
    for contents in (variables | time, {"sys": variables | time}, {"sys": variables} | time):
        with pytest.raises(bl.FileError, match="discrete time"):
            bl.load(saved(contents))
    assert bl.load(saved(variables | dict.fromkeys(time, 0))).order == 3
    with pytest.raises(bl.FileError, match="discrete time"):
        bl.load(saved({f"{name}_d": M for name, M in variables.items()}))


@pytest.mark.parametrize("tag", ["_300", "_full", "Matrix"])
def test_a_tag_leaves_no_part_behind(saved, tag):
    variables = DECAY | {"D": 2}
    system = bl.load(saved({name + tag: value for name, value in variables.items()}))
    assert same_system(system, bl.first_order(**variables))


def test_the_structs_of_other_toolboxes(saved):
    N = np.empty(2, object)
    N[:] = NAMED["N"]
    ports = {"B": NAMED["B"], "C": NAMED["C"]}
    eqn = {"A_": NAMED["A"], "E_": NAMED["E"], "N_": N, "haveE": 1, "type": "N"} | ports
    assert same_system(bl.load(saved({"eqn": eqn})), FIRST)
    problem = {"A": NAMED["A"], "id": 1440, "aux": {"E": NAMED["E"]} | ports}
    assert same_system(bl.load(saved({"Problem": problem})), bl.first_order(**LINEAR))


def test_the_spellings_of_delays(saved):
    terms = [-K, 0.1 * np.eye(3), 0.2 * K]
    cells = np.empty(3, object)
    cells[:] = terms
    numbered = {f"A_{i}": term for i, term in enumerate(terms)}
    expected = bl.time_delay(A=terms[0], Ad=terms[1:], tau=[1, 2.5], **PORTS)
    for variables in [
        numbered | {"hA": [0, 1, 2.5]},
        numbered | {"tau": [1, 2.5]},
        {"A": cells[::-1], "hA": [2.5, 1, 0]},
        {"A": terms[0], "A_d1": terms[1], "A_d2": terms[2], "tau": [1, 2.5]},
    ]:
        assert same_system(bl.load(saved(variables | PORTS)), expected)


def test_names_into_two_structs_follow_the_main_matrix(saved):
    path = saved({"one": DECAY, "two": DECAY | {"C": np.ones(3)}})
    system = bl.load(path, names={"B": "two.B", "A": "one.A"})
    assert same_system(system, bl.first_order(**DECAY))


def test_given_matrices_stay_as_they_are(saved):
    B, N = np.ones(3), sp.csr_array(np.tril(K))
    system = bl.load(saved({"A": -K}), names={"B": B, "C": [[1, 2, 3]], "N": [N]}, mirror=True)
    assert same_system(system, bl.first_order(A=-K, N=K, **PORTS))
    assert B.flags.writeable
    assert (N.toarray() == np.tril(K)).all()


def answers_in(error):
    offered = re.search(r"it loads with (.*)\.$", str(error))[1]
    return [eval(f"dict({answer})") for answer in offered.split("; or with ")]


def check_the_answers(path):
    with pytest.raises(bl.FileError) as caught:
        bl.load(path)
    with warnings.catch_warnings(action="ignore", category=bl.BilinlabWarning):
        return [bl.load(path, **answer) for answer in answers_in(caught.value)]


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        (DECAY | {"M": np.eye(3)}, 3),
        (DECAY | CHAIN, 2),
        (DECAY | {"M": np.eye(2), "K": np.eye(2), "D": np.eye(2)}, 1),
        (DECAY | {"Ts": 0.1}, 1),
        (DECAY | {"b": np.ones(3)}, 2),
        (DECAY | {"D": 1, "feedthrough": 2}, 2),
        (DECAY | {"Ad": K, "h": 0.5}, 2),
        (CHAIN | {"E": 2.1e11}, 1),
        ({"A1": -K, "B1": np.ones(3), "Ts1": 0.1}, 1),
        ({"Kg": K, "Mg": np.eye(3), "Cg": 0.1 * K, "F": np.ones((3, 1))}, 1),
        (DECAY | {"N1": K, "N3": K}, 2),
        (CHAIN | {"D": K, "E": K}, 2),
        ({"one": DECAY, "two": CHAIN}, 2),
        ({"Amat": -K, "Bmat": np.ones((3, 1))}, 1),
        ({"first": np.eye(3), "second": K}, 4),
        ({"M": np.eye(3), "K": K, "F": np.ones((3, 1))}, 2),
        ({"A25": -K, "B25": np.ones(3), "A50": -np.eye(4), "B50": np.ones(4)}, 2),
        ({"Problem": {"A": K, "aux": {"M": np.eye(3), "E": 0.1 * K} | PORTS}}, 2),
    ],
)
def test_every_offered_answer_works(saved, variables, count):
    assert len(check_the_answers(saved(variables))) == count


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("g600.mat", 1201),
        ("shaft.mat", 400),
        ("abaqus", 10),
        ("ansys_triangle", 200),
        ("ansys_harwell_boeing", 200),
        ("delay_text", 4),
    ],
)
def test_every_offered_answer_works_on_the_public_files(name, order):
    assert {system.order for system in check_the_answers(benchmark(name))} == {order}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forced": 0}, "forced holds 0; pass numbers from 1 to 3"),
        ({"observed": [1, 4]}, "observed holds 4"),
        ({"forced": [1.5]}, "forced holds 1.5"),
        ({"forced": [(1, 2)]}, "pass numbers from 1"),
        ({"forced": 1, "names": {"B": "B"}}, "both give B"),
        ({"observed": 1, "names": {"C": "C"}}, "both give C"),
        ({"names": {"Np": K}}, "names gives Np, for which this system has no place"),
        ({"names": {"tau": 1}}, "names gives tau"),
        ({"names": {"A": ["A", "A"], "hA": [0, 1, 2]}}, "2 matrices for A, but 3 delays"),
        ({"mirror": "yes"}, "mirror is 'yes'"),
        ({"names": {"X": "A"}}, "a key of names"),
        ({"names": {"X": None}}, "neither a role nor a variable"),
        ({"names": {"B": "X"}}, "names refers to 'X'"),
        ({"names": {"B": [[1], [2, 3]]}}, "ragged"),
        ({"names": {"B": np.ones(7)}}, "B has shape"),
        ({"names": {"B": ["B", "C"]}}, "2 matrices for B"),
    ],
)
def test_bad_arguments(saved, arguments, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.load(saved(DECAY), **arguments)


@pytest.mark.parametrize("name", ["octave_v6.mat", "octave_v7.mat"])
def test_char_matrices_of_octave(name):
    """Octave 7.3 wrote these, with small char matrices in a struct and beside the system."""
    expected = bl.first_order(A=[[-2, 1, 0], [0, -3, 1], [1, 0, -4]], B=[1, 0, 2], C=[0, 1, 1])
    assert same_system(bl.load(Path(__file__).with_name(name)), expected)


def test_a_workspace_with_objects():
    path = benchmark("workspace_with_objects.mat")
    stored = scipy.io.loadmat(path, variable_names=list("MDKBC"))
    expected = bl.second_order(Cp=stored["C"], **{name: stored[name] for name in "MDKB"})
    assert same_system(bl.load(path), expected)
