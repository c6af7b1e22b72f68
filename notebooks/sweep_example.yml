# Run with: bilinlab sweep sweep_example.yml
notebook: heated_rod  # a shipped notebook, or a path to your own .ipynb
parameters:
  n: 500
  grid: 60
grid:
  points: [1, 2, 3, 4]
  side: [right, two-sided]
