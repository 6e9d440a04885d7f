"""Every schedule of every tool, as networks in which the cheapest can be found at any prices.

The networks relax the problem in two ways: of a precedence they keep only the order of starts on one tool, and they
credit every opportunity of a group.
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
    GraphBuilder,
    build_graph,
)
from scheduler.engines.domain import Domain, in_units
from scheduler.engines.kernels.tables import Catalogue, Tables

LABELS_PER_NODE = 24
TOOL_ARCS = 4_000_000
ALL_ARCS = 12_000_000
ALL_GROUPS = 3_000_000
ALL_LABELS = 6_000_000
ALL_DOWN_TIMES = 12_000_000
"""Together these hold the networks to about 900 MB."""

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
    lowest: np.ndarray


class Prices(NamedTuple):
    """For each row; and for the mean and the lowest availability, by tool and period."""

    rows: np.ndarray
    mean: np.ndarray
    lowest: np.ndarray


class Network:
    """The networks of a strict domain.

    Attributes
    ----------
    grown
        By tool, whether its network fitted in memory. The others have no columns.
    with_wip
        By tool, whether it has a queue of its own, whose WIP its columns pay for.
    locked
        By row, whether every path keeps it.
    lagged
        The precedences that a path may break.
    """

    def __init__(self, domain: Domain, unit: float) -> None:
        self.compiled = compiled = domain.compiled
        self.domain, self.unit, self.periods, self._wip_limit = domain, unit, compiled.deferred, compiled.max_wip.level
        chances = defaultdict(list)
        for option in (option for group in compiled.alternatives for option in group):
            chances[option.tool].append(option.span)
        catalogue = Catalogue(domain, unit, chances)
        self.tables = tables = catalogue.tables
        self.rows, self.locked = catalogue.rows, catalogue.locked
        self.bit, enough = _bits(tables)
        self.grown = enough & catalogue.complete
        self.lagged = [
            link for link in domain.precedences if link.max_lag < self.periods or link.min_lag > 1 or link.from_end
        ]
        graph, searches = self._grow()
        self._arcs, self._groups = graph.arcs[: graph.arc_count], graph.groups[: graph.group_count]
        self._group_jobs, self._job_usage = _usage(graph, len(self.rows.room))
        self._busy_usage = _busy_usage(tables, len(self.rows.room))
        self._task_groups: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        queues = compiled.queues
        self.wip_price = in_units(queues.wip_price, unit)
        self.matters = (self.wip_price.any(axis=1) | np.isfinite(self._wip_limit)) & queues.supply.any(axis=1)
        self.with_wip = (
            self.grown & (self.matters & (np.bincount(queues.queue_of, None, len(queues.names)) == 1))[queues.queue_of]
        )
        searches["rate"], searches["wip_limit"] = queues.rate, self._wip_limit[queues.queue_of] + SLACK
        nodes, labelled = int(searches["nodes"].max()), int(searches["nodes"][self.with_wip].max(initial=1))
        labels_per_node = min(LABELS_PER_NODE, ALL_LABELS // labelled)
        self._paths = Paths(
            width=self.periods + 1,
            tool_count=tables.tool_count,
            arcs=self._arcs,
            layers=graph.layers,
            group_price=np.zeros(graph.group_count),
            stages=np.zeros((tables.tool_count, self.periods + 1), dtype=STAGE),
            searches=searches,
            path=np.zeros((tables.tool_count, self.periods + 1), dtype=np.int64),
            ahead=np.zeros(nodes),
            next_arc=np.zeros(nodes, dtype=np.int64),
            labels=np.zeros(labels_per_node * labelled, dtype=LABEL),
            labels_per_node=labels_per_node,
            label_counts=np.zeros(nodes, dtype=np.int64),
        )
        self._stages = self._paths.stages.reshape(tables.tool_count, -1)
        self._stages["supply"][:, :-1] = queues.supply[queues.queue_of]
        self.best_level = np.array([max(uptime.table) for uptime in compiled.uptimes])
        self._least_wip = closing_wip(queues.supply[queues.queue_of], (queues.rate * self.best_level)[:, None])

    @property
    def size(self) -> int:
        """The number of arcs."""
        return len(self._arcs)

    @property
    def exact(self) -> bool:
        """Whether the paths are just the valid schedules of the tools, at their true costs."""
        return bool(self.grown.all()) and not self.lagged and not self.compiled.alternatives

    def cheapest(
        self, prices: Prices, spans: Spans, ceiling: np.ndarray, own_costs: bool = True
    ) -> tuple[np.ndarray, Columns]:
        """For each tool, the least that a schedule within the spans costs at these prices, and such a schedule.

        A tool `with_wip` that has none below its ``ceiling`` gives that as its least. Without ``own_costs``, only the
        prices count.
        """
        paths, stages, queues = self._paths, self._stages, self.compiled.queues
        paths.group_price[:] = own_costs * self._groups["cost"] + self._group_jobs @ (self._job_usage @ prices.rows)
        for task, (first, last) in spans.items():
            groups, periods = self._groups_with(task)
            paths.group_price[groups[(periods < first) | (periods > last)]] = np.inf
        stages["mean_price"][:, :-1] = own_costs * self.tables.tools["period_value"][:, None] + prices.mean
        stages["lowest_price"][:, :-1] = prices.lowest
        stages["busy_price"] = (self._busy_usage @ prices.rows).reshape(stages.shape)
        stages["wip_price"][:, :-1] = wip_price = own_costs * self.wip_price[queues.queue_of]
        stages["wip_floor"][:, :-1] = _after(wip_price * self._least_wip)
        limited = np.isfinite(self._wip_limit[queues.queue_of])[:, None]
        stages["wip_ahead"][:, :-1] = np.where(limited, NEVER, _after(wip_price))
        paths.searches["ceiling"], paths.searches["with_wip"] = ceiling, self.with_wip
        return self._search(self.grown)

    def columns_of(self, periods: Sequence[int]) -> Columns:
        """The schedules that a plan gives the tools, where they are in the networks."""
        tasks, paths, groups = self.tables.tasks, self._paths, self._groups
        starts = np.asarray(periods, dtype=np.int64)[self.tables.order]
        masks = np.zeros(self._stages.shape, dtype=np.int64)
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

    def _search(self, wanted: np.ndarray) -> tuple[np.ndarray, Columns]:
        paths, queues = self._paths, self.compiled.queues
        paths.searches["wanted"], paths.searches["cost"] = wanted & self.grown, 0.0
        find_paths(paths)
        path = paths.path.reshape(self._stages.shape)
        tools = np.flatnonzero(path[:, 0] >= 0)
        queue_of, arcs = queues.queue_of[tools], self._arcs[path[tools]]
        wip = (
            closing_wip(queues.supply[queue_of], queues.rate[tools, None] * arcs["level"][:, :-1])
            * self.with_wip[tools, None]
        )
        fits = (wip <= self._wip_limit[queue_of, None] + SLACK).all(axis=1)
        tools, arcs, wip_cost = tools[fits], arcs[fits], (wip * self.wip_price[queue_of]).sum(axis=1)[fits]
        groups, mean = self._groups[arcs["group"]], arcs["level"][:, :-1]
        cost = groups["cost"].sum(axis=1) - self.tables.tools["period_value"][tools] * mean.sum(axis=1) + wip_cost
        pointers = np.arange(len(tools) + 1) * paths.width
        taken = sparse.csr_array((np.ones(arcs.size), arcs["group"].ravel(), pointers), (len(tools), len(self._groups)))
        masks = groups["mask"].astype(np.int16)
        usage = taken @ self._group_jobs @ self._job_usage
        if self._busy_usage.nnz:
            stages = (tools[:, None] * paths.width + np.arange(paths.width)).ravel()
            usage += (
                sparse.csr_array((arcs["busy"].ravel(), stages, pointers), (len(tools), path.size)) @ self._busy_usage
            )
        columns = Columns(tools, masks, cost, usage, mean, arcs["lowest"][:, :-1])
        return paths.searches["cost"].copy(), columns

    def _grow(self) -> tuple[GraphBuilder, np.ndarray]:
        tables, bits = self.tables, int(self.tables.tools["bits"].max())
        graph = GraphBuilder(
            tables=tables,
            bit=self.bit,
            room=self.rows.room + SLACK,
            arcs=np.empty(ALL_ARCS, dtype=ARC),
            layers=np.zeros((tables.tool_count, self.periods + 2), dtype=np.int64),
            groups=np.empty(ALL_GROUPS, dtype=GROUP),
            group_jobs=np.empty(2 * ALL_GROUPS + MAX_OPEN, dtype=np.int32),
            job_limit=2 * ALL_GROUPS,
            waiting=np.empty(MAX_NODES, dtype=np.int64),
            down=np.empty(ALL_DOWN_TIMES),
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
        for tool in np.argsort(widths, kind="stable").tolist():
            before = graph.arc_count, graph.group_count, graph.job_count
            room = min(TOOL_ARCS, ALL_ARCS - graph.arc_count, ALL_GROUPS - graph.group_count)
            graph.arc_limit = graph.arc_count + room
            self.grown[tool] = self.grown[tool] and build_graph(graph, tool)
            if self.grown[tool]:
                searches["nodes"][tool] = graph.node_count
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


def _usage(graph: GraphBuilder, rows: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The jobs of each group, and what each job takes of each row."""
    jobs, uses = graph.tables.options, graph.tables.uses
    by_job = sparse.csr_array((uses["amount"], uses["row"], np.append(0, jobs["use_to"])), (len(jobs), rows))
    pointers = np.append(0, graph.groups["job_to"][: graph.group_count])
    members = (np.ones(graph.job_count), graph.group_jobs[: graph.job_count], pointers)
    return sparse.csr_array(members, (graph.group_count, len(jobs))), by_job


def _busy_usage(tables: Tables, rows: int) -> sparse.csr_array:
    """What a tool that is busy in a layer takes of each row; a line for each tool and layer."""
    tools, periods = tables.tools, np.arange(tables.periods)
    tool_of = np.repeat(np.arange(len(tools)), tools["count_to"] - tools["count_from"])
    lines, taken = (np.add.outer(first, periods).ravel() for first in (tool_of * (len(periods) + 1), tables.counts))
    return sparse.csr_array((np.ones(len(lines)), (lines, taken)), (len(tools) * (len(periods) + 1), rows))


def _after(amounts: np.ndarray) -> np.ndarray:
    """For each period, the sum over the periods after it."""
    return np.cumsum(amounts[:, ::-1], axis=1)[:, ::-1] - amounts
