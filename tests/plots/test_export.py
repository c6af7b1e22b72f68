import struct
import sys

import numpy as np
import pytest

import bilinlab as bl
from bilinlab import lab
from bilinlab.examples import mass_spring
from bilinlab.plots.sharpening import has_logarithmic_maps, sharpened


@pytest.fixture(scope="module")
def comparison():
    fom = mass_spring(20, mimo=True)
    models = {"=1+1, <b>": bl.interpolate(fom, [(1j,)]), "two": bl.interpolate(fom, [(1j, 1j)])}
    return bl.compare(fom, models, grid=6, u=1, t=np.linspace(0, 5, 11), measure="peak")


def columns(figure, tmp_path):
    lab.export(figure, tmp_path / "figure.csv")
    header, *rows = (tmp_path / "figure.csv").read_text().splitlines()
    values = np.array([row.split(",") for row in rows], float)
    return dict(zip(header.split(","), values.T, strict=True))


def test_the_numbers_of_curves(comparison, tmp_path):
    G1 = columns(comparison.figure("G1"), tmp_path)
    assert list(G1)[:4] == [
        "frequency_omega_rad_s",
        "full_model_G1",
        "1_1_b_G1",
        "1_1_b_relative_error_peak",
    ]
    np.testing.assert_allclose(G1["two_relative_error_peak"], comparison["two"].g1_error, rtol=1e-9)
    time = columns(comparison.figure("time"), tmp_path)
    np.testing.assert_allclose(time["time_t"], comparison.full.trajectory.t)
    np.testing.assert_allclose(time["two_output_y_2"], comparison["two"].trajectory.y[:, 1])


def test_the_numbers_of_a_map(comparison, tmp_path):
    omega1, omega2, _, exponents = columns(comparison.figure("G2"), tmp_path).values()
    first, second = (
        abs(comparison.omega[:, None] / w - 1).argmin(axis=0) for w in (omega1, omega2)
    )
    expected = np.maximum(comparison["two"].g2_error[first, second], 1e-17)
    np.testing.assert_allclose(exponents, np.log10(expected), rtol=1e-6)
    assert first[:3].tolist() == [0, 1, 2]


def test_legends_match_the_lines_and_outputs_have_names(comparison):
    figure = comparison.figure("time", outputs=["<left>", "right"])
    in_legend = {trace.name: trace.line for trace in figure.data if trace.showlegend is not False}
    assert all(trace.line == in_legend[trace.name] for trace in figure.data)
    assert [note.text for note in figure.layout.annotations] == ["&lt;left&gt;", "right"]
    assert [note.y for note in figure.layout.annotations] == comparison.full.trajectory.y[
        -1
    ].tolist()
    with pytest.raises(bl.BilinlabError, match="outputs is .* 2 names"):
        comparison.figure("time", outputs=["one"])


def test_everything_names_its_measure(comparison):
    assert "peak" in repr(comparison)
    assert all("(peak)" in comparison.figure(kind).to_json() for kind in ("time", "G1", "G2"))
    assert lab.error_against_order(comparison.rows()).layout.yaxis.title.text == "G1 error (peak)"
    assert "G1 error (peak)" in repr(bl.reduce(mass_spring(20), (0.1, 1), order=2, measure="peak"))


def test_a_linear_system_has_no_map():
    comparison = bl.compare(bl.first_order(A=-1, B=1, C=1), {"a": bl.first_order(A=-2, B=1, C=1)})
    assert "linear" in comparison.figure("G2").layout.annotations[0].text
    assert "none (linear)" in repr(comparison)
    assert comparison.rows()[0]["G2"] == 0


@pytest.mark.slow
def test_pictures(comparison, tmp_path):
    for suffix in ("pdf", "svg", "png"):
        lab.export(comparison.figure("G1"), tmp_path / f"G1.{suffix}")
    assert (tmp_path / "G1.pdf").read_bytes().startswith(b"%PDF")
    assert "relative error (peak)" in (tmp_path / "G1.svg").read_text("utf-8")
    width, _ = struct.unpack(">II", (tmp_path / "G1.png").read_bytes()[16:24])
    assert width > 3000


def test_maps_for_print_are_square_and_keep_their_values(comparison):
    figure = comparison.figure("G2")
    printed = sharpened(figure)
    assert has_logarithmic_maps(figure)
    assert not has_logarithmic_maps(comparison.figure("G1"))
    assert [axis.scaleanchor for axis in printed.select_yaxes()] == ["x", "x2"]
    corners = np.ix_([0, -1], [0, -1])
    np.testing.assert_allclose(printed.data[1].z[corners], figure.data[1].z[corners], rtol=1e-6)
    assert printed.data[1].x[[0, -1]].tolist() == [-2, 2]
    assert printed.layout.xaxis.ticktext[0] == "10<sup>−2</sup>"


def test_what_is_missing_is_named(comparison, tmp_path, monkeypatch):
    figure = comparison.figure("G1")
    with pytest.raises(bl.BilinlabError, match="end in one of .pdf"):
        lab.export(figure, tmp_path / "G1.jpg")
    with pytest.raises(bl.BilinlabError, match="figure is a Comparison"):
        lab.export(comparison, tmp_path / "G1.pdf")
    monkeypatch.setenv("BROWSER_PATH", str(tmp_path / "no-browser"))
    with pytest.raises(bl.BilinlabError, match="needs Chromium or Chrome"):
        lab.export(figure, tmp_path / "G1.pdf")
    monkeypatch.setitem(sys.modules, "kaleido", None)
    with pytest.raises(bl.BilinlabError, match="pip install kaleido"):
        lab.export(figure, tmp_path / "G1.pdf")
    assert list(tmp_path.iterdir()) == []
