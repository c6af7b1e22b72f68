"""`reduce` on ordinary models of different physics: its processor time, order and true error."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from warnings import catch_warnings

import numpy as np

import bilinlab as bl
from bilinlab.support.executors import one_blas_thread
from tests.fresh_signals import case_error

from . import ordinary_models as models
from .timing import Row, Rows, seconds

# Each model with its tolerance and its target in seconds.
IN_TIME: list[tuple[Callable[[], models.Case], float, float]] = [
    (models.transport, 1e-2, 5),
    (models.exchanger, 1e-2, 5),
    (models.beam, 1e-2, 5),
    (models.building, 1e-2, 5),
    (models.thermal_net, 1e-2, 5),
    (models.birth_death, 1e-2, 5),
    (models.motor, 1e-2, 5),
    (models.recycle, 1e-2, 10),
    (models.supg, 1e-2, 3),
    (models.fokker_planck, 1e-2, 5),
    (models.bloch, 1e-2, 5),
    (models.pack, 1e-2, 5),
    (models.two_heaters, 1e-3, 5),
    (models.contact, 1e-3, 5),
    (models.converter, 1e-2, 5),
    (models.lindblad, 1e-3, 20),
    (models.chip, 1e-2, 30),
    (models.aquifer, 1e-2, 5),
    (models.dendrite, 1e-2, 5),
    (models.line, 1e-2, 5),
    (models.string, 1e-2, 5),
    (models.platoon, 1e-2, 5),
    (models.plume, 1e-2, 5),
    (models.protein, 1e-3, 60),
    (models.queues, 1e-3, 5),
    (models.inflow, 1e-3, 60),
    (models.room, 1e-2, 60),
]


def timed(work: Callable[[], bl.Reduction]) -> tuple[float, bl.Reduction]:
    with one_blas_thread():
        start = process_time()
        result = work()
        return process_time() - start, result


def ordinary_in_time() -> Rows:
    for make, tol, target in IN_TIME:
        case = make()
        fom, band, amplitude, _, x0 = case
        time, result = timed(partial(bl.reduce, fom, band, tol, amplitude=amplitude, x0=x0))
        error = case_error(case, result, rtol=tol / 100)
        cells = {
            "Model": f"`{make.__name__}`",
            "States": str(fom.order),
            "`tol`": f"{tol:.0e}",
            "Order": str(result.rom.order),
            "Error over `tol`": f"{error / tol:.2f}",
            "Time": seconds(time),
        }
        yield Row(cells, seconds(target), result.converged and error <= tol and time <= target)


def in_frequency(
    name: str, fom: bl.BilinearSystem, band: tuple[float, float] | None, tol: float, target: float
) -> Row:
    time, result = timed(partial(bl.reduce, fom, band, tol))
    cells = {
        "Model": name,
        "`tol`": f"{tol:.0e}",
        "Order": str(result.rom.order),
        "Time": seconds(time),
    }
    return Row(cells, seconds(target), result.converged and time <= target)


def ordinary_in_frequency() -> Rows:
    yield in_frequency("`transport`", *models.transport()[:2], 1e-4, target=5)
    chain, band = bl.examples.mass_spring(100), (1e-2, 1e2)
    plain, _ = timed(partial(bl.reduce, chain, band, 1e-4))
    yield in_frequency("Chain, n = 100", chain, band, 1e-4, target=np.inf)
    idle = bl.BilinearSystem(chain.K, chain.N, bl.Parameter("g", 1, 1 + 1e-9) * chain.B, chain.C)
    yield in_frequency("The same with an idle parameter", idle, band, 1e-4, target=2 * plain)
    if folder := os.environ.get("BILINLAB_BENCHMARKS"):
        with catch_warnings(action="ignore", category=bl.BilinlabWarning):  # of what `load` assumes
            feeder, circuit = (
                bl.load(Path(folder, name)) for name in ("ieee34", "slicot/mna4.mat")
            )
        yield in_frequency("`ieee34`, with a guessed band", feeder, None, 1e-3, target=30)
        yield in_frequency("`mna4`, from 2e5 to 2e10", circuit, (2e5, 2e10), 1e-3, target=30)


CASES = [ordinary_in_time, ordinary_in_frequency]
