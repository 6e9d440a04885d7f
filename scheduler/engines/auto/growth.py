"""Grows the network of one tool, in which each path is a schedule of that tool and each schedule a path.

A node is what matters as a period begins: which of the open tasks still wait, and until when each chamber is down. An
arc starts a group of those tasks, perhaps none, and so fixes the period's availability. The layer after the last period
defers what is left. Open tasks are bits of a mask; tasks whose windows do not overlap share a bit.
"""

import numpy as np

from scheduler.engines.auto.bundle import Bundle
from scheduler.engines.auto.jit import greater, kernel, step
from scheduler.engines.auto.physics import JOINED, availability, form_jobs, in_blackout, job_cost
from scheduler.engines.auto.tables import Tables, record
from scheduler.model.horizon import INSTANT

ARC = np.dtype((np.record, [("source", "i4"), ("target", "i4"), ("group", "i8"), ("level", "f8"), ("lowest", "f8")]))
"""Nodes are numbered from 0 on each tool, layer by layer. ``level`` is the mean availability."""

GROUP = record("tool period mask job_to", "cost")
"""Tasks that start together. Their jobs end at ``job_to`` in `Growth.group_jobs`, and begin at the group before's."""

MAX_OPEN = 14
MAX_NODES = 1 << 21
BUCKETS = 2 * MAX_NODES
UNKNOWN, BARRED = -2, -1


class Growth(Bundle):
    """The arcs and groups of all tools so far, and room to work in.

    ``bit`` is each task's bit, or 0 if it can only be deferred. A tool's arcs of layer ``t`` begin at
    ``layers[tool * (periods + 2) + t]``. ``down`` and ``group_down`` hold an hour for each bit of the tool's state.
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
    members: np.ndarray
    formed: np.ndarray
    ends: np.ndarray


@step
def _new_group(growth: Growth, tool: int, period: int, mask: int) -> int:
    """Adds the group of the tasks in a mask, unless one may not start here or their jobs could never fit."""
    tables, own, count, cost = growth.tables, growth.tables.tools[tool], 0, 0.0
    for number in range(own.task_from, own.task_to):
        task = tables.tasks[number]
        if growth.bit[number] & mask and task.first <= period <= task.last:
            growth.members[count], growth.formed[count] = number, JOINED
            count, cost = count + 1, cost + tables.start_costs[task.costs + period]
    if cost == np.inf:
        return BARRED
    if period < tables.periods:
        form_jobs(tables, tool, period, growth.members, count, growth.formed)
    for bit in range(own.bits):
        growth.group_down[mask * own.bits + bit] = 0.0
    job_to = growth.job_count
    for place in range(count):
        number = growth.formed[place]
        if number < 0:
            continue
        job = tables.jobs[number]
        for use in range(job.use_from, job.use_to):
            if tables.uses[use].amount > growth.room[tables.uses[use].slot]:
                return BARRED
        if in_blackout(tables, tool, period, number):
            return BARRED
        for bit in range(own.bits):
            if job.state >> bit & 1:
                cell = mask * own.bits + bit
                growth.group_down[cell] = greater(growth.group_down[cell], job.end)
        growth.group_jobs[job_to], job_to, cost = number, job_to + 1, cost + job_cost(tables, tool, number)
    group = growth.groups[growth.group_count]
    group.tool, group.period, group.mask, group.job_to, group.cost = tool, period, mask, job_to, cost
    growth.job_count, growth.group_count = job_to, growth.group_count + 1
    return growth.group_count - 1


@step
def _find_node(growth: Growth, bits: int, first: int) -> int:
    """The node from ``first`` on that equals the one drafted after the last; the draft itself, kept, if none does."""
    draft = growth.node_count
    code = growth.waiting[draft]
    for bit in range(bits):
        code = (code * 40503 + int(growth.down[draft * bits + bit] * 64)) & 0xFFFFFFFF
    bucket = (code * 1640531527 >> 10) & (BUCKETS - 1)
    while growth.buckets[bucket] >= growth.nodes_before + first:
        node = growth.buckets[bucket] - growth.nodes_before
        same = growth.waiting[node] == growth.waiting[draft]
        for bit in range(bits):
            same &= growth.down[node * bits + bit] == growth.down[draft * bits + bit]
        if same:
            return node
        bucket = (bucket + 1) & (BUCKETS - 1)
    growth.buckets[bucket], growth.node_count = growth.nodes_before + draft, draft + 1
    return draft


@step
def _add_arc(growth: Growth, tool: int, period: int, node: int, mask: int, first: int) -> None:
    tables, bits, count = growth.tables, growth.tables.tools[tool].bits, 0
    end, last = (period + 1) * tables.hours + INSTANT, period + 1 >= tables.periods
    for bit in range(bits):
        until = greater(growth.down[node * bits + bit], growth.group_down[mask * bits + bit])
        growth.down[growth.node_count * bits + bit] = until if until > end and not last else 0.0
        if until > 0:
            growth.ends[count], growth.formed[count] = until, 1 << bit
            count += 1
    growth.waiting[growth.node_count] = growth.waiting[node] ^ mask
    arc = growth.arcs[growth.arc_count]
    arc.source, arc.target, arc.group = node, _find_node(growth, bits, first), growth.group_of[mask]
    arc.level, arc.lowest, growth.arc_count = 0.0, 0.0, growth.arc_count + 1
    if period < tables.periods:
        arc.level, arc.lowest = availability(tables, tool, period, growth.ends, growth.formed, count)


@kernel
def grow(growth: Growth, tool: int) -> bool:
    """Adds a tool's network, or as much as there is room for, and says whether that was all of it."""
    tables, own, first = growth.tables, growth.tables.tools[tool], 0
    growth.nodes_before, growth.node_count, growth.waiting[0] = growth.nodes_before + growth.node_count, 1, 0
    for bit in range(own.bits):
        growth.down[bit] = 0.0
    for period in range(tables.periods + 1):
        growth.layers[tool * (tables.periods + 2) + period] = growth.arc_count
        opening, closing, open_now, stop = 0, 0, 0, growth.node_count
        for number in range(own.task_from, own.task_to):
            task, bit = tables.tasks[number], growth.bit[number]
            opening, closing = opening | bit * (task.first == period), closing | bit * (task.last == period)
            open_now |= bit * (task.first <= period <= task.last)
        for mask in range(open_now + 1):
            growth.group_of[mask] = UNKNOWN
        for node in range(first, stop):
            growth.waiting[node] |= opening
            forced, free = growth.waiting[node] & closing, growth.waiting[node] & ~closing
            chosen, more = free, True
            while more:
                full = growth.arc_count >= growth.arc_limit or growth.job_count >= growth.job_limit
                if full or growth.node_count >= growth.node_limit:
                    return False
                if growth.group_of[forced | chosen] == UNKNOWN:
                    growth.group_of[forced | chosen] = _new_group(growth, tool, period, forced | chosen)
                if growth.group_of[forced | chosen] != BARRED:
                    _add_arc(growth, tool, period, node, forced | chosen, stop)
                chosen, more = (chosen - 1) & free, chosen > 0
        first = stop
    growth.layers[tool * (tables.periods + 2) + tables.periods + 1] = growth.arc_count
    return True
