"""Notebook parameters, papermill runs, sweeps and the report."""
