"""Structure-preserving interpolation: chains in, a `Reduction` out."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.orthonormal import widen
from ..algebra.parameters import Values
from ..core.chains import Chain, ChainsLike, as_chains, distinct_points, with_conjugates
from ..core.hypotheses import require_regular
from ..core.parts import Side, parts
from ..core.system import BilinearSystem, SystemLike, as_any_system, as_system
from ..core.vectors import block_width
from ..support.checks import as_count, as_positive, as_reals, require_shape
from ..support.errors import BilinlabError
from ..support.matrices import frozen
from ..support.types import Array
from .bases import build_bases
from .parametric import as_value_list, joined, quietly_at
from .reduction import Reduction
from .scaling import checked_for_scaling

MAX_CHAINS = 10_000
MAX_DECADE = 100  # beyond 1e100, a third power of s overflows


def interpolate(
    fom: SystemLike,
    right: ChainsLike | None = None,
    left: ChainsLike | None = None,
    real: bool = True,
    *,
    at: Sequence[Values] | Values | None = None,
    rank_tol: float | None = None,
    executor: Executor | None = None,
) -> Reduction:
    """Reduce a system so that its transfer functions match along chains of points.

    This is the method of the paper's Theorems 1 to 9. For a right chain σ1, ..., σk and a left
    chain ς1, ..., ςθ, the bases V and W span the vectors::

        v_1 = K(σ1)⁻¹ B(σ1),     v_j = K(σj)⁻¹ N(σ_{j-1}) v_{j-1}
        w_1 = K(ςθ)⁻ᴴ C(ςθ)ᴴ,    w_i = K(ς_{θ-i+1})⁻ᴴ N(ς_{θ-i+1})ᴴ w_{i-1}

    The reduced model Wᴴ K V, Wᴴ N V, Wᴴ B, C V has the structure of the full one. It matches
    G_j along each chain, along each right chain continued by a left one, and in the gradient
    where the start of a right chain is the end of a left one. The result lists all these
    conditions.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model.
    right, left : list of Chain or tuple, optional
        The chains that V and W must span. With one side given, W = V, which keeps symmetry.
        If the bases differ in width, the narrower one is widened.
    real : bool
        Whether to add the conjugate chains, so that a real system gives a real model. A complex
        point then takes two columns.
    at : list of dict, optional
        For a system with parameters, the values at which the chains are matched, each as
        ``{name: value}``. Where both sides have the same chain, the derivative in each parameter
        is matched too.
    rank_tol : float, optional
        Also drop the columns whose new direction is smaller than this, relatively. The conditions
        then hold only approximately. By default, only truly redundant columns are dropped.
    executor : concurrent.futures.Executor, optional
        Chains without a common point are solved in parallel there.

    Returns
    -------
    Reduction
        The reduced model as ``rom``, with its bases and its conditions.

    Raises
    ------
    SingularError
        If a point is a pole of the full or of the reduced model.

    Warns
    -----
    BilinlabWarning
        If the model's equations or unknowns differ in size by more than four decades, and the
        conditions hold to fewer than eight digits.

    Examples
    --------
    >>> from bilinlab import interpolate
    >>> from bilinlab.examples import mass_spring
    >>> result = interpolate(mass_spring(50), right=[(0.1j, 0.2j)])
    >>> result.rom.order
    4
    >>> [str(condition) for condition in result.conditions]
    ['G1(0.1j)', 'G2(0.1j, 0.2j)', 'G1(-0.1j)', 'G2(-0.1j, -0.2j)']
    >>> result.verify().worst < 1e-12
    True
    """
    fom = as_any_system(fom, "fom")
    values = as_value_list(at, fom)
    systems = [quietly_at(fom, each) for each in values]
    cut = 0.0 if rank_tol is None else as_positive(rank_tol, "rank_tol")

    # 1. The chains.
    right = as_chains(right, "right")
    left = as_chains(left, "left")
    if not right and not left:
        raise BilinlabError("right and left are both empty; pass chains, as in right=[(1j, 2j)].")
    asked_of_V = len(values) * count_columns(fom, right, Side.RIGHT, real)
    asked_of_W = len(values) * count_columns(fom, left, Side.LEFT, real)
    if real:
        right = with_conjugates(right)
        left = with_conjugates(left)

    # 2. The bases, which span the blocks of core/recursion.py.
    real_model = bool(real) and all(system.is_real for system in systems)
    bases = [
        build_bases(system, right, left, real=real_model, cut=cut, executor=executor)
        for system in systems
    ]
    V, W = (joined(side, cut) for side in zip(*bases, strict=True))
    dropped = (asked_of_V - V.shape[1]) + (asked_of_W - W.shape[1])
    remarks = _remark_on_dropping(dropped, cut)
    if not left:
        W = V
    elif not right:
        V = W
    V, W, on_widening = _equally_wide(V, W)
    remarks += on_widening

    # 3. The projection.
    rom = fom.project(V, W)

    # 4. The check of the theorems' hypothesis.
    points = distinct_points(right + left)
    if real_model:  # it is singular at both of two conjugate points, or at neither
        points = [z for z in points if z.imag >= 0]
    for system, each in zip(systems, values, strict=True):
        require_regular(system, quietly_at(rom, each), V, W, points)

    result = Reduction(
        method="structured interpolation",
        fom=fom,
        rom=rom,
        V=frozen(V),
        W=frozen(W),
        right=tuple(right),
        left=tuple(left),
        dropped=dropped,
        values=tuple(values) if fom.parameters else (),
        remarks=tuple(remarks),
    )
    if rank_tol is not None:  # the user has accepted conditions that hold approximately
        return result
    return checked_for_scaling(result, systems[0])


def count_columns(fom: BilinearSystem, chains: list[Chain], side: Side, real: bool) -> int:
    """The width that the chains would give their basis if no column were redundant."""
    count = 0
    for chain in chains:
        for part in parts(chain, side):
            gets_conjugate = real and part != part.conjugate()
            copies = 2 if gets_conjugate else 1
            count += copies * block_width(fom, part, side)
    return count


def _equally_wide(V: Array, W: Array) -> tuple[Array, Array, list[str]]:
    """V and W at one width, with a remark if one was widened.

    The theorems only ask that the spans contain the blocks, so a basis may have more columns.
    """
    if V.shape[1] < W.shape[1]:
        return widen(V, W), W, [f"Widened V from {V.shape[1]} to {W.shape[1]}."]
    if W.shape[1] < V.shape[1]:
        return V, widen(W, V), [f"Widened W from {W.shape[1]} to {V.shape[1]}."]
    return V, W, []


def _remark_on_dropping(dropped: int, cut: float) -> list[str]:
    if dropped == 0:
        return []
    cause = f"redundant or below rank_tol = {cut:g}" if cut > 0 else "redundant"
    return [f"Dropped {dropped} columns as {cause}."]


def first_order_interpolation(
    fom: SystemLike,
    right: ChainsLike | None = None,
    left: ChainsLike | None = None,
    real: bool = True,
) -> Reduction:
    """Interpolate the companion form, which loses the structure: the paper's rival FOInt.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model. Its K must be a polynomial in s.
    right, left : list of Chain or tuple, optional
        The chains, as for `interpolate`.
    real : bool
        Whether to add the conjugate chains, as for `interpolate`.

    Returns
    -------
    Reduction
        A first-order model. Its ``fom``, ``V`` and ``W`` belong to the companion form.

    Examples
    --------
    >>> from bilinlab import first_order_interpolation
    >>> from bilinlab.examples import mass_spring
    >>> first_order_interpolation(mass_spring(50), right=[(0.1j, 0.2j)]).rom
    <BilinearSystem n=4, m=1, p=1: K(s) = s E - A>
    """
    result = interpolate(as_system(fom, "fom").to_first_order(), right, left, real)
    return replace(result, method="first-order interpolation")


def log_chains(
    count: int, *decades: ArrayLike, derivatives: ArrayLike | None = None
) -> list[Chain]:
    """Chains whose points are spaced logarithmically on the imaginary axis, as in the paper.

    Parameters
    ----------
    count : int
        The number of chains.
    *decades : array_like, shape (2,)
        One pair (a, b) for each level. Over the chains, that level's point runs from i 10ᵃ to
        i 10ᵇ. A single chain takes the middle.
    derivatives : array_like of int, shape (levels,), optional
        The derivative orders, which all chains share.

    Returns
    -------
    list of Chain
        The chains, without their conjugates, which `interpolate` adds.

    Examples
    --------
    >>> from bilinlab import log_chains
    >>> log_chains(2, (-4, 4), (-2, 2))
    [Chain([0.0001j, 0.01j]), Chain([10000j, 100j])]
    """
    count = as_count(count, "count", most=MAX_CHAINS)
    if not decades:
        raise BilinlabError("decades is missing; pass one pair for each level, such as (-2, 2).")
    levels = [_log_points(count, pair) for pair in decades]
    return [Chain(points, derivatives) for points in zip(*levels, strict=True)]


def _log_points(count: int, pair: ArrayLike) -> list[complex]:
    ends = as_reals(pair, "decades")
    require_shape("decades", ends.shape, (2,), "the exponents of the first and last point")
    if abs(ends).max() > MAX_DECADE:
        raise BilinlabError(
            f"decades is {pair!r}; pass exponents of ten, from -{MAX_DECADE} to {MAX_DECADE}."
        )
    exponents = np.linspace(ends[0], ends[1], count) if count > 1 else ends.mean(keepdims=True)
    return [1j * 10.0**exponent for exponent in exponents.tolist()]
