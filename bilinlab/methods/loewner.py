"""The bilinear Loewner framework (Antoulas, Gosea and Ionita, 2016), for SISO systems."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..core.chains import Chain, as_chains, with_conjugates
from ..core.recursion import Recursion, require_room
from ..core.system import BilinearSystem, as_system
from ..forms.constructors import first_order
from ..support.checks import as_count, as_number
from ..support.errors import BilinlabError, StructureError
from ..support.limits import require_memory
from ..support.text import number
from ..support.types import Array
from .reduction import Reduction

Points: TypeAlias = tuple[complex, ...]


def loewner(
    source: BilinearSystem | Callable[..., Any], right: Any, left: Any, order: int
) -> Reduction:
    """A real first-order model of the given order, from samples of G_k alone.

    Parameters
    ----------
    source : BilinearSystem or callable
        A real SISO system, or a function G(s1, ..., sk) that samples one.
    right, left : list of tuples
        Chains as for `interpolate`, without derivatives. Conjugates are added. The two sides
        must not share a point.
    """
    fom = None if callable(source) else as_system(source, "source")
    if fom and (fom.inputs * fom.outputs > 1 or not fom.is_real):
        raise StructureError(
            "source is MIMO or complex; Loewner here takes real SISO systems only."
        )
    columns, rows = _parts(right, left=False), _parts(left, left=True)
    order = as_count(order, "order", most=min(len(columns), len(rows)))
    require_memory(200 * len(columns) * len(rows), "right and left", "Use fewer points")
    lam, mu = np.array([c[-1] for c in columns]), np.array([r[0] for r in rows])[:, None]
    if (shared := np.intersect1d(lam, mu)).size:
        raise BilinlabError(f"right and left share the point {number(shared[0])}; separate them.")

    samples = _sample(source, [(), *columns], [(), *rows])
    shorter_column = [[(), *columns].index(c[:-1]) for c in columns]
    shorter_row = [[(), *rows].index(r[1:]) for r in rows]
    at_mu, at_lam = samples[1:, shorter_column], samples[shorter_row, 1:]
    P, Q = _pairing(rows), _pairing(columns).T
    L = (P @ ((at_mu - at_lam) / (mu - lam)) @ Q).real
    Ls = (P @ ((mu * at_mu - lam * at_lam) / (mu - lam)) @ Q).real
    Y = np.linalg.svd(np.hstack([L, Ls]), full_matrices=False)[0][:, :order].T
    X = np.linalg.svd(np.vstack([L, Ls]), full_matrices=False)[2][:order].T
    rom = first_order(
        E=-Y @ L @ X,
        A=-Y @ Ls @ X,
        N=Y @ (P @ samples[1:, 1:] @ Q).real @ X,
        B=Y @ (P @ samples[1:, :1]).real,
        C=(samples[:1, 1:] @ Q).real @ X,
        D=fom.D if fom else None,
    )
    return Reduction("bilinear Loewner", fom, rom)


def _parts(value: Any, left: bool) -> list[Points]:
    name = "left" if left else "right"
    chains = with_conjugates(as_chains(value, name))
    if not chains or any(chain != Chain(chain.points) for chain in chains):
        raise BilinlabError(f"{name} is empty or has derivatives or directions; pass plain tuples.")
    return list(dict.fromkeys(part.points for chain in chains for part in chain.parts(left)))


def _sample(source: Any, columns: list[Points], rows: list[Points]) -> Array:
    """G(column + row) for every pair; the first row and column are empty."""
    if callable(source):

        def sample(points: Points) -> complex:
            return as_number(np.squeeze(source(*points)), f"source{points}") if points else 0

        return np.array([[sample(column + row) for column in columns] for row in rows])
    # For a system, the same samples are inner products of a few solves.
    require_room(source, 2 * (len(columns) + len(rows)), "right and left")
    recursion = Recursion(as_system(source, "source"))
    rights, lefts = [Chain(c) for c in columns[1:]], [Chain(r) for r in rows[1:]]
    samples = np.zeros((len(rows), len(columns)), complex)
    samples[0, 1:] = [recursion.value(chain).item() for chain in rights]
    samples[1:, 0] = [recursion.value(None, chain).item() for chain in lefts]
    Y = np.hstack([recursion.series(chain, left=True)[0] for chain in lefts])
    samples[1:, 1:] = Y.T @ np.hstack([recursion.coupled(chain) for chain in rights])
    return samples


def _pairing(parts: list[Points]) -> Array:
    """The unitary matrix that turns each conjugate pair of rows into real ones."""
    T = np.eye(len(parts), dtype=complex)
    for i, part in enumerate(parts):
        if (j := parts.index(tuple(z.conjugate() for z in part))) > i:
            T[np.ix_([i, j], [i, j])] = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)
    return T
