"""The readers of text give the clean file's numbers however it is saved, or name the doubt."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import writers
from hypothesis import given
from hypothesis import strategies as st
from oracle import dense

import bilinlab as bl
from bilinlab.io import delimited, harwell_boeing, market
from bilinlab.io.formats import UNNAMED, format_of

M = np.array([[4.5, -1.25, 0, 0], [-1.25, 3e-7, 2, 0], [0, 2, 1234.5, -1], [0, 0, -1, -6.5e12]])
LABELS = [(1, 1), (1, 2), (7, 1), (7, 2)]
MARKET = "%%MatrixMarket matrix coordinate real general\n4 4 10\n" + writers.triplets(M)
CLEAN = {
    "table": writers.table(M, " "),
    "triplets": writers.triplets(M),
    "Matrix Market": MARKET,
    "Abaqus": writers.abaqus(M, LABELS).replace(", ", " ").replace(",", " ").replace("  ", " "),
    "Harwell-Boeing": writers.harwell_boeing(M, "RSA"),
}


@pytest.mark.parametrize("kind", CLEAN)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    separator=st.sampled_from([" ", "\t", ";", ",", ", ", "   "]),
    decimal=st.sampled_from(".,"),
    title=st.sampled_from(
        ["", "Steifigkeit für Träger\n", "Matrix 4 by 4, in N/m\n\n", "% note\n"]
    ),
    has_blank_rows=st.booleans(),
)
def test_every_way_to_save_a_text(
    tmp_path_factory, kind, encoding, line_end, separator, decimal, title, has_blank_rows
):
    text = CLEAN[kind]
    if kind != "Harwell-Boeing":  # whose columns are fixed
        text = text.replace(" ", separator)
    if "," not in separator:
        text = text.replace(".", decimal)
    if has_blank_rows:
        text = text.replace("\n", "\n\n")
    folder = tmp_path_factory.mktemp("text")
    (folder / "A.txt").write_bytes((title + text).replace("\n", line_end).encode(encoding))
    system = bl.load(folder, names={"B": np.ones(4), "C": np.ones(4)})
    np.testing.assert_allclose(dense(system.matrices()["A"]), M, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"1,5","2"\n"3","-4,25"\n', [[1.5, 2], [3, -4.25]]),
        ("sep=;\n1;2;;\n;;;\n3;4,5;;\n", [[1, 2], [3, 4.5]]),
        ("Input 1\n1.5\n2\n", [[1.5], [2]]),
        ("Output 1,,\nC 1 x\nStand: 12.03.2024,,\n1,2,3\n", [[1, 2, 3]]),
        ("Date,12.03.2024,,\n1,2,3,4\n", [[1, 2, 3, 4]]),
        ("Input matrix, 2024\n1.5,2\n", [[1.5, 2]]),
        ("y1,0,1.5\n", [[0, 1.5]]),
        (";1;2\n1;5;6\n2;7;8,5\n", [[5, 6], [7, 8.5]]),
        ("1,5|2\n", [[1.5, 2]]),
        ('"1,5"\n"2"\n', [[1.5], [2]]),
        ("x1,x2\n1,2\n3,-4\n", [[1, 2], [3, -4]]),
        (",0,1\n0,1.5,2\n1,3,4\n", [[1.5, 2], [3, 4]]),
        ('"","V1","V2"\n"1",5,6\n"2",7,8\n', [[5, 6], [7, 8]]),
        ("q1,1.5,2\nq2,3,4\n", [[1.5, 2], [3, 4]]),
        ("1.5D+03 2 % the first row\n3 4\n", [[1500, 2], [3, 4]]),
        ("1,5\n2\n0,25\n", [[1.5], [2], [0.25]]),
        ("0,05\n1,5\n", [[0.05], [1.5]]),
        ("0,1\n-2,-3\n", [[0, 1], [-2, -3]]),
    ],
)
def test_tables_as_spreadsheets_save_them(text, expected):
    assert delimited.parse(text).numbers.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5\n", "line 2 has 2 numbers"),
        ("1,,3\n4,5,6\n", "line 1 holds an empty cell"),
        ("1\t\t3\n4\t\t6\n", "line 1 holds an empty cell"),
        ("title\n\n1,2\n#DIV/0!,4\n", "line 4 holds '#DIV/0!'"),
        ("O.5,2\n3,4\n", "line 1 holds 'O.5'"),
        ("about 1.5,0,0,0\n0,0,0,1\n", "line 1 holds 'about 1.5'"),
        ("ca. 1,5;0;0\n0;0;1\n", "line 1 holds 'ca. 1.5'|both points and commas"),
        ("1.0,2\n3,4\nsum,6\n", "line 3 holds 'sum'"),
        ("5 %;3 %\n1 %;2 %\n", "line 1 holds '5 %'"),
        ("1.234,5;2\n3;4\n", "both points and commas"),
        ("1,2\n3,inf\n", "line 2 holds 'inf'"),
        ("1+2i,0\n0,1\n", "no real number"),
    ],
)
def test_what_is_no_number_is_named(text, message):
    with pytest.raises(bl.FileError, match=message):
        delimited.parse(text)


def test_a_comma_that_may_be_either_follows_the_folder_or_is_named(tmp_path):
    (tmp_path / "B.csv").write_text("1,5\n2,25\n")
    writers.folder_of(tmp_path, ".asc", A=-np.eye(2), C=[1, 1])
    assert bl.load(tmp_path).transfer(0).tolist() == [[3.75]]
    writers.folder_of(tmp_path, ".npy", A=-np.eye(2), C=[1, 1])
    for name in ("A.asc", "C.asc"):
        (tmp_path / name).unlink()
    with pytest.warns(bl.BilinlabWarning, match="B.csv, each comma may be a decimal mark"):
        assert bl.load(tmp_path).inputs == 2
    assert "thousands" in delimited.parse("1,234\t2\n3\t4,000\n").notes[0]


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("kind", ["RSA", "RUA"])
def test_harwell_boeing(kind, tight):
    matrix, loads, _ = harwell_boeing.parse(writers.harwell_boeing(M, kind, [0, -1, -2, 0], tight))
    np.testing.assert_allclose(dense(matrix), M, rtol=1e-15)
    assert loads.tolist() == [[0], [-1], [-2], [0]]


def diagonal_in_harwell_boeing(form, values, loads=""):
    load_lines = loads.count("\n")
    header = f"Title\n{3 + load_lines} 1 1 1 {load_lines}\nRUA 3 3 3 0\n(4I2) (4I2) {form} {form}"
    about_loads, _, loads = loads.partition("\n")
    return "\n".join([header, about_loads, " 1 2 3 4", " 1 2 3", values, loads])


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("(1P,3E12.4)", "    -10.0000 -2.0000E+00    -30.0000"),
        ("(2P3F8.1)", "  -100.0  -200.0  -300.0"),
        ("(3F4.2)", "-100-200 -3."),
        ("(3E8.2)", " -10E+01 -200E+0    -300"),
        ("(3ES12.4E2)", " -1.0000E+00 -2.0000E+00 -3.0000E+00"),
        ("(3(1X,E7.1))", " -1.0E00 -20.0-1 -3.0D00"),
        ("(3E8.1,2X)", "-1.0E+00-2.0E+00-3.0E+00"),
        ("(3E20.12)", "-1 -2.0 -3"),  # not in the columns, and so not from Fortran
        ("(1P,3(F6.1,2X))", " -10.0   -20.0   -30.0"),
        ("(1X,3E8.1)", " -1.0E+00-2.0E+00-3.0E+00"),
        ("(3E11.4)", "-1.0000E 00-0.2000E 01-3.0000D 00"),
    ],
)
def test_harwell_boeing_follows_the_input_rules_of_fortran(form, values):
    matrix, *_ = harwell_boeing.parse(diagonal_in_harwell_boeing(form, values))
    assert matrix.diagonal().tolist() == [-1, -2, -3]


@pytest.mark.parametrize(
    ("form", "values", "is_in_doubt"),
    [
        ("(1P,3E6.1)", " -10.0 -20.0 -30.0", False),
        ("(3F4.1)", " -10 -20 -30", False),
        ("(3F4.1)", "-10 -20 -3", True),
        ("(1P,3G6.1)", " -10.0 -20.0 -30.0", True),
        ("(3E6.2)", "    -1   2.5    -3", True),
    ],
)
def test_a_rule_of_fortran_that_the_writer_may_not_have_meant_is_named(form, values, is_in_doubt):
    assert bool(harwell_boeing.parse(diagonal_in_harwell_boeing(form, values)).notes) == is_in_doubt


@pytest.mark.parametrize(
    "loads",
    [
        "FNN  1  0\n 0.0 5.0 6.0",
        "F X  1  0\n 0.0 5.0 6.0\n 7.0 7.0 7.0",
        "FGX  1  0\n 0.0 5.0 6.0\n 7.0 7.0 7.0\n 8.0 8.0 8.0",
        "MNX  1  2\n 1 3\n 2 3\n 5.0 6.0\n 7.0 7.0 7.0",
    ],
)
def test_each_type_of_right_hand_side(loads):
    text = diagonal_in_harwell_boeing("(3F4.1)", "-1.0-2.0-3.0", loads)
    assert harwell_boeing.parse(text).loads.tolist() == [[0], [5], [6]]


def test_harwell_boeing_with_complex_values():
    text = "Title\n3 1 1 1 0\nCHA 2 2 1 0\n(3I2) (1I2) (2F4.1)\n 1 2 2\n 2\n 1.5-2.0\n"
    assert dense(harwell_boeing.parse(text).matrix).tolist() == [[0, 1.5 + 2j], [1.5 - 2j, 0]]


def test_harwell_boeing_as_scipy_writes_it(tmp_path):
    scipy.io.hb_write(path := tmp_path / "A", sp.csc_array(np.triu(M)))
    assert (dense(format_of(path).read(path).values[UNNAMED]) == np.triu(M)).all()
    with pytest.raises(bl.FileError, match="element matrices"):
        harwell_boeing.parse(writers.harwell_boeing(M, "RUE"))
    with pytest.raises(bl.FileError, match="truncated"):
        harwell_boeing.parse(writers.harwell_boeing(M)[:-30])


def test_matrix_market_with_unsigned_integers():
    text = "%%MatrixMarket matrix coordinate unsigned-integer general\n1 2 1\n1 2 200"
    assert dense(market.parse(text)).tolist() == [[0, 200]]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("A.txt", "1 1 -1\n4000000000000 4000000000000 -1\n"),
        ("A.rua", writers.harwell_boeing(M).replace("             4 ", "  400000000000 ", 2)),
    ],
)
def test_a_size_that_a_text_claims_is_limited(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(bl.TooLargeError):
        bl.load(tmp_path, forced=1, observed=1)


@pytest.mark.parametrize("suffix", writers.WRITERS)
def test_the_size_of_each_format_is_limited(tmp_path, monkeypatch, suffix):
    writers.folder_of(tmp_path, suffix, A=np.random.default_rng(0).random((40, 40)))
    monkeypatch.setenv("BILINLAB_MAX_GB", "2e-5")
    with pytest.raises(bl.TooLargeError, match=f"A{suffix}"):
        bl.load(tmp_path, forced=1, observed=1)
