import control
import numpy as np
import pytest
from oracle import gap, same_system, stable_system
from pymor.algorithms.timestepping import ImplicitEulerTimeStepper
from pymor.models.iosys import LTIModel
from pymor.operators.constructions import LincombOperator
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.parameters.functionals import (
    ExpressionParameterFunctional,
    GenericParameterFunctional,
    ProjectionParameterFunctional,
)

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
    assert system.x0.tolist() == [1, 1]
    # Any warning from these two would fail the test.
    bl.from_pymor(at_rest)
    bl.from_pymor(displaced.with_(initial_data=None))

    result = bl.reduce(mass_spring(9).at_input(0), (0.1, 1), order=2, x0=[np.ones(9), np.zeros(9)])
    for started in (system, result):
        with pytest.warns(bl.BilinlabWarning, match="x0, which is left out"):
            bl.to_pymor(started)


@pytest.mark.parametrize("default", [True, 0.1, None])
def test_a_state_space_is_continuous_whatever_the_default(monkeypatch, default):
    monkeypatch.setitem(control.config.defaults, "control.default_dt", default)
    model = bl.to_control(bl.first_order(A=-2, B=1, C=1))
    assert model.isctime(strict=True)
    assert model.dcgain() == pytest.approx(0.5)


def affine(*functionals):
    matrices = [
        np.diag([-1.0, -2, -3]) * (i + 1) + np.eye(3, k=i) / 9 for i in range(len(functionals))
    ]
    A = LincombOperator([NumpyMatrixOperator(M) for M in matrices], functionals)
    return LTIModel(A, NumpyMatrixOperator(np.ones((3, 1))), NumpyMatrixOperator(np.ones((1, 3))))


def test_affine_models_of_pymor():
    first = ProjectionParameterFunctional("mu", size=2, index=1)
    formula = ExpressionParameterFunctional("exp(-k[0]) / sqrt(mu[0]) + k[0]**2", {"k": 1, "mu": 2})
    model = affine(0.5, first, formula, 2 * first * formula + first)
    expected = model.transfer_function.eval_tf(2j, mu={"k": 1.5, "mu": [0.3, 0.8]})
    for ranges in [(0.1, 2), {"k": (1, 2), "mu": (0.1, 1)}, model.parameters.space(0.1, 2)]:
        system = bl.from_pymor(model, ranges)
        assert gap(system.at(k=1.5, mu_0=0.3, mu_1=0.8).transfer(2j), expected) < 1e-13
    with pytest.raises(bl.StructureError, match="parametric, and k has no range"):
        bl.from_pymor(model)


@pytest.mark.parametrize(
    ("functional", "name"),
    [
        (GenericParameterFunctional(lambda mu: 1, {"k": 1}), "a GenericParameterFunctional"),
        (ExpressionParameterFunctional("1 + sin(k[0])", {"k": 1}), r"the expression sin\(k\[0\]\)"),
    ],
)
def test_other_functionals_are_refused_by_name(functional, name):
    with pytest.raises(bl.StructureError, match=f"model.A depends on .* through {name}"):
        bl.from_pymor(affine(functional), (1, 2))
