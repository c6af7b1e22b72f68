"""Sparse LU of Σ c_i M_i by MUMPS, which is optional, and faster than SuperLU on 3-D meshes."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from threading import Lock
from types import ModuleType

import numpy as np
import scipy.sparse as sp

from ..support.errors import TooLargeError
from ..support.types import Array
from .factorisation import Factorisation, combine

# MUMPS's own numbers: the control that chooses between K and its transpose, and its errors.
TRANSPOSITION = 9
PLAIN, TRANSPOSED = 1, 0
SINGULAR = (-6, -10)
OUT_OF_MEMORY = (-5, -7, -13, -19)

# MUMPS keeps some of its state in global variables.
_one_call_at_a_time = Lock()


@cache
def mumps_module() -> ModuleType | None:
    """The package python-mumps, or None if it is not installed."""
    try:
        module = importlib.import_module("mumps")
    except ImportError:
        return None
    return module if hasattr(module, "Context") else None  # another package has the same name


class Mumps:
    """MUMPS with threshold pivoting. A symmetric K needs only half the work and memory."""

    entries = None  # the fill depends on the pivots

    def __init__(self, matrices: Sequence[sp.csr_array], pattern: sp.csr_array) -> None:
        self.places = pattern.tocoo()
        self.data = np.array([M[self.places.row, self.places.col] for M in matrices])
        self.is_symmetric = all((M != M.T).nnz == 0 for M in matrices)

    def factor(self, coefficients: Array) -> Factorisation:
        """Factorise for `coefficients` of shape (points, terms)."""
        factors = [
            _Factors(self._matrix(data), self.is_symmetric)
            for data in combine(coefficients, self.data)
        ]

        def solve(b: Array, transposed: bool) -> Array:
            return np.array([lu.solve(rhs, transposed) for lu, rhs in zip(factors, b, strict=True)])

        return Factorisation(solve, entries=max(lu.entries for lu in factors))

    def _matrix(self, data: Array) -> sp.coo_array:
        return sp.coo_array((data, (self.places.row, self.places.col)), self.places.shape)


class _Factors:
    def __init__(self, K: sp.coo_array, is_symmetric: bool) -> None:
        self._mumps = importlib.import_module("mumps")
        self._order = K.shape[0]
        self._dtype = K.dtype
        self._context = self._mumps.Context()
        with self._call():
            self._context.set_matrix(K, symmetric=is_symmetric)
            self._context.factor()
        self.entries = int(self._context.factor_stats.nonzeros)

    def solve(self, b: Array, transposed: bool) -> Array:
        with self._call():
            self._context.mumps_instance.icntl[TRANSPOSITION] = TRANSPOSED if transposed else PLAIN
            return self._context.solve(np.array(b, self._dtype, order="F"), overwrite_b=True)

    @contextmanager
    def _call(self) -> Iterator[None]:
        try:
            with _one_call_at_a_time:
                yield
        except self._mumps.MUMPSError as error:
            if error.error in SINGULAR:
                raise np.linalg.LinAlgError(str(error)) from None
            if error.error in OUT_OF_MEMORY:
                raise TooLargeError(
                    f"MUMPS ran out of memory on K(s), of order {self._order}. Free some memory, "
                    "use fewer workers, or take a coarser model."
                ) from error
            raise
