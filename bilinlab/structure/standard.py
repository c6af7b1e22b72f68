"""Recognise first order, second order or delays in a system, however its formulas were written."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..support.errors import StructureError
from ..support.types import Matrix
from .described import Described, NamedMatrices
from .monomials import ACCELERATION, CONSTANT, VELOCITY, Monomial, expand

TASK = "A form with named matrices"


class _Terms(NamedTuple):
    """The functions of a system, each as the matrices beside its monomials."""

    K: dict[Monomial, Matrix]
    N: list[dict[Monomial, Matrix]]
    B: dict[Monomial, Matrix]
    C: dict[Monomial, Matrix]


def named_matrices(system: Described) -> NamedMatrices:
    """The arguments with which `first_order`, `second_order` or `time_delay` build `system`."""
    K, *N, B, C = (expand(F, name, TASK) for name, F in system.functions().items())
    terms = _Terms(K=K, N=N, B=B, C=C)
    if _is_first_order(terms):
        return _first_order_form(system, terms)
    if _is_second_order(terms):
        return _second_order_form(system, terms)
    raise StructureError(
        f"{system!r} is not of first order, second order or time-delay form. "
        "Take its matrices from `.K.terms`, `.N[j].terms`, `.B.terms` and `.C.terms`."
    )


def _is_first_order(terms: _Terms) -> bool:
    """Whether K is s E, a constant and delayed constants, and all else is constant."""
    K_fits = all(monomial == VELOCITY or monomial.power == 0 for monomial in terms.K)
    return K_fits and all(set(F) <= {CONSTANT} for F in (*terms.N, terms.B, terms.C))


def _is_second_order(terms: _Terms) -> bool:
    """Whether K is at most quadratic, N and C at most linear, and B constant."""
    K_fits = set(terms.K) <= {CONSTANT, VELOCITY, ACCELERATION}
    N_and_C_fit = all(set(F) <= {CONSTANT, VELOCITY} for F in (*terms.N, terms.C))
    B_fits = set(terms.B) <= {CONSTANT}
    return K_fits and N_and_C_fit and B_fits


def _first_order_form(system: Described, terms: _Terms) -> NamedMatrices:
    zero = sp.csr_array(system.K.shape)
    arguments: NamedMatrices = {
        "E": terms.K.get(VELOCITY, zero),
        "A": -terms.K.get(CONSTANT, zero),
        "N": [N.get(CONSTANT, zero) for N in terms.N],
        "B": system.B(0),
        "C": terms.C.get(CONSTANT, np.zeros(system.C.shape)),
        "D": system.D,
    }
    delayed = [monomial for monomial in terms.K if monomial.delay != 0]
    if not delayed:
        return arguments
    arguments["Ad"] = [-terms.K[monomial] for monomial in delayed]
    arguments["tau"] = [monomial.delay for monomial in delayed]
    return arguments


def _second_order_form(system: Described, terms: _Terms) -> NamedMatrices:
    zero = sp.csr_array(system.K.shape)
    arguments: NamedMatrices = {
        "M": terms.K.get(ACCELERATION, zero),
        "D": terms.K.get(VELOCITY, zero),
        "K": terms.K.get(CONSTANT, zero),
        "B": system.B(0),
        "Np": [N.get(CONSTANT, zero) for N in terms.N],
        "Cp": terms.C.get(CONSTANT, np.zeros(system.C.shape)),
        "feedthrough": system.D,
    }
    if any(VELOCITY in N for N in terms.N):
        arguments["Nv"] = [N.get(VELOCITY, zero) for N in terms.N]
    if VELOCITY in terms.C:
        arguments["Cv"] = terms.C[VELOCITY]
    return arguments
