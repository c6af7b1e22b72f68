import numpy as np
import pytest

import bilinlab as bl
from bilinlab import exp, s

ONE = np.eye(1)


@pytest.mark.parametrize("delay", [0, 1, 20])
def test_the_bode_plot_of_a_delayed_lag(delay):
    system = bl.BilinearSystem(s * ONE + 2 * ONE, B=exp(-delay * s) * ONE, C=3)
    magnitude, phase = system.figure((0.1, 1000)).data
    omega = magnitude.x
    np.testing.assert_allclose(magnitude.y, 3 / np.hypot(omega, 2))
    np.testing.assert_allclose(phase.y, -np.degrees(np.arctan(omega / 2) + delay * omega))


@pytest.mark.parametrize("echo", [0.5, 2])
def test_the_phase_of_an_echo_follows_the_stronger_part(echo):
    system = bl.BilinearSystem((s + 1) * ONE, B=(1 + echo * exp(-3 * s)) * ONE, C=1)
    _, phase = system.figure((0.01, 1e4)).data
    omega, turn = phase.x, np.exp(-3j * phase.x)
    of_b = np.angle(1 + echo * turn) if echo < 1 else np.angle(echo + 1 / turn) - 3 * omega
    np.testing.assert_allclose(phase.y, np.degrees(of_b - np.arctan(omega)), atol=1e-6)


def test_each_channel_has_its_lines_and_weak_ones_wait_in_the_legend():
    B, C = np.array([[1, 2, 3, 0]]), np.array([[1], [10], [100], [1e3], [1e4]])
    lines = bl.first_order(A=-1, B=B, C=C).figure((1, 2), grid=2).data[::2]
    gains = {line.name: line.y[0] * np.sqrt(2) for line in lines}
    assert len(gains) == 15
    assert gains["input 3 → output 2"] == pytest.approx(30)
    hidden = [line.name for line in lines if line.visible == "legendonly"]
    assert hidden == [f"input {j} → output 1" for j in (1, 2, 3)]


def test_a_pole_on_the_grid_and_a_zero_response_are_no_obstacle():
    assert np.isfinite(
        bl.second_order(M=1, K=1, B=1, Cp=1).figure((0.1, 10), grid=3).data[0].y
    ).all()
    assert "zero" in bl.first_order(A=-1, B=0, C=1).figure().layout.annotations[0].text


def test_parameters_take_the_middle_of_their_ranges():
    figure = bl.first_order(A=-bl.Parameter("a", 1, 4), B=1, C=1).figure((1e-6, 1))
    assert figure.data[0].y[0] == pytest.approx(1 / 2)
    assert figure.layout.annotations[0].text == "at a = 2"


def test_a_reduction_shows_its_error_in_its_own_band_and_measure():
    fom = bl.examples.mass_spring(20)
    result = bl.reduce(fom, (0.1, 3), order=2, measure="peak")
    *_, error = result.figure(grid=9).data
    full, reduced = (
        np.array([m.transfer(1j * w).item() for w in error.x]) for m in (fom, result.rom)
    )
    assert error.x[[0, -1]].tolist() == [0.1, 3]
    np.testing.assert_allclose(error.y, abs(full - reduced) / abs(full).max(), atol=1e-12)


def test_a_single_reduction_is_compared_in_its_own_band():
    fom = bl.examples.mass_spring(20)
    result = bl.reduce(fom, (0.1, 3), order=2)
    ends = [
        bl.compare(fom, *arguments, grid=2).omega.tolist()
        for arguments in ([result], [result, (1, 2)], [{"named": result}], [result.rom])
    ]
    assert ends == [[0.1, 3], [1, 2], [0.01, 100], [0.01, 100]]


def test_a_trajectory_shows_complex_parts_names_and_divergence():
    trajectory = bl.simulate(bl.first_order(A=1j, B=1, C=1), 1, np.linspace(0, 1, 5))
    real, imaginary = trajectory.figure(["<b>"]).data
    assert (real.name, imaginary.name) == ("Re &lt;b&gt;", "Im &lt;b&gt;")
    np.testing.assert_allclose(real.y + 1j * imaginary.y, (np.exp(1j * real.x) - 1) / 1j, atol=1e-7)
    diverging = bl.simulate(bl.first_order(A=1, B=1, C=1), 1, [0, 1, 1000])
    assert "diverged at" in diverging.figure().layout.annotations[0].text


@pytest.mark.parametrize(("errors", "labels"), [((2e-3, 3e-2), "complete"), ((1e-5, 0.1), "none")])
def test_a_log_axis_never_has_bare_digits(errors, labels):
    rows = [{"model": "a", "order": order, "G1": error} for order, error in enumerate(errors)]
    assert bl.lab.error_against_order(rows, ["G1"]).layout.yaxis.minorloglabels == labels
