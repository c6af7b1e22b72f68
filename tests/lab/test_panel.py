import numpy as np
import pytest
from oracle import stable_system

import bilinlab as bl
from bilinlab import lab
from bilinlab.examples import mass_spring, viscoelastic_beam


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


@pytest.mark.parametrize(
    "fom", [bl.first_order(A=-1, B=1, C=1), bl.first_order(**stable_system()), viscoelastic_beam(9)]
)
def test_defaults_suit_any_system(fom):
    panel = lab.explore(fom)
    panel.wait()
    assert panel.result.verify().worst < 1e-6
    assert ("fractional" if fom.order == 18 else "up to date") in panel.time_status.value
    panel.close()


def test_names_stay_text_in_tables_and_figures():
    fom = mass_spring(9)
    comparison = bl.compare(fom, {"<script>": bl.interpolate(fom, [(1j,)])}, grid=5)
    assert "&lt;script&gt;" in comparison._repr_html_()
    assert comparison.figure("G2").layout.annotations[0].text == "&lt;script&gt;"
