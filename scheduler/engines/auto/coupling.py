"""The rules that tie tools together, as rows ``matrix @ x >= least`` over their schedules.

There is a row for each limited resource slot, for the WIP balance of each pooled queue and period, and for each least
share. Availability enters as its difference from that with no tasks, which keeps the rows sparse.
"""

import numpy as np
from scipy import sparse

from scheduler.engines.auto.network import Columns, Network, Prices


class Coupling:
    """The rows, and the columns that hold the closing WIP of the pooled queues.

    Attributes
    ----------
    queue_of_row, queue_of_wip
        The queue that a row, or a WIP column, belongs to; -1 for the row of a slot.
    size
        By row, roughly what one job adds to it.
    wip_matrix, wip_cost, wip_most
        Each WIP column's entries, its cost in units, and its upper bound.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._plant = network, network.plant
        flow, periods, idle = self._plant.flow, network.periods, self._plant.idle_availability
        self._slots = np.flatnonzero(np.isfinite(network.slots.room))
        pooled = network.matters.copy()
        pooled[flow.queue_of[network.with_wip]] = False
        self._pooled, self._shared = np.flatnonzero(pooled), np.flatnonzero(flow.min_share)
        self._wip_row = self._rows_of(self._pooled, len(self._slots))
        self._share_row = self._rows_of(self._shared, len(self._slots) + len(self._pooled) * periods)
        self.least = self._stacked(
            -network.slots.room,
            flow.supply - flow.by_queue(idle, flow.rate),
            flow.min_share[:, None] - flow.by_queue(idle, flow.share),
        )
        uses, ones = network.tables.uses, np.ones_like(flow.supply)
        typical_use = np.full(len(network.slots.room), 1e-3)
        np.maximum.at(typical_use, uses["slot"], uses["amount"])
        tools = np.maximum(np.bincount(flow.queue_of, None, len(ones)), 1)[:, None]
        self.size = self._stacked(typical_use, np.maximum(flow.full_rate[:, None], 1) / tools * ones, ones / tools)
        queues = np.arange(len(ones))[:, None] * ones.astype(np.int64)
        self.queue_of_row = self._stacked(np.full(len(typical_use), -1), queues, queues)
        self.queue_of_wip, count = queues[self._pooled].ravel(), len(self._pooled) * periods
        own, carried = np.arange(count), np.flatnonzero(np.arange(1, count + 1) % periods)
        places = (np.append(own, carried), np.append(own, carried + 1) + len(self._slots))
        self.wip_matrix = sparse.csr_array(
            (np.repeat([1.0, -1.0], [count, len(carried)]), places), (count, len(self.least))
        )
        self.wip_cost = network.wip_price[self._pooled].ravel()
        most = np.minimum(np.cumsum(flow.supply, axis=1), flow.wip_limit[:, None])
        self.wip_most = most[self._pooled].ravel()

    def entries(self, columns: Columns) -> sparse.csr_array:
        """What each schedule adds to each row; a line of the result for each schedule."""
        flow, tools = self._plant.flow, columns.tools
        idle, crews = self._plant.idle_availability[tools], columns.usage[:, self._slots].tocoo()
        parts = [(-crews.data, crews.row, crews.col)]
        for first_row, weight, level in (
            (self._wip_row, flow.rate, columns.mean),
            (self._share_row, flow.share, columns.lowest),
        ):
            line, period = np.nonzero((abs(level - idle) > 1e-12) & (first_row[tools, None] >= 0))
            parts.append((weight[tools[line]] * (level - idle)[line, period], line, first_row[tools[line]] + period))
        values, lines, rows = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (lines, rows)), (len(tools), len(self.least)))

    def activity(self, load: np.ndarray, mean: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        """What a load on the slots, and availability by tool and period, add to each row."""
        flow, idle = self._plant.flow, self._plant.idle_availability
        return self._stacked(-load, flow.by_queue(mean - idle, flow.rate), flow.by_queue(lowest - idle, flow.share))

    def prices(self, duals: np.ndarray) -> tuple[Prices, np.ndarray]:
        """The prices that duals of the rows put on a schedule, and by tool the constant that belongs to them."""
        flow, idle, periods = self._plant.flow, self._plant.idle_availability, np.arange(self._network.periods)
        slots, padded = np.zeros(len(self._network.slots.room)), np.append(duals, np.zeros(len(periods)))
        slots[self._slots] = duals[: len(self._slots)]
        mean, lowest = (
            weight[:, None] * padded[np.where(first_row < 0, len(duals), first_row)[:, None] + periods]
            for first_row, weight in ((self._wip_row, flow.rate), (self._share_row, flow.share))
        )
        return Prices(slots, mean, lowest), ((mean + lowest) * idle).sum(axis=1)

    def first_duals(self) -> np.ndarray:
        """Free crews, and capacity at what it is worth with no tasks: the WIP cost until the queue next runs empty."""
        flow, price = self._plant.flow, self._network.wip_price
        busy, worth = flow.wip(self._plant.idle_availability) > 0, np.zeros((len(price), self._network.periods + 1))
        for period in reversed(range(self._network.periods)):
            worth[:, period] = busy[:, period] * (price[:, period] + worth[:, period + 1])
        return self._stacked(np.zeros(len(self._network.slots.room)), worth[:, :-1], np.zeros_like(price))

    def _rows_of(self, queues: np.ndarray, first: int) -> np.ndarray:
        """By tool, the first row of its queue, or -1 if that is not among these."""
        rows = np.full(len(self._plant.flow.names), -1)
        rows[queues] = first + np.arange(len(queues)) * self._network.periods
        return rows[self._plant.flow.queue_of]

    def _stacked(self, by_slot: np.ndarray, wip: np.ndarray, share: np.ndarray) -> np.ndarray:
        return np.concatenate([by_slot[self._slots], wip[self._pooled].ravel(), share[self._shared].ravel()])
