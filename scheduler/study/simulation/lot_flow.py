"""Lots on their way through queues and tools, compiled. They are nearly all of a run's events.

All else happens in SimPy, which calls `run` up to its own next event. Wafers that an input lists as ``arrivals`` or
``wip`` are lots with a route of one step. Work is counted in wafers of average difficulty, and speed in such wafers an
hour. Lots are linked in lists by their numbers, and `NONE` ends a list. The steps are all in this file because numba's
cache watches no other.
"""

import numpy as np

from scheduler.engines.kernels.bundle import Bundle, record
from scheduler.engines.kernels.jit import greater, kernel, step

NONE = -1
DRAWS = 1 << 16
ROUNDING = 1e-6
FIRST_TOOL = 1 << 40

STEP = record(
    "queue next routed recipe setup rework_to chain bound",
    "hours wafer_hours transfer_hours batch_size setup_hours min_run sampling rework",
)
"""Steps that one tool must do form a ``chain``, in which all but the first are ``bound``."""
LOT = record("step before after only unreleased draw stride", "wafers priority work arrived")
"""``only`` is the tool that it is dedicated to at this step. Its random numbers are its own: a walk over the tables
from ``draw``, so it takes the same steps and times under every plan."""
TOOL = record(
    "queue lot place setup idle moves watch_down",
    "speed left done_at run_left idle_since own watch_wafers wafers cycle_hours departure_moment busy_moment",
)
"""``lot`` heads the list in process, which has ``left`` work if the tool is stopped. ``own`` are the wafers that wait
for this tool alone. `run` returns when it comes free with at most ``watch_wafers`` for it, and fewer than
``watch_down`` of its queue in PM."""
QUEUE = record("head tail tool_from tool_to idle waiting in_pm", "rate ready arrived arrival_moment waiting_moment")
"""Lots wait in order of priority, then of arrival. Any of its tools could start on the ``ready`` wafers."""
RECIPE = record("", "least wafers")
EVENT = record("subject", "time")
"""Its subject is a lot that reaches its step, or `FIRST_TOOL` plus a tool that comes free. In a tie, lots go first."""


class LotFlow(Bundle):
    """A moment is the sum of the times at which a count fell, less those at which it rose.

    With the count times the present time, it is the integral of that count. ``memory`` has, for each lot and chain,
    the tool that the lot must go back to.
    """

    steps: np.ndarray
    lots: np.ndarray
    tools: np.ndarray
    queues: np.ndarray
    members: np.ndarray
    recipes: np.ndarray
    memory: np.ndarray
    events: np.ndarray
    uniforms: np.ndarray
    factors: np.ndarray
    chains: int
    event_count: int
    spare_lot: int
    spare_count: int
    in_fab: int
    lots_out: int
    fab_moment: float
    now: float


@step
def _put(flow: LotFlow, place: int, subject: int, time: float) -> None:
    flow.events[place].subject, flow.events[place].time = subject, time
    if subject >= FIRST_TOOL:
        flow.tools[subject - FIRST_TOOL].place = place


@step
def _sooner(flow: LotFlow, place: int, subject: int, time: float) -> bool:
    other = flow.events[place]
    return other.time < time or (other.time == time and other.subject < subject)


@step
def _settle(flow: LotFlow, place: int, subject: int, time: float) -> None:
    """Fills a hole in the heap of events."""
    while 2 * place + 1 < flow.event_count:
        child = 2 * place + 1
        if child + 1 < flow.event_count and _sooner(
            flow, child + 1, flow.events[child].subject, flow.events[child].time
        ):
            child += 1
        if not _sooner(flow, child, subject, time):
            break
        _put(flow, place, flow.events[child].subject, flow.events[child].time)
        place = child
    while place and not _sooner(flow, (place - 1) >> 1, subject, time):
        parent = (place - 1) >> 1
        _put(flow, place, flow.events[parent].subject, flow.events[parent].time)
        place = parent
    _put(flow, place, subject, time)


@step
def _expect(flow: LotFlow, subject: int, time: float) -> None:
    flow.event_count += 1
    _settle(flow, flow.event_count - 1, subject, time)


@step
def _cancel(flow: LotFlow, place: int) -> None:
    if flow.events[place].subject >= FIRST_TOOL:
        flow.tools[flow.events[place].subject - FIRST_TOOL].place = NONE
    flow.event_count -= 1
    if place < flow.event_count:
        _settle(flow, place, flow.events[flow.event_count].subject, flow.events[flow.event_count].time)


@step
def _draw(flow: LotFlow, lot: int) -> int:
    flow.lots[lot].draw = (flow.lots[lot].draw + flow.lots[lot].stride) % DRAWS
    return flow.lots[lot].draw


