"""Plotly figures and their export.

`responses` has the figures of one system, trajectory or reduction, and `figures` those that compare
models. Both build on `parts`, which the panel uses too, in the look that `style` sets. `values`
prepares the numbers, and `export` writes a figure to a file: as a picture, as one of the HTML
`pages`, or as `columns` of numbers.
"""
