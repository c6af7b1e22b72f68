import ipywidgets as W
import numpy as np
import pytest
from oracle import stable_system

import bilinlab as bl
from bilinlab import lab
from bilinlab.examples import mass_spring, viscoelastic_beam
from bilinlab.lab.state import search, workbench


@pytest.fixture
def panel():
    panel = lab.explore(mass_spring(100, mimo=True), (1e-2, 1e2), [(1j, 1j)], name="<script>")
    yield panel
    panel.close()


def test_the_error_dips_at_a_moved_point(panel):
    panel.controls.frequencies[0, 0].value = 0.15
    error = panel.views.G1.data[2]
    assert np.interp(0.15, error.x, error.y) < 1e-13 < 1e-5 < max(error.y)


def test_controls_change_the_order_and_the_code_rebuilds_it(panel):
    controls = panel.controls
    for widget, value, order in [
        (controls.count, 2, 24),
        (controls.ranges[0], (-1, 0), 24),
        (controls.tangential, True, 8),
        (controls.orders[0], 1, 12),
        (controls.level, 1, 8),
        (controls.side, "two-sided", 8),
        (controls.reals[0, 0], 0.1, 8),
    ]:
        widget.value = value
        assert f"order {order}<" in panel.status.value
        exec(panel.code, scope := {"fom": panel.result.fom})
        np.testing.assert_allclose(scope["result"].W, panel.result.W, atol=1e-9)
    controls.removers[0].click()
    assert panel.result.rom.order == 4


def test_best_point_pin_overlay_and_time(panel):
    panel.pin()
    panel.add_best()
    panel.overlay.value = True
    panel.wait()
    now, pinned, foint = (max(trace.y) for trace in panel.views.G1.data[2:7:2])
    assert now < pinned / 10
    assert now < foint
    assert np.nanmedian(panel.views.time.data[2].y) < 1e-3
    assert "&lt;script&gt;" in panel.children[0].value


def test_a_bad_setting_keeps_the_last_good_model():
    panel = lab.explore(
        bl.second_order(M=np.eye(3), K=np.diag([1, 5, 7]), B=[1] * 3, Cp=[1] * 3), (0.1, 9), [(2j,)]
    )
    panel.controls.frequencies[0, 0].value = 1
    assert "singular at s = 1j" in panel.message.value
    panel.controls.frequencies[0, 0].value = 2
    good = panel.result
    panel.controls.preset.value = "Paper: mass-spring"
    assert panel.result is good
    assert "last good model" in panel.message.value
    panel.close()


@pytest.mark.slow
@pytest.mark.parametrize(
    "fom", [bl.first_order(A=-1, B=1, C=1), bl.first_order(**stable_system()), viscoelastic_beam(9)]
)
def test_defaults_suit_any_system(fom):
    panel = lab.explore(fom)
    panel.wait()
    assert panel.result.verify().worst < 1e-6
    assert "up to date" in panel.time_status.value
    panel.close()


def test_names_stay_text_in_tables_and_figures():
    fom = mass_spring(9)
    comparison = bl.compare(fom, {"<script>": bl.interpolate(fom, [(1j,)])}, grid=5)
    assert "&lt;script&gt;" in comparison._repr_html_()
    assert comparison.figure("G2").layout.annotations[0].text == "&lt;script&gt;"


def test_a_channel_has_its_own_errors(panel):
    layout, fom = panel._layout, panel.result.fom
    layout.output.value, layout.input.value, layout.measure.value = 1, 0, "peak"
    curve = panel.views.G1.data[2]
    full, reduced = (bl.frequency_response(x, curve.x)[:, 1, 0] for x in (fom, panel.result))
    np.testing.assert_allclose(curve.y, abs(full - reduced) / abs(full).max(), atol=1e-14)
    layout.input.value = 1
    heat_map = panel.views.G2.data[0]
    full, reduced = (
        bl.frequency_response(x, heat_map.x, heat_map.y)[..., 1, 3] for x in (fom, panel.result)
    )
    expected = abs(full - reduced).max() / abs(full).max()
    assert 10 ** float(heat_map.z.max()) == pytest.approx(min(expected, 1e17), rel=1e-4)
    assert "largest peak error (output 2, input 2)" in panel.status.value
    assert panel.views.G1.layout.yaxis2.title.text == "relative error (peak)"


