"""Interpolation at several values of the parameters.

Every proof holds at fixed values. So bases that span a chain's blocks at some values give all its
conditions there. With the same chain on both sides, the derivative in each parameter is matched
too, for the reason that `gradient_conditions` gives.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..algebra.functions import MatrixFunction, Term
from ..algebra.orthonormal import orthonormalise
from ..algebra.parameters import Values, as_values, substituted
from ..core.conditions import Condition
from ..core.system import BilinearSystem
from ..support.checks import is_sequence
from ..support.errors import BilinlabError, BilinlabWarning
from ..support.matrices import frozen
from ..support.types import Array

REDUNDANT = 1e-13  # what another value adds of a unit vector must exceed this, or it is rounding
DIFFERENCE_STEP = 1e-5  # as a share of the value


def as_value_list(at: object, fom: BilinearSystem) -> list[Values]:
    """The argument `at`. An ordinary system has one set of values, which is empty."""
    if at is None and not fom.parameters:
        return [{}]
    items = [at] if isinstance(at, Mapping) else at
    if not is_sequence(items) or len(items) == 0:
        example = {name: lo for name, (lo, _) in fom.parameters.items()}
        raise BilinlabError(
            f"at is {at!r}; pass the values of fom's parameters to interpolate at, as in "
            f"at=[{example}]."
        )
    return [as_values(item, fom.parameters, f"at[{i}]") for i, item in enumerate(items)]


def quietly_at(system: BilinearSystem, values: Values) -> BilinearSystem:
    """The system at values that `as_value_list` has checked, and has warned of already."""
    if not values:
        return system
    with warnings.catch_warnings(action="ignore", category=BilinlabWarning):
        return system.at(**values)


def joined(bases: Sequence[Array], cut: float) -> Array:
    """One orthonormal basis that spans those of all values."""
    if len(bases) == 1 or bases[0].shape[1] == 0:
        return bases[0]
    return orthonormalise(list(np.hstack(bases).T), max(cut, REDUNDANT))


def at_each(
    plain: Sequence[Condition], two_sided: Sequence[Condition], at: Sequence[Values]
) -> list[Condition]:
    """The `plain` conditions at each of the values, and the derivatives of the `two_sided` ones."""
    conditions = []
    for values in at:
        pairs = tuple(values.items())
        conditions += [replace(each, at=pairs) for each in plain]
        conditions += [replace(each, at=pairs, parameter=n) for each in two_sided for n in values]
    return list(dict.fromkeys(conditions))


def system_of(condition: Condition, system: BilinearSystem) -> BilinearSystem:
    """The ordinary system whose transfer functions a condition speaks of."""
    values = dict(condition.at)
    if condition.parameter is None:
        return quietly_at(system, values)
    return _derivative(system, values, condition.parameter)


def _derivative(system: BilinearSystem, values: Values, name: str) -> BilinearSystem:
    """The system whose G_k are the derivatives of these in one parameter.

    With a prime for that derivative, the product rule is a product of block matrices::

        K = [K  0]    N = [N  0]    B = [B ]    C = [C' C]
            [K' K]        [N' N]        [B']

    Only the scalar functions are differenced. The full and the reduced model share these, so the
    error of the differences does not show in a residual.
    """
    lo, hi = system.parameters[name]
    step = DIFFERENCE_STEP * (abs(values[name]) or hi - lo or 1)
    above, below = ({**values, name: values[name] + sign * step} for sign in (1, -1))

    def blocks(
        F: MatrixFunction, plain: list[list[int]], primed: list[list[int]]
    ) -> MatrixFunction:
        terms = []
        for f, M in F.terms:
            terms.append(Term(substituted(f, values), frozen(sp.csr_array(sp.kron(plain, M)))))
            if f.parameters:
                slope = (substituted(f, above) - substituted(f, below)) / (2 * step)
                terms.append(Term(slope, frozen(sp.csr_array(sp.kron(primed, M)))))
        return MatrixFunction(tuple(terms))

    K, *N = (blocks(F, [[1, 0], [0, 1]], [[0, 0], [1, 0]]) for F in (system.K, *system.N))
    B = blocks(system.B, [[1], [0]], [[0], [1]])
    return BilinearSystem(K=K, N=N, B=B, C=blocks(system.C, [[0, 1]], [[1, 0]]))
