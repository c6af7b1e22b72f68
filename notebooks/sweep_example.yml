# Which buys more accuracy at the same order: more points, or a derivative at each point?
# Run with: bilinlab sweep sweep_example.yml
notebook: heated_rod  # a shipped notebook, or a path to your own .ipynb
parameters:
  n: 500
  grid: 60
  side: right
grid:
  points: [1, 2, 3]
  derivatives: [0, 1]
