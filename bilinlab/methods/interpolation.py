"""Structure-preserving interpolation: chains in, a `Reduction` out."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..algebra.orthonormal import drop_dependent, orthonormalise, widen
from ..core.bases import require_regular, spanning_vectors
from ..core.chains import Chain, as_chains, with_conjugates
from ..core.recursion import Recursion, require_room, width
from ..core.system import BilinearSystem, as_system
from ..support.checks import as_count, as_positive, as_reals, require_shape
from ..support.errors import BilinlabError, SingularError
from ..support.executors import spread
from ..support.matrices import frozen
from ..support.text import number
from ..support.types import Array
from .reduction import Reduction

Block: TypeAlias = tuple[Chain, bool]  # a part of a chain, and whether it is on the left


def interpolate(
    fom: BilinearSystem,
    right: Any = None,
    left: Any = None,
    real: bool = True,
    *,
    rank_tol: float | None = None,
    executor: Executor | None = None,
) -> Reduction:
    """Reduce `fom` so that its transfer functions match along the chains: Theorems 1 to 9.

    Parameters
    ----------
    right, left : list of Chain or tuple
        The chains that V and W must span. With one side given, W = V.
    real : bool
        Add the conjugate chains, so that a real system gives a real model.
    rank_tol : float, optional
        Also drop columns whose new direction is smaller than this, relatively. The conditions
        then hold only approximately.
    executor : concurrent.futures.Executor, optional
        Chains without a common point are solved in parallel there.

    Examples
    --------
    >>> from bilinlab.examples import mass_spring
    >>> result = interpolate(mass_spring(50), right=[(0.1j, 0.2j)])
    >>> result.rom.order, len(result.conditions), result.verify().worst < 1e-12
    (4, 4, True)
    """
    fom = as_system(fom, "fom")
    cut = 0.0 if rank_tol is None else as_positive(rank_tol, "rank_tol")
    given = {False: as_chains(right, "right"), True: as_chains(left, "left")}
    given = {side: chains for side, chains in given.items() if chains}
    if not given:
        raise BilinlabError("right and left are both empty; pass chains, as in right=[(1j, 2j)].")
    chains = {side: with_conjugates(c) if real else c for side, c in given.items()}
    split = bool(real) and fom.is_real
    blocks = {side: _blocks(fom, chains[side], side, split) for side in given}
    points = list(dict.fromkeys(z for side in chains.values() for c in side for z in c.points))
    if split:
        _require_real_values(fom, [z for z in points if not z.imag])

    groups = _groups([block for side in blocks.values() for block in side])
    solved = spread(partial(_solve_group, fom, split), groups, executor, "Building bases")
    vectors = {block: found for group in solved for block, found in group.items()}
    bases, dropped = {}, 0
    for side in given:
        bases[side] = _basis(fom, [x for block in blocks[side] for x in vectors[block]], side, cut)
        asked = [part for chain in given[side] for part in chain.parts(side)]
        doubled = [1 + (bool(real) and part != part.conjugate()) for part in asked]
        total = sum(k * width(fom, part, side) for k, part in zip(doubled, asked, strict=True))
        dropped += total - bases[side].shape[1]
    del solved, vectors

    remarks = []
    if dropped:
        cause = f"redundant or below rank_tol = {cut:g}" if cut else "redundant"
        remarks.append(f"Dropped {dropped} columns as {cause}.")
    V, W = bases[min(bases)], bases[max(bases)]  # the same one, if one side is given
    if V.shape != W.shape:
        widths = V.shape[1], W.shape[1]
        remarks.append(
            f"Widened {'VW'[widths[0] > widths[1]]} from {min(widths)} to {max(widths)}."
        )
        V, W = widen(V, W), widen(W, V)
    rom = fom.project(V, W)
    sizes = [abs(W).T @ (M @ abs(V)) for _, M in fom.K.magnitude.terms]
    require_regular(rom, [z for z in points if not (split and z.imag < 0)], sizes)
    sides = tuple(chains.get(False, ())), tuple(chains.get(True, ()))
    return Reduction(
        "structured interpolation", fom, rom, frozen(V), frozen(W), *sides, dropped, tuple(remarks)
    )


def first_order_interpolation(
    fom: BilinearSystem, right: Any = None, left: Any = None, real: bool = True
) -> Reduction:
    """The paper's FOInt: `interpolate` on the companion form, which loses the structure."""
    result = interpolate(as_system(fom, "fom").to_first_order(), right, left, real)
    return replace(result, method="first-order interpolation")


