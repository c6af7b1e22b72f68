"""The tridiagonal matrices from which the examples are built."""

import scipy.sparse as sp

from ..support.limits import require_memory

# What a whole model takes for each row, with its other matrices and their checked copies.
BYTES_PER_ROW = 400


def tridiagonal(n: int, *, main: float, side: float) -> sp.csr_array:
    """The n × n matrix with `main` on its diagonal and `side` above and below it."""
    require_memory(BYTES_PER_ROW * n, f"n = {n}", "Choose a smaller model")
    return sp.diags_array([side, main, side], offsets=[-1, 0, 1], shape=(n, n), dtype=float).tocsr()


def second_difference(n: int) -> sp.csr_array:
    """The matrix of v_{i-1} - 2 v_i + v_{i+1} on n nodes, with v = 0 beyond both ends."""
    return tridiagonal(n, main=-2, side=1)