def test_the_colour_scale_holds_still(panel):
    before = panel.views.G2.layout.coloraxis
    panel.add_best()
    assert panel.views.G2.layout.coloraxis == before
    assert before.cmin is not None


def test_the_poles_are_shown_with_the_points():
    panel = lab.explore(
        bl.first_order(A=np.diag([-1, -2, -30]), B=[1] * 3, C=[1] * 3), chains=[(5j,)]
    )
    full, reduced, points = (trace.customdata @ [1, 1j] for trace in panel.views.poles.data)
    np.testing.assert_allclose(full, [-1, -2, -30])
    np.testing.assert_allclose(
        np.sort(reduced.real), np.linalg.eigvalsh(panel.result.rom.matrices()["A"])
    )
    assert points.tolist() == [5j]
    panel.close()


def test_the_poles_follow_the_amplitude():
    fom = bl.first_order(A=np.diag([-1, -2, -30]), N=np.eye(3), B=[1] * 3, C=[1] * 3)
    panel = lab.explore(fom, chains=[(5j,)], amplitude=(-3, 0.5))
    at_rest = np.sort(panel.result.stability.poles.real)
    assert panel.amplitude.value == -3
    for u, verdict in [(-3, "full stable (-4)"), (1.5, "full unstable (+0.5)"), (0, "stable (-1)")]:
        panel.amplitude.value = u
        full, reduced, _ = (trace.customdata @ [1, 1j] for trace in panel.views.poles.data)
        np.testing.assert_allclose(full, np.array([-1, -2, -30]) + u)
        np.testing.assert_allclose(np.sort(reduced.real), at_rest + u)
        assert verdict in panel._layout.poles.status.value
    panel.close()


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ("as given", lambda t: 1 - np.exp(-t)),
        ("step", lambda t: 3 * (1 - np.exp(-t))),
        ("pulse", lambda t: 3 * (np.exp(-np.maximum(t - 0.7, 0)) - np.exp(-t))),
        ("sine", lambda t: 3 * (np.sin(2 * t) - 2 * np.cos(2 * t) + 2 * np.exp(-t)) / 5),
    ],
)
def test_the_signal_and_the_end_time_can_be_changed(signal, expected):
    panel = lab.explore(bl.first_order(A=-1, B=1, C=1))
    inputs = panel._layout.time.inputs
    inputs.amplitude.value, inputs.frequency.value = 3, 2
    inputs.signal.value, inputs.end.value = signal, 7
    panel.wait()
    t, y = (values[:-1] for values in (panel.views.time.data[0].x, panel.views.time.data[0].y))
    assert t[-1] == 7
    np.testing.assert_allclose(y, expected(t), atol=1e-4)
    inputs.end.value = -1
    assert "end time" in panel.time_status.value
    assert not panel.views.time.data
    panel.close()


@pytest.mark.slow
def test_filling_meets_the_tolerance_and_is_one_step():
    fom = mass_spring(100)
    panel = lab.explore(fom, (0.01, 100), [(3j, 3j)])
    panel.fill(1e-5)
    (row,) = bl.compare(fom, {"filled": panel.result}, grid=50).rows()
    assert max(row["G1"], row["G2"]) <= 1e-5
    assert panel.settings.points[0] == (3j, 3j)
    panel.undo()
    assert panel.result.rom.order == 4
    panel.redo()
    panel.fill(1e-30)
    assert "still above 1e-30" in panel.message.value
    panel.close()


@pytest.mark.parametrize("side", ["right", "left", "two-sided"])
@pytest.mark.parametrize("tangential", [False, True])
def test_the_order_is_known_beforehand(panel, side, tangential):
    controls = panel.controls
    controls.side.value, controls.tangential.value, controls.orders[0].value = side, tangential, 1
    controls.reals[0, 0].value = 0.1
    assert "last good" not in panel.message.value
    assert panel._layout.bench.session.order_of(panel.settings) == panel.result.rom.order


