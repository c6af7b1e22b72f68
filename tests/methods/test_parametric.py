"""`interpolate` and `reduce` with parameters, against systems that are built anew at each value."""

from dataclasses import replace

import numpy as np
import pytest
from fresh_signals import time_error
from oracle import gap, stable_system
from parametric import chain, random_values, rod, wall, with_parameters
from promise import true_error

import bilinlab as bl
from bilinlab import exp, s
from bilinlab.methods.verification import verify

HEAT_BAND = (1e-2, 1e3)
AT = [{"a": 0.6, "b": 1.5}, {"a": 1.9, "b": 0.7}]
CHAINS = [(1j, 0.5 + 2j)]


def delayed(a, b, m=1):
    named = stable_system(n=60, m=m, p=m)
    A, N = named["A"], named["N"]
    K = s * named["E"] - a * A - exp(-b * s) * N[0].T
    return bl.BilinearSystem(K=K, N=[a * b * M for M in N], B=named["B"] / a, C=b**2 * named["C"])


def slope(system_at, values, name, step=1e-5):
    """Of G2, by central differences of whole systems."""
    above, below = (system_at(**values | {name: values[name] + h}) for h in (step, -step))
    return (above.transfer(*CHAINS[0]) - below.transfer(*CHAINS[0])) / (2 * step)


@pytest.mark.parametrize("m", [1, 2])
def test_the_conditions_hold_at_each_value_and_the_gradient_needs_both_sides(m):
    fom = with_parameters(delayed, "ab", m=m)
    both, one = bl.interpolate(fom, CHAINS, CHAINS, at=AT), bl.interpolate(fom, CHAINS, at=AT)
    assert max(both.verify().worst, one.verify().worst) < 1e-9
    assert "G2(1j, 0.5+2j) at a = 1.9, b = 0.7" in map(str, one.conditions)
    assert "∂/∂b G2(1j, 0.5+2j) at a = 0.6, b = 1.5" in map(str, both.conditions)
    assert all(condition.parameter is None for condition in one.conditions)
    for values in AT:
        G2 = delayed(**values, m=m).transfer(*CHAINS[0])
        assert gap(one.rom.at(**values).transfer(*CHAINS[0]), G2) < 1e-10
        for name in values:
            true = slope(lambda **at: delayed(**at, m=m), values, name)
            assert gap(slope(both.rom.at, values, name), true) < 1e-7
            assert gap(slope(one.rom.at, values, name), true) > 1e-5


def test_verify_measures_the_true_error_of_a_gradient():
    fom = with_parameters(delayed, "ab")
    one = bl.interpolate(fom, CHAINS, at=AT[0])
    (check,) = verify(fom, one.rom, [replace(one.conditions[1], parameter="b")])
    ours, true = slope(one.rom.at, AT[0], "b"), slope(delayed, AT[0], "b")
    assert check.residual == pytest.approx(abs(ours / true - 1).item(), rel=1e-4)


def test_derivatives_and_directions_have_their_gradient_too():
    chains = [bl.Chain((1j, 2j), derivatives=(1, 1), direction=[1, 2], weights=[[1, -1]])]
    result = bl.interpolate(with_parameters(delayed, "ab", m=2), chains, chains, at=AT)
    assert any(check.parameter and any(check.derivatives) for check in result.verify())
    assert result.verify().worst < 1e-8


def test_values_that_add_nothing_cost_no_states():
    fom = bl.first_order(**stable_system(m=1) | {"N": bl.Parameter("k", 1, 2) * np.eye(8)})
    assert bl.interpolate(fom, [(1j, 2j)], at=[{"k": 1}, {"k": 2}]).rom.order == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "names", "band", "most"),
    [
        (rod, ["tau", "kappa"], HEAT_BAND, 12),
        # The corner k = 2, d = 0.5 alone takes 23 states, and rounding may add one.
        (chain, "kd", (1e-2, 1e2), 24),
        (wall, "abcde", HEAT_BAND, 30),
    ],
)
def test_the_tolerance_holds_at_values_that_were_not_sampled(build, names, band, most):
    fom = with_parameters(build, names)
    result = bl.reduce(fom, band, 1e-4)
    assert result.converged
    assert result.stable
    assert result.rom.order <= most
    assert len(result.values) < 20
    corner = dict(zip(names, [2, 0.5, 0.5, 2, 0.5], strict=False))
    for values in [corner, *random_values(fom, 4)]:
        assert true_error(build(**values), result.rom.at(**values), band, grid=100) <= 1e-4


@pytest.mark.slow
def test_parameters_with_an_amplitude():
    fom = with_parameters(wall, "ab")
    result = bl.reduce(fom, HEAT_BAND, 1e-4, amplitude=(0, 20))
    assert result.converged
    for values in [{"a": 0.5, "b": 2}, *random_values(fom, 2)]:
        assert time_error(wall(**values), result.rom.at(**values), (0, 20), HEAT_BAND, 3) <= 1e-4