@step
def _count(flow: LotFlow, lot: int, sign: int) -> None:
    """Counts a lot in among those that wait, or out."""
    own = flow.lots[lot]
    queue, recipe, wafers = flow.queues[flow.steps[own.step].queue], flow.steps[own.step].recipe, sign * own.wafers
    queue.waiting += sign
    queue.waiting_moment -= sign * flow.now
    if own.only != NONE:
        flow.tools[own.only].own += wafers
    elif recipe == NONE:
        queue.ready += wafers
    else:
        batch = flow.recipes[recipe]
        queue.ready -= batch.wafers * (batch.wafers >= batch.least)
        batch.wafers += wafers
        queue.ready += batch.wafers * (batch.wafers >= batch.least)


@step
def _link(flow: LotFlow, queue: int, before: int, after: int) -> None:
    if before == NONE:
        flow.queues[queue].head = after
    else:
        flow.lots[before].after = after
    if after == NONE:
        flow.queues[queue].tail = before
    else:
        flow.lots[after].before = before


@step
def _insert(flow: LotFlow, queue: int, lot: int, before: int) -> None:
    _link(flow, queue, lot, flow.queues[queue].head if before == NONE else flow.lots[before].after)
    _link(flow, queue, before, lot)
    _count(flow, lot, 1)


@step
def _change_hours(flow: LotFlow, tool: int, lot: int) -> float:
    """The time of the setup that a lot needs on a tool; infinity if the tool may not start on it."""
    own, task = flow.tools[tool], flow.steps[flow.lots[lot].step]
    if flow.lots[lot].only != NONE and flow.lots[lot].only != tool:
        return np.inf
    if task.recipe != NONE and flow.recipes[task.recipe].wafers < flow.recipes[task.recipe].least:
        return np.inf
    if task.setup == NONE or task.setup == own.setup:
        return 0.0
    return np.inf if own.run_left > 0 else task.setup_hours


@step
def _set_idle(flow: LotFlow, tool: int, idle: int) -> None:
    own = flow.tools[tool]
    flow.queues[own.queue].idle += idle - own.idle
    own.idle, own.idle_since = idle, flow.now


@step
def _work_on(flow: LotFlow, tool: int, work: float) -> None:
    own = flow.tools[tool]
    own.done_at = flow.now + work / own.speed
    own.busy_moment -= flow.now
    _expect(flow, FIRST_TOOL + tool, own.done_at)


@step
def _load(flow: LotFlow, tool: int) -> None:
    """An idle tool takes the first lot among those that need least setup, with the others of its batch."""
    own, first, change = flow.tools[tool], NONE, np.inf
    queue = flow.queues[own.queue]
    lot = queue.head
    while lot != NONE and change > 0 and queue.ready + own.own > ROUNDING:
        hours = _change_hours(flow, tool, lot)
        if hours < change:
            first, change = lot, hours
        lot = flow.lots[lot].after
    if first == NONE:
        return
    task, work = flow.steps[flow.lots[first].step], flow.lots[first].work + change * queue.rate
    if task.setup != NONE and task.setup != own.setup:
        own.setup, own.run_left = task.setup, task.min_run
    lot, room = first, task.batch_size + ROUNDING
    while lot != NONE and (lot == first or room > 2 * ROUNDING):
        member, after = flow.lots[lot], flow.lots[lot].after
        if lot == first or (flow.steps[member.step].recipe == task.recipe and member.wafers <= room):
            _link(flow, own.queue, member.before, after)
            _count(flow, lot, -1)
            work += (lot != first) * member.wafers * task.wafer_hours * queue.rate
            member.after, own.lot, room = own.lot, lot, room - member.wafers
            own.run_left -= task.setup != NONE
        lot = after
    _set_idle(flow, tool, 0)
    _work_on(flow, tool, work)


@step
def _offer(flow: LotFlow, lot: int) -> None:
    """A lot that has just joined its queue goes to the idle tool that needs least setup, and has waited longest."""
    queue = flow.queues[flow.steps[flow.lots[lot].step].queue]
    best, least, since = NONE, np.inf, -np.inf
    for place in range(queue.tool_from, queue.tool_to if queue.idle else 0):
        tool = flow.members[place]
        if flow.tools[tool].idle:
            hours = _change_hours(flow, tool, lot)
            if hours < least or (hours == least and flow.tools[tool].idle_since < since):
                best, least, since = tool, hours, flow.tools[tool].idle_since
    if best != NONE and flow.steps[flow.lots[lot].step].recipe == NONE:
        _load(flow, best)
    elif best != NONE:  # more of the batch may come at this same moment
        _set_idle(flow, best, 0)
        _expect(flow, FIRST_TOOL + best, flow.now)


@step
def _go_to(flow: LotFlow, lot: int, place: int, time: float) -> None:
    """Sends a lot to a step, or past those that it is not sampled for."""
    while place != NONE and flow.steps[place].sampling < 1:
        if flow.uniforms[_draw(flow, lot)] < flow.steps[place].sampling:
            break
        place = flow.steps[place].next
    flow.lots[lot].step = place
    _expect(flow, lot, time)


