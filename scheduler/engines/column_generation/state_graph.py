"""Builds the state graph of one tool, in which each path is a schedule of that tool and each schedule a path.

A node is what matters as a period begins: which of the open tasks still wait, and until when each chamber is down and
each unary limit held. An arc starts a group of those tasks, perhaps none, and so fixes the period's availability.
The layer after the last period defers what is left. Open tasks are bits of a mask, and tasks whose windows do not
overlap share a bit.

No path breaks a unary limit or the order of a precedence between two of its tasks. The rest is left to the master.
"""

import numpy as np

from scheduler.engines.kernels.bundle import Bundle
from scheduler.engines.kernels.jit import greater, kernel, step
from scheduler.engines.kernels.tables import Tables, record
from scheduler.engines.kernels.tool_steps import availability, find_options
from scheduler.model.horizon import INSTANT

ARC = np.dtype(
    (np.record, [*((name, "i4") for name in ("source", "target", "group", "busy")), ("level", "f8"), ("lowest", "f8")])
)
"""Nodes are numbered from 0 on each tool, layer by layer. ``level`` is the mean availability. ``busy`` is 1 if the
tool takes from its limits that count tools."""

GROUP = record("tool period mask locks job_to", "cost")
"""Tasks that start together. Their jobs follow the group before's in `GraphBuilder.group_jobs`, up to ``job_to``."""

MAX_OPEN = 14
MAX_NODES = 1 << 21
BUCKETS = 2 * MAX_NODES
UNKNOWN, BARRED = -2, -1


class GraphBuilder(Bundle):
    """The arcs and groups of all tools so far, and room to work in.

    ``bit`` is each task's bit, or 0 if it can only be deferred. A tool's arcs of layer ``t`` begin at
    ``layers[tool * (periods + 2) + t]``. ``down`` and ``group_down`` hold an hour for each of the tool's bits.
    """

    tables: Tables
    bit: np.ndarray
    room: np.ndarray
    arcs: np.ndarray
    arc_count: int
    arc_limit: int
    layers: np.ndarray
    groups: np.ndarray
    group_count: int
    group_jobs: np.ndarray
    job_count: int
    job_limit: int
    node_count: int
    node_limit: int
    nodes_before: int
    waiting: np.ndarray
    down: np.ndarray
    buckets: np.ndarray
    group_of: np.ndarray
    group_down: np.ndarray
    starting: np.ndarray
    members: np.ndarray
    formed: np.ndarray
    ends: np.ndarray


@step
def _take_cluster(graph: GraphBuilder, leader: int, count: int) -> int:
    """Moves a task of ``starting``, and the later ones of its cluster, to ``members``. Gives their number."""
    tasks, first, members = graph.tables.tasks, graph.starting[leader], 0
    for place in range(leader, count if first >= 0 else 0):
        task = graph.starting[place]
        if task >= 0 and tasks[task].cluster == tasks[first].cluster:
            graph.members[members], graph.starting[place], members = task, -1, members + 1
    return members


@step
def _new_group(graph: GraphBuilder, tool: int, period: int, mask: int) -> int:
    """Adds the group of the tasks in a mask, unless one may not start here or their jobs could never fit."""
    tables, own, count, cost = graph.tables, graph.tables.tools[tool], 0, 0.0
    for number in range(own.task_from, own.task_to):
        task = tables.tasks[number]
        if graph.bit[number] & mask and task.first <= period <= task.last:
            graph.starting[count], count, cost = number, count + 1, cost + tables.start_costs[task.costs + period]
    if cost == np.inf:
        return BARRED
    job_to, locks = graph.job_count, 0
    for leader in range(count if period < tables.periods else 0):
        members = _take_cluster(graph, leader, count)
        # The tables of a tool with a graph lack only the groups that no valid plan has.
        if members and not find_options(tables, period, graph.members, members, graph.formed):
            return BARRED
        for place in range(members):
            if graph.formed[place] >= 0:
                graph.group_jobs[job_to], job_to = graph.formed[place], job_to + 1
    for bit in range(own.bits):
        graph.group_down[mask * own.bits + bit] = 0.0
    for place in range(graph.job_count, job_to):
        option = tables.options[graph.group_jobs[place]]
        for use in range(option.use_from, option.use_to):
            if tables.uses[use].amount > graph.room[tables.uses[use].row]:
                return BARRED
        if option.locks & locks:
            return BARRED
        locks, cost = locks | option.locks, cost + option.cost
        for bit in range(own.bits):
            if (option.state | option.locks) >> bit & 1:
                cell = mask * own.bits + bit
                graph.group_down[cell] = greater(graph.group_down[cell], option.end)
    group = graph.groups[graph.group_count]
    group.tool, group.period, group.mask, group.locks, group.job_to, group.cost = (
        tool,
        period,
        mask,
        locks,
        job_to,
        cost,
    )
    graph.job_count, graph.group_count = job_to, graph.group_count + 1
    return graph.group_count - 1


