"""A system with powers of s and delays only, in place of one with fractional or rational terms.

Each such scalar function f becomes a rational one (see `algebra.rational`). Each of its poles p
then gets a copy z of the unknowns that f acts on, which is filtered by::

    (s - p) z = s^g x

The new unknowns follow the n that the system had. In a system of order d in time they are the w
with z = s^(d-1) w, so that their equations have the order d too.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..algebra.functions import MatrixFunction, Term
from ..algebra.rational import Rational, fit_rational
from ..algebra.scalars import ONE, Scalar, s
from ..core.system import BilinearSystem
from ..structure.monomials import monomials
from ..support.errors import StructureError
from ..support.types import Array, Matrix


def needs_realisation(system: BilinearSystem) -> bool:
    """Whether a term is no sum of powers of s and delays."""
    return any(monomials(f) is None for F in system.functions().values() for f, _ in F.terms)


def realised(system: BilinearSystem, end: float, highest: float) -> BilinearSystem:
    """The larger system, which has the same response from rest until the time `end`."""
    plain: list[tuple[str, Scalar, Matrix]] = []
    fitted: list[tuple[str, Rational, Matrix]] = []
    for name, F in system.functions().items():
        for f, M in ((f, M) for whole, M in F.terms for f in _summands(whole)):
            if monomials(f) is not None:
                plain.append((name, f, M))
            elif (fit := fit_rational(f, end, highest, may_lead=name == "K")) is not None:
                fitted.append((name, fit, M))
            else:
                raise StructureError(
                    f"Simulation is not possible: {name} holds the term {f}, which no stable "
                    "rational function fits. It may hold a delay, or an unstable pole beside a "
                    "fractional power. Work in the frequency domain."
                )

    powers = [m.power for name, f, _ in plain if name == "K" for m in monomials(f) or ()]
    d = max([1, *powers, *(fit.power for name, fit, _ in fitted if name == "K")])
    blocks = _Blocks(system, end, d)
    for name, f, M in plain:
        blocks.add(name, f, M)
    for name, fit, M in fitted:
        blocks.add_rational(name, fit, M)
    return blocks.system()


def _summands(f: Scalar) -> list[Scalar]:
    if f.op == "+" and monomials(f) is None:
        return [summand for operand in f.operands for summand in _summands(operand)]
    return [f]


class _Blocks:
    """Collects the terms of the larger system, each with the place of its matrix."""

    def __init__(self, system: BilinearSystem, end: float, d: int) -> None:
        self._original = system
        self._end = end
        self._d = d
        self._size = system.order
        self._terms: dict[str, list[tuple[Scalar, sp.coo_array, int, int]]] = {
            name: [] for name in system.functions()
        }

    def add(self, name: str, f: Scalar, M: Matrix, row: int = 0, column: int = 0) -> None:
        """Add the term f M to a function, with the corner of M at this row and column."""
        self._terms[name].append((f, sp.coo_array(M), row, column))

    def add_rational(self, name: str, fit: Rational, M: Matrix) -> None:
        """Add a fitted function times M, and the equations of its filters."""
        for k, coefficient in enumerate(fit.polynomial):
            self.add(name, _power(k), coefficient * M)
        used = np.flatnonzero(abs(M).sum(axis=0))  # the unknowns, or for B the inputs
        if len(used) == 0 or len(fit.poles) == 0:
            return
        selection = sp.eye_array(M.shape[1], format="csr")[used]
        # With these gains the filters are no larger than x, so that one error scale suits all.
        gains = np.maximum(abs(fit.poles), 1 / self._end) ** (1.0 - fit.power)
        gains /= self._end ** (self._d - 1)
        to_z = _power(self._d - 1)

        first = self._size
        self._size += len(fit.poles) * len(used)
        poles = sp.diags_array(np.repeat(fit.poles, len(used)))
        self.add("K", _power(self._d), sp.eye_array(poles.shape[0]), first, first)
        self.add("K", to_z, -poles, first, first)
        source = _kron(gains[:, None], selection)
        filtered = _kron((fit.residues / gains)[None], sp.csr_array(M) @ selection.T)
        if name == "B":
            self.add("B", _power(fit.power), source, row=first)
            self.add("K", to_z, -filtered, column=first)
        else:
            self.add("K", _power(fit.power), -source, row=first)
            self.add(name, to_z, filtered, column=first)

    def system(self) -> BilinearSystem:
        """The larger system."""
        size, original = self._size, self._original
        shapes = {"B": (size, original.inputs), "C": (original.outputs, size)}
        K, *N, B, C = (
            self._function(terms, shapes.get(name, (size, size)))
            for name, terms in self._terms.items()
        )
        return BilinearSystem(K=K, N=N, B=B, C=C, D=original.D)

    @staticmethod
    def _function(
        terms: list[tuple[Scalar, sp.coo_array, int, int]], shape: tuple[int, int]
    ) -> MatrixFunction:
        return MatrixFunction(
            tuple(
                Term(f, sp.csr_array((M.data, (M.row + row, M.col + column)), shape=shape))
                for f, M, row, column in terms
            )
        )


def _power(k: int) -> Scalar:
    return s**k if k else ONE


def _kron(factors: Array, M: Matrix) -> sp.coo_array:
    return sp.kron(sp.coo_array(factors), M, format="coo")