@step
def _move_on(flow: LotFlow, lot: int, time: float) -> None:
    task = flow.steps[flow.lots[lot].step]
    again = task.rework > 0 and flow.uniforms[_draw(flow, lot)] < task.rework
    _go_to(flow, lot, task.rework_to if again else task.next, time + task.transfer_hours)


@step
def _free(flow: LotFlow, lot: int) -> None:
    flow.lots[lot].step, flow.lots[lot].after, flow.spare_lot = NONE, flow.spare_lot, lot
    flow.spare_count += 1


@step
def _arrive(flow: LotFlow, lot: int) -> None:
    own = flow.lots[lot]
    if own.step == NONE:
        flow.lots_out += 1
        flow.in_fab -= 1
        flow.fab_moment += flow.now
        _free(flow, lot)
        return
    task = flow.steps[own.step]
    if task.routed:
        if own.unreleased:
            flow.in_fab += 1
            flow.fab_moment -= flow.now
            own.unreleased = 0
        hours = (task.hours + task.wafer_hours * own.wafers) * flow.factors[_draw(flow, lot)]
        if task.queue == NONE:
            _move_on(flow, lot, flow.now + hours)
            return
        own.work = hours * flow.queues[task.queue].rate
    queue = flow.queues[task.queue]
    own.arrived, own.only = flow.now, flow.memory[lot * flow.chains + task.chain] if task.bound else NONE
    queue.arrived += own.wafers
    queue.arrival_moment -= own.wafers * flow.now
    before = queue.tail
    while before != NONE and flow.lots[before].priority < own.priority:
        before = flow.lots[before].before
    _insert(flow, task.queue, lot, before)
    _offer(flow, lot)


@step
def _finish(flow: LotFlow, tool: int) -> None:
    own = flow.tools[tool]
    own.busy_moment += flow.now
    while own.lot != NONE:
        lot = own.lot
        done, task = flow.lots[lot], flow.steps[flow.lots[lot].step]
        own.lot = done.after
        own.moves += 1
        own.wafers += done.wafers
        own.cycle_hours += done.wafers * (flow.now - done.arrived)
        own.departure_moment += done.wafers * flow.now
        if task.chain != NONE:
            flow.memory[lot * flow.chains + task.chain] = tool
        if task.routed:
            _move_on(flow, lot, flow.now)
        else:
            _free(flow, lot)


@kernel
def run(flow: LotFlow, until: float) -> int:
    """Runs up to a time, or until a watched tool comes free. That tool is returned, and takes no lot before then."""
    while flow.event_count and flow.events[0].time <= until:
        subject, flow.now = flow.events[0].subject, greater(flow.now, flow.events[0].time)
        _cancel(flow, 0)
        if subject < FIRST_TOOL:
            _arrive(flow, subject)
            continue
        tool = subject - FIRST_TOOL
        own = flow.tools[tool]
        if own.lot != NONE:
            _finish(flow, tool)
            queue = flow.queues[own.queue]
            if queue.in_pm < own.watch_down and queue.ready + own.own <= own.watch_wafers + ROUNDING:
                _expect(flow, subject, flow.now)
                return tool
        _set_idle(flow, tool, 1)
        _load(flow, tool)
    flow.now = greater(flow.now, until)
    return NONE


@kernel
def set_speed(flow: LotFlow, tool: int, speed: float, now: float) -> None:
    """A tool that stops keeps a lot that is on a route. Any other goes back, part done, to the head of the queue."""
    own, flow.now = flow.tools[tool], greater(flow.now, now)
    if own.place != NONE:
        _cancel(flow, own.place)
    if own.lot != NONE and own.speed:
        own.left = greater(own.done_at - flow.now, 0.0) * own.speed
        own.busy_moment += flow.now
    own.speed = speed
    if own.lot == NONE:
        if not speed:
            _set_idle(flow, tool, 0)
        elif not own.idle:
            _expect(flow, FIRST_TOOL + tool, flow.now)
    elif speed:
        _work_on(flow, tool, own.left)
    elif not flow.steps[flow.lots[own.lot].step].routed:
        lot, own.lot = own.lot, NONE
        flow.lots[lot].work = own.left
        _insert(flow, own.queue, lot, NONE)
        _offer(flow, lot)


@kernel
def admit(flow: LotFlow, lots: np.ndarray, numbers: np.ndarray) -> None:
    """Gives each of some new lots a number, and has it reach its step at the time that it has ``arrived``."""
    for place in range(len(lots)):
        lot = numbers[place] = flow.spare_lot
        own, new = flow.lots[lot], lots[place]
        flow.spare_lot, flow.spare_count = own.after, flow.spare_count - 1
        own.step, own.wafers, own.priority, own.work = new.step, new.wafers, new.priority, new.work
        own.draw, own.stride, own.unreleased = new.draw, new.stride, 1
        for chain in range(flow.chains):
            flow.memory[lot * flow.chains + chain] = NONE
        _expect(flow, lot, new.arrived)
