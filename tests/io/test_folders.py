"""Folders with one file for each matrix."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import writers
from hypothesis import example, given
from hypothesis import strategies as st
from oracle import benchmark, dense, same_system, stable_system
from writers import WRITERS, folder_of

import bilinlab as bl
from bilinlab.io.files import examine
from bilinlab.io.recognition import Choices

NAMED = stable_system()
FIRST = bl.first_order(**NAMED)
FILES = {key: NAMED[key] for key in "EABC"} | {"N1": NAMED["N"][0], "N2": NAMED["N"][1]}
K = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
M = (4 * np.eye(4) + np.eye(4, k=1) + np.eye(4, k=-1)) / 6
FIRST_UNKNOWN = np.eye(4)[0]
BEAM = bl.second_order(M=M, K=K, B=FIRST_UNKNOWN, Cp=FIRST_UNKNOWN)


@given(
    st.lists(st.sampled_from(list(WRITERS)), min_size=6, max_size=6), st.sampled_from(["", "m_"])
)
def test_any_mixture_of_formats(tmp_path_factory, suffixes, prefix):
    folder = tmp_path_factory.mktemp("mixture")
    for (name, matrix), suffix in zip(FILES.items(), suffixes, strict=True):
        folder_of(folder, suffix, **{prefix + name: matrix})
    (folder / "README.txt").write_text("Version\n1 2 3\n")
    (folder / "plot_A.m").write_text("spy(A)\n")
    assert same_system(bl.load(folder), FIRST, tol=1e-13)


@pytest.mark.parametrize("suffix", WRITERS)
def test_e_is_never_skipped(tmp_path, suffix):
    folder_of(tmp_path, ".mtx", A=-np.eye(4), B=FIRST_UNKNOWN[:, None], C=FIRST_UNKNOWN)
    folder_of(tmp_path, suffix, E=4 * np.eye(4))
    assert bl.load(tmp_path).transfer(1).item() == pytest.approx(0.2)


@pytest.mark.parametrize("suffix", WRITERS)
@given(place=st.floats(0, 1), junk=st.binary(max_size=4), cut=st.booleans())
@example(place=0.99609375, junk=b"G", cut=False)  # in .npy, a penalty that fixes the last unknown
def test_a_damaged_file_gives_a_system_or_our_error(tmp_path_factory, suffix, place, junk, cut):
    folder = folder_of(tmp_path_factory.mktemp("fuzz"), suffix, E=M)
    folder_of(folder, ".npy", A=-K, B=FIRST_UNKNOWN, C=FIRST_UNKNOWN)
    data = (folder / f"E{suffix}").read_bytes()
    at = int(place * len(data))
    damaged = data[:at] + (b"" if cut else junk + data[at + len(junk) :])
    (folder / f"E{suffix}").write_bytes(damaged)
    try:
        with warnings.catch_warnings(action="ignore", category=bl.BilinlabWarning):
            E = dense(bl.load(folder).matrices()["E"])
        assert (np.eye(len(E)) != E).any()
    except bl.BilinlabError as error:
        assert str(folder) in str(error)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("extra.csv", b"1.5,2\n", "extra.csv not used"),
        ("old_E.csv", b"1.5\n", "old_E.csv not used"),
        ("more.xlsx", b"PK\5\6" + bytes(18), "more.xlsx: it is a zip file without arrays"),
        ("R.csv", b"1.5\n", "R.csv not used"),
        ("d.txt", b"0.5\n", "d.txt not used"),
        ("c.txt", b"a note\n", "c.txt: it is in none"),
        ("E.m", b"E = [1 0; 0 1];\n", "a file is not used. E.m"),
        ("A.csv", b"1.5,2\n3,4\n", "A.csv not used"),
        ("old_A.csv", b"1.5,2\n3,4\n", "not that of old_A.csv"),
    ],
)
def test_a_file_without_a_role_is_named(tmp_path, name, content, message):
    folder_of(tmp_path, ".mtx", **FILES)
    (tmp_path / name).write_bytes(content)
    with pytest.warns(bl.BilinlabWarning, match=message):
        assert same_system(bl.load(tmp_path), FIRST)
    if not name.endswith("A.csv"):  # which is another model, once one is picked
        with pytest.warns(bl.BilinlabWarning, match=message):
            bl.load(tmp_path / "A.mtx")


@pytest.mark.parametrize("name", ["E.xlsx", "E.txt", "damping.h5"])
def test_a_part_that_cannot_be_read_stops_the_load(tmp_path, name):
    folder_of(tmp_path, M=M, K=K)
    (tmp_path / name).write_bytes(b"\x89HDF\0\1")
    with pytest.raises(bl.FileError, match=f"{name}: it is in none of the formats"):
        bl.load(tmp_path, forced=1, observed=1)


@pytest.mark.parametrize(
    "pattern",
    [
        "{}",
        "{}Matrix",
        "{}_matrix",
        "{} Matrix",
        "{}25",
        "{}_300",
        "{}_beam",
        "beam.{}",
        "beam-2_{}_300",
        "{}_",
    ],
)
def test_names_as_people_write_them(tmp_path, pattern):
    folder_of(tmp_path, **{pattern.format("M"): M, pattern.format("K"): K}, B=FIRST_UNKNOWN)
    assert same_system(bl.load(tmp_path, observed=1), BEAM)
    assert same_system(bl.load(tmp_path / f"{pattern.format('K')}.csv", observed=1), BEAM)


def test_a_file_picks_its_tag_and_a_mat_file_may_hold_the_main_matrices(tmp_path):
    folder_of(tmp_path, K_300=K, M_300=M, K_400=2 * K, M_400=M, B=FIRST_UNKNOWN)
    assert same_system(bl.load(tmp_path / "M_300.csv", observed=1), BEAM)
    for path in tmp_path.glob("*00.csv"):
        path.unlink()
    scipy.io.savemat(tmp_path / "export.mat", {"M": M, "K": K})
    bl.save(FIRST, tmp_path / "saved.npz")
    with pytest.warns(bl.BilinlabWarning, match="saved.npz: it is a model of its own"):
        assert same_system(bl.load(tmp_path, observed=1), BEAM)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("C", "0,1,2,3\n1.0,0,0,0\n", "first row or column of C.csv counts up"),
        ("B", "dof,force\n1,1.0\n2,0\n3,0\n4,0\n", "first row or column of B.csv counts up"),
        ("C", "about 1.5 0 0 0\n1 0 0 0\n", "'about 1.5 0 0 0' is read as a title"),
        ("C", "n/a,n/a,1.5,0\n1,0,0,0\n", "is read as a title"),
        ("C", "NA,NA,NA,NA\n1,0,0,0\n", "is read as a title"),
        ("C", "******** ******** 0.0 1.0\n1 0 0 0\n", "is read as a title"),
        ("B", "4 1 1\n1 1 0.5\n", "first line of B.csv is read as an entry"),
        ("B", "4 3 3\n1 1 0.5\n2 2 0.5\n4 3 0.5\n", "B.csv may be a dense matrix or a list"),
        ("B", "4 3 3\n1 1 0.5\n2 2 0\n4 3 0.5\n", "B.csv may be a dense matrix or a list"),
        ("B", "4 1 3\n0 0 0.5\n1 0 1.5\n3 0 3.5\n", "B.csv may be a dense matrix or a list"),
        ("B", "4 1 3\n1 1 0.5\n2 1 0.5\n", "count, which should be 2"),
        ("Np", "4 8 2\n1 1 0.5\n2 6 0.25\n", "first line of Np.csv is read as an entry"),
        ("C", '"2,000",0,0,0\n', "not as a mark of thousands"),
        ("C", "2.000;0;0;0\n", "not as a mark of thousands"),
        ("M", "4 4 10\n" + writers.triplets(M), "first line of a list is read as its sizes"),
        ("parts/N1", "1.5\n", "parts: it is a folder"),
    ],
)
def test_a_reading_that_may_be_wrong_is_named(tmp_path, name, text, message):
    folder_of(tmp_path, M=M, K=K, B=np.eye(4, 2), C=FIRST_UNKNOWN)
    (tmp_path / "parts").mkdir()
    (tmp_path / f"{name}.csv").write_text(text)
    with pytest.warns(bl.BilinlabWarning, match=message):
        assert dense(bl.load(tmp_path).matrices()["M"]) == pytest.approx(M)


@pytest.mark.parametrize(
    ("B", "message"),
    [
        ("1 1 0.5\n2 1 0.5\n2 1 0.25\n4 1 0.5\n", "B.txt may be a dense matrix or a list"),
        ("3 1 1\n1 1 -1\n", "first line of B.txt is read as its sizes, though"),
    ],
)
def test_a_doubtful_list_among_lists_is_named(tmp_path, B, message):
    folder_of(tmp_path, C=FIRST_UNKNOWN)
    (tmp_path / "A.txt").write_text("4 4 4\n1 1 -1\n2 2 -2\n3 3 -3\n4 4 -4\n")
    (tmp_path / "B.txt").write_text(B)
    with pytest.warns(bl.BilinlabWarning) as caught:
        bl.load(tmp_path)
    assert any(message in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "B",
    [[[1, 1, 3], [0, 0, 1], [1, 0, 1], [1, 0, 0]], [[2, 2, 3], [1, 1, 1], [1, 1, 1], [1, 1, 3]]],
)
def test_a_dense_table_that_seems_to_start_with_sizes_stays_dense(tmp_path, B):
    folder_of(tmp_path, B=np.array(B), C=FIRST_UNKNOWN)
    (tmp_path / "A.txt").write_text("1 1 -1\n2 2 -2\n3 3 -3\n4 4 -4\n")
    with pytest.warns(bl.BilinlabWarning, match="is read as a dense matrix"):
        assert dense(bl.load(tmp_path).matrices()["B"]).tolist() == B


@pytest.mark.parametrize(
    ("B", "expected"),
    [
        ("4 1 3\n2 1 0.5\n2 1 0.25\n4 1 2\n", [[0], [0.75], [0], [2]]),
        ("4 5 3\n1 1 1\n2 2 1\n4 5 1\n", np.eye(5)[[0, 1, 2, 4]] * [[1], [1], [0], [1]]),
    ],
)
def test_a_line_of_sizes_marks_a_list_among_lists(tmp_path, B, expected):
    folder_of(tmp_path, C=FIRST_UNKNOWN)
    (tmp_path / "A.txt").write_text("4 4 4\n1 1 -1\n2 2 -2\n3 3 -3\n4 4 -4\n")
    (tmp_path / "B.txt").write_text(B)
    with pytest.warns(bl.BilinlabWarning, match="is read as (a list of entries|its sizes and)"):
        assert dense(bl.load(tmp_path).matrices()["B"]) == pytest.approx(np.array(expected))


def test_lists_with_a_zero_and_a_listed_c(tmp_path):
    folder_of(tmp_path, "", M=M, K=K, C=np.diag([0, 0, 0.5, 0]))
    (tmp_path / "B").write_text("1 1 1\n2 1 0\n3 1 0\n4 1 0\n")
    with pytest.warns(bl.BilinlabWarning, match="read as a list of entries"):
        matrices = bl.load(tmp_path, observed=1).matrices()
    assert matrices["B"].ravel().tolist() == [1, 0, 0, 0]
    assert dense(matrices["D"])[2, 2] == 0.5
    (tmp_path / "C").write_text("1 1 1\n")
    assert same_system(bl.load(tmp_path, forced=1), BEAM)


def test_each_model_of_a_folder_can_be_picked(tmp_path):
    for prefix, factor in [("", 1), ("soft_", 2), ("soft_er_", 3)]:
        folder_of(tmp_path, ".mtx", **{prefix + "A": -np.eye(2) / factor})
        folder_of(tmp_path, **{prefix + "B": [1, 0.5], prefix + "C": [1, 0]})
    with pytest.raises(bl.FileError, match="several systems.*names={'A': 'A.mtx'}"):
        bl.load(tmp_path)
    gains = [bl.load(tmp_path / name).transfer(0).item() for name in ("B.csv", "soft", "soft_er")]
    assert gains == pytest.approx([1, 2, 3])
    assert bl.load(tmp_path, names={"A": "A.mtx"}).transfer(0).item() == pytest.approx(1)


def test_a_mat_file_in_a_folder_may_hold_several_parts(tmp_path):
    folder_of(tmp_path, E=NAMED["E"], A=NAMED["A"])
    scipy.io.savemat(tmp_path / "ports.mat", {"B": NAMED["B"], "C": NAMED["C"]})
    scipy.io.savemat(tmp_path / "N.mat", {"N1": FILES["N1"], "N2": FILES["N2"]})
    assert same_system(bl.load(tmp_path), FIRST)


def test_triplets_get_their_size_from_the_system(tmp_path):
    texts = {
        "A": writers.triplets(-K),
        "N2": "value col row\n0.5 2 1\n0.25 2 1\n",  # duplicates add up
        "N1": "row,column,value\n1,1,1\n2,2,1\n3,3,1\n4,4,1\n",
        "B": "1 1 1\n2 2 3\n",
        "C": "1 4 1\n1 3 -1\n",  # whose first line is no size line
        "D": "1 2 7\n",
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.txt").write_text(text)
    N = [np.eye(4), 0.75 * np.outer(*np.eye(4)[:2])]
    expected = bl.first_order(A=-K, N=N, B=np.eye(4, 2) * [1, 3], C=[0, 0, -1, 1], D=[[0, 7]])
    with pytest.warns(bl.BilinlabWarning, match="first line of C.txt is read as an entry"):
        assert same_system(bl.load(tmp_path), expected)


def test_triplets_from_zero_and_tables_that_may_be_triplets_are_named(tmp_path):
    (tmp_path / "M.txt").write_text(writers.triplets(M, first=0))
    (tmp_path / "K.txt").write_text(writers.triplets(K, first=0))
    with pytest.warns(bl.BilinlabWarning, match="counted from 0"):
        assert same_system(bl.load(tmp_path, forced=1, observed=1), BEAM)
    (tmp_path / "M.txt").write_text("1 1 5\n2 2 6\n3 3 7\n")
    (tmp_path / "K.txt").write_text("2 -1 0\n-1 2 -1\n0 -1 2\n")
    with pytest.warns(bl.BilinlabWarning, match="M.txt may be a dense matrix or a list"):
        bl.load(tmp_path, forced=1, observed=1)
    (tmp_path / "K.txt").write_text(writers.triplets(K[:3, :3]))
    with pytest.warns(bl.BilinlabWarning, match="read as a list of entries"):
        system = bl.load(tmp_path, forced=1, observed=1)
    assert (dense(system.matrices()["M"]) == np.diag([5, 6, 7])).all()


@pytest.mark.parametrize("symmetric", [True, False])
def test_abaqus(tmp_path, symmetric):
    labels = [(-1, 1), (3, 1), (3, 2), (10, 6)]
    stiffness = K + np.diag([0, 1e36, 0, 0]) + (0 if symmetric else np.eye(4, k=3))
    (tmp_path / "job_STIF2.mtx").write_text(writers.abaqus(stiffness, labels, symmetric))
    (tmp_path / "job_MASS2.mtx").write_text(writers.abaqus(np.diag([1, 2, 3, 0]), labels))
    expected = np.linalg.inv(stiffness - np.diag([1, 2, 3, 0]) / 4)[0, 3]
    with pytest.warns(bl.BilinlabWarning, match="1 of its 4 dofs are fixed"):
        systems = [
            bl.load(tmp_path, forced=[(10, 6)], observed=[(-1, 1)]),
            bl.load(tmp_path, names={"B": np.eye(4)[3], "C": np.eye(3)[0]}),
        ]
    assert [system.transfer(0.5j).item() for system in systems] == pytest.approx([expected] * 2)
    with pytest.raises(bl.FileError, match=r"forced holds \(3, 1\), which is fixed"):
        bl.load(tmp_path, forced=[(3, 1)])


def test_one_triangle_is_named_and_can_be_mirrored(tmp_path):
    folder_of(tmp_path, ".mtx", M=np.tril(M), K=np.triu(K))
    with pytest.warns(bl.BilinlabWarning, match="one triangle of M.mtx, K.mtx .* mirror=True"):
        half = bl.load(tmp_path, forced=1, observed=1)
    assert same_system(bl.load(tmp_path, forced=1, observed=1, mirror=False), half)
    assert same_system(bl.load(tmp_path, forced=1, observed=1, mirror=True), BEAM)


def test_a_right_hand_side_is_offered_as_b(tmp_path):
    (tmp_path / "K.rsa").write_text(writers.harwell_boeing(K, "RSA", loads=FIRST_UNKNOWN))
    (tmp_path / "M.rsa").write_text(writers.harwell_boeing(M, "RSA"))
    with pytest.raises(bl.FileError, match="names={'B': 'K.rsa:rhs'}"):
        bl.load(tmp_path)
    assert same_system(bl.load(tmp_path, names={"B": "K.rsa:rhs"}, observed=1), BEAM)


def test_the_two_exports_of_ansys_agree():
    ports = {"forced": 101, "observed": [51, 101]}
    whole = bl.load(benchmark("ansys_harwell_boeing"), **ports)
    halves = bl.load(benchmark("ansys_triangle"), mirror=True, **ports)
    lower = scipy.io.mmread(benchmark("ansys_triangle/K.txt")).toarray()
    assert (dense(halves.matrices()["K"]) == lower + np.tril(lower, -1).T).all()
    np.testing.assert_allclose(whole.transfer(0.3j), halves.transfer(0.3j), rtol=1e-4)


def test_the_public_abaqus_and_delay_files():
    with pytest.warns(bl.BilinlabWarning, match="6 of its 16 dofs are fixed"):
        element = bl.load(benchmark("abaqus"), forced=[(3, 1)], observed=[(3, 1)])
    assert dense(element.matrices()["K"])[0, :2].tolist() == [
        1.033771941565649e14,
        4.766091418901348e13,
    ]
    folder = benchmark("delay_text")
    A_0, A_1 = (np.loadtxt(folder / name, delimiter=",") for name in ("A_0", "A_1"))
    expected = np.linalg.inv(1j * np.eye(4) - A_0 - np.exp(-1j) * A_1)[0, 1]
    assert bl.load(folder, forced=2, observed=1).transfer(1j).item() == pytest.approx(expected)


def test_a_last_letter_after_a_shared_stem_is_the_role(tmp_path):
    for stem, factor in (("rail_3_c60", 1), ("rail_4_c60", 2)):
        files = {stem + name: matrix for name, matrix in FILES.items()}
        folder_of(tmp_path, ".mtx", **files | {stem + "B": factor * FILES["B"]})
        if factor == 1:
            assert same_system(bl.load(tmp_path), FIRST)
    for path in ("rail_3_c60", "rail_3_c60E.mtx"):
        assert same_system(bl.load(tmp_path / path), FIRST)
    assert same_system(bl.load(tmp_path, names={"A": "rail_3_c60A"}), FIRST)


@pytest.mark.parametrize("model", ["", "beam_"])
def test_plain_names_come_before_a_shared_stem(tmp_path, model):
    folder_of(
        tmp_path, ".mtx", **{model + "M": M, model + "K": K, model + "dM": M, model + "dK": K}
    )
    with pytest.warns(bl.BilinlabWarning, match="dM.mtx not used"):
        assert same_system(bl.load(tmp_path, forced=1, observed=1), BEAM)


@pytest.mark.parametrize("in_a_folder", [True, False])
@pytest.mark.parametrize("names", ["one two three four", "sysE sysA sysB sysC", "cap A inp outp"])
def test_no_answer_leaves_out_a_likely_matrix(tmp_path, names, in_a_folder):
    matrices = dict(zip(names.split(), (FILES[role] for role in "EABC"), strict=True))
    scipy.io.savemat(path := tmp_path / "model.mat", matrices)
    if in_a_folder:
        path.unlink()
        path = folder_of(tmp_path, ".mtx", **matrices)
    variables, reading = examine(path, Choices())
    assert reading.answers or reading.system
    for answer in reading.answers:
        assert {*answer.names.values(), "A", "A.mtx"} >= {v.key for v in variables}


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="only Linux counts the bytes")
@pytest.mark.parametrize("name", ["A.csv", "A.mtx", "A.mat", "A.npz", "A.rua"])
def test_no_file_is_read_twice(tmp_path, name):
    def bytes_read():
        return int(Path("/proc/self/io").read_text().split()[1])

    path = tmp_path / name
    WRITERS[path.suffix](path, np.random.default_rng(0).random((200, 200)))
    bl.load(path, forced=1, observed=1)  # which also imports what it needs
    before = bytes_read()
    bl.load(path, forced=1, observed=1)
    assert bytes_read() - before < 1.5 * path.stat().st_size
