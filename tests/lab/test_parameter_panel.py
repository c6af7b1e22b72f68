import threading

import numpy as np
from parametric import wall, with_parameters

import bilinlab as bl
from bilinlab.lab import parameter_panel


def test_the_reduced_curve_follows_at_once_and_the_full_one_is_stale_until_it_arrives(monkeypatch):
    fom, gate = with_parameters(wall, "ab", n=40), threading.Event()

    def held_back(system, omega):
        assert system.order < 40 or gate.wait(60)
        return bl.frequency_response(system, omega)

    monkeypatch.setattr(parameter_panel, "frequency_response", held_back)
    gate.set()
    panel = bl.lab.explore(fom, (0.1, 100), grid=20, name="<b>")
    panel.wait()
    assert list(panel.sliders) == ["a", "b"]
    assert "&lt;b&gt;" in panel.children[0].value

    gate.clear()
    panel.sliders["a"].value = 2
    full, reduced, error = panel.figures["G1"].data
    expected = abs(bl.frequency_response(wall(n=40, a=2, b=1), reduced.x)).ravel()
    assert full.name == "full model (stale)"
    assert len(error.y) == 0
    np.testing.assert_allclose(reduced.y, expected, rtol=1e-3)

    gate.set()
    panel.wait()
    full, _, error = panel.figures["G1"].data
    assert full.name == "full model"
    np.testing.assert_allclose(full.y, expected, rtol=1e-9)
    assert 0 < max(error.y) < 1e-3
    assert panel.figures["time"].data[0].name == "full model"
    panel.close()


def test_chains_are_matched_at_the_corners():
    panel = bl.lab.explore(with_parameters(wall, "a", n=40), (0.1, 100), [(1j,)], grid=5)
    assert [values["a"] for values in panel.result.values] == [1, 2, 0.5]
    panel.close()
