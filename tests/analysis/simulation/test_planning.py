import numpy as np
import pytest

import bilinlab as bl
from bilinlab import exp, s
from bilinlab.analysis.simulation import effort
from bilinlab.analysis.simulation.breaks import break_times
from bilinlab.analysis.simulation.control import StepControl
from bilinlab.analysis.simulation.equations import Equations
from bilinlab.analysis.simulation.radau import Radau
from bilinlab.analysis.simulation.signals import Signal

ONE = np.eye(1)
LAG = bl.first_order(A=-1, B=1, C=1)


def equations_of(system, u, t):
    return Equations(system, Signal(u, np.array(t, float), 1))


def test_only_samples_that_bend_are_breaks():
    equations = equations_of(LAG, [0, 1, 2, 0, 0], [0, 1, 2, 3, 4])
    assert break_times(equations).tolist() == [0, 2, 3, 4]


def test_a_delayed_onset_echoes_through_the_delay_of_the_state():
    system = bl.BilinearSystem((s + exp(-s)) * ONE, None, exp(-s / 4) * ONE, 1)
    assert break_times(equations_of(system, 1, [0, 3])).tolist() == [0, 0.25, 1.25, 2.25, 3]


def test_a_window_runs_across_even_breaks_and_stops_before_an_uneven_one():
    breaks = np.array([0, 1, 2, 3, 3.5, 640])
    control = StepControl(equations_of(LAG, 1, [0, 640]), Radau(3), breaks)
    control.width = 16
    window = control.plan(0.0)
    assert (window.h, window.count, window.end) == (1, 3, 3)


def test_a_run_that_stalls_says_so(monkeypatch):
    monkeypatch.setattr(effort, "MAX_ATTEMPTS", 2)
    with pytest.raises(bl.ConvergenceError, match="t is too long or u too rough for rtol = 1e-07"):
        bl.simulate(LAG, lambda time: np.sin(1e4 * time), [0, 1])


def test_a_run_that_would_take_too_many_steps_is_refused(monkeypatch):
    monkeypatch.setattr(effort, "ATTEMPTS_BETWEEN_LOOKS", 50)
    undamped, damped = (bl.second_order(M=1, D=D, K=1, B=1, Cp=1) for D in (0, 0.01))
    with pytest.raises(bl.ConvergenceError, match=r"about \de\+11 more steps.* shorter time"):
        bl.simulate(undamped, 1, [0, 1e12])
    assert bl.simulate(damped, 1, [0, 1e12]).y[1, 0] == pytest.approx(1)


def test_a_grid_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setenv("BILINLAB_MAX_GB", "4")
    with pytest.raises(bl.TooLargeError, match="grid: G2 at 10000 × 10000 .* smaller grid"):
        bl.compare(LAG, LAG, grid=10_000)
