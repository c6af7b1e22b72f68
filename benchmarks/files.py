"""`load` on text files of a million and of ten million entries, each in a process of its own."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import bilinlab as bl

from .timing import Row, Rows, best, peak_gigabytes, seconds

SIZES = (1_000_000, 10_000_000)
MOST_GROWTH = 13  # for ten times the entries


def diagonal(entries: int) -> np.ndarray:
    """Row, column and value."""
    index = np.arange(1, entries + 1)
    return np.column_stack([index, index, -1 - np.random.default_rng(0).random(entries)])


def spreadsheet(path: Path, entries: int) -> None:
    n = int(entries**0.5)
    np.savetxt(path, np.random.default_rng(0).random((n, n)), "%.15g", delimiter=";")
    path.write_text(path.read_text().replace(".", ","))


def triplets(path: Path, entries: int) -> None:
    np.savetxt(path, diagonal(entries), "%d,%d,%.15g")


def matrix_market(path: Path, entries: int) -> None:
    header = f"%%MatrixMarket matrix coordinate real general\n{entries} {entries} {entries}"
    np.savetxt(path, diagonal(entries), "%d %d %.15g", header=header, comments="")


def abaqus(path: Path, entries: int) -> None:
    np.savetxt(path, diagonal(entries), "%d,1, %d,1, %.15e")


def harwell_boeing(path: Path, entries: int) -> None:
    lines = (3 * entries + 1, entries + 1, entries, entries, 0)
    with path.open("w") as file:
        print("Title\n", *lines, f"\nRSA {entries} {entries} {entries} 0", file=file)
        print("(I14) (I14) (d25.15)", file=file)
        np.savetxt(file, np.arange(1, entries + 2), "%14d")
        np.savetxt(file, np.arange(1, entries + 1), "%14d")
        np.savetxt(file, diagonal(entries)[:, 2], "%25.15e")


WRITERS: dict[str, Callable[[Path, int], None]] = {
    "CSV with decimal commas": spreadsheet,
    "Row, column and value": triplets,
    "Matrix Market": matrix_market,
    "Abaqus": abaqus,
    "Harwell-Boeing": harwell_boeing,
}


def loaded(write: Callable[[Path, int], None], entries: int) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        write(Path(folder, "A.txt"), entries)
        unknown = [[1, 1]] if write is abaqus else 1
        command = [sys.executable, "-m", __name__, folder, json.dumps(unknown)]
        return json.loads(subprocess.check_output(command, text=True))


def text_files() -> Rows:
    for name, write in WRITERS.items():
        small, large = (loaded(write, entries) for entries in SIZES)
        growth = {key: large[key] / small[key] for key in ("work", "GB")}
        cells = {
            "Format": name,
            "Time": seconds(large["time"]),
            "Memory": f"{large['GB']:.1f} GB",
            "Growth of the processor time": f"{growth['work']:.1f}",
            "Growth of the memory": f"{growth['GB']:.1f}",
        }
        yield Row(cells, f"a growth of {MOST_GROWTH}", max(growth.values()) <= MOST_GROWTH)


CASES = [text_files]

if __name__ == "__main__":
    folder, unknown = sys.argv[1], json.loads(sys.argv[2])
    before = peak_gigabytes()
    start = os.times().user  # without the system's time for fresh memory, which varies widely
    time, _ = best(lambda: bl.load(folder, forced=unknown, observed=unknown), 1)
    print(
        json.dumps({"time": time, "work": os.times().user - start, "GB": peak_gigabytes() - before})
    )
