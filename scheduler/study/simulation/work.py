"""What takes a tool down: PMs, breakdowns and known outages, each a SimPy process."""

import math
import random
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import simpy

from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.items import Task
from scheduler.model.jobs import JobType
from scheduler.model.staffing import Needs
from scheduler.sheets.declarations.simulation import Breakdown
from scheduler.study.simulation.crews import Call, Crews, Steps
from scheduler.study.simulation.floor import Floor
from scheduler.study.simulation.machines import ALWAYS, Machine
from scheduler.study.simulation.random_streams import gamma_time

REPAIR, UNDER_WAY = -2e12, -1e12
"""Urgencies ahead of every PM that has yet to start, whose urgency is its latest start in hours."""


class Labour:
    """Some hours of work by a crew, in one stretch or, if it may pause, in several.

    ``hours`` is what is planned, and ``factor`` times that is what it takes. A crew counted in labour hours that
    never has the heads for the job takes that much longer over it. ``spells`` are the stretches that are over.
    """

    def __init__(self, crews: Crews, needs: Needs, hours: float, factor: float, pausable: bool) -> None:
        self.crews, self.pausable = crews, pausable
        self.needs = tuple((resource, self._heads(resource, amount)) for resource, amount in needs)
        stretch = max((asked / given for (_, asked), (_, given) in zip(needs, self.needs, strict=True)), default=1.0)
        self.planned_hours, self.real_hours = hours * stretch, hours * stretch * factor
        self.call: Call | None = None
        self.spells: list[Interval] = []
        self._since: float | None = None

    def worked(self) -> list[Interval]:
        """The stretches of work up to now."""
        return self.spells if self._since is None else [*self.spells, (self._since, self.crews.env.now)]

    def worked_hours(self) -> float:
        return sum(end - begin for begin, end in self.worked())

    def new_call(self, urgency: float) -> Call:
        env = self.crews.env
        recalled = env.event() if self.pausable else None
        return Call(needs=self.needs, urgency=urgency, hours=self.planned_hours, granted=env.event(), recalled=recalled)

    def finish(self, urgency: float) -> Steps:
        """Works to the end, waiting for the crew whenever it is not there."""
        env = self.crews.env
        while self.call is not None or self.real_hours - self.worked_hours() > INSTANT:
            if self.call is None:
                self.call = self.new_call(urgency)
                self.crews.ask(self.call)
                yield self.call.granted
            done, self._since = env.timeout(self.real_hours - self.worked_hours()), env.now
            yield done if self.call.recalled is None else done | self.call.recalled
            self.spells, self._since = self.worked(), None
            self.crews.release(self.call)
            self.call = None

    def _heads(self, resource: int, amount: float) -> float:
        roster = self.crews.rosters[resource]
        return min(amount, max(roster.levels) or amount) if roster.in_hours else amount


class Slot(NamedTuple):
    """A `Trigger`, in hours from the start of the simulation. A job with a fixed start has one of no length."""

    opens: float
    until: float
    most_wafers: float = 0.0
    most_down: int = 0


@dataclass(kw_only=True, eq=False)
class Order:
    """One job of a plan, and what has become of it. Times are hours from the start of the simulation.

    Attributes
    ----------
    down_hours
        The planned downtime.
    claims
        What it has to itself on its tool, such as its work areas.
    begun, over
        The events of its chambers going down, and coming up again.
    down_first
        Whether the chambers go down before the crew is there.
    struck_out
        Whether it was withdrawn because a repair had done its work.
    call
        Its call to start, once its turn has come.
    wafers
        The tool's count of wafers when the job ended.
    late
        The names of its tasks that have been counted as late.
    """

    tool: int
    tasks: tuple[Task, ...]
    job_type: JobType
    labour: Labour
    planned: float
    slot: Slot
    down_hours: float
    preparation_hours: float
    qualification_hours: float
    claims: frozenset[Hashable]
    begun: simpy.Event
    over: simpy.Event
    urgency: float = UNDER_WAY
    down_first: bool = False
    withdrawn: bool = False
    struck_out: bool = False
    call: Call | None = None
    started: float | None = None
    worked_until: float | None = None
    ended: float | None = None
    wafers: float = 0.0
    late: set[str] = field(default_factory=set)

    @property
    def inherited(self) -> bool:
        """Whether the job was in progress before the simulation began."""
        return self.tasks[0].status == "in_progress"


