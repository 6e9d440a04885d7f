"""Builds the state graph of one tool, in which each path is a schedule of that tool and each schedule a path.

A node is what matters as a period begins: which of the open tasks still wait, and until when each chamber is down and
each unary limit held. An arc starts a group of those tasks, perhaps none, and lasts for as long as availability stays
the same and nothing else can start. The layer after the last period defers what is left. Open tasks are bits of a mask,
and tasks whose windows do not overlap share a bit.

No path breaks the order of a precedence between two of its tasks, or overloads a row with jobs that a node knows to be
running. Nor does it break a unary limit, unless the graph is ``forgetful``. The rest is left to the master.
"""

import numpy as np

from scheduler.engines.kernels.bundle import Bundle, record
from scheduler.engines.kernels.jit import greater, kernel, lesser, step
from scheduler.engines.kernels.tables import Tables
from scheduler.engines.kernels.tool_steps import availability, find_options
from scheduler.model.horizon import INSTANT

ARC = np.dtype(
    (
        np.record,
        [
            *((name, "i4") for name in ("source", "target", "group", "busy", "first", "stop")),
            ("level", "f8"),
            ("lowest", "f8"),
        ],
    )
)
"""Nodes are numbered from 0 on each tool, and arcs are in order of their ``first`` period. ``level`` is the mean
availability in each period before ``stop``. ``busy`` is 1 if the tool takes from its limits that count tools."""

NODE = record("period waiting next")
"""``next`` is another node of the same layer, or -1."""

GROUP = record("lane period mask locks job_to", "cost")
"""Tasks that start together. Their jobs follow the group before's in `GraphBuilder.group_jobs`, up to ``job_to``."""

MAX_OPEN = 14
MAX_NODES = 1 << 21
BUCKETS = 2 * MAX_NODES
UNKNOWN, BARRED = -2, -1


class GraphBuilder(Bundle):
    """The arcs and groups of all tools so far, and room to work in.

    ``bit`` is each task's bit, or 0 if it can only be deferred. ``down`` and ``group_down`` hold an hour for each of
    the tool's bits. ``layers`` holds a node of each period, or -1. Every job of the tool takes the locks ``common``.
    ``owners`` and ``group_owners`` hold the option that keeps each bit down on every way to a node, or else -1.
    ``scarcity`` is one over a row's room, or 0 if locks keep it, and ``peaks`` the most that an option takes of one.
    The graph is that of one ``lane``: ``bit`` is 0 for the tasks of the tool's other lanes too.
    """

    tables: Tables
    bit: np.ndarray
    room: np.ndarray
    arcs: np.ndarray
    arc_count: int
    arc_limit: int
    lane: int
    forgetful: int
    common: int
    layers: np.ndarray
    groups: np.ndarray
    group_count: int
    group_limit: int
    group_jobs: np.ndarray
    job_count: int
    job_limit: int
    node_count: int
    node_limit: int
    nodes_before: int
    nodes: np.ndarray
    down: np.ndarray
    owners: np.ndarray
    group_owners: np.ndarray
    scarcity: np.ndarray
    peaks: np.ndarray
    running: np.ndarray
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
        graph.group_down[mask * own.bits + bit], graph.group_owners[mask * own.bits + bit] = 0.0, -1
    for place in range(graph.job_count, job_to):
        job = graph.group_jobs[place]
        option = tables.options[job]
        for use in range(option.use_from, option.use_to):
            for row in range(tables.uses[use].row_from, tables.uses[use].row_to):
                if tables.uses[use].amount > graph.room[row]:
                    return BARRED
                graph.peaks[job] = greater(graph.peaks[job], tables.uses[use].amount * graph.scarcity[row])
        if option.locks & locks:
            return BARRED
        locks, cost = locks | option.locks, cost + option.cost
        for bit in range(own.bits):
            cell = mask * own.bits + bit
            if (option.state | option.locks) >> bit & 1 and option.end > graph.group_down[cell]:
                graph.group_down[cell], graph.group_owners[cell] = option.end, job
    group = graph.groups[graph.group_count]
    group.lane, group.period, group.mask = graph.lane, period, mask
    group.locks, group.job_to, group.cost = locks, job_to, cost
    graph.job_count, graph.group_count = job_to, graph.group_count + 1
    return graph.group_count - 1


