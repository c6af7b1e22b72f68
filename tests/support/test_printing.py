import io
import re
from contextlib import redirect_stdout

import pytest

import bilinlab as bl
from bilinlab.cli import main
from bilinlab.core.conditions import Condition
from bilinlab.support.tables import Table

CONDITION = Condition(
    points=(1, 2), derivatives=(1, 0), b=(1,), c=(1,), weights=(None,), theorem="", split=0
)


def printed(value, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n", write_through=True)
    with redirect_stdout(stream):
        print(value, end="")
    return stream.buffer.getvalue().decode(encoding)


def test_only_what_cannot_be_encoded_is_spelt_out():
    assert printed(CONDITION, "utf-8") == "cᴴ ∂(1, 0) G2(1, 2) (I ⊗ b)"
    assert printed(CONDITION, "cp1252") == "c^H D(1, 0) G2(1, 2) (I kron b)"
    assert printed(bl.FileError("N ≠ 0 is 3 × 3"), "cp1252") == "N != 0 is 3 × 3"
    assert printed(bl.BilinlabWarning("σ in 模"), "cp1252") == "sigma in \\u6a21"


def test_a_table_stays_aligned_and_its_html_keeps_the_symbols():
    table = Table(["at", "n"], [["σ", 1]])
    assert printed(table, "utf-8") == "at  n\nσ   1"
    assert printed(table, "cp1252") == "at     n\nsigma  1"
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")):
        assert "σ" in table._repr_html_()


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_every_result_can_be_printed(encoding):
    fom = bl.examples.heated_rod(20)
    result = bl.interpolate(fom, [bl.Chain([1, 2], derivatives=[1, 0])])
    comparison = bl.compare(fom, {"Ĝ at σ": result}, grid=5)
    assert "∂" in printed(result.verify(), "utf-8")
    tables = [result, result.verify(), comparison, bl.lab.results(comparison)]
    for value in [fom, fom.K, result.conditions, result.stability, *result.verify(), *tables]:
        assert printed(value, encoding)


def test_the_command_line_can_name_any_file(tmp_path):
    bl.save(bl.examples.heated_rod(10), tmp_path / "rod.npz")
    command = ["reduce", str(tmp_path / "rod.npz"), "--band", "1", "2", "--order", "2"]
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")):
        assert main([*command, "-o", str(tmp_path / "σ.npz")]) == 0


def test_no_line_of_a_table_can_end_inside_a_number():
    html = Table(["a", "b"], [[1.37e-5, "tol = 1e-09 was not met, at u = -5e-1 <b>"]])._repr_html_()
    assert re.findall('nowrap">(.*?)</span>', html) == ["1.37e-05", "1e-09", "-5e-1"]
    assert "&lt;b&gt;" in html
