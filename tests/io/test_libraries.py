import control
import numpy as np
import pytest
from oracle import gap, same_system, stable_system
from pymor.algorithms.timestepping import ImplicitEulerTimeStepper
from pymor.models.iosys import LTIModel

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring

NAMED = stable_system()
FIRST = bl.first_order(**NAMED)
LINEAR = {key: NAMED[key] for key in "EABC"}


def test_other_libraries_agree():
    linear = bl.first_order(**LINEAR, D=np.ones((3, 2)))
    others = [bl.BilinearSystem(x.K, None, x.B, x.C) for x in (mass_spring(9), heated_rod(9))]
    for system in (linear, *others):
        model = bl.to_pymor(system)
        assert gap(model.transfer_function.eval_tf(2j), system.transfer(2j)) < 1e-12
        assert same_system(bl.from_pymor(model), system)
    assert same_system(bl.from_pymor(bl.to_pymor(FIRST)), FIRST)
    assert gap(bl.to_control(linear)(2j), linear.transfer(2j)) < 1e-12
    assert same_system(bl.from_control(bl.to_control(linear)), linear)


def test_an_initial_state_is_not_dropped_silently():
    stepper = ImplicitEulerTimeStepper(10)
    at_rest = LTIModel.from_matrices(
        -np.eye(2), np.ones((2, 1)), np.ones((1, 2)), T=1, time_stepper=stepper
    )
    displaced = at_rest.with_(initial_data=at_rest.solution_space.ones(1))
    with pytest.warns(bl.BilinlabWarning, match="initial_data"):
        system = bl.from_pymor(displaced)
    assert system.transfer(1) == pytest.approx(1)  # 2 / (s + 1)
    # Any warning from these two would fail the test.
    bl.from_pymor(at_rest)
    bl.from_pymor(displaced.with_(initial_data=None))


@pytest.mark.parametrize("default", [True, 0.1, None])
def test_a_state_space_is_continuous_whatever_the_default(monkeypatch, default):
    monkeypatch.setitem(control.config.defaults, "control.default_dt", default)
    model = bl.to_control(bl.first_order(A=-2, B=1, C=1))
    assert model.isctime(strict=True)
    assert model.dcgain() == pytest.approx(0.5)
