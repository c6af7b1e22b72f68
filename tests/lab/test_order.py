from dataclasses import replace

import numpy as np
import pytest

import bilinlab as bl
from bilinlab import lab
from bilinlab.examples import heat_plate, heated_rod, mass_spring
from bilinlab.lab.state import search
from bilinlab.support.progress import listening

BAND = (0.01, 10)
PLACED = [(0.3j, 0.5j), (2j, 1j)]


@pytest.fixture
def opened():
    panels = []

    def keep(panel):
        panels.append(panel)
        return panel

    yield keep
    for panel in panels:
        panel.close()


@pytest.fixture
def panel(opened):
    return opened(lab.explore(mass_spring(60), BAND, PLACED, grid=80))


def upper_points(panel):
    return {z for z in panel.result.points if z.imag > 0}


@pytest.mark.parametrize("side", ["right", "left", "two-sided"])
@pytest.mark.parametrize("fom", [mass_spring(60), mass_spring(60, mimo=True), heated_rod(60)])
def test_each_step_is_two_states_and_keeps_the_conditions(opened, fom, side):
    panel = opened(lab.explore(fom, BAND, side=side, grid=80, order=2))
    points = set()
    for order in range(2, 15, 2):
        panel.set_order(order)
        assert (panel.result.rom.order, panel.result.rom.is_real) == (order, True)
        assert points <= (points := upper_points(panel))
    assert panel.result.verify().worst < 1e-6
    (row,) = bl.compare(fom, panel.result, BAND, grid=30).rows()
    assert max(row["G1"], row["G2"]) < 1e-4
    exec(panel.code, scope := {"fom": fom})
    np.testing.assert_array_equal(scope["result"].V, panel.result.V)


def test_the_new_point_lies_at_the_largest_error(opened):
    fom = mass_spring(60).at_input(0)
    panel = opened(lab.explore(fom, BAND, [2j], grid=80))
    omega = np.geomspace(*BAND, 80)
    full, reduced = (bl.frequency_response(each, omega).ravel() for each in (fom, panel.result))
    panel.set_order(4)
    (new,) = upper_points(panel) - {2j}
    assert new.imag == pytest.approx(omega[abs(1 - reduced / full).argmax()], rel=5e-3)


@pytest.mark.parametrize("mimo", [False, True])
def test_down_and_up_again_gives_the_same_model(opened, mimo):
    panel = opened(lab.explore(mass_spring(60, mimo=mimo), BAND, PLACED, grid=80))
    start, seen = panel.result.rom.order, {}
    for order in (start, start + 6, 6, start + 2, 4, 10, start + 6, 6, start, 10, start + 2):
        panel.set_order(order)
        assert panel.result.rom.order == order
        np.testing.assert_array_equal(panel.result.V, seen.setdefault(order, panel.result.V))
        assert order < start or panel.settings.points == tuple(PLACED)


def test_added_points_go_before_those_of_the_user(panel):
    panel.set_order(12)
    panel.add_point(7)
    panel.set_order(12)
    assert panel.settings.chains == (*PLACED, (7j, 7j))


def test_hidden_points_come_back_after_an_edit(panel):
    panel.set_order(2)
    panel.controls.frequencies[0, 0].value = 0.25
    panel.set_order(8)
    assert panel.settings.chains == ((0.25j, 0.5j), (2j, 1j))


def test_an_added_point_can_be_moved_and_removed(panel):
    panel.set_order(10)
    panel.controls.frequencies[2, 0].value = 0.123
    panel.set_order(8)
    panel.set_order(10)
    assert 0.123j in panel.result.points
    panel.controls.removers[2].click()
    assert panel._layout.order.slider.value == panel.result.rom.order == 8


@pytest.mark.parametrize("level", [0, 1])
def test_a_moved_point_counts_as_placed_by_hand(panel, level):
    panel.set_order(12)
    panel.settings = panel.settings.moving(2, level, 0.77j)
    moved = panel.settings.chains[2]
    panel.set_order(4)
    panel.settings = panel.settings.moving(0, 0, 0.11j)
    panel.set_order(14)
    assert panel.settings.chains[:3] == ((0.11j, 0.5j), PLACED[1], moved)
    assert panel.result.rom.order == 14


