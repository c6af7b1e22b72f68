"""Notebook parameters, papermill runs, sweeps and the report.

A notebook reads its settings with `parameters` and records its table with `results`. From the
outside, `runner` executes it in one of the `kernels`. The two commands build on that:

- `reproduction` runs the paper's experiments, which `notebooks` finds, and writes the `report`.
- `sweeps` runs the jobs of one of the `plans`, keeps them in `run_folders` and writes a `summary`.
"""