def skew(p, seed):
    """Resonances and notches that move with p."""
    random = np.random.default_rng(seed)
    S, T = (M - M.T for M in random.standard_normal((2, 24, 24)))
    B, C = random.standard_normal((2, 24)) * 0.6 ** np.arange(24)
    return bl.first_order(A=S / 4 + p * T / 8 - np.diag(np.linspace(0.2, 8, 24)), B=B, C=C)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_the_tolerance_holds_among_moving_resonances(seed):
    result = bl.reduce(skew(bl.Parameter("p", -2, 2), seed), (0.1, 10), 1e-2)
    assert result.converged
    assert result.rom.order < 24
    for p in np.linspace(-2, 2, 81):
        assert true_error(skew(p, seed), result.rom.at(p=p), (0.1, 10), grid=100) <= 1e-2


def test_a_narrow_range_far_from_zero():
    def detuned(p):
        return wall(n=40, a=1, b=(p - 1e5) / 2 + 0.1)

    result = bl.reduce(detuned(bl.Parameter("p", 1e5, 1e5 + 20)), (0.1, 100), 1e-5)
    for p in (1e5, 1e5 + 1, 1e5 + 20):
        assert true_error(detuned(p), result.rom.at(p=p), (0.1, 100), grid=50) <= 1e-5


@pytest.mark.slow
def test_a_missed_tolerance_and_an_unstable_corner_are_named():
    named = stable_system(n=20, m=1, p=1)
    fom = bl.first_order(**named | {"A": named["A"] + bl.Parameter("g", 0, 3) * named["E"]})
    with pytest.warns(bl.BilinlabWarning, match="was not met.* in frequency at g = "):
        assert not bl.reduce(fom, (0.1, 100), 1e-6, order=2).converged
    result = bl.reduce(fom, (0.1, 100), 1e-2)
    assert "fom is itself unstable at g = 3." in result.notes
    assert "unstable: at g = 3, the rightmost pole" in str(result.stability)
    with pytest.warns(
        bl.BilinlabWarning, match="fom is itself unstable at u = .*, g = 3.* Narrow the parameters"
    ):
        assert not bl.reduce(fom, (0.1, 100), 1e-2, amplitude=0.1).converged


def diffusion(n):
    return (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)) * n**2 / 10, np.linspace(0, 1, n)


def test_a_parameter_that_only_the_reduced_model_feels():
    """It acts on states that no output sees, and that a Galerkin projection mixes in."""
    (A, x), p = diffusion(30), bl.Parameter("p", 0.01, 100)
    fixed = np.kron(np.diag([1, 0]), A) + 5 * np.eye(60, k=-30)
    B, C = np.r_[x < 0.3, 0 * x], np.r_[x > 0.6, 0 * x]
    fom = bl.first_order(A=fixed + p * np.kron(np.diag([0, 1]), A), B=B, C=C)
    result = bl.reduce(fom, (0.1, 10), 1e-3, keep_symmetry=True)
    assert true_error(fom.at(p=100), result.rom.at(p=100), (0.1, 10), grid=50) <= 1e-3


def test_a_g2_that_vanishes_only_in_the_middle():
    A, x = diffusion(60)
    N = 3 * np.diag(np.sin(2 * np.pi * x)) + bl.Parameter("p", -1, 1) * np.diag(1.0 * (x < 0.1))
    fom = bl.first_order(A=A, N=N, B=1.0 * (abs(x - 0.5) < 0.1), C=np.ones(60))
    result = bl.reduce(fom, (0.1, 10), 1e-3)
    assert result.converged
    assert true_error(fom.at(p=1), result.rom.at(p=1), (0.1, 10), grid=50) <= 1e-3


@pytest.mark.parametrize("order", [3, 5])
def test_the_error_of_a_given_order_is_that_of_the_worst_corner(order):
    (A, x), p, q = diffusion(30), bl.Parameter("p", 0.1, 10), bl.Parameter("q", 0.1, 10)
    losses = p * np.diag(5.0 * (x < 0.4)) + q * np.diag(5.0 * (x > 0.7))
    fom = bl.first_order(A=A - losses, B=1.0 * (x < 0.3), C=1.0 * (x > 0.6))
    result = bl.reduce(fom, (0.1, 10), order=order)
    for values in ({"p": a, "q": b} for a in (0.1, 10) for b in (0.1, 10)):
        error = true_error(fom.at(**values), result.rom.at(**values), (0.1, 10), grid=50)
        assert error <= 1.03 * result.errors["G1"]


@pytest.mark.slow
def test_a_notch_between_well_damped_resonances():
    w, eye = 0.5 * np.arange(1, 26) ** 1.2, np.eye(25)
    _, b, c = np.random.default_rng(1).standard_normal((3, 25))
    ratio = bl.Parameter("ratio", 0.15, 0.5)
    fom = bl.second_order(M=eye, D=ratio * (2 * w * eye), K=w**2 * eye, B=b, Cp=c)
    result = bl.reduce(fom, (0.1, 10), 1e-2)
    for value in np.linspace(0.21, 0.22, 5):  # here a zero crosses the imaginary axis
        assert true_error(fom.at(ratio=value), result.rom.at(ratio=value), (0.1, 10)) <= 1e-2
