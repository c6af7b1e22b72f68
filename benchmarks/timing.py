"""What all benchmarks share."""

from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import bilinlab as bl


class Row(NamedTuple):
    """One line of a table, with one quantity in each cell, and the target that we hold it to."""

    cells: dict[str, str]
    target: str = ""
    is_met: bool = True


Rows: TypeAlias = Iterator[Row]


def best(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest time of a few runs, and the result."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        result = work()
        times.append(perf_counter() - start)
    return min(times), result


def peak_gigabytes() -> float:
    """Linux only. Unlike getrusage, this peak does not include the parent's."""
    kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return int(kilobytes) * 1024 / 1e9


def fresh(system: bl.BilinearSystem) -> bl.BilinearSystem:
    """The linear part as a new object, so that choosing the solver is timed too."""
    return bl.BilinearSystem(1 * system.K, None, system.B, system.C)


def require_agreement(ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> None:
    """A time counts only for a right answer."""
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=0)


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def ratio(work: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    cells = {
        "Work": work,
        "bilinlab": seconds(ours),
        "Peer": peer,
        "Its time": seconds(theirs),
        "Speed-up": f"{theirs / ours:.1f}",
    }
    return Row(cells, f"a speed-up of {target:g}", theirs / ours >= target)


def waiting(work: str, times: list[float], target: float = np.inf) -> Row:
    """How long a slider's moves took."""
    median = float(np.median(times))
    cells = {"Slider": work, "Median": seconds(median), "Longest": seconds(max(times))}
    return Row(cells, seconds(target), median < target)
