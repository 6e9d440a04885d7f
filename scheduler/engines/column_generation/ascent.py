"""Better duals without a linear program: steps along an average of subgradients (Barahona and Anbil, 2000).

The rows of each limit and each queue have a step length of their own. It grows while one step points the way of the
last, and shrinks when they turn, so nothing depends on the scale of the rows.
"""

import numpy as np

from scheduler.engines.column_generation.lagrangian import Coupling

MEMORY = 0.7
"""The weight of the earlier subgradients in the average."""

FIRST_STEP = 0.5
"""For a row that is one job short: in units, or for WIP in what one tool's output costs if it waits a period."""

STRAIGHT, ADAPTATION = 0.5, 0.3
"""The cosine between two steps at which their length holds steady, and how fast it changes otherwise."""


class Ascent:
    def __init__(self, coupling: Coupling, duals: np.ndarray) -> None:
        self._coupling, self.duals, self._blocks = coupling, duals, coupling.block_of_row
        waiting = self._by_block(coupling.cost_by_row * coupling.size) / np.bincount(self._blocks).clip(1)
        self._lengths = FIRST_STEP * np.where(waiting > 0, waiting, 1.0)
        self._direction: np.ndarray | None = None
        self._last = np.zeros_like(duals)

    def step(self, shortfall: np.ndarray) -> None:
        """Moves the duals, given by how much the cheapest schedules at them fall short in each row."""
        size, shortfall = self._coupling.size, shortfall - self._coupling.covered(self.duals)
        self._direction = shortfall if self._direction is None else MEMORY * self._direction + (1 - MEMORY) * shortfall
        duals = self._coupling.projected(self.duals + self._lengths[self._blocks] * self._direction / size**2)
        moved = (duals - self.duals) * size
        norms = np.sqrt(self._by_block(moved**2) * self._by_block(self._last**2))
        cosine = self._by_block(moved * self._last) / np.maximum(norms, 1e-30)
        self._lengths *= np.exp(ADAPTATION * (cosine - STRAIGHT))
        self.duals, self._last = duals, moved

    def _by_block(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._blocks, values)
