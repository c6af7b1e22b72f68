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
        ((s + exp(-2 * s) + exp(-s)) * ONE, "s E - exp(-s) Ad1 - exp(-2 * s) Ad2", ["E", "Ad"]),
    ],
)
def test_known_structures_print_in_the_letters_of_their_matrices(K, formula, letters):
    system = bl.BilinearSystem(K, 1, 1, 1)
    assert repr(system) == f"<BilinearSystem n=1, m=1, p=1: K(s) = {formula}>"
    assert set(letters) <= set(system.matrices())


def test_other_structures_print_term_by_term():
    assert "K(s) = s**0.5 K[1] + K[2]" in repr(bl.BilinearSystem(s**0.5 * ONE + ONE, 1, 1, 1))


def test_a_linear_system_says_so():
    linear, bilinear = (bl.first_order(A=-1, N=N, B=1, C=1) for N in (None, 1))
    assert "linear:" in repr(linear)
    assert (r"\mathcal{N}" in linear._repr_latex_(), "{linear}" in linear._repr_latex_()) == (
        False,
        True,
    )
    assert r"\mathcal{N}_{1}" in bilinear._repr_latex_()
