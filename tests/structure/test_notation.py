import numpy as np
import pytest

import bilinlab as bl
from bilinlab import exp, s

ONE = np.eye(1)


@pytest.mark.parametrize(
    ("K", "formula", "letters"),
    [
        ((s + 2) * ONE, "s E - A", "EA"),
        (s * ONE, "s E", "E"),
        ((s + 1) ** 2 * ONE, "s**2 M + s D + K", "MDK"),
        ((s**2 + 4) * ONE, "s**2 M + K", "MK"),
        ((s + exp(-2 * s) + 1) * ONE, "s E - A - exp(-2 * s) Ad", ["E", "A", "Ad"]),
        ((s + exp(-2 * s) + exp(-s)) * ONE, "s E - exp(-2 * s) Ad1 - exp(-s) Ad2", ["E", "Ad"]),
    ],
)
def test_known_structures_print_in_the_letters_of_their_matrices(K, formula, letters):
    system = bl.BilinearSystem(K, 1, 1, 1)
    assert repr(system) == f"<BilinearSystem n=1, m=1, p=1: K(s) = {formula}>"
    assert set(letters) <= set(system.matrices())
    assert system.matrices().get("tau", [2])[0] == 2  # Ad1 is the first of matrices()["Ad"]


def test_other_structures_print_term_by_term():
    assert "K(s) = s**0.5 K[1] + K[2]" in repr(bl.BilinearSystem(s**0.5 * ONE + ONE, 1, 1, 1))


def test_a_linear_system_says_so():
    linear, bilinear = (bl.first_order(A=-1, N=N, B=1, C=1) for N in (None, 1))
    assert "linear:" in repr(linear)
    assert "N x" not in linear._repr_latex_()
    assert "{linear}" in linear._repr_latex_()
    assert "N x" in bilinear._repr_latex_()


TAU, GAIN = bl.Parameter("tau", 1, 2), bl.Parameter("k", 1, 2)


@pytest.mark.parametrize(
    ("system", "state", "output"),
    [
        (bl.first_order(A=-1, N=1, B=1, C=1, D=1), r"E \dot{x} &= A x + N x\,u + B u", "C x + D u"),
        (
            bl.time_delay(A=-1, Ad=[1, 1], tau=[1, 2.5], B=1, C=1),
            r"E \dot{x} &= A x + A_{d1} x(t - 1) + A_{d2} x(t - 2.5) + B u",
            "C x",
        ),
        (
            bl.first_order(A=-1, N=[None, 1], B=[[1, 1]], C=1),
            r"E \dot{x} &= A x + N_{2} x\,u_{2} + B u",
            "C x",
        ),
        (
            bl.first_order(A=-1, N=[1, 1, 1], B=[[1, 1, 1]], C=1),
            r"E \dot{x} &= A x + \sum_{j=1}^{3} N_{j} x\,u_{j} + B u",
            "C x",
        ),
        (
            bl.second_order(M=1, K=1, Np=1, Nv=1, B=1, Cv=1),
            r"M \ddot{q} + K q &= \left(N_{p} q + N_{v} \dot{q}\right)\,u + B u",
            r"C_v \dot{q}",
        ),
        (
            bl.BilinearSystem(s**3 * ONE - 2 * ONE, exp(-s) * ONE, exp(-2 * s) * ONE, s * ONE),
            r"K^{(1)} x^{(3)} - K^{(2)} x &= N x(t - 1)\,u + B u(t - 2)",
            r"C \dot{x}",
        ),
        (
            bl.BilinearSystem(s / GAIN * ONE - GAIN * exp(-TAU * s) * ONE, B=1, C=1),
            r"\frac{1}{\mathit{k}}\,K^{(1)} \dot{x} - \mathit{k}\,K^{(2)} x(t - {\tau}) &= B u",
            "C x",
        ),
    ],
)
def test_a_notebook_shows_the_differential_equation(system, state, output):
    assert rf"{{aligned}}{state} \\ y &= {output}\end" in system._repr_latex_()


@pytest.mark.parametrize("term", [s**0.5, 1 / (1 + s), exp(s), exp(TAU * s), s**GAIN])
def test_without_an_equation_only_functions_of_s_are_shown(term):
    shown = bl.BilinearSystem(s * ONE + term * ONE, 1, 1, s * ONE)._repr_latex_()
    assert [name for name in "KNBC" if rf"\mathcal{{{name}}}" in shown] == ["K", "C"]
