"""What a user waits for: automatic reduction and `reproduce`."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import psutil

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring

from .timing import Row, Rows, best, seconds


def automatic() -> Rows:
    cases = [
        ("Chain", mass_spring(), (1e-2, 1e2), 12, 1.7e-5, 400),
        ("MIMO chain", mass_spring(mimo=True), (1e-2, 1e2), 32, 1.5e-6, 400),
        ("Rod", heated_rod(), (1e-4, 1e4), 8, 4e-4, 400),
    ]
    if folder := os.environ.get("BILINLAB_BENCHMARKS"):
        rails = (bl.load(Path(folder, f"steel_rail_{n}.mat")) for n in (1357, 5177))
        cases += [(f"Rail, n = {rail.order}", rail, (1e-5, 10), 80, 2e-2, 150) for rail in rails]
    for name, fom, band, order, target, grid in cases:
        time, result = best(partial(bl.reduce, fom, band, order=order), 1)
        (row,) = bl.compare(fom, {name: result}, band, grid).rows()
        error = max(row["G1"], row["G2"])
        cells = {
            "Model": name,
            "Order": str(order),
            "Error": f"{error:.1e}",
            "Frequencies": str(grid),
            "Method": result.method,
            "Time": seconds(time),
        }
        yield Row(cells, f"{target:.1e} in 60 s", error <= target and time < 60)


def reproduce() -> Rows:
    def run() -> int:
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "bilinlab", "reproduce", "--out", out]
            process, peak = (
                psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
                0,
            )
            while True:
                try:
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                except psutil.NoSuchProcess:
                    pass
                try:
                    if process.wait(0.05):
                        raise SystemExit("bilinlab reproduce failed.")
                    return peak
                except psutil.TimeoutExpired:
                    pass

    time, peak = best(run, 1)
    cells = {
        "Command": "`bilinlab reproduce`",
        "Time": seconds(time),
        "Memory": f"{peak / 1e9:.2f} GB",
    }
    yield Row(cells, "60 s and 1 GB", time < 60 and peak < 1e9)


CASES = [automatic, reproduce]