def test_saving_asks_before_it_replaces_a_file(panel, tmp_path):
    files, path = panel._layout.files, tmp_path / "<rom>.mat"
    path.write_text("mine")
    files.model_name.value = str(path)
    files.save.click()
    assert "&lt;rom&gt;.mat exists" in files.note.value
    assert path.read_text() == "mine"
    files.save.click()
    assert bl.load(path).transfer(2j) == pytest.approx(panel.result.rom.transfer(2j))
    files.figure_name.value = str(tmp_path / "G1.csv")
    files.export.click()
    assert "reduced_relative_error_pointwise" in (tmp_path / "G1.csv").read_text()


def test_another_model_is_opened(panel, tmp_path):
    panel.load(tmp_path / "missing.mat")
    assert "missing.mat" in panel.message.value
    assert panel.result.fom.order == 100
    np.savez(tmp_path / "lags.npz", A=-np.diag(np.arange(1.0, 21)), B=np.ones(20))
    panel.load(tmp_path / "lags.npz")
    assert "lags.npz: " in panel.message.value  # C is assumed
    assert "G2" not in panel.status.value
    with pytest.warns(bl.BilinlabWarning):
        exec(panel.code, scope := {})
    np.testing.assert_allclose(scope["result"].V, panel.result.V)


def test_an_upload_stays_in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    upload = lab.Upload()
    for names, expected in ((["../a.mat"], "uploads/a/a.mat"), (["a.mtx", "B.mtx"], "uploads/a-2")):
        upload._receive(upload, {"kind": "begin", "name": names[0]}, [])
        for name in names * 2:
            upload._receive(upload, {"kind": "piece", "name": name}, [memoryview(b"ab")])
        upload._receive(upload, {"kind": "end"}, [])
        assert upload.path.as_posix() == expected
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["abab"] * 3


def test_every_control_explains_itself(panel):
    def controls(widget):
        if isinstance(widget, W.Button | W.ValueWidget) and not isinstance(widget, W.HTML):
            yield widget
        for child in getattr(widget, "children", ()):
            yield from controls(child)

    found = list(controls(panel))
    assert len(found) > 30
    assert [widget for widget in found if not widget.tooltip] == []


def test_an_edit_during_a_search_wins(panel, monkeypatch):
    bench, best = panel._layout.bench, search.with_best_chain

    def interrupted(*arguments):
        bench.change(lambda settings: settings.moving(0, 0, 5j))
        return best(*arguments)

    monkeypatch.setattr(search, "with_best_chain", interrupted)
    panel.add_best()
    assert panel.settings.points == (panel.result.right[0].points,) == ((5j, 1j),)


def test_cancel_keeps_the_history(panel, monkeypatch):
    panel.add_point(0.1)
    panel.controls.removers[0].click()
    monkeypatch.setattr(workbench, "LARGE_ORDER", 1)
    bench, before = panel._layout.bench, panel.settings
    bench.undo(ask_first=True)
    assert "up to order 24" in panel.message.value
    bench.cancel()
    assert (panel.settings, len(bench.history.past)) == (before, 2)


def test_a_verdict_is_not_kept_for_another_channel(panel):
    panel.fill(0.1)
    assert "at most 0.1" in panel.message.value
    panel._layout.output.value = 1
    assert "at most" not in panel.message.value


def test_a_file_without_inputs_opens_with_the_fields(panel, tmp_path):
    files = panel._layout.files
    np.savez(tmp_path / "bar.npz", stiff=np.diag(np.arange(1.0, 21)), M=np.eye(20), D=np.eye(20))
    files.source_name.value = str(tmp_path / "bar.npz")
    files.options["names"].value = "{'K': 'stiff'}"
    files.open.click()
    panel.wait()
    assert "it loads with" in panel.message.value
    files.options["forced"].value = "three"
    files.open.click()
    assert "forced holds" in files.note.value
    files.options["forced"].value, files.options["observed"].value = "[3, 4]", "4"
    layout = panel._layout
    files.open.click()
    layout.settle()
    np.testing.assert_allclose(panel.result.fom.transfer(0), [[0, 1 / 4]])
    exec(panel.code, scope := {})
    np.testing.assert_allclose(scope["result"].V, panel.result.V)


def test_the_method_tab_reads_plainly(panel):
    assert panel.controls.preset.value == "Your own points"
    panel.controls.count.value = 2
    panel.controls.ranges[0].value = (-1, 0)
    assert panel.controls._range_labels[0].value == "0.1 to 1 rad/s"
