"""What finite-element programs write: loads, labels and fixed unknowns."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import writers
from oracle import benchmark, dense, same_system
from writers import folder_of

import bilinlab as bl
from bilinlab.cli import main

# Five springs in a row, of which the first unknown is held. A force f at the unknown j moves the
# unknown i by f (min(i, j) - 1), counted from 1.
K = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1) - np.diag([1, 0, 0, 0, 0, 1])
M = np.diag([1.0, 2, 3, 4, 5, 6])
HELD = K + np.diag([1e36, 0, 0, 0, 0, 0])
PAIRS = [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2)]
LOADS_TITLE = "** Assembled nodal loads\n*CLOAD, REAL\n"

fixed_are_left_out = pytest.mark.filterwarnings("ignore:.*1 of its 6 dofs are fixed")


def gains(system):
    return system.transfer(0).real.round(9).tolist()


def abaqus_folder(folder, layout):
    for name, matrix in (("STIF", HELD), ("MASS", M)):
        text = writers.abaqus(matrix, PAIRS) if layout == "nodes" else writers.triplets(matrix)
        (folder / f"Job-1_{name}2.mtx").write_text(text)
    return folder


@fixed_are_left_out
@pytest.mark.parametrize(
    ("layout", "name", "text"),
    [
        ("nodes", "Job-1_LOAD2.mtx", LOADS_TITLE + "3,2, 1.0\n2,1, 0.5\n"),
        ("nodes", "Job-1_LOAD2.mtx", "3,2, 1.0\n2,1, 0.5\n"),
        ("nodes", "force.txt", LOADS_TITLE + "3,2, 1.0\n2,1, 0.5\n1,1, 7\n"),
        ("rows", "Job-1_LOAD2.mtx", LOADS_TITLE + "6 1.0\n3 0.5\n"),
    ],
)
def test_the_loads_of_abaqus(tmp_path, layout, name, text):
    (abaqus_folder(tmp_path, layout) / name).write_text(text)
    end = [(3, 2)] if layout == "nodes" else 6
    assert gains(bl.load(tmp_path, names={"B": name}, observed=end)) == [[5 + 0.5 * 2]]
    if "LOAD" in name:
        assert gains(bl.load(tmp_path, observed=end)) == [[6]]
        assert gains(bl.load(tmp_path, names={"B": "Job-1_LOAD2"}, observed=end)) == [[6]]


@fixed_are_left_out
def test_a_list_that_may_be_loads_is_named_and_another_job_is_not_used(tmp_path):
    (abaqus_folder(tmp_path, "nodes") / "B.txt").write_text("3 1 1.0\n")
    with pytest.warns(bl.BilinlabWarning, match="B.txt may list node, dof and value"):
        assert gains(bl.load(tmp_path, observed=[(3, 2)])) == [[2]]
    (tmp_path / "B.txt").rename(tmp_path / "Job-2_LOAD2.mtx")
    with pytest.raises(bl.FileError, match="it has no B"):
        bl.load(tmp_path)


@pytest.mark.parametrize("way", ["penalty", "zeros", "zeros in a MAT file"])
def test_fixed_unknowns_are_left_out_and_the_others_count_as_in_the_file(tmp_path, way):
    free = np.diag([0, 1, 1, 1, 1, 1])
    zeroed = {"M": free @ M, "K": free @ K @ free}
    if way == "penalty":
        path = abaqus_folder(tmp_path, "rows")
    elif way == "zeros":
        path = folder_of(tmp_path, ".mtx", **zeroed)
    else:
        scipy.io.savemat(path := tmp_path / "export.mat", zeroed)
    own = {"N": [np.eye(6), np.eye(5)], "x0": np.arange(6), "beta": 0.1}
    own["N"][0][0, 0] = 0
    with pytest.warns(bl.BilinlabWarning, match="1 of its 6 dofs are fixed|initial state"):
        system = bl.load(path, own, forced=[6, 3], observed=4)
        given = bl.load(path, {"B": np.eye(6)[5], "C": np.eye(5)[2]})
    assert gains(system) == [[3, 2]]
    assert gains(given) == [[3]]
    assert system.x0[0].tolist() == [1, 2, 3, 4, 5]
    assert bl.stability(system).stable
    with pytest.raises(bl.FileError, match="forced holds 1, which is fixed"):
        bl.load(path, forced=1)


@pytest.mark.parametrize(
    ("names", "other"), [("MK", "D"), ("MK", "C"), ("MK", "N1"), ("EA", "N"), ("A", None)]
)
def test_an_unknown_stays_if_any_matrix_acts_on_it(tmp_path, names, other):
    matrices = dict.fromkeys(names, np.diag([0, 1, 1, 1])) | ({other: np.eye(4)} if other else {})
    assert bl.load(folder_of(tmp_path, ".mtx", **matrices), forced=2, observed=2).order == 4


@pytest.mark.filterwarnings("ignore:.*penalties of 1e36 stay")
def test_a_penalty_that_moves_or_measures_a_support_stays(tmp_path):
    support, end = 1e36 * np.eye(6)[0], np.eye(6)[5]
    abaqus_folder(tmp_path, "rows")
    with pytest.warns(bl.BilinlabWarning, match="1 penalties of 1e36 stay"):
        assert gains(bl.load(tmp_path, {"B": support, "C": end})) == [[1]]
    assert gains(bl.load(tmp_path, {"B": end, "C": support})) == [[1]]
    assert gains(bl.load(tmp_path, {"B": end, "Cp": np.outer(end, support)}))[5] == [1]
    folder_of(tmp_path, "", Bu=support[:, None], C=end)  # as lists
    assert gains(bl.load(tmp_path)) == [[1]]
    with pytest.warns(bl.BilinlabWarning, match="are fixed|Bu not used"):
        assert gains(bl.load(tmp_path, forced=6)) == [[5]]


@pytest.mark.filterwarnings("ignore:.*penalties of 1e36 stay")
def test_a_square_list_of_outputs_may_use_a_penalty(tmp_path):
    folder_of(tmp_path, "", A=-HELD, C=np.diag([1e36, 1, 1, 1, 1, 1]))
    assert gains(bl.load(tmp_path, forced=6))[0] == [1]


@fixed_are_left_out
def test_a_listed_damping_that_ends_before_a_fixed_unknown(tmp_path):
    free = np.diag([1, 1, 1, 1, 1, 0])
    folder_of(folder_of(tmp_path, ".mtx", M=free @ M, K=free @ K @ free), "", C=0.5 * free)
    damping = bl.load(tmp_path, forced=1, observed=1).matrices()["D"]
    assert (dense(damping) == 0.5 * np.eye(5)).all()


def test_a_list_of_three_outputs_beside_three_free_unknowns_is_no_damping(tmp_path):
    folder_of(tmp_path, M=M, K=K + np.diag([1e36, 1e36, 1e36, 0, 0, 0]))
    folder_of(tmp_path, "", C=np.eye(6)[3:])
    with pytest.warns(bl.BilinlabWarning, match="3 of its 6 dofs are fixed"):
        assert gains(bl.load(tmp_path, forced=6)) == [[1], [2], [3]]


@fixed_are_left_out
def test_all_states_as_outputs_do_not_keep_a_fixed_unknown(tmp_path):
    E = np.diag([0, 1, 1, 1, 1, 1])
    assert bl.load(folder_of(tmp_path, ".mtx", E=E, A=-E, C=np.eye(6)), forced=2).order == 5


@pytest.mark.parametrize(
    "text", ["*CLOAD, OP=NEW,\nIMAGINARY\n3,2,1.\n", 2 * (LOADS_TITLE + "3,2,1.\n")]
)
def test_loads_that_are_no_single_real_block_are_refused(tmp_path, text):
    (abaqus_folder(tmp_path, "nodes") / "Job-1_LOAD2.mtx").write_text(text)
    with pytest.raises(bl.FileError, match="several blocks of loads, or imaginary ones"):
        bl.load(tmp_path)


@pytest.mark.parametrize("name", ["saved.mat", "saved.npz"])
def test_a_saved_model_keeps_its_fixed_unknowns(tmp_path, name):
    b, E = np.eye(6)[5], np.diag([1, 1, 0, 1, 1, 1])
    for system in (bl.second_order(M=M, K=HELD, B=b, Cp=b), bl.first_order(E=E, A=-E, B=b, C=b)):
        bl.save(system, tmp_path / name)
        assert bl.load(tmp_path / name).order == 6
        if name.endswith(".mat"):
            assert bl.load(tmp_path).order == 6


def ansys_folder(folder):
    """The rows are those of the nodes 6, 2, 4, 3 and 5."""
    rows = [5, 1, 3, 2, 4]
    lines = [f"{k:14d}{row + 1:14d}    UY  \n" for k, row in enumerate(rows, start=1)]
    for name, matrix in (("KMatrix", K), ("MMatrix", M)):
        text = writers.harwell_boeing(matrix[np.ix_(rows, rows)], "RSA")
        (folder / f"{name}.matrix").write_text(text)
        (folder / f"{name}.mapping").write_text("    Matrix Eqn   Node    DOF\n" + "".join(lines))
    return folder


def test_the_mapping_of_ansys(tmp_path, capsys):
    ansys_folder(tmp_path)
    assert gains(bl.load(tmp_path, forced=[(6, 2)], observed=[(4, "UY"), (2, 2), 1])) == [
        [3],
        [1],
        [5],
    ]
    assert gains(bl.load(tmp_path / "KMatrix.matrix", forced=(6, 2), observed=(3, "uy"))) == [[2]]
    assert main(["info", str(tmp_path), "--forced", "6,UY", "--observed", "3,2"]) == 0
    assert "n = 5" in capsys.readouterr().out
    with pytest.raises(bl.FileError, match=r"loads with forced=\[\(6, 2\)\]\.$"):
        bl.load(tmp_path)
    with pytest.raises(bl.FileError, match=r"forced holds \(6, 1\); pass numbers .* or pairs"):
        bl.load(tmp_path, forced=[(6, "UX")])


@pytest.mark.parametrize("matrix", ["MMatrix", "B", "B.csv"])
def test_a_mapping_in_another_order_is_refused(tmp_path, matrix):
    folder_of(ansys_folder(tmp_path), B=np.eye(5, 1))
    text = (tmp_path / "KMatrix.mapping").read_text()
    (tmp_path / f"{matrix}.mapping").write_text(text.replace("6    UY", "7    UY"))
    with pytest.raises(bl.FileError, match="another order of the rows"):
        bl.load(tmp_path, observed=1)
    if matrix != "MMatrix":
        assert bl.load(tmp_path, forced=1, observed=1).order == 5


def test_two_bare_numbers_that_may_be_rows_or_a_pair_are_named(tmp_path):
    ansys_folder(tmp_path)
    with pytest.warns(bl.BilinlabWarning, match=r"forced=\(4, 2\) is read as a node and its dof"):
        assert gains(bl.load(tmp_path, forced=(4, 2), observed=1)) == [[3]]
    names = {"K": "KMatrix.matrix", "M": "MMatrix.matrix"}
    with pytest.warns(bl.BilinlabWarning, match="is read as two rows"):
        assert gains(bl.load(tmp_path, names, forced=(4, 2), observed=1)) == [[2, 1]]


@pytest.mark.parametrize("suffixes", [("sti", "mas"), ("con", "sph")])
@pytest.mark.parametrize("job", ["job", "beam_k", "mass"])
def test_calculix(tmp_path, suffixes, job):
    is_thermal = "con" in suffixes
    for suffix, matrix in zip(suffixes, (K, M), strict=True):
        (tmp_path / f"{job}.{suffix}").write_text(writers.triplets(np.triu(matrix[1:, 1:])))
    lines = [f"{node}.{0 if is_thermal else 3}\n" for node in range(2, 7)]
    (tmp_path / f"{job}.dof").write_text("".join(lines))
    dof, names = ("TEMP", {"E": f"{job}.sph"}) if is_thermal else (3, None)
    assert gains(bl.load(tmp_path, names, forced=[(6, dof)], observed=[(4, dof)])) == [[3]]


def test_the_public_export_of_calculix():
    folder = benchmark("calculix")
    with pytest.raises(bl.FileError, match=r"loads with forced=\[\(1, 1\)\]\.$"):
        bl.load(folder)
    matrices = bl.load(folder, forced=[(2, 3)], observed=6).matrices()
    i, j, values = np.loadtxt(folder / "calculix.sti").T
    upper = sp.coo_array((values, (i.astype(int) - 1, j.astype(int) - 1))).toarray()
    assert (dense(matrices["K"]) == upper + np.triu(upper, 1).T).all()
    assert (matrices["B"] == matrices["Cp"].T).all()


@pytest.mark.parametrize("capacity", ["C", "CMatrix", "capacity"])
def test_a_thermal_export_gets_a_remedy(tmp_path, capacity):
    folder_of(tmp_path, ".mtx", K=K[1:, 1:], **{capacity: M[1:, 1:]})
    with pytest.raises(bl.FileError, match=f"conductivity.*names={{'E': '{capacity}.mtx'}}"):
        bl.load(tmp_path)
    system = bl.load(tmp_path, {"E": f"{capacity}.mtx"}, forced=5, observed=5)
    end = np.eye(5)[4]
    assert same_system(system, bl.first_order(E=M[1:, 1:], A=-K[1:, 1:], B=end, C=end))
    folder_of(tmp_path, ".mtx", K=np.tril(K[1:, 1:]))
    with pytest.warns(bl.BilinlabWarning, match="one triangle of K.mtx"):
        bl.load(tmp_path, {"E": f"{capacity}.mtx"}, forced=5, observed=5)