def test_an_edit_of_a_moved_chain_that_is_cut_short_lasts(panel):
    panel.set_order(12)
    panel.settings = panel.settings.moving(2, 1, 0.77j)
    panel.set_order(10)
    cut_short = panel.settings
    panel.settings = cut_short.moving(2, 0, 3.3j)
    panel.set_order(12)
    assert panel.settings.chains == (*PLACED, (3.3j, 0.77j))
    panel.settings = cut_short.removing(2)
    panel.set_order(12)
    assert 0.77j not in panel.result.points


def test_a_model_without_b_has_no_panel_and_no_g1():
    fom = bl.first_order(A=-np.diag([1, 2, 3]), B=np.zeros(3), C=np.ones(3))
    result = bl.reduce(fom, (0.1, 10), 1e-2, x0=np.ones(3))
    assert "zero" in result.figure().layout.annotations[0].text
    with pytest.raises(bl.StructureError, match="B is zero.* compare"):
        result.explore()


def test_every_control_works_on_a_chain_that_is_cut_short(panel):
    controls = panel.controls
    edits = [(controls.ranges[1], (-1, 0)), (controls.orders[1], 1), (controls.level, 3)]
    for widget, value in [*edits, (controls.count, 3), (controls.side, "left")]:
        panel.set_order(6)
        assert panel.settings.chains == (PLACED[0], (2j,))
        widget.value = value
        assert "last good" not in panel.message.value
        panel.undo()


def test_the_plot_shows_the_errors_of_the_orders_visited(panel):
    slider, errors = panel._layout.order.slider, {}
    for order in (6, 8, 10):
        slider.value = order
        errors[order] = bl.compare(panel.result.fom, panel.result, BAND, grid=20).rows()[0]["G2"]
    line = panel._layout.order.plot.figure().data[1]
    assert dict(zip(line.x, line.y, strict=True)) == pytest.approx(errors)


def test_a_model_that_arrives_during_a_drag_does_not_pull_the_slider_back(panel, monkeypatch):
    layout = panel._layout
    layout.order.slider.value = 12
    # The model of order 12 is drawn just before the workbench hears of the next position.
    monkeypatch.setattr(layout.bench, "set_order", lambda *_, **__: layout.order.show(layout.bench))
    layout.order.slider.value = 16
    assert layout.order.slider.value == 16


def test_an_order_that_cannot_be_had_is_explained(opened, panel):
    panel.set_order(7)
    assert panel.result.rom.order == panel._layout.order.slider.value == 6
    panel.set_order(1)
    assert "The first point alone takes 2 states" in panel.message.value
    for order in (0, 61, 2.5):
        with pytest.raises(bl.BilinlabError, match="order is"):
            panel.set_order(order)
    one_pole = bl.first_order(A=-np.eye(8), B=np.ones(8), C=np.ones(8))
    assert "The order stays at 1" in opened(lab.explore(one_pole, order=6)).message.value


def test_a_search_reports_its_order_and_error(panel):
    bench, heard = panel._layout.bench, []
    with listening(lambda label, _: heard.append(label)):
        search.filled(bench.session, bench.model, bench.focus, tol=1e-6)
    assert f"Adding chains (order 8, error {bench.model.worst(bench.focus):.1e})" == heard[0]
    assert "(order 12, error " in "".join(heard)


def test_a_reduction_opens_beside_its_full_model(opened):
    fom = heat_plate(8)
    result = bl.reduce(fom, (0.1, 50), order=5, method="compression")
    panel = opened(result.explore(grid=40))
    panel.set_order(8)
    assert panel.result.fom is fom
    magnitude, _ = (trace for trace in panel.views.G1.data if trace.name == "your result")
    assert magnitude.x[[0, -1]].tolist() == [0.1, 50]
    expected = [np.linalg.norm(result.rom.transfer(1j * w), 2) for w in magnitude.x]
    np.testing.assert_allclose(magnitude.y, expected)
    panel.wait()
    for figure in (panel.views.G2, panel.views.time, panel.views.poles):
        assert "your result" in [trace.name for trace in figure.data]
    with pytest.raises(bl.StructureError, match="no full model"):
        replace(result, fom=None).explore()


def test_an_interpolant_opens_with_its_own_chains(opened):
    result = bl.interpolate(mass_spring(20), left=PLACED)
    assert opened(result.explore(grid=20)).result.left == result.left


def test_exploring_a_reduced_model_says_so(opened):
    result = bl.interpolate(mass_spring(20), PLACED)
    heading = opened(lab.explore(result, grid=20)).children[0].value
    assert "your reduced model of order 8" in heading
    assert "your reduced" not in opened(lab.explore(result.rom, grid=20)).children[0].value
