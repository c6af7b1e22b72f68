"""What a user waits for: simulation, automatic reduction and `reproduce`."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from scipy.integrate import solve_ivp

import bilinlab as bl
from bilinlab.examples import heated_rod, mass_spring

from .timing import Row, Rows, best, ratio, seconds


def simulation() -> Rows:
    rom = bl.interpolate(mass_spring(), bl.log_chains(3, (-4, 4), (-4, 4))).rom
    E, A, (N,), B, C = (rom.to_first_order().matrices()[key] for key in "EANBC")
    A, N, b = (np.linalg.solve(E, M) for M in (A, N, B[:, 0]))
    t = np.linspace(0, 100, 1001)

    def u(time: float) -> float:
        return np.sin(200 * time) + 200

    def peer(rtol: float) -> np.ndarray:
        def slope(time: float, x: np.ndarray) -> np.ndarray:
            return A @ x + u(time) * (N @ x + b)

        return (C @ solve_ivp(slope, (0, 100), 0 * b, "DOP853", t, rtol=rtol, atol=rtol / 100).y).T

    exact = peer(1e-13)
    ours, trajectory = best(lambda: bl.simulate(rom, u, t))
    theirs, y = best(lambda: peer(1e-7))
    mine, other = (abs(z - exact).max() / abs(exact).max() for z in (trajectory.y, y))
    if mine > other:
        raise SystemExit(f"Our error {mine:.1e} is above the peer's {other:.1e}.")
    yield ratio("Simulating the reduced chain", ours, "SciPy's DOP853", theirs, 3)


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


CASES = [simulation, automatic, reproduce]
