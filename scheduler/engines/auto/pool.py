"""The schedules of single tools that have turned up so far."""

import copy

import numpy as np
from scipy import sparse

from scheduler.engines.auto.coupling import Coupling
from scheduler.engines.auto.network import Columns


class Pool:
    """Each schedule once, with its ``tools``, ``cost``, ``masks`` and a line of ``entries`` in the coupling rows."""

    def __init__(self, coupling: Coupling, width: int) -> None:
        self._coupling = coupling
        self._known: set[tuple[int, bytes]] = set()
        self.tools, self.cost, self.masks = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, width), np.int16)
        self.entries = sparse.csr_array((0, len(coupling.least)))

    def add(self, columns: Columns) -> None:
        """Adds those of some schedules that are new."""
        self._known = self._known or set(_keys(self.tools, self.masks))
        keys = _keys(columns.tools, columns.masks)
        if fresh := [place for place, key in enumerate(keys) if key not in self._known]:
            self._known.update(keys)
            self.tools = np.append(self.tools, columns.tools[fresh])
            self.cost = np.append(self.cost, columns.cost[fresh])
            self.masks = np.vstack([self.masks, columns.masks[fresh]])
            self.entries = sparse.vstack([self.entries, self._coupling.entries(columns)[fresh]], format="csr")

    def only(self, numbers: np.ndarray) -> "Pool":
        """A new pool with some of these schedules."""
        pool = copy.copy(self)
        pool.tools, pool.cost, pool.masks = self.tools[numbers], self.cost[numbers], self.masks[numbers]
        pool.entries, pool._known = self.entries[numbers], set()
        return pool

    def priced(self, duals: np.ndarray) -> np.ndarray:
        """Each schedule's cost, less what the duals of the rows pay for it."""
        return self.cost - self.entries @ duals

    def least_by_tool(self, values: np.ndarray, tools: int) -> np.ndarray:
        least = np.full(tools, np.inf)
        np.minimum.at(least, self.tools, values)
        return least


def _keys(tools: np.ndarray, masks: np.ndarray) -> list[tuple[int, bytes]]:
    return [(tool, own.tobytes()) for tool, own in zip(tools.tolist(), masks, strict=True)]
