"""The rows that tie tools together, as ``matrix @ x >= least`` over their schedules, and the bound that duals prove.

There is a row for each row of `Usage` that the networks do not keep, for the WIP balance of each pooled queue and
period, for each least share, and for the tools down beyond the first in each congested queue and period. Availability
enters as its difference from that with no tasks, to keep rows sparse.

The bound is that of Lagrangian relaxation (Geoffrion, 1974). It holds for any duals that are not negative, so it
depends neither on a linear program's being solved nor on its solver's tolerances.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scheduler.engines.column_generation.network import Columns, Network, Prices, Spans
from scheduler.engines.domain import in_units


class Coupling:
    """The rows, and the queues' own columns: the closing WIP of the pooled ones, and then the steps of congestion.

    Attributes
    ----------
    queue_of_row, queue_of_column
        The queue that a row, or one of those columns, belongs to; -1 for the row of a limit.
    size, block_of_row
        By row: roughly what one job adds to it, and a number that it shares with the same row of other periods.
    matrix, cost, most
        Each of those columns' entries, its cost in units, and its upper bound.
    cost_by_row
        About what a wafer that a row lacks costs, in units.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._compiled = network, network.compiled
        queues, periods, idle = self._compiled.queues, network.periods, self._compiled.idle_availability
        congestion = self._compiled.congestion
        self._limited = np.flatnonzero(~network.usage.locked)
        pooled = network.matters.copy()
        pooled[queues.queue_of[network.with_wip]] = False
        self._pooled, self._shared = np.flatnonzero(pooled), np.flatnonzero(network.domain.min_share)
        self._congested = np.flatnonzero(congestion.tools * (network.unit < np.inf) > 1)
        firsts = len(self._limited) + periods * np.cumsum([0, len(self._pooled), len(self._shared)])
        self._wip_row, self._share_row, self._congestion_row = map(
            self._rows_of, (self._pooled, self._shared, self._congested), firsts
        )
        capacity = queues.by_queue(idle, queues.rate)
        self.least = self._stacked(
            -network.usage.room,
            queues.supply - capacity,
            network.domain.min_share[:, None] - queues.by_queue(idle, queues.share),
            (queues.full_rate - congestion.tool_rate)[:, None] - capacity,
        )
        typical_use, ones = network.usage.size, np.ones_like(queues.supply)
        tools = np.maximum(np.bincount(queues.queue_of, None, len(ones)), 1)[:, None]
        wafers = np.maximum(queues.full_rate[:, None], 1) / tools * ones
        self.size = self._stacked(typical_use, wafers, ones / tools, wafers)
        numbers = np.arange(len(ones))[:, None] * ones.astype(np.int64)
        self.queue_of_row = self._stacked(np.full(len(typical_use), -1), numbers, numbers, numbers)
        limits = network.usage.limit.max() + 1
        self.block_of_row = self._stacked(network.usage.limit, *(limits + n * len(ones) + numbers for n in range(3)))

        self._wip_columns = count = len(self._pooled) * periods
        most = np.minimum(np.cumsum(queues.supply, axis=1), network.domain.max_wip[:, None])
        columns = [(len(self._limited) + np.arange(count), network.wip_price[self._pooled], most[self._pooled])]
        self._usual_rise, typical_rise = np.zeros((2, *ones.shape))
        for place, q in enumerate(self._congested.tolist()):
            prices, rate = congestion.prices[congestion.rows(q)], congestion.tool_rate[q]
            rises = in_units((prices[1:] - prices[0]) / rate, network.unit)
            self._usual_rise[q] = (congestion.usual_price[q] - prices[0]) / rate / network.unit
            typical_rise[q] = np.maximum(self._usual_rise[q], rises[0]) / 2
            rows = firsts[2] + place * periods + np.arange(periods)
            columns.append((np.tile(rows, len(rises)), rises, np.full(rises.shape, rate)))
        self._row_of, self.cost, self.most = (np.concatenate(part, axis=None) for part in zip(*columns, strict=True))
        carried, own = np.flatnonzero(np.arange(1, count + 1) % periods), np.arange(len(self.cost))
        places = np.append(own, carried), np.append(self._row_of, self._row_of[carried] + 1)
        self.matrix = sparse.csr_array(
            (np.repeat([1.0, -1.0], [len(own), len(carried)]), places), (len(own), len(self.least))
        )
        self.queue_of_column = self.queue_of_row[self._row_of]
        self.cost_by_row = self._stacked(0 * typical_use, network.wip_price, 0 * ones, typical_rise)

    def entries(self, columns: Columns) -> sparse.csr_array:
        """What each schedule adds to each row; a line of the result for each schedule."""
        queues, tools = self._compiled.queues, columns.tools
        idle, crews = self._compiled.idle_availability[tools], columns.usage[:, self._limited].tocoo()
        parts = [(-crews.data, crews.row, crews.col)]
        for first_row, weight, level in (
            (self._wip_row, queues.rate, columns.mean),
            (self._share_row, queues.share, columns.lowest),
            (self._congestion_row, queues.rate, columns.mean),
        ):
            if level is None:
                continue
            line, period = np.nonzero((abs(level - idle) > 1e-12) & (first_row[tools, None] >= 0))
            parts.append((weight[tools[line]] * (level - idle)[line, period], line, first_row[tools[line]] + period))
        values, lines, rows = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (lines, rows)), (len(tools), len(self.least)))

    def activity(self, load: np.ndarray, mean: np.ndarray, lowest: np.ndarray | None) -> np.ndarray:
        """What a load on the limits, and availability by tool and period, add to each row."""
        queues, idle = self._compiled.queues, self._compiled.idle_availability
        capacity = queues.by_queue(mean - idle, queues.rate)
        share = capacity if lowest is None else queues.by_queue(lowest - idle, queues.share)
        return self._stacked(-load, capacity, share, capacity)

    def covered(self, duals: np.ndarray) -> np.ndarray:
        """What the steps of congestion that cost less than the duals add to each row."""
        rows, cost, most = (own[self._wip_columns :] for own in (self._row_of, self.cost, self.most))
        return np.bincount(rows, most * (cost < duals[rows]), len(duals))

    def prices(self, duals: np.ndarray) -> tuple[Prices, np.ndarray]:
        """The prices that duals of the rows put on a schedule, and by tool the constant that belongs to them."""
        queues, idle = self._compiled.queues, self._compiled.idle_availability
        limits, (wip, share, steps) = np.zeros(len(self._network.usage.room)), np.zeros((3, *queues.supply.shape))
        limits[self._limited], by_queue = (
            duals[: len(self._limited)],
            duals[len(self._limited) :].reshape(-1, wip.shape[1]),
        )
        ends = np.cumsum([len(self._pooled), len(self._shared)])
        wip[self._pooled], share[self._shared], steps[self._congested] = np.split(by_queue, ends)
        mean = queues.rate[:, None] * (wip + steps)[queues.queue_of]
        lowest = queues.share[:, None] * share[queues.queue_of] if len(self._shared) else None
        return Prices(limits, mean, lowest), np.einsum("ij,ij->i", mean if lowest is None else mean + lowest, idle)

    def first_duals(self) -> np.ndarray:
        """Free crews, and capacity at what it is worth with no tasks: the WIP cost until the queue next runs empty."""
        queues, price = self._compiled.queues, self._network.wip_price
        busy = queues.wip(self._compiled.idle_availability) > 0
        worth = np.zeros((len(price), self._network.periods + 1))
        for period in reversed(range(self._network.periods)):
            worth[:, period] = busy[:, period] * (price[:, period] + worth[:, period + 1])
        return self._stacked(
            np.zeros(len(self._network.usage.room)), worth[:, :-1], np.zeros_like(price), self._usual_rise
        )

    def projected(self, duals: np.ndarray) -> np.ndarray:
        """Duals near these at which no wafer is worth holding back: none is above the next by more than WIP costs."""
        from scipy.optimize import isotonic_regression  # slow to load, and only large problems come here

        duals, first = duals.copy(), len(self._limited)
        own, cost = (
            part[: self._wip_columns].reshape(-1, self._network.periods) for part in (duals[first:], self.cost)
        )
        for values, prices in zip(own, cost, strict=True):
            ahead = np.cumsum(prices[::-1])[::-1]
            values[:] = np.minimum(isotonic_regression(values - ahead).x, 0.0) + ahead
        return np.maximum(duals, 0.0)

    def _rows_of(self, pooled: np.ndarray, first: int) -> np.ndarray:
        """By tool, the first row of its queue, or -1 if that is not among these."""
        rows = np.full(len(self._compiled.queues.names), -1)
        rows[pooled] = first + np.arange(len(pooled)) * self._network.periods
        return rows[self._compiled.queues.queue_of]

    def _stacked(self, by_row: np.ndarray, wip: np.ndarray, share: np.ndarray, steps: np.ndarray) -> np.ndarray:
        parts = [by_row[self._limited], wip[self._pooled], share[self._shared], steps[self._congested]]
        return np.concatenate(parts, axis=None)


