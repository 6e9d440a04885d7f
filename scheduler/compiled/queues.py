"""Wafers through the queues."""

import numpy as np

from scheduler.model.forecast import Forecast
from scheduler.model.items import ProblemData
from scheduler.model.routing import long_run_flows, opening_wip


def closing_wip(supply: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """WIP at the end of each period, along the last axis. The opening WIP is part of the first period's supply.

    This is Lindley's recursion I(t) = max(I(t-1) + supply(t) - capacity(t), 0), in closed form.
    """
    balance = np.cumsum(supply - capacity, axis=-1)
    return balance - np.minimum(np.minimum.accumulate(balance, axis=-1), 0.0)


class Queues:
    """The queues as arrays.

    Attributes
    ----------
    queue_of, rate, share
        By tool: its queue, its wafers a period when fully up, and its part of the queue's capacity.
    supply, wip_price
        By queue and period: the wafers that come, and the money that each one left at the end loses. Under
        ``throughput``, only a wafer left after the last period loses anything.
    listed
        The part of the supply that the input lists as ``wip`` and ``arrivals``. The rest comes along routes.
    full_rate, wafer_value, opening
        By queue.
    """

    def __init__(self, problem: ProblemData, throughput: bool) -> None:
        horizon, self.throughput = problem.horizon, throughput
        self.names = tuple(dict.fromkeys([*(t.queue_name for t in problem.tools), *(q.name for q in problem.queues)]))
        index = {name: number for number, name in enumerate(self.names)}
        count = len(self.names)
        self.queue_of = np.array([index[tool.queue_name] for tool in problem.tools], dtype=np.int64)
        self.rate = np.array([tool.rate * horizon.period_hours for tool in problem.tools], dtype=float)
        self.full_rate = np.bincount(self.queue_of, self.rate, count)
        weight = np.where(self.full_rate[self.queue_of] > 0, self.rate, 1.0)
        self.share = weight / np.bincount(self.queue_of, weight, count)[self.queue_of]
        self.supply, self.wip_price = np.zeros((2, count, horizon.periods))
        self._cells = np.add.outer(self.queue_of * horizon.periods, np.arange(horizon.periods)).ravel()
        self.wafer_value = np.zeros(count)
        for queue in problem.queues:
            q = index[queue.name]
            self.supply[q, 0], self.wafer_value[q] = queue.wip, queue.wafer_value
            if throughput:
                self.wip_price[q, -1] = queue.wafer_value
            else:
                self.wip_price[q] = queue.wip_cost * horizon.period_hours
        listed_wip = self.supply[:, 0].copy()
        boundaries = np.arange(horizon.periods + 1) * horizon.period_hours
        for arrival in problem.arrivals:
            if arrival.end and arrival.end > arrival.time:
                come = np.interp(boundaries, [horizon.hours(arrival.time), horizon.hours(arrival.end)], [0, 1])
                self.supply[index[arrival.queue]] += arrival.wafers * np.diff(come)
            elif 0 <= (period := horizon.period_of(arrival.time)) < horizon.periods:
                self.supply[index[arrival.queue], period] += arrival.wafers
        self.listed, wip = self.supply.copy(), opening_wip(problem)
        self.opening = np.array([wip.get(name, 0.0) for name in self.names], dtype=float)
        for name, flow in long_run_flows(problem).items():
            self.supply[index[name]] += flow.wafers * horizon.period_hours
        self.supply[:, 0] += self.opening - listed_wip
        if problem.forecast:
            self._add_forecast(problem, problem.forecast, index)

    def _add_forecast(self, problem: ProblemData, forecast: Forecast, index: dict[str, int]) -> None:
        """A wafer that waits makes no moves. By Little's law it loses its share of what the busy tools earn."""
        horizon, rows = problem.horizon, {index[row.queue]: row for row in forecast.queues if row.queue in index}
        values = [tool.availability_value for tool in problem.tools] if problem.priced else None
        earned = np.bincount(self.queue_of, values, len(index))
        output = sum(earned[q] * row.utilisation for q, row in rows.items())
        for q, row in rows.items():
            hours = horizon.hours(forecast.start) + np.arange(len(row.surplus) + 1)
            come = np.interp(np.arange(horizon.periods + 1) * horizon.period_hours, hours, np.cumsum([0, *row.surplus]))
            self.supply[q] = np.maximum(self.supply[q] + np.diff(come), 0.0)
            if row.rate:
                tools = self.queue_of == q
                self.full_rate[q] = row.rate * horizon.period_hours * tools.sum()
                self.rate[tools] = self.share[tools] * self.full_rate[q]
            if forecast.fab_wip and not self.throughput:
                self.wip_price[q] += output / forecast.fab_wip * horizon.period_hours

    def by_queue(self, per_tool: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted sum, for each queue, of its tools' rows."""
        return np.bincount(self._cells, (per_tool * weights[:, None]).ravel(), self.supply.size).reshape(
            self.supply.shape
        )

    def wip(self, availability: np.ndarray) -> np.ndarray:
        """Closing WIP by queue and period, for availability by tool and period."""
        return closing_wip(self.supply, self.by_queue(availability, self.rate))
