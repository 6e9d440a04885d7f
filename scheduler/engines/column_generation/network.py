"""Every schedule of every tool, as networks in which the cheapest can be found at any prices.

The networks relax the problem in two ways: they credit every opportunity of a group, and a tool with too many states
gets a coarser network, or none.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scheduler.compiled.constraint import SLACK
from scheduler.compiled.queues import closing_wip
from scheduler.engines.column_generation.pricing import LABEL, SEARCH, STAGE, Paths, find_paths
from scheduler.engines.column_generation.state_graph import (
    ARC,
    BUCKETS,
    GROUP,
    MAX_NODES,
    MAX_OPEN,
    NODE,
    GraphBuilder,
    build_graph,
)
from scheduler.engines.column_generation.usage import Usage
from scheduler.engines.domain import Domain, in_units
from scheduler.engines.kernels.tables import Catalogue, Tables

LABELS_PER_NODE = 24
TOOL_ARCS = 4_000_000
ALL_ARCS = 12_000_000
ALL_GROUPS = 3_000_000
ALL_LABELS = 6_000_000
ALL_DOWN_TIMES = 12_000_000
"""Together these hold the networks to about 1 GB."""

BREACH_UNITS = 1000.0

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

    With an infinite ``unit``, money counts for nothing, and the cost of a path is its extra breach times `BREACH_UNITS`.

    Attributes
    ----------
    grown
        By tool, whether its network fitted in memory. The others have no columns.
    with_wip
        By tool, whether it has a queue of its own, whose WIP its columns pay for.
    relaxed
        By tool, whether its network is too coarse to give each schedule its true cost, or it has none.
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
        self.bit, enough = _bits(tables)
        self.grown, self.relaxed = enough & catalogue.complete, np.ones(tables.tool_count, dtype=bool)
        graph, searches = self._grow(catalogue, min(arcs, 0.8 * ALL_ARCS))
        self._arcs, self._groups = graph.arcs[: graph.arc_count], graph.groups[: graph.group_count]
        self._task_groups: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.lagged = [
            link
            for link in domain.precedences
            if (link.max_lag < self.periods or link.min_lag > 1 or link.from_end)
            and all(self.grown[compiled.tool_of[task]] for task in link[:2])
        ]
        breaches = self._breaches(catalogue)
        self._cost = self._groups["cost"] + (BREACH_UNITS * breaches if unit == np.inf else 0.0)
        cap = np.inf if domain.most_breach is None or unit == np.inf else domain.slack
        self.usage = Usage(catalogue, graph, self.lagged, breaches, cap)
        queues = compiled.queues
        self.wip_price = in_units(queues.wip_price, unit)
        self.matters = (self.wip_price.any(axis=1) | np.isfinite(self._wip_limit)) & queues.supply.any(axis=1)
        self.with_wip = (
            self.grown & (self.matters & (np.bincount(queues.queue_of, None, len(queues.names)) == 1))[queues.queue_of]
        )
        searches["rate"], searches["wip_limit"] = queues.rate, self._wip_limit[queues.queue_of] + SLACK
        nodes, labelled = int(searches["nodes"].max()), int(searches["nodes"][self.with_wip].max(initial=1))
        labels_per_node = min(LABELS_PER_NODE, ALL_LABELS // labelled)
        shape = tables.tool_count, self.periods + 2
        self._paths = Paths(
            width=shape[1],
            tool_count=tables.tool_count,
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
        self._stages = self._paths.stages.reshape(shape)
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
        _sum_up(stages["mean_price"], own_costs * self.tables.tools["period_value"][:, None] + prices.mean)
        if prices.lowest is not None:
            _sum_up(stages["lowest_price"], prices.lowest)
        if self.usage.counts_tools:
            _sum_up(stages["busy_price"], self.usage.of_being_busy(prices.rows))
        if own_costs != self._own_costs:
            self._price_wip(own_costs)
        paths.searches["ceiling"], paths.searches["with_wip"] = ceiling, self.with_wip
        return self._search(self.grown)

    def columns_of(self, periods: Sequence[int]) -> Columns:
        """The schedules that a plan gives the tools, where they are in the networks."""
        tasks, paths, groups = self.tables.tasks, self._paths, self._groups
        starts = np.asarray(periods, dtype=np.int64)[self.tables.order]
        masks = np.zeros((self.tables.tool_count, self.periods + 1), dtype=np.int64)
        np.add.at(masks, (tasks["tool"], starts), self.bit)
        wanted = np.ones(len(masks), dtype=bool)
        wanted[tasks["tool"][(starts < tasks["first"]) | (starts > tasks["last"])]] = False
        paths.group_price[:] = np.where(groups["mask"] == masks[groups["tool"], groups["period"]], 0.0, np.inf)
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
            found = np.flatnonzero(inside & (groups["tool"] == own["tool"]) & (groups["mask"] & self.bit[task] > 0))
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
        paths, queues, shape = self._paths, self.compiled.queues, self._stages.shape
        paths.searches["wanted"], paths.searches["cost"] = wanted & self.grown, 0.0
        find_paths(paths)
        path, level = paths.arc.reshape(shape)[:, :-1], paths.level.reshape(shape)[:, :-2]
        found, cost = path[:, 0] >= 0, -self.tables.tools["period_value"] * level.sum(axis=1)
        own = np.flatnonzero(found & self.with_wip)
        queue_of = queues.queue_of[own]
        wip = closing_wip(queues.supply[queue_of], queues.rate[own, None] * level[own])
        found[own] = (wip <= self._wip_limit[queue_of, None] + SLACK).all(axis=1)
        cost[own] += (wip * self.wip_price[queue_of]).sum(axis=1)
        tools = np.flatnonzero(found)
        path = path[tools]
        line, period = np.nonzero(np.diff(path, axis=1, prepend=-1))
        groups, masks = self._arcs["group"][path[line, period]], np.zeros(path.shape, dtype=np.int16)
        masks[line, period] = self._groups["mask"][groups]
        busy = self._arcs["busy"][path[:, :-1]] if self.usage.counts_tools else None
        columns = Columns(
            tools=tools,
            masks=masks,
            cost=cost[tools] + np.bincount(line, self._cost[groups], len(tools)),
            usage=self.usage.of_paths(tools, line, groups, busy),
            mean=level[tools],
            lowest=self._arcs["lowest"][path[:, :-1]] if self.domain.min_share.any() else None,
        )
        return paths.searches["cost"].copy(), columns

    def _grow(self, catalogue: Catalogue, arcs: float) -> tuple[GraphBuilder, np.ndarray]:
        tables, bits = self.tables, int(self.tables.tools["bits"].max())
        graph = GraphBuilder(
            tables=tables,
            bit=self.bit,
            room=self.rows.room + SLACK,
            arcs=np.empty(ALL_ARCS, dtype=ARC),
            layers=np.zeros(self.periods + 2, dtype=np.int64),
            groups=np.empty(ALL_GROUPS, dtype=GROUP),
            group_jobs=np.empty(2 * ALL_GROUPS + MAX_OPEN, dtype=np.int32),
            job_limit=2 * ALL_GROUPS,
            nodes=np.empty(MAX_NODES, dtype=NODE),
            down=np.empty(ALL_DOWN_TIMES),
            owners=np.empty(ALL_DOWN_TIMES, dtype=np.int32),
            group_owners=np.empty(bits << MAX_OPEN, dtype=np.int32),
            scarcity=~catalogue.locked / (self.rows.room + SLACK),
            peaks=np.zeros(len(tables.options)),
            running=np.empty(MAX_OPEN + bits + 1, dtype=np.int64),
            node_limit=min(MAX_NODES, ALL_DOWN_TIMES // bits) - 1,
            buckets=np.zeros(BUCKETS, dtype=np.int64),
            group_of=np.empty(1 << MAX_OPEN, dtype=np.int64),
            group_down=np.empty(bits << MAX_OPEN),
            starting=np.empty(MAX_OPEN, dtype=np.int64),
            members=np.empty(MAX_OPEN, dtype=np.int64),
            formed=np.empty(MAX_OPEN + bits, dtype=np.int64),
            ends=np.empty(bits),
        )
        searches = np.zeros(tables.tool_count, dtype=SEARCH)
        widths = np.bincount(tables.tasks["tool"], self.bit, tables.tool_count)
        common = np.full(tables.tool_count, -1)
        for tasks, (offset, periods) in catalogue.jobs.items():
            if periods:
                common[self.compiled.tool_of[tasks[0]]] &= tables.options["locks"][offset + periods.start]
        monotone = {matrix: _is_monotone(matrix.table) for matrix in set(self.compiled.matrix_of)}
        for done, tool in enumerate(np.argsort(widths, kind="stable").tolist()):
            before = graph.arc_count, graph.group_count, graph.job_count
            room = min(TOOL_ARCS, ALL_ARCS - graph.arc_count, ALL_GROUPS - graph.group_count)
            share = min((arcs - graph.arc_count) / (tables.tool_count - done), room / 2)
            graph.arc_limit, graph.common = graph.arc_count + room, common[tool]
            graph.arc_target = (graph.arc_count + max(int(share), 1)) * monotone[self.compiled.matrix_of[tool]]
            self.grown[tool] = self.grown[tool] and build_graph(graph, tool)
            if self.grown[tool]:
                searches[["nodes", "arc_from", "arc_to"]][tool] = graph.node_count, before[0], graph.arc_count
                self.relaxed[tool] = graph.relaxed
            else:
                graph.arc_count, graph.group_count, graph.job_count = before
        return graph, searches


def _bits(tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """The bit of each task, and whether each tool has enough bits for the tasks that are open at once."""
    bit, enough = np.zeros(tables.task_count, dtype=np.int64), np.ones(tables.tool_count, dtype=bool)
    held: dict[int, list[int]] = defaultdict(lambda: [-1] * MAX_OPEN)
    for task in np.argsort(tables.tasks["first"], kind="stable").tolist():
        tool, first, last = tables.tasks[["tool", "first", "last"]][task].tolist()
        free = next((place for place, until in enumerate(held[tool]) if until < first), None)
        if first < tables.periods and free is None:
            enough[tool] = False
        elif first < tables.periods and free is not None:
            bit[task], held[tool][free] = 1 << free, last
    return bit, enough


def _is_monotone(levels: np.ndarray) -> bool:
    """Whether availability never rises as more goes down. Only then does ending downtime sooner give a bound."""
    states = np.arange(len(levels))
    return all((levels[states | 1 << bit] <= levels).all() for bit in range(len(levels).bit_length() - 1))


def _sum_up(sums: np.ndarray, prices: np.ndarray) -> None:
    """Sets, for each stage, the sum of the prices of the periods before it."""
    np.cumsum(prices, axis=1, out=sums[:, 1:-1])
    sums[:, -1] = sums[:, -2]


def _from_here_on(amounts: np.ndarray) -> np.ndarray:
    """For each period, the sum over it and the periods after it."""
    return np.cumsum(amounts[:, ::-1], axis=1)[:, ::-1]
