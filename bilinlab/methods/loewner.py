"""The bilinear Loewner framework (Antoulas, Gosea and Ionita, 2016), for SISO systems.

Each part of a right chain names a column of the Loewner matrices, and each part of a left chain a
row. Every entry comes from a table of samples G(column + row), whose first row and first column
belong to the empty chain.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..core.chains import Chain, ChainsLike, as_chains, with_conjugates
from ..core.parts import Side, parts
from ..core.recursion import left_block
from ..core.solves import Solves
from ..core.system import BilinearSystem, SystemLike, as_system
from ..core.transfer import coupled, from_left, from_right
from ..forms.constructors import first_order
from ..support.checks import as_count, as_number
from ..support.errors import BilinlabError, StructureError
from ..support.limits import require_columns, require_memory
from ..support.text import number
from ..support.types import Array
from .reduction import Reduction

Points: TypeAlias = tuple[complex, ...]

BYTES_PER_SAMPLE = 200  # the table, the two Loewner matrices, and the work of their SVDs
EMPTY: Points = ()
# Applied to the values at two conjugate chains, this gives their real and imaginary parts.
REAL_FROM_PAIR = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)


def loewner(
    source: SystemLike | Callable[..., ArrayLike], right: ChainsLike, left: ChainsLike, order: int
) -> Reduction:
    """A real first-order model from samples of the transfer functions alone.

    This is the method of Antoulas, Gosea and Ionita (2016). Take the start of a right chain,
    which ends in λ, and the end of a left chain, which starts with μ. Let H(z) be G along both
    with the one point z in place of λ and μ. These two give one entry of each of the matrices::

        L  = (H(μ) - H(λ)) / (μ - λ)
        Ls = (μ H(μ) - λ H(λ)) / (μ - λ)

    The model has E = -L and A = -Ls. The entries of N are G along both chains, those of B are G
    along the left one, and those of C are G along the right one. It is cut to `order` with the
    leading singular vectors of L and Ls.

    Parameters
    ----------
    source : BilinearSystem or callable
        A real system with one input and one output, or a function ``G(s1, ..., sk)`` that
        returns a sample of one for any number of points.
    right, left : list of tuple
        Chains as for `interpolate`, without derivatives or directions. Their conjugates are
        added. The two sides must not share a point.
    order : int
        The order of the model. It is at most the number of points on the smaller side, with the
        conjugates.

    Returns
    -------
    Reduction
        The model, without bases or conditions. Its ``fom`` is None if `source` is a function.

    Examples
    --------
    Two samples on each side find the system x' = -x + 3 x u + u, y = x again.

    >>> import numpy as np
    >>> from bilinlab import loewner
    >>> def G(*points):
    ...     return 3 ** (len(points) - 1) / np.prod([z + 1 for z in points])
    >>> rom = loewner(G, right=[(1j,)], left=[(2j,)], order=1).rom
    >>> rom.transfer(1, 2).real.round(12)
    array([[0.5]])
    """
    fom = None if callable(source) else _as_real_siso(source)
    columns = _distinct_parts(right, Side.RIGHT)
    rows = _distinct_parts(left, Side.LEFT)
    order = as_count(order, "order", most=min(len(columns), len(rows)))
    size = BYTES_PER_SAMPLE * len(columns) * len(rows)
    require_memory(size, "right and left", "Use fewer points")
    lam = np.array([column[-1] for column in columns])
    mu = np.array([row[0] for row in rows])[:, None]
    shared = np.intersect1d(lam, mu)
    if shared.size > 0:
        raise BilinlabError(f"right and left share the point {number(shared[0])}; separate them.")

    if callable(source):
        samples = _sample_function(source, columns, rows)
    else:
        samples = _sample_system(as_system(source, "source"), columns, rows)
    # H(μ) is the sample whose column lacks λ, and H(λ) the one whose row lacks μ.
    H_mu = samples[1:, [[EMPTY, *columns].index(column[:-1]) for column in columns]]
    H_lam = samples[[[EMPTY, *rows].index(row[1:]) for row in rows], 1:]

    P = _realifier(rows)
    Q = _realifier(columns).T
    L = (P @ ((H_mu - H_lam) / (mu - lam)) @ Q).real
    Ls = (P @ ((mu * H_mu - lam * H_lam) / (mu - lam)) @ Q).real
    N = (P @ samples[1:, 1:] @ Q).real
    B = (P @ samples[1:, :1]).real
    C = (samples[:1, 1:] @ Q).real

    Y = np.linalg.svd(np.hstack([L, Ls]), full_matrices=False).U[:, :order].T
    X = np.linalg.svd(np.vstack([L, Ls]), full_matrices=False).Vh[:order].T
    D = None if fom is None else fom.D
    rom = first_order(E=-Y @ L @ X, A=-Y @ Ls @ X, N=Y @ N @ X, B=Y @ B, C=C @ X, D=D)
    return Reduction(method="bilinear Loewner", fom=fom, rom=rom)


def _as_real_siso(source: object) -> BilinearSystem:
    fom = as_system(source, "source")
    if fom.inputs > 1 or fom.outputs > 1 or not fom.is_real:
        raise StructureError(
            "source is MIMO or complex; Loewner here takes real SISO systems only."
        )
    return fom


def _distinct_parts(given: ChainsLike, side: Side) -> list[Points]:
    chains = with_conjugates(as_chains(given, side.value))
    all_plain = all(chain == Chain(chain.points) for chain in chains)
    if not chains or not all_plain:
        raise BilinlabError(
            f"{side.value} is empty or has derivatives or directions; pass plain tuples."
        )
    return list(dict.fromkeys(part.points for chain in chains for part in parts(chain, side)))


def _sample_function(
    G: Callable[..., ArrayLike], columns: list[Points], rows: list[Points]
) -> Array:
    """The table of samples, with one call for each entry."""

    def sample(points: Points) -> complex:
        if points == EMPTY:
            return 0
        return as_number(np.squeeze(G(*points)), f"source{points}")

    return np.array(
        [[sample(column + row) for column in [EMPTY, *columns]] for row in [EMPTY, *rows]]
    )


def _sample_system(fom: BilinearSystem, columns: list[Points], rows: list[Points]) -> Array:
    """The table of samples as inner products Wᴴ N V, with one solve for each row and column."""
    require_columns(2 * (len(columns) + len(rows)), fom.order, "right and left")
    solves = Solves(fom)
    rights = [Chain(column) for column in columns]
    lefts = [Chain(row) for row in rows]
    samples = np.zeros((1 + len(rows), 1 + len(columns)), complex)
    samples[0, 1:] = [from_right(solves, chain).item() for chain in rights]
    samples[1:, 0] = [from_left(solves, chain).item() for chain in lefts]
    W = np.hstack([left_block(solves, chain)[0] for chain in lefts])
    NV = np.hstack([coupled(solves, chain)[0] for chain in rights])
    samples[1:, 1:] = W.conj().T @ NV
    return samples


def _realifier(chains: list[Points]) -> Array:
    """The unitary matrix that turns the rows of each conjugate pair of chains into real ones."""
    T = np.eye(len(chains), dtype=complex)
    for i, points in enumerate(chains):
        j = chains.index(tuple(z.conjugate() for z in points))
        if j > i:
            T[np.ix_([i, j], [i, j])] = REAL_FROM_PAIR
    return T
