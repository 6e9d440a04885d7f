"""Every schedule of every tool, as networks in which the cheapest can be found at any prices.

The networks relax the problem in two ways: they credit every opportunity of a group, and a tool with too many states
gets a simpler network, or none.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scheduler.compiled.constraint import SLACK
from scheduler.compiled.queues import closing_wip
from scheduler.engines.column_generation.graphs import Graphs
from scheduler.engines.column_generation.pricing import LABEL, STAGE, Paths, find_paths
from scheduler.engines.column_generation.usage import Usage
from scheduler.engines.domain import Domain, in_units
from scheduler.engines.kernels.tables import Catalogue

LABELS_PER_NODE = 48
ALL_LABELS = 20_000_000
BREACH_UNITS = 1000.0
LEAST_ARCS, ARCS_FOR_A_SECOND = 1.2e6, 400_000

NEVER = 1e30
"""A price that bars, yet gives no NaN when it is multiplied by nothing."""

Spans = Mapping[int, tuple[int, int]]
"""The first and last start that some tasks, by their number in the tables, are held to."""


class Columns(NamedTuple):
    """Schedules of single tools, one in each row. ``cost`` is in units, and includes the WIP of a tool's own queue."""

    tools: np.ndarray
    masks: np.ndarray
    cost: np.ndarray
    usage: sparse.csr_array
    mean: np.ndarray
    lowest: np.ndarray | None
    """Only where some queue has a least share."""


class Prices(NamedTuple):
    """For each row; and for the mean and the lowest availability, by tool and period."""

    rows: np.ndarray
    mean: np.ndarray
    lowest: np.ndarray | None


