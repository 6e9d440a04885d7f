"""The schedules of single tools that have turned up so far."""

import numpy as np
from scipy import sparse

from scheduler.engines.auto.coupling import Coupling
from scheduler.engines.auto.network import Columns


class Pool:
    """Each schedule once, with its ``tools``, ``cost``, ``masks`` and a line of ``entries`` in the coupling rows."""

    def __init__(self, coupling: Coupling) -> None:
        self._coupling = coupling
        self._numbers: dict[tuple[int, bytes], int] = {}
        self.tools, self.cost = np.zeros(0, dtype=np.int64), np.zeros(0)
        self.masks: list[np.ndarray] = []
        self.entries = sparse.csr_array((0, len(coupling.least)))

    def add(self, columns: Columns) -> np.ndarray:
        """Adds those of some schedules that are new, and gives the number of each."""
        known, numbers, fresh = len(self.masks), [], []
        for place, (tool, masks) in enumerate(zip(columns.tools.tolist(), columns.masks, strict=True)):
            numbers.append(self._numbers.setdefault((tool, masks.tobytes()), len(self.masks)))
            if numbers[-1] == len(self.masks):
                self.masks.append(masks.copy())
                fresh.append(place)
        if len(self.masks) > known:
            self.tools, self.cost = (
                np.append(self.tools, columns.tools[fresh]),
                np.append(self.cost, columns.cost[fresh]),
            )
            self.entries = sparse.vstack([self.entries, self._coupling.entries(columns)[fresh]], format="csr")
        return np.array(numbers, dtype=np.int64)

    def priced(self, duals: np.ndarray) -> np.ndarray:
        """Each schedule's cost, less what the duals of the rows pay for it."""
        return self.cost - self.entries @ duals

    def least_by_tool(self, values: np.ndarray, tools: int) -> np.ndarray:
        least = np.full(tools, np.inf)
        np.minimum.at(least, self.tools, values)
        return least
