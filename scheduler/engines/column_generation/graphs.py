"""Grows the state graphs of all tools within a budget of arcs.

Jobs that can overlap multiply a tool's states. Where that would be too many, the jobs that cost the least availability
move to side lanes: graphs of their own, in which they pay for all but their downtime. What remains in the tool's main
lane then forgets hidden downtime too. Neither step can raise the cost of a schedule, so bounds stay bounds.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scheduler.compiled.constraint import SLACK
from scheduler.engines.column_generation.pricing import SEARCH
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
from scheduler.engines.kernels.tables import Catalogue, Tables

TOOL_ARCS = 4_000_000
ALL_ARCS = 12_000_000
ALL_GROUPS = 3_000_000
ALL_DOWN_TIMES = 12_000_000
"""With the labels, these hold the networks to about 1.5 GB."""

FORGETFUL_SHARE = 0.3
"""About how many of its arcs a graph keeps if it forgets hidden downtime."""


class Graphs:
    """The graphs, with about ``arcs`` in all if exact ones would have more. Tasks go by their numbers in the tables.

    Attributes
    ----------
    bit, lane_of
        By task.
    searches
        By lane: the main lane of each tool, and then the side lanes.
    grown, relaxed
        By tool: whether its graphs fitted in memory, and whether some schedule has no path at its true cost.
    """

    def __init__(self, catalogue: Catalogue, arcs: float) -> None:
        self._catalogue, self._tables = catalogue, catalogue.tables
        tables, compiled = catalogue.tables, catalogue.compiled
        self.bit, enough = _bits(tables)
        self.grown, self.lane_of = enough & catalogue.complete, tables.tasks["tool"].copy()
        self.builder, self.relaxed = _builder(catalogue), ~self.grown
        self._common = np.full(tables.tool_count, -1)
        for tasks, (offset, periods) in catalogue.jobs.items():
            if periods:
                self._common[compiled.tool_of[tasks[0]]] &= tables.options["locks"][offset + periods.start]
        monotone = {matrix: _is_monotone(matrix.table) for matrix in set(compiled.matrix_of)}
        clusters = [self._clusters(tool) for tool in range(tables.tool_count)]
        sizes = [self._size(own) if len(own) > 1 else 0.0 for own in clusters]
        self._searches = [(tool, 0, 0, 0) for tool in range(tables.tool_count)]
        for done, tool in enumerate(np.argsort(sizes, kind="stable").tolist()):
            share = min((min(arcs, 0.7 * ALL_ARCS) - self.builder.arc_count) / (len(sizes) - done), TOOL_ARCS / 2)
            if self.grown[tool]:
                self.relaxed[tool] = sizes[tool] > max(share, 0) and monotone[compiled.matrix_of[tool]]
                aside = self._set_aside(tool, clusters[tool], share / FORGETFUL_SHARE) if self.relaxed[tool] else []
                self.grown[tool] = self._grow(tool, aside)
        self.relaxed |= ~self.grown
        self.searches = np.zeros(len(self._searches), dtype=SEARCH)
        for name, values in zip(
            ("tool", "nodes", "arc_from", "arc_to"), zip(*self._searches, strict=True), strict=True
        ):
            self.searches[name] = values

    def _clusters(self, tool: int) -> list[list[int]]:
        own, found = self._tables.tools[tool], defaultdict(list)
        for task in range(own["task_from"], own["task_to"]):
            if self.bit[task]:
                found[self._tables.tasks["cluster"][task]].append(task)
        return list(found.values())

    def _size(self, clusters: Sequence[Sequence[int]]) -> float:
        """About how many arcs the exact graph of some clusters has. Tasks with the same locks run one at a time."""
        tables, periods = self._tables, np.arange(self._tables.periods)
        open_now, running = (
            defaultdict[int, np.ndarray](lambda: 0 * periods),
            defaultdict[int, np.ndarray](lambda: 0 * periods),
        )
        for task in (task for cluster in clusters for task in cluster):
            first, last, offset = tables.tasks[["first", "last", "options"]][task].tolist()
            locks, stop = tables.options[["locks", "stop"]][offset + first].tolist()
            open_now[locks or ~task] += (first <= periods) & (periods <= last)
            running[locks or ~task] += (
                np.minimum(periods, last + 1) - np.maximum(periods + 1 + first - stop, first)
            ).clip(0)
        ways = [3.0 ** open_now[key] + running[key] * 2.0 ** (open_now[key] - 1).clip(0) for key in open_now]
        return float(np.prod(ways, axis=0).sum())

    def _set_aside(self, tool: int, clusters: list[list[int]], most: float) -> list[list[int]]:
        """Clusters without which the graph is small enough, chosen for the least downtime for what they save."""
        compiled, order = self._catalogue.compiled, self._catalogue.order
        levels, kept, aside = compiled.uptimes[tool].table, list(clusters), list[list[int]]()

        def downtime(cluster: list[int]) -> float:
            jobs = [compiled.alone[order[task]] for task in cluster]
            return sum(job.down_hours * (levels[0] - levels[job.state]) for job in jobs)

        while len(kept) > 1 and (size := self._size(kept)) > most:
            rest = [max(self._size([other for other in kept if other is not own]), most) for own in kept]
            saved = np.maximum(np.log(size / np.array(rest)), SLACK)
            aside.append(kept.pop(int(np.argmin([downtime(own) for own in kept] / saved))))
        return aside

    def _grow(self, tool: int, aside: Sequence[list[int]]) -> bool:
        """Builds the lanes of a tool, or none if there is no room for them all."""
        graph, own = self.builder, self._tables.tools[tool]
        before, tasks = (graph.arc_count, graph.group_count, graph.job_count), slice(own["task_from"], own["task_to"])
        graph.arc_limit = graph.arc_count + min(TOOL_ARCS, ALL_ARCS - graph.arc_count)
        lanes, searches = [tool, *range(len(self._searches), len(self._searches) + len(aside))], []
        for lane, cluster in zip(lanes[1:], aside, strict=True):
            self.lane_of[cluster] = lane
        for lane in lanes:
            graph.bit[tasks], first = self.bit[tasks] * (self.lane_of[tasks] == lane), graph.arc_count
            graph.lane, graph.common, graph.forgetful = lane, self._common[tool], self.relaxed[tool] and lane == tool
            if not build_graph(graph, tool):
                (graph.arc_count, graph.group_count, graph.job_count), self.lane_of[tasks] = before, tool
                return False
            searches.append((tool, graph.node_count, first, graph.arc_count))
        self._searches[tool] = searches[0]
        self._searches += searches[1:]
        return True


def _builder(catalogue: Catalogue) -> GraphBuilder:
    tables, bits = catalogue.tables, int(catalogue.tables.tools["bits"].max())
    return GraphBuilder(
        tables=tables,
        bit=np.zeros(tables.task_count, dtype=np.int64),
        room=catalogue.rows.room + SLACK,
        arcs=np.empty(ALL_ARCS, dtype=ARC),
        layers=np.zeros(tables.periods + 2, dtype=np.int64),
        groups=np.empty(ALL_GROUPS, dtype=GROUP),
        group_jobs=np.empty(2 * ALL_GROUPS + MAX_OPEN, dtype=np.int32),
        group_limit=ALL_GROUPS,
        job_limit=2 * ALL_GROUPS,
        nodes=np.empty(MAX_NODES, dtype=NODE),
        down=np.empty(ALL_DOWN_TIMES),
        owners=np.empty(ALL_DOWN_TIMES, dtype=np.int32),
        group_owners=np.empty(bits << MAX_OPEN, dtype=np.int32),
        scarcity=~catalogue.locked / (catalogue.rows.room + SLACK),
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
