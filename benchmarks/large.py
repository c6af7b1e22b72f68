"""`reduce` on large models, each in a process of its own.

The cost is counted in bare complex factorisations of K(10i), timed in another such process.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec

import scipy.sparse as sp
from scipy.sparse.linalg import splu

import bilinlab as bl
from bilinlab.examples import heat_plate, mass_spring
from tests.families import cube

from .timing import Row, Rows, best, peak_gigabytes, seconds

TOL = 1e-4
HEAT_BAND = (1e-2, 1e3)
CHAIN_BAND = (1e-2, 1e2)
MODELS: dict[str, Callable[[int], bl.BilinearSystem]] = {
    "cube": cube,
    "plate": heat_plate,
    "chain": mass_spring,
}


def in_own_process(job: str, name: str, size: int) -> dict[str, float]:
    command = [sys.executable, "-m", __name__, job, name, str(size)]
    return json.loads(subprocess.check_output(command, text=True))


def cells(model: str, run: dict[str, float], unit: float) -> dict[str, str]:
    return {
        "Work": model,
        "Time": seconds(run["time"]),
        "Units": f"{run['time'] / unit:.1f}" if unit else "-",
        "Memory": f"{run['GB']:.2f} GB",
        "Order": str(run["order"]),
        "Error": f"{run['error']:.0e}" if "error" in run else "-",
    }


def against_factorisations(work: str, name: str, size: int, target: int) -> Row:
    unit = in_own_process("factorise", name, size)["time"]
    run = in_own_process("reduce", name, size)
    is_met = run["time"] <= target * unit and run["GB"] <= 1
    return Row(cells(work, run, unit), f"{target} units and 1 GB", is_met)


def large_cube() -> Rows:
    solver = "MUMPS" if find_spec("mumps") else "SuperLU"
    yield against_factorisations(f"Cube, n = 27,000, with {solver}", "cube", 30, target=10)


def large_plate() -> Rows:
    yield against_factorisations("Plate, n = 90,000", "plate", 300, target=20)


def large_peer() -> Rows:
    unit = in_own_process("factorise", "plate", 300)["time"]
    run = in_own_process("pymor", "plate", 300)
    yield Row(cells("pyMOR's balanced truncation of its linear part", run, unit))


def large_chain() -> Rows:
    for n in (10_000, 100_000, 1_000_000):
        run = in_own_process("reduce", "chain", n)
        is_met = run["time"] < 60 and run["GB"] < 2
        yield Row(cells(f"Chain, n = {n:,}", run, unit=0), "60 s and 2 GB", is_met)


def factorise(fom: bl.BilinearSystem, _: tuple[float, float]) -> dict[str, float]:
    K = sp.csc_array(fom.K(10j))
    options = {"SymmetricMode": True}
    time, _ = best(lambda: splu(K, permc_spec="MMD_AT_PLUS_A", options=options).nnz)
    return {"time": time}


def reduce(fom: bl.BilinearSystem, band: tuple[float, float]) -> dict[str, float]:
    time, result = best(lambda: bl.reduce(fom, band, TOL), 1)
    gigabytes = peak_gigabytes()
    lo, hi = band
    comparison = bl.compare(fom, {"rom": result}, (1.7 * lo, hi / 1.7), grid=4)
    error = max(comparison["rom"].g1_error.max(), comparison["rom"].g2_error.max())
    if not result.converged or error > TOL:
        raise SystemExit(f"The tolerance is missed: {error:.1e}. {result.notes}")
    return {"time": time, "GB": gigabytes, "order": result.rom.order, "error": float(error)}


def pymor(fom: bl.BilinearSystem, _: tuple[float, float]) -> dict[str, float]:
    from pymor.core.logger import set_log_levels
    from pymor.reductors.bt import BTReductor

    set_log_levels({"pymor": "ERROR"})
    linear = bl.to_pymor(bl.BilinearSystem(fom.K, None, fom.B, fom.C))
    time, rom = best(lambda: BTReductor(linear).reduce(tol=TOL), 1)
    return {"time": time, "GB": peak_gigabytes(), "order": rom.order}


CASES = [large_cube, large_plate, large_peer, large_chain]

if __name__ == "__main__":
    job, name, size = sys.argv[1:]
    band = CHAIN_BAND if name == "chain" else HEAT_BAND
    work = {"factorise": factorise, "reduce": reduce, "pymor": pymor}[job]
    print(json.dumps(work(MODELS[name](int(size)), band)))