def carry_out(
    order: Order,
    machine: Machine,
    floor: Floor,
    ahead: Sequence[Order],
    gaps: Sequence[tuple[Order, float]],
    on_start: Callable[[Order], None],
    is_needless: Callable[[Order], bool],
) -> Steps:
    """A PM. Its tool goes on producing until its turn has come, and all that it needs to start is there.

    Its turn comes when the jobs ``ahead`` of it are over, and the hours of its ``gaps`` have passed since those began.
    """
    env, labour = machine.env, order.labour
    if order.slot.opens > env.now:
        yield env.timeout(order.slot.opens - env.now)
    waits = [*(other.over for other in ahead), *(other.begun for other, _ in gaps)]
    if waits := [event for event in waits if not event.triggered]:
        yield env.all_of(waits)
    if (turn := max(((other.started or 0.0) + hours for other, hours in gaps), default=0.0)) > env.now + INSTANT:
        yield env.timeout(turn - env.now)
    yield from _await_lull(order, machine)
    if order.withdrawn:
        return
    if is_needless(order):
        order.withdrawn = order.struck_out = True
        order.begun.succeed()
        order.over.succeed()
        return
    yield from _start(order, machine, floor)
    order.started = env.now
    order.begun.succeed()
    on_start(order)
    if order.preparation_hours > INSTANT:
        yield env.timeout(order.preparation_hours)
    yield from labour.finish(UNDER_WAY)
    order.worked_until = env.now
    # The work of a job in progress may have ended before the simulation began.
    on_paper = order.planned + order.down_hours - order.job_type.qualification_hours
    floor.stock.hand_back(order.job_type.parts, env.now if labour.spells else on_paper)
    labour.crews.serve()
    yield env.timeout(order.qualification_hours)
    _bring_up(machine, machine.jobs, order.job_type.state)
    order.ended, order.wafers = env.now, machine.wafers
    floor.jobs[order.tasks[0].tool] -= 1
    labour.crews.serve()
    order.over.succeed()


def _await_lull(order: Order, machine: Machine) -> Steps:
    """Waits for the trigger, or at the end of the slot for the lot in hand."""
    env, slot = machine.env, order.slot
    while not (order.withdrawn or _is_time(order, machine)):
        lull, over = env.event(), env.now >= slot.until - INSTANT
        watch = (*((math.inf, ALWAYS) if over else (slot.most_wafers, slot.most_down)), partial(_announce, lull))
        machine.watch(watch)
        yield lull if over else lull | env.timeout(slot.until - env.now)
        machine.unwatch(watch)


def _announce(event: simpy.Event) -> None:
    if not event.triggered:
        event.succeed()


def _is_time(order: Order, machine: Machine) -> bool:
    if machine.env.now >= order.slot.until - INSTANT:
        return order.inherited or machine.can_stop(order.job_type.state)
    return machine.is_quiet(order.slot.most_wafers, order.slot.most_down)


def _start(order: Order, machine: Machine, floor: Floor) -> Steps:
    """Takes parts, room in the tool groups and, unless the tool goes down first, the crew. None is held in waiting."""
    crews, call = order.labour.crews, order.labour.new_call(order.urgency)
    order.call, call.admitted, call.on_grant = (
        call,
        partial(_may_start, order, machine, floor),
        partial(_occupy, order, machine, floor),
    )
    if order.down_first:
        call.needs, call.recalled = (), None
    if order.inherited:
        crews.grant(call)
    else:
        crews.ask(call)
    if call.granted.triggered:
        yield call.granted
    else:
        crews.review_at([order.slot.until])
        machine.watch(watch := (math.inf, ALWAYS, crews.serve))
        yield call.granted
        machine.unwatch(watch)
    if order.down_first:
        crews.release(call)
    else:
        order.labour.call = call


def _may_start(order: Order, machine: Machine, floor: Floor) -> bool:
    """A job that is not on its planned time is not prepared for a time at which its crew is off duty."""
    labour, now = order.labour, order.labour.crews.env.now
    if not _is_time(order, machine):
        return False
    held_up = order.down_first and abs(now - order.planned) > INSTANT
    if held_up and not labour.crews.expects(labour.new_call(order.urgency), now + order.preparation_hours):
        return False
    return floor.admits(order.tasks[0].tool, order.job_type.parts, order.down_hours)


def _occupy(order: Order, machine: Machine, floor: Floor) -> None:
    _take_down(machine, machine.jobs, order.job_type.state)
    floor.jobs[order.tasks[0].tool] += 1
    floor.stock.take(order.job_type.parts, kits_only=order.inherited)


class FailureMode:
    """One way in which a tool breaks: up for an exponential time by the calendar, then down until it is repaired."""

    def __init__(self, tool: int, row: Breakdown, state: int, needs: Needs, stream: random.Random) -> None:
        self.tool, self.row, self.state, self.needs, self.stream = tool, row, state, needs, stream
        self.broken = False

    def run(self, machine: Machine, crews: Crews) -> Steps:
        while True:
            yield machine.env.timeout(self.stream.expovariate(1 / self.row.mtbf_hours))
            hours = gamma_time(self.stream, self.row.mttr_hours, self.row.repair_cv)
            self.broken = True
            _take_down(machine, machine.stops, self.state)
            if self.needs:
                yield from Labour(crews, self.needs, hours, 1.0, pausable=True).finish(REPAIR)
            else:
                yield machine.env.timeout(hours)
            self.broken = False
            _bring_up(machine, machine.stops, self.state)


def hold(machine: Machine, among: list[int], state: int, span: Interval) -> Steps:
    """An outage or an opportunity: keeps ``state`` in one of a machine's lists for a span of time."""
    env = machine.env
    if span[1] > env.now:
        yield env.timeout(max(span[0] - env.now, 0.0))
        _take_down(machine, among, state)
        yield env.timeout(max(span[1] - env.now, 0.0))
        _bring_up(machine, among, state)


def _take_down(machine: Machine, among: list[int], state: int) -> None:
    among.append(state)
    machine.reconfigure()


def _bring_up(machine: Machine, among: list[int], state: int) -> None:
    among.remove(state)
    machine.reconfigure()
