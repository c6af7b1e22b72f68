"""A battery pack with liquid cooling, as a network of heat capacities and conductances."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..core.system import BilinearSystem
from ..forms.constructors import first_order
from ..support.checks import as_count
from ..support.limits import require_memory
from ..support.types import Array

# One prismatic cell, in metres. The cells stand face to face, and the coolant passes below them.
THICKNESS = 0.027
HEIGHT = 0.091
WIDTH = 0.148
CELL_CAPACITY = 880  # J/K
# A cell is a stack of foils, so it conducts well upwards and badly across. In W/(m K):
CONDUCTIVITY_UPWARDS = 22
CONDUCTIVITY_ACROSS = 0.9
# In W/(m² K):
BETWEEN_CELLS = 40
CELL_TO_PLATE = 900
PLATE_TO_COOLANT = 2000
CELL_TO_AIR = 6
# Below each cell, in J/K:
PLATE_CAPACITY = 40
COOLANT_CAPACITY = 30
PLATE_CONDUCTANCE = 0.11  # along the row, in W m/K
SPECIFIC_HEAT = 3.5  # of the coolant, in J/(g K)
INLET = -10  # the coolant's temperature, in K above that of the air
BYTES_PER_VOLUME = 800


def battery_pack(cells: int = 8, grid: int = 6) -> BilinearSystem:
    """A row of battery cells on a cold plate, whose coolant flow multiplies the state.

    The states are the temperatures of finite volumes, in kelvin above that of the air. The coolant
    enters below the first cell, 10 K colder than the air, and warms up on its way. With the flow
    u_1 in g/s and the heat u_2 of each cell in W::

        E x' = A x + u_1 N_1 x + B u,    y = C x

    The outputs are the temperatures at the top of each cell, where it is hottest. The time is in
    seconds. Typical inputs are up to 20 g/s and 30 W, and a typical band is 0.002 to 0.1 rad/s.

    Parameters
    ----------
    cells : int, default 8
        The number of cells, and of outputs.
    grid : int, default 6
        The number of finite volumes across a cell, and from its bottom to its top.

    Returns
    -------
    BilinearSystem
        A sparse first-order system of order cells × grid × (grid + 2).

    Examples
    --------
    >>> from bilinlab.examples import battery_pack
    >>> pack = battery_pack(cells=4, grid=3)
    >>> pack.order, pack.inputs, pack.outputs
    (60, 2, 4)
    """
    cells, grid = as_count(cells, "cells"), as_count(grid, "grid")
    columns, n = cells * grid, cells * grid * (grid + 2)
    require_memory(BYTES_PER_VOLUME * n, f"cells = {cells}, grid = {grid}", "Choose fewer")
    # From the bottom up, each column has coolant, plate, and the volumes of a cell.
    volumes = np.arange(n).reshape(columns, grid + 2)
    coolant, plate, cell = volumes[:, 0], volumes[:, 1], volumes[:, 2:]
    dx, dz = THICKNESS / grid, HEIGHT / grid
    floor, wall = dx * WIDTH, dz * WIDTH

    is_a_gap = np.arange(1, columns)[:, None] % grid == 0
    across = wall / (dx / CONDUCTIVITY_ACROSS + is_a_gap / BETWEEN_CELLS)
    to_plate = floor / (dz / 2 / CONDUCTIVITY_UPWARDS + 1 / CELL_TO_PLATE)
    to_air = np.zeros(n)
    to_air[cell[:, -1]] += CELL_TO_AIR * floor
    for end in (0, -1):
        to_air[cell[end]] += CELL_TO_AIR * wall
    A = (
        _conduction(n, cell[:-1], cell[1:], across)
        + _conduction(n, cell[:, :-1], cell[:, 1:], CONDUCTIVITY_UPWARDS * floor / dz)
        + _conduction(n, cell[:, 0], plate, to_plate)
        + _conduction(n, plate[:-1], plate[1:], PLATE_CONDUCTANCE / dx)
        + _conduction(n, plate, coolant, PLATE_TO_COOLANT * floor)
        - sp.diags_array(to_air)
    )

    # Each volume of coolant loses its own heat to the flow, and gains that of the one before.
    identity = sp.eye_array(n, format="csr")
    upwind = sp.eye_array(columns, k=-1) - sp.eye_array(columns)
    flow = SPECIFIC_HEAT * identity[coolant].T @ upwind @ identity[coolant]
    B = np.zeros((n, 2))
    B[coolant[0], 0] = SPECIFIC_HEAT * INLET
    B[cell, 1] = 1 / grid**2

    capacities = [COOLANT_CAPACITY / grid, PLATE_CAPACITY / grid, *[CELL_CAPACITY / grid**2] * grid]
    E = sp.diags_array(np.tile(capacities, columns))
    return first_order(E=E, A=A, N=[flow, None], B=B, C=identity[cell[grid // 2 :: grid, -1]])


def _conduction(n: int, first: Array, second: Array, conductance: Array | float) -> sp.csr_array:
    """The part of A by which heat flows between the volumes of each pair."""
    identity = sp.eye_array(n, format="csr")
    differences = identity[first.ravel()] - identity[second.ravel()]
    conductances = np.broadcast_to(conductance, first.shape).reshape(-1, 1)
    return sp.csr_array(-differences.T @ differences.multiply(conductances))
