import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bilinlab as bl
from bilinlab import exp, s
from bilinlab.structure.monomials import monomials

FORMULAS = [
    lambda s, exp: 3 - s**3 / 2,
    lambda s, exp: exp(-2 * s) * s,
    lambda s, exp: (1 + s**0.5) / (2 + s**0.5),
    lambda s, exp: exp(1j * s**2) - (s + 1) ** -2,
    lambda s, exp: 1 / (1 + exp(-s)) ** 1.5,
    lambda s, exp: -(s - 2) * (s + 1j) / (2 * s),
]


@pytest.mark.parametrize("formula", FORMULAS)
@given(x=st.floats(0.1, 2), y=st.floats(-1.5, 1.5))
def test_taylor_coefficients_equal_mpmath(formula, x, y):
    z = complex(x, y)
    expected = mpmath.taylor(lambda w: formula(w, mpmath.exp), z, 5)
    ours = formula(s, exp).taylor(z, 5)
    np.testing.assert_allclose(ours, np.array(expected, complex), rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("formula", FORMULAS)
def test_printed_formula_means_the_same(formula):
    z = 0.4 + 0.9j
    printed = eval(repr(formula(s, exp)), {"s": z, "exp": np.exp})
    assert printed == pytest.approx(formula(z, np.exp))


def test_latex():
    latex = ((1 + s**0.5) / exp(-2 * s))._repr_latex_()
    assert latex == r"$\frac{1 + s^{0.5}}{e^{-2\,s}}$"


def test_singular_points_are_named():
    assert (s**0.5)(0) == 0
    with pytest.raises(bl.SingularError, match="branch point at s = 0"):
        (s**0.5).taylor(0, 1)
    for f in (1 / (s - (0.1 + 0.2)), (s - (0.1 + 0.2)) ** -1, 1 / (2 * (s - (0.1 + 0.2)) ** 2)):
        with pytest.raises(bl.SingularError, match="s = 0.3"):
            f(0.3)


def test_monomials():
    assert monomials((s + 2) ** 2 * exp(1 - s) / 2) == pytest.approx(
        {(2, 1): np.e / 2, (1, 1): 2 * np.e, (0, 1): 2 * np.e}
    )
    assert [monomials(f) for f in (s**0.5, 1 / s, exp(s**2), exp(1j * s))] == [None] * 4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: s + np.eye(2), "multiply it by an identity"),
        (lambda: s * np.eye(2) + s, "multiply it by a matrix"),
        (lambda: s**1j, "exponent"),
        (lambda: np.nan * s, "NaN"),
    ],
)
def test_bad_formulas(make, message):
    with pytest.raises(bl.BilinlabError, match=message):
        make()
