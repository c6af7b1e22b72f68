"""Plotly figures and their export.

`figures` has the finished figures. It builds them from `parts`, which the panel uses too, in the
look that `style` sets. `values` prepares the numbers, and `pages` writes figures as HTML.
"""
