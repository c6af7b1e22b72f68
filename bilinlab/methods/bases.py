"""Build V and W for lists of chains: collect the parts, solve for them, orthonormalise."""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from ..algebra.orthonormal import orthonormalise
from ..core.chains import Chain, distinct_points
from ..core.hypotheses import require_off_branch_cuts
from ..core.parts import Side, parts
from ..core.system import BilinearSystem
from ..core.vectors import block_width
from ..support.checks import require_shape
from ..support.errors import BilinlabError
from ..support.executors import spread
from ..support.limits import require_columns
from ..support.types import Array
from .redundancy import SpanningSolves, needed


class Block(NamedTuple):
    """One block of V or W, named by the part of a chain that gives it."""

    side: Side
    part: Chain


def build_bases(
    fom: BilinearSystem,
    right: list[Chain],
    left: list[Chain],
    *,
    real: bool,
    cut: float,
    executor: Executor | None,
) -> tuple[Array, Array]:
    """Orthonormal V and W that span the blocks of the chains; without chains, of width 0.

    With `real` the bases are real, which takes a real system and chains in conjugate pairs.
    `cut` is the size below which a new direction is dropped.
    """
    right_blocks = _distinct_blocks(fom, right, Side.RIGHT, real)
    left_blocks = _distinct_blocks(fom, left, Side.LEFT, real)
    if real:
        require_off_branch_cuts(fom, distinct_points(right + left))

    vectors: dict[Block, list[Array]] = {}
    groups = _group_by_points(right_blocks + left_blocks)
    for solved in spread(partial(_solve_group, fom, real), groups, executor, "Building bases"):
        vectors |= solved

    def basis(blocks: list[Block], side: Side) -> Array:
        if not blocks:
            return np.empty((fom.order, 0))
        columns = [x for block in blocks for x in vectors[block] if x.any()]
        _require_usable(fom, columns, side, cut)
        return orthonormalise(columns, cut)

    return basis(right_blocks, Side.RIGHT), basis(left_blocks, Side.LEFT)


def _distinct_blocks(
    fom: BilinearSystem, chains: list[Chain], side: Side, real: bool
) -> list[Block]:
    """Each block of one side once. For a real basis, one block serves a conjugate pair."""
    blocks: dict[Chain, Block] = {}
    for chain in chains:
        _require_fitting_directions(fom, chain, side)
        for part in parts(chain, side):
            served_by_conjugate = real and part.conjugate() in blocks
            if not served_by_conjugate:
                blocks.setdefault(part, Block(side, part))
    columns = sum(block_width(fom, part, side) for part in blocks)
    require_columns(columns, fom.order, side.value)
    return list(blocks.values())


def _group_by_points(blocks: list[Block]) -> list[list[Block]]:
    """Blocks that share a point, or its conjugate, stay together: it is factorised once."""
    groups: list[tuple[set[complex], list[Block]]] = []
    for block in blocks:
        points = {complex(z.real, abs(z.imag)) for z in block.part.points}
        members = [block]
        untouched = []
        for group_points, group_members in groups:
            if group_points & points:
                points |= group_points
                members = group_members + members
            else:
                untouched.append((group_points, group_members))
        groups = [*untouched, (points, members)]
    return [members for _, members in groups]


def _solve_group(fom: BilinearSystem, real: bool, group: list[Block]) -> dict[Block, list[Array]]:
    """The vectors that each block adds. For a real basis, their real and imaginary parts."""
    solves = SpanningSolves(fom)
    owners, columns = [], []
    for block in group:
        for column in solves.columns(block.part, block.side, real):
            owners.append(block)
            columns.append(column)

    vectors: dict[Block, list[Array]] = {block: [] for block in group}
    for block, column, is_needed in zip(owners, columns, needed(columns), strict=True):
        if is_needed:
            x = column.vector
            vectors[block] += [x.real, x.imag] if real else [x]
    return vectors


def _require_fitting_directions(fom: BilinearSystem, chain: Chain, side: Side) -> None:
    name = side.value
    per_input = "one entry for each input"
    if chain.direction is not None:
        shape = (len(chain.direction),)
        if side is Side.RIGHT:
            require_shape(f"{name}: direction", shape, (fom.inputs,), per_input)
        else:
            require_shape(f"{name}: direction", shape, (fom.outputs,), "one entry for each output")
    for d in chain.weights:
        if d is not None:
            require_shape(f"{name}: weights", (len(d),), (fom.inputs,), per_input)


def _require_usable(fom: BilinearSystem, columns: list[Array], side: Side, cut: float) -> None:
    if not columns:
        port = "B" if side is Side.RIGHT else "C"
        raise BilinlabError(
            f"{side.value} gives only zero columns, as {port} vanishes at its points "
            "or along its directions; choose others."
        )
    if len(columns) > fom.order and cut == 0:
        raise BilinlabError(
            f"{side.value} asks for order {len(columns)}, above the full model's n = {fom.order}. "
            "Use fewer points, levels or derivatives, tangential directions, or rank_tol."
        )
