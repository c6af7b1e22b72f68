"""Renamed members still do what they did. The expected values are those of the release."""

import numpy as np
import pytest

import bilinlab as bl
from bilinlab import Chain, s

CHAIN = Chain((1, 2, 3), (1, 0, 2), [1, 1j], [[1, 2], None])


def test_weights_and_apply():
    K = s**2 * np.eye(2) + np.ones((2, 2))
    np.testing.assert_array_equal(K.weights(3, order=1), [[9, 1], [6, 0]])
    np.testing.assert_array_equal(K.apply(weights=K.weights(3)[0], X=np.eye(2)), K(3))


def test_the_parts_of_a_chain():
    assert (CHAIN.inner(left=False), CHAIN.inner(left=True)) == ((3, 2), (1, 1))
    assert CHAIN.part(2, False) == Chain((1, 2), (1, 0), [1, 1j], [[1, 2]])
    assert CHAIN.part(2, False, 4) == Chain((1, 2), (1, 4), [1, 1j], [[1, 2]])
    assert CHAIN.part(2, True, 4) == Chain((2, 3), (4, 2), [1, 1j])
    right = [(0,), (1,), (1, 0), (1, 0, 0), (1, 0, 1), (1, 0, 2)]
    left = [(0,), (1,), (2,), (0, 2), (0, 0, 2), (1, 0, 2)]
    assert [part.derivatives for part in CHAIN.parts(left=False)] == right
    assert [part.derivatives for part in CHAIN.parts(left=True)] == left


def test_the_value_of_a_condition():
    from bilinlab.core.recursion import Recursion

    fom = bl.first_order(A=-1, N=3, B=1, C=1)
    mixed = bl.interpolate(fom, [(1,)], [(2,)]).conditions[-1]
    assert mixed.value(recursion=Recursion(fom)).item() == pytest.approx(3 / (2 * 3))