def log_chains(count: int, *decades: Any, derivatives: Any = None) -> list[Chain]:
    """The paper's choice: `count` chains whose level j runs over 1j * logspace(*decades[j]).

    >>> log_chains(2, (-4, 4), (-2, 2))
    [Chain([0.0001j, 0.01j]), Chain([10000j, 100j])]
    """
    count, levels = as_count(count, "count", most=10_000), []
    for pair in decades or [()]:
        exponents = as_reals(pair, "decades")
        require_shape("decades", exponents.shape, (2,), "the exponents of the first and last point")
        if abs(exponents).max() > 100:
            raise BilinlabError(f"decades is {pair}; pass exponents of ten, from -100 to 100.")
        lo, hi = exponents if count > 1 else (exponents.mean(), 0)
        levels.append([1j * 10.0**x for x in np.linspace(lo, hi, count).tolist()])
    return [Chain(points, derivatives) for points in zip(*levels, strict=True)]


def _blocks(fom: BilinearSystem, chains: list[Chain], left: bool, split: bool) -> list[Block]:
    """The distinct parts of one side; with `split`, one of each conjugate pair."""
    name, parts = "left" if left else "right", dict[Chain, None]()
    for chain in chains:
        if chain.direction:
            size = fom.outputs if left else fom.inputs
            why = f"one entry for each {'output' if left else 'input'}"
            require_shape(f"{name}: direction", (len(chain.direction),), (size,), why)
        for d in filter(None, chain.weights):
            require_shape(f"{name}: weights", (len(d),), (fom.inputs,), "one entry for each input")
        for part in chain.parts(left):
            if not (split and part.conjugate() in parts):
                parts[part] = None
    require_room(fom, sum(width(fom, part, left) for part in parts), name)
    return [(part, left) for part in parts]


def _groups(blocks: list[Block]) -> list[list[Block]]:
    """Blocks that share a point stay together, so that it is factorised once."""
    groups: list[tuple[set[complex], list[Block]]] = []
    for block in blocks:
        points, members = {complex(z.real, abs(z.imag)) for z in block[0].points}, [block]
        for group in [group for group in groups if group[0] & points]:
            groups.remove(group)
            points, members = points | group[0], group[1] + members
        groups.append((points, members))
    return [members for _, members in groups]


def _solve_group(fom: BilinearSystem, split: bool, group: list[Block]) -> dict[Block, list[Array]]:
    recursion, found = Recursion(fom, prune=drop_dependent), {}
    for part, left in group:
        found[part, left] = spanning_vectors(recursion, part, left, split)
    return found


def _basis(fom: BilinearSystem, vectors: list[Array], left: bool, cut: float) -> Array:
    name, vectors = "left" if left else "right", [x for x in vectors if x.any()]
    if not vectors:
        raise BilinlabError(
            f"{name} gives only zero columns, as {'C' if left else 'B'} vanishes at its points "
            "or along its directions; choose others."
        )
    if len(vectors) > fom.order and not cut:
        raise BilinlabError(
            f"{name} asks for order {len(vectors)}, above the full model's n = {fom.order}. Use "
            "fewer points, levels or derivatives, tangential directions, or rank_tol."
        )
    return orthonormalise(vectors, cut)


def _require_real_values(fom: BilinearSystem, points: list[complex]) -> None:
    """On a branch cut a real point has complex values, and is not its own conjugate."""
    for z in points:
        if any(F.coefficients(z).dtype.kind == "c" for F in fom.functions().values()):
            raise SingularError(
                f"s = {number(z)} lies on a branch cut of the system; move it, or pass real=False."
            )
