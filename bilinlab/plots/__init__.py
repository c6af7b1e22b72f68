"""Plotly figures and their export.

`figures` has the finished figures. It builds them from `parts`, which the panel uses too, in the
look that `style` sets. `values` prepares the numbers, and `export` writes a figure to a file: as
a picture, as one of the HTML `pages`, or as `columns` of numbers.
"""