@step
def _find_node(graph: GraphBuilder, bits: int, first: int) -> int:
    """The node from ``first`` on that equals the one drafted after the last; the draft itself, kept, if none does."""
    draft = graph.node_count
    code = graph.waiting[draft]
    for bit in range(bits):
        code = (code * 40503 + int(graph.down[draft * bits + bit] * 64)) & 0xFFFFFFFF
    bucket = (code * 1640531527 >> 10) & (BUCKETS - 1)
    while graph.buckets[bucket] >= graph.nodes_before + first:
        node = graph.buckets[bucket] - graph.nodes_before
        same = graph.waiting[node] == graph.waiting[draft]
        for bit in range(bits):
            same &= graph.down[node * bits + bit] == graph.down[draft * bits + bit]
        if same:
            return node
        bucket = (bucket + 1) & (BUCKETS - 1)
    graph.buckets[bucket], graph.node_count = graph.nodes_before + draft, draft + 1
    return draft


@step
def _add_arc(graph: GraphBuilder, tool: int, period: int, node: int, mask: int, first: int) -> None:
    tables, bits, count = graph.tables, graph.tables.tools[tool].bits, 0
    end, last = (period + 1) * tables.hours + INSTANT, period + 1 >= tables.periods
    for bit in range(bits):
        until = greater(graph.down[node * bits + bit], graph.group_down[mask * bits + bit])
        graph.down[graph.node_count * bits + bit] = until if until > end and not last else 0.0
        if until > 0 and bit < tables.tools[tool].state_bits:
            graph.ends[count], graph.formed[count] = until, 1 << bit
            count += 1
    graph.waiting[graph.node_count] = graph.waiting[node] ^ mask
    arc = graph.arcs[graph.arc_count]
    arc.source, arc.target, arc.group = node, _find_node(graph, bits, first), graph.group_of[mask]
    arc.level, arc.lowest, graph.arc_count = 0.0, 0.0, graph.arc_count + 1
    arc.busy = count > 0 and tables.tools[tool].busy_until <= period < tables.periods
    if period < tables.periods:
        arc.level, arc.lowest = availability(tables, tool, period, graph.ends, graph.formed, count)


@step
def _held_back(graph: GraphBuilder, tool: int, period: int, waiting: int) -> int:
    """The open tasks that may not start in a period, since one that must come before them has not started."""
    tables, mask = graph.tables, 0
    for number in range(tables.tools[tool].link_from, tables.tools[tool].link_to if period < tables.periods else 0):
        link = tables.links[number]
        before, after = tables.tasks[link.before], tables.tasks[link.after]
        to_come = before.first > period or (before.last >= period and graph.bit[link.before] & waiting != 0)
        if to_come and before.tool == after.tool and after.first <= period <= after.last:
            mask |= graph.bit[link.after]
    return mask


@kernel
def build_graph(graph: GraphBuilder, tool: int) -> bool:
    """Adds a tool's graph, or as much as there is room for, and says whether that was all of it."""
    tables, own, first = graph.tables, graph.tables.tools[tool], 0
    graph.nodes_before, graph.node_count, graph.waiting[0] = graph.nodes_before + graph.node_count, 1, 0
    for bit in range(own.bits):
        graph.down[bit] = 0.0
    for period in range(tables.periods + 1):
        graph.layers[tool * (tables.periods + 2) + period] = graph.arc_count
        opening, closing, open_now, stop = 0, 0, 0, graph.node_count
        for number in range(own.task_from, own.task_to):
            task, bit = tables.tasks[number], graph.bit[number]
            opening, closing = opening | bit * (task.first == period), closing | bit * (task.last == period)
            open_now |= bit * (task.first <= period <= task.last)
        for mask in range(open_now + 1):
            graph.group_of[mask] = UNKNOWN
        for node in range(first, stop):
            graph.waiting[node] |= opening
            forced, free = graph.waiting[node] & closing, graph.waiting[node] & ~closing
            held_back, locked = _held_back(graph, tool, period, graph.waiting[node]), 0
            for bit in range(own.state_bits, own.bits):
                locked |= 1 << bit if graph.down[node * own.bits + bit] > 0 else 0
            free &= ~held_back
            chosen, more = free, forced & held_back == 0  # every subset of the free tasks, in falling order
            while more:
                full = graph.arc_count >= graph.arc_limit or graph.job_count >= graph.job_limit
                if full or graph.node_count >= graph.node_limit:
                    return False
                if graph.group_of[forced | chosen] == UNKNOWN:
                    graph.group_of[forced | chosen] = _new_group(graph, tool, period, forced | chosen)
                group = graph.group_of[forced | chosen]
                if group != BARRED and graph.groups[group].locks & locked == 0:
                    _add_arc(graph, tool, period, node, forced | chosen, stop)
                chosen, more = (chosen - 1) & free, chosen > 0
        first = stop
    graph.layers[tool * (tables.periods + 2) + tables.periods + 1] = graph.arc_count
    return True