class Network:
    """The networks of a strict or an eased domain, with about ``arcs`` in all if exact ones would have more.

    With an infinite ``unit``, money counts for nothing, and a path costs its extra breach times `BREACH_UNITS`.

    Attributes
    ----------
    grown, relaxed
        As in `Graphs`. A tool that is not grown has no columns.
    with_wip
        By tool, whether it has a queue of its own, whose WIP its columns pay for.
    first_price
        By tool and period, the money that it loses in congestion if it is the first to be down. Columns pay that.
    lagged
        The precedences that a path may break, and that have rows in `usage`.
    """

    def __init__(self, domain: Domain, unit: float, arcs: float = np.inf) -> None:
        self.compiled = compiled = domain.compiled
        self.domain, self.unit, self.periods, self._wip_limit = domain, unit, compiled.deferred, domain.max_wip
        chances = defaultdict(list)
        for option in (option for group in compiled.alternatives for option in group):
            chances[option.tool].append(option.span)
        catalogue = Catalogue(domain, unit, chances)
        self.tables = tables = catalogue.tables
        self.rows = catalogue.rows
        graphs = Graphs(catalogue, arcs)
        graph, searches, self._lane_of = graphs.builder, graphs.searches, graphs.lane_of
        self.bit, self.grown, self.relaxed = graphs.bit, graphs.grown, graphs.relaxed
        self._main = main = searches[: tables.tool_count]
        self._arcs, self._groups = graph.arcs[: graph.arc_count], graph.groups[: graph.group_count]
        self._task_groups: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.lagged = [
            link
            for link in domain.precedences
            if (link.max_lag < self.periods or link.min_lag != 1 or link.from_end)
            and all(self.grown[compiled.tool_of[task]] for task in link[:2])
        ]
        breaches = self._breaches(catalogue)
        self._cost = self._groups["cost"] + (BREACH_UNITS * breaches if unit == np.inf else 0.0)
        cap = np.inf if domain.most_breach is None or unit == np.inf else domain.slack
        self.usage = Usage(catalogue, graph, self.lagged, breaches, cap)
        queues = compiled.queues
        self.wip_price = in_units(queues.wip_price, unit)
        congestion = compiled.congestion
        first_price = np.zeros_like(queues.supply)
        for q in np.flatnonzero(congestion.tools).tolist():
            first_price[q] = congestion.prices[congestion.first_row[q]] / congestion.tool_rate[q]
        self.first_price = first_price[queues.queue_of] * queues.rate[:, None]
        self._period_value = tables.tools["period_value"][:, None] + in_units(self.first_price, unit)
        self.matters = (self.wip_price.any(axis=1) | np.isfinite(self._wip_limit)) & queues.supply.any(axis=1)
        self.with_wip = (
            self.grown & (self.matters & (np.bincount(queues.queue_of, None, len(queues.names)) == 1))[queues.queue_of]
        )
        main["rate"], main["wip_limit"] = queues.rate, self._wip_limit[queues.queue_of] + SLACK
        nodes, labelled = int(searches["nodes"].max()), int(main["nodes"][self.with_wip].max(initial=1))
        labels_per_node = min(LABELS_PER_NODE, ALL_LABELS // labelled)
        shape = len(searches), self.periods + 2
        self._paths = Paths(
            width=shape[1],
            lane_count=len(searches),
            arcs=self._arcs,
            group_price=np.zeros(graph.group_count),
            stages=np.zeros(shape, dtype=STAGE),
            searches=searches,
            arc=np.zeros(shape, dtype=np.int32),
            level=np.zeros(shape),
            ahead=np.zeros(nodes),
            next_arc=np.zeros(nodes, dtype=np.int64),
            labels=np.zeros(labels_per_node * labelled, dtype=LABEL),
            labels_per_node=labels_per_node,
            label_counts=np.zeros(nodes, dtype=np.int64),
        )
        self._stages = self._paths.stages.reshape(shape)[: tables.tool_count]
        self._stages["supply"][:, :-2] = queues.supply[queues.queue_of]
        self.best_level = np.array([max(uptime.table) for uptime in compiled.uptimes])
        self._own_costs: bool | None = None
        self._least_wip = closing_wip(queues.supply[queues.queue_of], (queues.rate * self.best_level)[:, None])

    @property
    def size(self) -> int:
        """The number of arcs."""
        return len(self._arcs)

    @property
    def exact(self) -> bool:
        """Whether the paths are just the valid schedules of the tools, at their true costs."""
        return not self.relaxed.any() and not self.compiled.alternatives

    def cheapest(
        self, prices: Prices, spans: Spans, ceiling: np.ndarray, own_costs: bool = True
    ) -> tuple[np.ndarray, Columns]:
        """For each tool, the least that a schedule within the spans costs at these prices, and such a schedule.

        A tool `with_wip` that has none below its ``ceiling`` gives that as its least. Without ``own_costs``, only the
        prices count.
        """
        paths, stages = self._paths, self._stages
        paths.group_price[:] = own_costs * self._cost + self.usage.of_groups(prices.rows)
        for task, (first, last) in spans.items():
            groups, periods = self._groups_with(task)
            paths.group_price[groups[(periods < first) | (periods > last)]] = np.inf
        _sum_up(stages["mean_price"], own_costs * self._period_value + prices.mean)
        if prices.lowest is not None:
            _sum_up(stages["lowest_price"], prices.lowest)
        if self.usage.counts_tools:
            _sum_up(stages["busy_price"], self.usage.of_being_busy(prices.rows))
        if own_costs != self._own_costs:
            self._price_wip(own_costs)
        self._main["ceiling"], self._main["with_wip"] = ceiling, self.with_wip
        return self._search(self.grown)

    def columns_of(self, periods: Sequence[int]) -> Columns:
        """The schedules that a plan gives the tools, where they are in the networks."""
        tasks, paths, groups = self.tables.tasks, self._paths, self._groups
        starts = np.asarray(periods, dtype=np.int64)[self.tables.order]
        masks = np.zeros((paths.lane_count, self.periods + 1), dtype=np.int64)
        np.add.at(masks, (self._lane_of, starts), self.bit)
        wanted = np.ones(len(self.grown), dtype=bool)
        wanted[tasks["tool"][(starts < tasks["first"]) | (starts > tasks["last"])]] = False
        paths.group_price[:] = np.where(groups["mask"] == masks[groups["lane"], groups["period"]], 0.0, np.inf)
        paths.searches["with_wip"] = False
        return self._search(wanted)[1]

    def tasks_on(self, tool: int) -> range:
        return range(self.tables.tools["task_from"][tool], self.tables.tools["task_to"][tool])

    def starts_in(self, masks: np.ndarray, task: int) -> np.ndarray:
        """The start of a task in each of some schedules of its tool."""
        first = self.tables.tasks["first"][task]
        return first + np.argmax(masks[..., first:] & self.bit[task] > 0, axis=-1)

    def _groups_with(self, task: int) -> tuple[np.ndarray, np.ndarray]:
        """The groups that start a task, and their periods."""
        if task not in self._task_groups:
            own, groups = self.tables.tasks[task], self._groups
            inside = (groups["period"] >= own["first"]) & (groups["period"] <= own["last"])
            found = np.flatnonzero(
                inside & (groups["lane"] == self._lane_of[task]) & (groups["mask"] & self.bit[task] > 0)
            )
            self._task_groups[task] = found, groups["period"][found]
        return self._task_groups[task]

    def _breaches(self, catalogue: Catalogue) -> np.ndarray:
        """By group, how much more its starts break than they must."""
        domain, tasks, breaches = self.domain, self.tables.tasks, np.zeros(len(self._groups))
        if domain.most_breach is None:
            return breaches
        by_start = catalogue.start_breaches()
        for task in np.flatnonzero(self.grown[tasks["tool"]] & (self.bit > 0)).tolist():
            groups, periods = self._groups_with(task)
            breaches[groups] += by_start[tasks["costs"][task] + periods] - domain.least_by_task[catalogue.order[task]]
        return breaches

    def _price_wip(self, own_costs: bool) -> None:
        queue_of, stages, self._own_costs = self.compiled.queues.queue_of, self._stages, own_costs
        stages["wip_price"][:, :-2] = price = own_costs * self.wip_price[queue_of]
        stages["wip_floor"][:, :-2] = _from_here_on(price * self._least_wip)
        limited = np.isfinite(self._wip_limit[queue_of])[:, None]
        stages["wip_ahead"][:, :-2] = np.where(limited, NEVER, _from_here_on(price))

    def _search(self, wanted: np.ndarray) -> tuple[np.ndarray, Columns]:
        paths, queues, count = self._paths, self.compiled.queues, len(wanted)
        tool_of = paths.searches["tool"]
        paths.searches["wanted"], paths.searches["cost"] = (wanted & self.grown)[tool_of], 0.0
        find_paths(paths)
        path, level = paths.arc.reshape(-1, paths.width)[:, :-1], paths.level.reshape(-1, paths.width)[:count, :-2]
        found, cost = path[:count, 0] >= 0, -np.einsum("ij,ij->i", self._period_value, level)
        own = np.flatnonzero(found & self.with_wip)
        queue_of = queues.queue_of[own]
        wip = closing_wip(queues.supply[queue_of], queues.rate[own, None] * level[own])
        found[own] = (wip <= self._wip_limit[queue_of, None] + SLACK).all(axis=1)
        cost[own] += (wip * self.wip_price[queue_of]).sum(axis=1)
        tools, lanes = np.flatnonzero(found), np.flatnonzero(found[tool_of])
        place, period = np.nonzero(np.diff(path[lanes], axis=1, prepend=-1))
        groups, line = self._arcs["group"][path[lanes[place], period]], np.searchsorted(tools, tool_of[lanes[place]])
        masks = np.zeros((len(tools), self.periods + 1), dtype=np.int16)
        np.add.at(masks, (line, period), self._groups["mask"][groups].astype(np.int16))
        busy = self._arcs["busy"][path[tools, :-1]] if self.usage.counts_tools else None
        columns = Columns(
            tools=tools,
            masks=masks,
            cost=cost[tools] + np.bincount(line, self._cost[groups], len(tools)),
            usage=self.usage.of_paths(tools, line, groups, busy),
            mean=level[tools],
            lowest=self._arcs["lowest"][path[tools, :-1]] if self.domain.min_share.any() else None,
        )
        return self._main["cost"].copy(), columns


def arcs_for(seconds: float) -> float:
    """How large networks may be that are to be built and searched in some seconds."""
    return max(LEAST_ARCS, ARCS_FOR_A_SECOND * seconds)


def _sum_up(sums: np.ndarray, prices: np.ndarray) -> None:
    """Sets, for each stage, the sum of the prices of the periods before it."""
    np.cumsum(prices, axis=1, out=sums[:, 1:-1])
    sums[:, -1] = sums[:, -2]


def _from_here_on(amounts: np.ndarray) -> np.ndarray:
    """For each period, the sum over it and the periods after it."""
    return np.cumsum(amounts[:, ::-1], axis=1)[:, ::-1]
