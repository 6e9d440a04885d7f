"""The waiting that variability adds when tools are down, which the fluid queue does not see.

A steady queue of m tools at utilisation u has about V u^sqrt(2(m + 1)) / (1 - u) wafers waiting (Sakasegawa, 1977),
where V is the lot size times the mean of the squared coefficients of variation of arrivals and process times. Each
further tool that is down adds the step to the next such figure. A PM ends before a large step has built up, and the
fluid queue counts an overload, so what a step has above the first-order price levels off.
"""

import numpy as np

from scheduler.compiled.queues import Queues, closing_wip
from scheduler.model.forecast import QueueForecast
from scheduler.model.items import ProblemData

MOST_UTILISATION = 0.95
LEVELLING = 0.25
"""The most that a step rises, as a share of what a tool makes during a PM. It is fitted to exact M/M/m queues."""


def waiting(load: np.ndarray | float, tools: np.ndarray | float) -> np.ndarray:
    """Sakasegawa's mean queue for a V of 1, with ``load`` tools' worth of work. It is infinite in an overload."""
    with np.errstate(divide="ignore", invalid="ignore"):
        used = np.minimum(np.divide(load, tools), 1.0)
        return np.where(np.less(load, tools), used ** np.sqrt(2 * (tools + 1)) / (1 - used), np.inf)


def added_waiting(load: np.ndarray, tools: int, variability: float, pm_wafers: float) -> np.ndarray:
    """The wafers that the first, the second and each further tool down adds, in a row each, for some loads."""
    down, nudge = np.arange(1, tools + 1)[:, None], 1e-3
    first = variability * (waiting(load, tools - nudge) - waiting(load, tools + nudge)) / (2 * nudge)
    most = LEVELLING * pm_wafers * (1 - 1 / tools) * np.minimum((2 * down - 1) / (tools - load), 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        step = variability * (waiting(load, tools - down) - waiting(load, tools - down + 1))
        rise = 1 / (1 / np.maximum(np.where(np.isnan(step), np.inf * variability, step) - first, 0.0) + 1 / most)
    return first + np.maximum.accumulate(np.nan_to_num(rise), axis=0)


class Congestion:
    """For each queue and period, a convex cost of the capacity that is down, straight between whole tools.

    Attributes
    ----------
    tools, first_row, tool_rate
        By queue: its rows in the tables, which are none if it has no such cost, and an average tool's wafers a period.
    prices, sums
        By row and period: the money that one more tool down loses, and what all those before it do.
    usual_price
        By queue and period, the price of a tool down beside as many as are in PM on average.
    idle_cost
        By queue, its cost over a horizon with no tasks.
    """

    def __init__(
        self, problem: ProblemData, queues: Queues, idle_availability: np.ndarray, pm_hours: list[list[float]]
    ) -> None:
        """``pm_hours`` has, by queue, the tool hours that each of its tasks takes."""
        self._queues, self._hours, count = queues, problem.period_hours, len(queues.names)
        priced = queues.wip_price[:, 0] * queues.supply.any(axis=1) * (problem.congestion and not queues.throughput)
        self.tools = np.bincount(queues.queue_of[queues.rate > 0], minlength=count) * (priced > 0)
        self.first_row, self.tool_rate = np.cumsum(self.tools) - self.tools, queues.full_rate / self.tools.clip(1)
        self.prices, self.sums = np.zeros((2, self.tools.sum(), problem.horizon.periods))
        self.usual_price = np.zeros_like(queues.supply)
        known = {row.queue: row for row in problem.forecast.queues} if problem.forecast else {}
        variability = problem.lot_size * (problem.arrival_cv**2 + problem.process_cv**2) / 2
        capacity = queues.by_queue(idle_availability, queues.rate)
        for q in np.flatnonzero(self.tools).tolist():
            usual = min(int(sum(pm_hours[q]) / problem.horizon.length), self.tools[q] - 1)
            typical = float(np.dot(pm_hours[q], pm_hours[q]) / (sum(pm_hours[q]) or 1.0))
            wafers = self._wafers(q, capacity[q], typical, usual, variability, known.get(queues.names[q]))
            rows = self.rows(q)
            self.prices[rows] = prices = wafers * queues.wip_price[q]
            self.sums[rows], self.usual_price[q] = np.cumsum(prices, axis=0) - prices, prices[usual]
        self.idle_cost = self.by_queue(idle_availability)

    def rows(self, queue: int) -> slice:
        return slice(self.first_row[queue], self.first_row[queue] + self.tools[queue])

    def cost(self, queue: np.ndarray | int, period: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """For some queues and periods, with the wafers that each can process then."""
        if not len(self.prices):
            return np.zeros(np.shape(capacity))
        tools = self.tools[queue]
        down = tools - capacity / np.where(tools > 0, self.tool_rate[queue], np.inf)
        whole = np.minimum(down.astype(int), tools - 1)
        row = self.first_row[queue] + whole
        return (self.sums[row, period] + (down - whole) * self.prices[row, period]) * (tools > 0)

    def by_queue(self, availability: np.ndarray) -> np.ndarray:
        """Over the horizon, for availability by tool and period."""
        capacity = self._queues.by_queue(availability, self._queues.rate)
        return self.cost(np.arange(len(capacity))[:, None], np.arange(capacity.shape[1]), capacity).sum(axis=1)

    def _wafers(
        self, q: int, capacity: np.ndarray, pm_hours: float, usual: int, variability: float, known: QueueForecast | None
    ) -> np.ndarray:
        """`added_waiting` by period. A forecast sets its variability, and its level at the usual tools down."""
        tools, rate = int(self.tools[q]), self.tool_rate[q] / self._hours
        load = self._load(q, capacity, pm_hours + (2 * known.held_up / rate if known else 0.0))
        if known:
            steady = waiting(tools * min(known.utilisation / max(known.availability, 1e-9), MOST_UTILISATION), tools)
            variability = max(variability, min(known.waiting_wafers / max(float(steady), 1e-9), 10 * variability))
        wafers = added_waiting(np.minimum(load, MOST_UTILISATION * tools), tools, variability, rate * pm_hours)
        if known and (level := wafers[usual].mean()):
            rises = (wafers - wafers[0]) * min(known.held_up / level, 1.0)
            return rises + wafers[0] * (known.held_up - rises[usual].mean()) / max(wafers[0].mean(), 1e-300)
        # No lost hour holds up its wafers for longer than the horizon lasts.
        return wafers - np.maximum(wafers[0] - rate * self._hours * len(load) / 2, 0.0)

    def _load(self, q: int, capacity: np.ndarray, hours: float) -> np.ndarray:
        """The tools that are busy with no PM, averaged over some hours. The fluid queue counts a backlog by itself."""
        supply = self._queues.supply[q]
        wip = closing_wip(supply, capacity)
        output = supply - np.diff(wip, prepend=0.0)
        load = np.maximum(np.where(wip > 1e-9, output.mean(), output) / self.tool_rate[q], 0.0)
        reach = min(int(hours / self._hours / 2), len(load))
        return np.convolve(np.pad(load, reach, mode="edge"), np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")