class Proof(NamedTuple):
    """A bound in units: the sum of ``by_queue``, in which crews are paid for, less the price of all their room."""

    bound: float
    duals: np.ndarray
    by_queue: np.ndarray


class Lagrangian:
    """``least`` is the coupling's, less what the tools without a network would add at their best."""

    def __init__(self, network: Network) -> None:
        self.network, self.coupling = network, Coupling(network)
        best = np.where(network.grown[:, None], network.compiled.idle_availability, network.best_level[:, None])
        self.least = self.coupling.least - self.coupling.activity(np.zeros(len(network.usage.room)), best, best)
        self.constants = _constants(network)

    def at(self, duals: np.ndarray, spans: Spans, known: np.ndarray, own_costs: bool = True) -> tuple[Proof, Columns]:
        """The bound on plans within some spans, and the cheapest schedules.

        ``known`` is, by tool, the least priced cost of a schedule at hand, which shortens the search. Without
        ``own_costs``, a bound above 0 proves that there is no such plan.
        """
        network, coupling, count = self.network, self.coupling, len(self.constants)
        prices, constants = coupling.prices(duals)
        least, columns = network.cheapest(prices, spans, known - constants, own_costs)
        by_row, crews = duals * self.least, coupling.queue_of_row < 0
        waits = np.minimum(own_costs * coupling.cost - coupling.matrix @ duals, 0.0) * coupling.most
        by_queue = own_costs * self.constants + np.bincount(coupling.queue_of_column, waits, count)
        by_queue += np.bincount(network.compiled.queues.queue_of, (least + constants) * network.grown, count)
        by_queue += np.bincount(coupling.queue_of_row[~crews], by_row[~crews], count)
        return Proof(float(by_queue.sum() + by_row[crews].sum()), duals, by_queue), columns


def _constants(network: Network) -> np.ndarray:
    """By queue, the part of the loss that no column holds. A tool with no network gets the least that it could lose."""
    compiled, queues, assumed = network.compiled, network.compiled.queues, network.best_level * ~network.grown
    by_tool = compiled.period_value * (compiled.idle_availability - assumed[:, None]).sum(axis=1)
    by_tool += network.first_price.sum(axis=1) * (1 - assumed)
    for job in compiled.running:
        by_tool[job.tool] += compiled.carry_over(job.tool, job.job_type, job.footprint.end)
    for task, (tool, starts) in enumerate(zip(compiled.tool_of, network.domain.starts, strict=True)):
        if starts[0] == network.periods or not network.grown[tool]:
            share = min(job.cost / len(job.pms) for job in (compiled.alone[task], *compiled.jobs.consolidations(task)))
            by_tool[tool] += np.min(network.domain.start_costs[task] + share * (np.array(starts) < network.periods))
    idle_wip_cost = (queues.wip_price * queues.wip(compiled.idle_availability)).sum(axis=1)
    idle_wip_cost += compiled.congestion.idle_cost
    return (np.bincount(queues.queue_of, by_tool, len(queues.names)) - idle_wip_cost) / network.unit
