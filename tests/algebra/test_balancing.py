"""Balancing undoes units, and does no harm to a model that needs none."""

import numpy as np
import pytest

from bilinlab.algebra.balancing import balance, irreducible_blocks

CHAIN = 2.5 * np.eye(12) - np.eye(12, k=1) - np.eye(12, k=-1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("noise", [0, 1e-18])
def test_units_are_undone(seed, noise):
    rng = np.random.default_rng(seed)
    rows, columns = 10.0 ** rng.uniform(-5, 5, (2, 12))
    # Entries at rounding level, as an assembly leaves them, mislead a fit of the logarithms.
    K = CHAIN + noise * np.triu(np.ones((12, 12)), 3)
    matrices = [rows[:, None] * M * columns for M in (np.eye(12), K)]
    assert np.linalg.cond(balance(matrices).apply(matrices[1])) < 1000


@pytest.mark.parametrize("mass", [np.diag(np.arange(12) % 2), np.diag(np.arange(12) == 3)])
def test_a_matrix_with_zero_rows_does_not_spoil_the_others(mass):
    assert np.linalg.cond(balance([1.0 * mass, CHAIN]).apply(CHAIN)) < 100


def test_a_cascade_falls_into_its_stages():
    assert len(irreducible_blocks([np.triu(CHAIN)])) == 12
    assert len(irreducible_blocks([CHAIN])) == 1
    assert irreducible_blocks([np.eye(3, k=1)]) is None