@step
def _find_node(graph: GraphBuilder, bits: int) -> int:
    """The node that equals the one drafted after the last; the draft itself, kept, if none does."""
    number, draft = graph.node_count, graph.nodes[graph.node_count]
    code = draft.waiting
    for bit in range(bits):
        code = (code * 40503 + int(graph.down[number * bits + bit] * 64)) & 0xFFFFFFFF
    bucket = ((code * 1640531527 >> 10) + draft.period * 7919) & (BUCKETS - 1)
    while graph.buckets[bucket] > graph.nodes_before:
        node = graph.buckets[bucket] - graph.nodes_before
        same = graph.nodes[node].waiting == draft.waiting and graph.nodes[node].period == draft.period
        for bit in range(bits):
            same &= graph.down[node * bits + bit] == graph.down[number * bits + bit]
        if same:
            for bit in range(bits):
                if graph.owners[node * bits + bit] != graph.owners[number * bits + bit]:
                    graph.owners[node * bits + bit] = -1
            return node
        bucket = (bucket + 1) & (BUCKETS - 1)
    graph.buckets[bucket], graph.node_count = graph.nodes_before + number, number + 1
    draft.next, graph.layers[draft.period] = graph.layers[draft.period], number
    return number


@step
def _forget(graph: GraphBuilder, tool: int) -> None:
    """Ends, in the draft, whatever adds no loss to the downtime that outlasts it, and the locks that end with it."""
    tables, own = graph.tables, graph.tables.tools[tool]
    draft, state, seen = graph.node_count * own.bits, 0, 0
    while seen + 1 < 1 << own.bits:
        end, together = 0.0, 0
        for bit in range(own.bits):
            if not seen >> bit & 1 and graph.down[draft + bit] >= end:
                together = (together if graph.down[draft + bit] == end else 0) | 1 << bit
                end = graph.down[draft + bit]
        more = state | together & ((1 << own.state_bits) - 1)
        hidden = tables.levels[own.levels + more] == tables.levels[own.levels + state]
        for bit in range(own.bits if hidden else 0):
            if together >> bit & 1:
                graph.down[draft + bit], graph.owners[draft + bit] = 0.0, -1
        state, seen = state if hidden else more, seen | together


@step
def _stop(graph: GraphBuilder, tool: int, period: int) -> int:
    """The first period after this one in which the draft could start a task or have another availability."""
    tables, own = graph.tables, graph.tables.tools[tool]
    end, blocked = tables.periods * tables.hours, False
    for bit in range(own.bits):
        until = graph.down[graph.node_count * own.bits + bit]
        if until > 0:
            end, blocked = lesser(end, until), blocked or graph.common >> bit & 1 == 1
    if graph.nodes[graph.node_count].waiting and not blocked:
        return period + 1
    stop = int((end + INSTANT) / tables.hours)
    for number in range(own.task_from, own.task_from if blocked else own.task_to):
        stop = lesser(stop, tables.tasks[number].first) if tables.tasks[number].first > period else stop
    stop = lesser(stop, own.busy_until) if period < own.busy_until else stop
    for later in range(period, stop if own.pieces >= 0 else 0):
        first, place = tables.piece_pointers[own.pieces + period], tables.piece_pointers[own.pieces + later]
        whole, piece = tables.piece_pointers[own.pieces + later + 1] == place + 1, tables.pieces[place]
        if not whole or piece.fixed != tables.pieces[first].fixed or piece.least != tables.pieces[first].least:
            return greater(later, period + 1)
    return greater(stop, period + 1)


@step
def _add_arc(graph: GraphBuilder, tool: int, period: int, node: int, mask: int) -> None:
    """Adds the arc that starts the tasks in a mask, unless another's window would close before it ends."""
    tables, own, draft, count = graph.tables, graph.tables.tools[tool], graph.nodes[graph.node_count], 0
    cells = graph.node_count * own.bits
    for bit in range(own.bits):
        until, owner = graph.down[node * own.bits + bit], graph.owners[node * own.bits + bit]
        if graph.group_down[mask * own.bits + bit] > until:
            until, owner = graph.group_down[mask * own.bits + bit], graph.group_owners[mask * own.bits + bit]
        graph.down[cells + bit], graph.owners[cells + bit] = until, owner
        if until > 0 and bit < own.state_bits:
            graph.ends[count], graph.formed[count] = until, 1 << bit
            count += 1
    draft.waiting = graph.nodes[node].waiting ^ mask
    draft.period = stop = _stop(graph, tool, period)
    for number in range(own.task_from, own.task_to if stop > period + 1 else 0):
        task, bit = tables.tasks[number], graph.bit[number]
        opens = bit if period < task.first < stop else 0
        waits = graph.nodes[node].waiting & ~mask & bit if task.first <= period else opens
        draft.waiting |= opens
        if waits and period < task.last < stop:
            return
    for bit in range(own.bits):
        if graph.down[cells + bit] <= stop * tables.hours + INSTANT or stop >= tables.periods:
            graph.down[cells + bit], graph.owners[cells + bit] = 0.0, -1
    if graph.forgetful:
        _forget(graph, tool)
    arc = graph.arcs[graph.arc_count]
    arc.source, arc.target, arc.group = node, _find_node(graph, own.bits), graph.group_of[mask]
    arc.first, arc.stop, arc.level, arc.lowest, graph.arc_count = period, stop, 0.0, 0.0, graph.arc_count + 1
    arc.busy = count > 0 and own.busy_until <= period < tables.periods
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


