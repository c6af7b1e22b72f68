"""Run the benchmarks whose names contain an argument, or all, and print a Markdown table."""

import platform
import sys
from importlib.metadata import version

from bilinlab.support.executors import cores

from . import amplitude, files, frequency, large, panel, parameters, scale, sparse, workflows

CASES = [
    *frequency.CASES,
    *sparse.CASES,
    *panel.CASES,
    *workflows.CASES,
    *amplitude.CASES,
    *parameters.CASES,
    *scale.CASES,
    *large.CASES,
    *files.CASES,
]

packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pymor", "control"))
print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}, {packages}\n")
print("| Work | Measured | Target | Met |\n| --- | --- | --- | --- |")
for case in CASES:
    if any(part in case.__name__ for part in sys.argv[1:] or [""]):
        for work, measured, target, met in case():
            print(f"| {work} | {measured} | {target} | {'yes' if met else '**no**'} |", flush=True)
