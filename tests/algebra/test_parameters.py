"""Parameters in formulas, against systems that are built anew from plain numbers."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import same_system, stable_system

import bilinlab as bl
from bilinlab import exp, s

NAMED = stable_system(n=4)
A, E, B, C = (NAMED[name] for name in "AEBC")
N1, N2 = NAMED["N"]
a, b = bl.Parameter("a", 0.5, 2), bl.Parameter("b", 0.1, 0.9)
BUILDERS = [
    lambda a, b: bl.BilinearSystem(
        K=s ** (1 + b) * E - A * (a - b) + exp(-a * s) / (b + s) * N1,
        N=[a**2 * N1, N2 / a + 2**b * N1],
        B=(1 - a * s) * B,
        C=C * exp(b) + a**b * C,
    ),
    lambda a, b: bl.first_order(E=b * E, A=a * A, N=[None, -b * N2], B=a * B, C=C),
    lambda a, b: bl.second_order(M=a * E, D=b * E, K=-A / b, B=B, Nv=[a * N1, N2], Cv=a * C),
    lambda a, b: bl.time_delay(A=A, Ad=[a * N1, N2, N1], tau=[b, 1, 2 * a], B=B, C=C),
    lambda a, b: bl.first_order(A=[[-a, b], [1, -a]], N=[[b, 0], [0, 1]], B=[a, 1], C=[1, 2]),
    lambda a, b: bl.time_delay(A=-3 * a, Ad=b, tau=a, N=b, B=a, C=1 / a),
]


@pytest.mark.parametrize("build", BUILDERS)
@given(x=st.floats(0.5, 2), y=st.floats(0.1, 0.9))
def test_a_parameter_stands_wherever_a_number_may(build, x, y):
    system = build(a, b)
    assert system.parameters == {"a": (0.5, 2), "b": (0.1, 0.9)}
    assert same_system(system.at(a=x, b=y), build(x, y), tol=1e-11)
    assert system.at(a=x, b=y).parameters == {}


def test_at_shares_the_matrices_and_gives_the_structure_back():
    system = bl.time_delay(A=a * A, Ad=N1, tau=b, B=B, C=C)
    fixed = system.at(a=2, b=0.5)
    assert all(x.matrix is y.matrix for x, y in zip(system.K.terms, fixed.K.terms, strict=True))
    assert fixed.matrices()["tau"] == [0.5]
    assert same_system(pickle.loads(pickle.dumps(system)).at(a=2, b=0.5), fixed)
    assert "s K[1] - a K[2] - exp(-b * s) K[3]; a in [0.5, 2], b in [0.1, 0.9]" in repr(system)
    assert r"\mathit{a}" in system._repr_latex_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda system: system.at(a=1), "at lacks a value for b"),
        (lambda system: system.at(a=1, b=0.5, c=1), "got c, .* its parameters are b, a"),
        (lambda system: system.at(a=1j, b=0.5), "a is 1j; pass a real number"),
        (lambda system: system.at(a=np.nan, b=0.5), "^a "),
        (lambda system: system.at(a=1, b=0.5).at(a=1), "it has no parameters"),
        (lambda system: bl.simulate(system, 1, [1]), r"system.at\(b=..., a=...\)"),
        (lambda system: bl.frequency_response(system, [1]), r"\.at\("),
        (lambda system: bl.stability(system), r"\.at\("),
        (lambda system: bl.balanced_truncation(system, 1), r"\.at\("),
        (lambda system: system.transfer(1j), r"call at\("),
        (lambda system: system.matrices(), r"call at\("),
        (lambda system: system.to_first_order(), r"call at\("),
        (lambda system: bl.interpolate(system, [1j]), r"at=\[\{'b': 0.1, 'a': 0.5\}\]"),
        (lambda _: bl.Parameter("s", 0, 1), "name is 's'"),
        (lambda _: bl.Parameter("two words", 0, 1), "pass a Python name"),
        (lambda _: bl.Parameter("k", 2, 1), "lo ≤ hi"),
        (lambda _: bl.first_order(A=a, B=bl.Parameter("a", 0, 1), C=1), "two parameters are"),
        (lambda _: bl.time_delay(A=-1, Ad=1, tau=a - 1, B=1, C=1), "negative delay -0.5"),
        (lambda _: bl.first_order(A=1 / (a - 1), B=1, C=1).at(a=1), "not finite at a = 1"),
        (lambda _: a**s, "holds s"),
    ],
)
def test_errors_say_what_to_do(call, message):
    with pytest.raises(bl.BilinlabError, match=message):
        call(BUILDERS[1](a, b))


def test_a_value_outside_its_range_is_a_warning():
    with pytest.warns(bl.BilinlabWarning, match=r"a = 3 lies outside its range \[0.5, 2\]"):
        assert same_system(BUILDERS[1](a, b).at(a=3, b=0.5), BUILDERS[1](3, 0.5))