@step
def _note_running(graph: GraphBuilder, node: int, bits: int) -> int:
    """Puts the owners of a node, each once, in ``running``. Gives their number."""
    count = 0
    for cell in range(node * bits, (node + 1) * bits):
        new = graph.owners[cell] >= 0
        for place in range(count if new else 0):
            new &= graph.running[place] != graph.owners[cell]
        graph.running[count], count = graph.owners[cell], count + new
    return count


@step
def _load(graph: GraphBuilder, count: int, row: int) -> float:
    """What some of ``running`` take from a row."""
    tables, load = graph.tables, 0.0
    for place in range(count):
        for use in range(tables.options[graph.running[place]].use_from, tables.options[graph.running[place]].use_to):
            load += tables.uses[use].amount if tables.uses[use].row_from <= row < tables.uses[use].row_to else 0.0
    return load


@step
def _fit(graph: GraphBuilder, group: int, running: int) -> bool:
    """Whether every row has room for the jobs of a group beside those that are running."""
    tables, count, peak = graph.tables, running, 0.0
    for place in range(graph.groups[group - 1].job_to if group else 0, graph.groups[group].job_to):
        graph.running[count], count = graph.group_jobs[place], count + 1
    for place in range(count):
        peak += graph.peaks[graph.running[place]]
    for place in range(running, count if peak > 1 else 0):
        for use in range(tables.options[graph.running[place]].use_from, tables.options[graph.running[place]].use_to):
            for row in range(tables.uses[use].row_from, tables.uses[use].row_to):
                if graph.scarcity[row] and _load(graph, count, row) > graph.room[row]:
                    return False
    return True


@step
def _add_arcs(graph: GraphBuilder, tool: int, period: int, node: int, closing: int) -> bool:
    """Adds an arc for each group that can start from a node, and says whether there was room."""
    own, waiting, locked = graph.tables.tools[tool], graph.nodes[node].waiting, 0
    forced, held_back = waiting & closing, _held_back(graph, tool, period, waiting)
    for bit in range(own.state_bits, own.bits):
        locked |= 1 << bit if graph.down[node * own.bits + bit] > 0 else 0
    free, running = waiting & ~closing & ~held_back, _note_running(graph, node, own.bits)
    chosen, more = free, forced & held_back == 0  # every subset of the free tasks, in falling order
    while more:
        full = graph.arc_count >= graph.arc_limit or graph.job_count >= graph.job_limit
        if full or graph.node_count >= graph.node_limit or graph.group_count >= graph.group_limit:
            return False
        if graph.group_of[forced | chosen] == UNKNOWN:
            graph.group_of[forced | chosen] = _new_group(graph, tool, period, forced | chosen)
        group = graph.group_of[forced | chosen]
        if group != BARRED and graph.groups[group].locks & locked == 0 and _fit(graph, group, running):
            _add_arc(graph, tool, period, node, forced | chosen)
        chosen, more = (chosen - 1) & free, chosen > 0
    return True


@kernel
def build_graph(graph: GraphBuilder, tool: int) -> bool:
    """Adds a tool's graph, or as much as there is room for, and says whether that was all of it."""
    tables, own, root = graph.tables, graph.tables.tools[tool], graph.nodes[0]
    graph.nodes_before, graph.node_count = graph.nodes_before + graph.node_count, 1
    root.period, root.waiting, root.next = 0, 0, -1
    for bit in range(own.bits):
        graph.down[bit], graph.owners[bit] = 0.0, -1
    for period in range(tables.periods + 2):
        graph.layers[period] = -1 if period else 0
    for period in range(tables.periods + 1):
        opening, closing, open_now, node = 0, 0, 0, graph.layers[period]
        for number in range(own.task_from, own.task_to if node >= 0 else 0):
            task, bit = tables.tasks[number], graph.bit[number]
            opening, closing = opening | bit * (task.first == period), closing | bit * (task.last == period)
            open_now |= bit * (task.first <= period <= task.last)
        for mask in range(open_now + 1):
            graph.group_of[mask] = UNKNOWN
        while node >= 0:
            graph.nodes[node].waiting |= opening
            if not _add_arcs(graph, tool, period, node, closing):
                return False
            node = graph.nodes[node].next
    return True
