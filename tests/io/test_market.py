import gzip

import pytest
from oracle import dense

import bilinlab as bl
from bilinlab.io import market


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


@pytest.mark.parametrize(
    ("kind", "lines", "expected"),
    [
        ("array real general", "2 2; 1; 2; 3; 4", [[1, 3], [2, 4]]),
        ("array real symmetric", "2 2; 1; 2; 3", [[1, 2], [2, 3]]),
        ("array real skew-symmetric", "2 2; 5", [[0, -5], [5, 0]]),
        ("array complex general", "1 2; 1 2; 3 4", [[1 + 2j, 3 + 4j]]),
        ("coordinate pattern symmetric", "2 2 2; 1 1; 2 1", [[1, 1], [1, 0]]),
        ("coordinate integer general", "1 2 1; 1 2 7", [[0, 7]]),
    ],
)
def test_layouts_fields_and_symmetries(kind, lines, expected):
    text = f"%%MatrixMarket matrix {kind}\n" + lines.replace("; ", "\n")
    assert dense(market.parse(text)).tolist() == expected


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("1 2 1.5e3", 1500),
        ("\t1\t\t2\t-.5E-1\t", -0.05),
        ("\t1\t\t2\t1.5D+03\t", 1500),
        ("1 2 +15", 15),
        ("1 2 1,5", 1.5),
        # SciPy's reader would find a number in each of these.
        ("1 2.5", None),
        ("1 2 1.5e", None),
        ("1 2 1.5-3", None),
        ("1 2 1.5.3", None),
        ("1 2 1.5 7", None),
        ("1 2 1e999", None),
        ("1 3 1.5", None),
    ],
)
def test_an_entry_is_read_rightly_or_refused(line, expected):
    text = f"%%MatrixMarket matrix coordinate real general\n1 2 2\n1 1 4\n{line}"
    if expected is None:
        with pytest.raises(bl.FileError):
            market.parse(text)
    else:
        assert dense(market.parse(text)).tolist() == [[4, expected]]


def test_a_comment_is_not_taken_for_the_header_of_a_mat_file(tmp_path):
    start = "%%MatrixMarket matrix array real general\n% EXPORTED BY ".ljust(125, ".")
    (tmp_path / "A.mtx").write_text(start + "SIMULIA\n1 1\n-2\n")
    assert bl.load(tmp_path, forced=1, observed=1).transfer(0).item() == 0.5
