"""Initial states: how the user writes them, and what they become in a reduced model.

With d the highest power of s in K, a state is an array of shape (d, n): x and its derivatives.
"""

from __future__ import annotations

import warnings

import numpy as np

from ..core.system import BilinearSystem
from ..structure.monomials import Monomial, degree, expand, solves_with
from ..support.checks import as_array, is_sequence, is_vector
from ..support.errors import BilinlabError, BilinlabWarning, SingularError, StructureError
from ..support.matrices import count_nonzero, dense, multiply
from ..support.types import Array, Matrix

TASK = "An initial state"


def highest_term(system: BilinearSystem) -> tuple[int, Matrix]:
    """The order d in time, and the matrix beside the highest derivative: E or M."""
    terms = expand(system.K, "K", TASK)
    d = degree(terms)
    if d == 0 or Monomial(power=d) not in terms:
        raise StructureError(f"{TASK} needs a highest derivative without delay in K; leave x0 out.")
    return d, terms[Monomial(power=d)]


def is_differential_algebraic(system: BilinearSystem) -> bool:
    """Whether the matrix beside the highest derivative is singular."""
    return solves_with(highest_term(system)[1]) is None


def is_driven(system: BilinearSystem) -> bool:
    """Whether an input can move the system from rest."""
    return len(driving_inputs(system)) > 0


def driving_inputs(system: BilinearSystem) -> list[int]:
    """The inputs whose column of B is not zero."""
    return np.flatnonzero(np.any([B for _, B in system.B.terms], axis=(0, 1))).tolist()


def bilinear_inputs(system: BilinearSystem) -> list[int]:
    """The inputs that multiply the state."""
    return [j for j, N in enumerate(system.N) if any(count_nonzero(M) for _, M in N.terms)]


def as_state(x0: object, d: int, n: int, name: str = "x0") -> Array:
    """A vector for first order, and a pair (q, q') for second. A number fills a whole vector."""
    parts = [x0] if d == 1 else list(x0) if is_sequence(x0) else []
    vectors = [as_array(dense(part) if hasattr(part, "toarray") else part, name) for part in parts]
    fits = [vector.ndim == 0 or (is_vector(vector) and vector.size == n) for vector in vectors]
    if len(parts) != d or not all(fits):
        wanted = {1: "a vector", 2: "a pair (q, q'), such as (q, 0), of vectors"}
        raise BilinlabError(
            f"{name} is no state of this system; pass {wanted.get(d, f'{d} vectors')} of length "
            f"{n}. For a reduced model, Reduction.reduce_state maps a full state."
        )
    if d == n > 1 and all(vector.ndim == 0 for vector in vectors) and any(vectors):
        warnings.warn(
            f"{name} holds {d} numbers, and the system has {n} unknowns. It is read as (q, q'), "
            f"with each number for all unknowns. If these are positions, pass ({name}, 0). To keep "
            "this reading, write the vectors out.",
            BilinlabWarning,
            stacklevel=4,
        )
    return np.array([np.broadcast_to(vector.ravel(), n) for vector in vectors])


def as_states(x0: object, d: int, n: int) -> Array:
    """One state or a list of them, with the shape (count, d, n)."""
    try:
        return as_state(x0, d, n)[None]
    except BilinlabError:
        if not is_sequence(x0) or len(x0) == 0 or not all(map(is_sequence, x0)):
            raise
        if d == 1 and isinstance(x0, np.ndarray) and len(x0) == n != x0.shape[1]:
            x0 = x0.T  # a state in each column
        return np.array([as_state(each, d, n, f"x0[{i}]") for i, each in enumerate(x0)])


def as_written(state: Array) -> Array:
    """States with the last axes (d, n) as the user gets them: without the first for d = 1."""
    return state[..., 0, :] if state.shape[-2] == 1 else state


def with_x0(system: BilinearSystem, x0: Array | None) -> BilinearSystem:
    """The same system with this `x0`."""
    return BilinearSystem(K=system.K, N=system.N, B=system.B, C=system.C, D=system.D, x0=x0)


def projected_state(fom: BilinearSystem, V: Array, W: Array, x0: object) -> Array:
    """(Wᴴ E V)⁻¹ Wᴴ E x0, of shape (d, r). If x0 = V z, that is z."""
    d, E = highest_term(fom)
    state = as_state(x0, d, fom.order)
    W_adjoint = W.conj().T
    try:
        return np.linalg.solve(W_adjoint @ multiply(E, V), W_adjoint @ multiply(E, state.T)).T
    except np.linalg.LinAlgError:
        raise SingularError("The reduced E or M is singular, so it has no initial state.") from None
