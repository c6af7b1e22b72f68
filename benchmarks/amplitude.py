"""`reduce` with an amplitude: its order, its time, and its error on fresh signals."""

import os
from functools import partial
from pathlib import Path

import numpy as np

import bilinlab as bl
from bilinlab.examples import burgers, carleman, heat_plate, mass_spring
from bilinlab.support.types import Band
from tests.fresh_signals import time_error

from .timing import Row, Rows, best, seconds

HEAT_BAND = (1e-2, 1e3)
SEEDS = (1, 2, 3)
TARGET_SECONDS = 20


def measured(
    name: str,
    fom: bl.BilinearSystem,
    *,
    band: Band,
    amplitude: tuple[float, float],
    end: float,
    most_states: int,
    tol: float = 1e-4,
    most_seconds: float = TARGET_SECONDS,
) -> Row:
    time, result = best(partial(bl.reduce, fom, band, tol, amplitude=amplitude), 1)
    error = max(time_error(fom, result, amplitude, band, end, seed) for seed in SEEDS)
    small = bl.reduce(fom, band, tol)
    without = max(time_error(fom, small, amplitude, band, end, seed) for seed in SEEDS)
    target = f"{tol:.0e}, order {most_states}"
    if most_seconds < np.inf:
        target += f", {seconds(most_seconds)}"
    cells = {
        "Model": name,
        "Inputs": f"{amplitude[0]} to {amplitude[1]}",
        "End time": f"{end:g}",
        "`tol`": f"{tol:.0e}",
        "Order": str(result.rom.order),
        "Error": f"{error:.0e}",
        "Time": seconds(time),
        "Order without amplitude": str(small.rom.order),
        "Its error": f"{without:.0e}",
    }
    is_met = error <= tol and result.rom.order <= most_states and time <= most_seconds
    return Row(cells, target, is_met)


def amplitude_examples() -> Rows:
    fom = carleman(*burgers())
    yield measured(
        "Carleman model of Burgers", fom, band=HEAT_BAND, amplitude=(0, 1), end=5, most_states=22
    )
    yield measured(
        "Plate", heat_plate(30), band=HEAT_BAND, amplitude=(0, 20), end=3, most_states=36
    )
    fom = mass_spring()
    yield measured("Chain", fom, band=(1e-2, 1e2), amplitude=(0, 200), end=100, most_states=20)


def amplitude_rail() -> Rows:
    if folder := os.environ.get("BILINLAB_BENCHMARKS"):
        yield measured(
            "Rail, n = 1357",
            bl.load(Path(folder, "steel_rail_1357.mat")),
            band=(1e-5, 10),
            amplitude=(0, 1),
            end=4500,
            most_states=70,
            tol=1e-3,
            most_seconds=np.inf,
        )


def amplitude_plate() -> Rows:
    plain, _ = best(partial(bl.reduce, heat_plate(300), HEAT_BAND, 1e-4), 1)
    time, result = best(partial(bl.reduce, heat_plate(300), HEAT_BAND, 1e-4, amplitude=(0, 20)), 1)
    cells = {
        "Model": "Plate, n = 90,000, inputs 0 to 20",
        "Order": str(result.rom.order),
        "Time": seconds(time),
        "Time without amplitude": seconds(plain),
    }
    yield Row(cells, "5 times the plain call", result.converged and time <= 5 * plain)


CASES = [amplitude_examples, amplitude_rail, amplitude_plate]
