"""Run the benchmarks whose names contain an argument, or all, and print Markdown tables."""

import platform
import sys
from importlib.metadata import version

from bilinlab.support.executors import cores

from . import (
    amplitude,
    files,
    frequency,
    large,
    ordinary,
    panel,
    parameters,
    scale,
    simulation,
    sparse,
    workflows,
)

CASES = [
    *frequency.CASES,
    *simulation.CASES,
    *workflows.CASES,
    *sparse.CASES,
    *panel.CASES,
    *ordinary.CASES,
    *amplitude.CASES,
    *parameters.CASES,
    *scale.CASES,
    *large.CASES,
    *files.CASES,
]

packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pymor", "control"))
print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}, {packages}")
columns: list[str] = []
missed = []
for case in CASES:
    if any(part in f"{case.__module__}.{case.__name__}" for part in sys.argv[1:] or [""]):
        for row in case():
            if list(row.cells) != columns:
                columns = list(row.cells)
                print(f"\n| {' | '.join(columns)} |\n{'| --- ' * len(columns)}|")
            print(f"| {' | '.join(row.cells.values())} |", flush=True)
            if not row.is_met:
                missed.append(f"{row.cells[columns[0]]} misses its target of {row.target}.")
print("", *missed or ["Every target is met."], sep="\n")
