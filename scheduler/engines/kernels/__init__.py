"""The problem as flat arrays, and what the compiled kernels of the annealer and of column generation share."""
