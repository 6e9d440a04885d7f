"""What takes a tool down: PMs, breakdowns and known outages, each a SimPy process."""

import random
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import simpy

from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.items import Task
from scheduler.model.jobs import JobType
from scheduler.model.staffing import Needs
from scheduler.sheets.declarations.simulation import Breakdown
from scheduler.study.simulation.crews import Call, Crews, Steps
from scheduler.study.simulation.machines import Machine
from scheduler.study.simulation.random_streams import gamma_time

REPAIR, UNDER_WAY = -2e12, -1e12
"""Urgencies ahead of every PM that has yet to start, whose urgency is its latest start in hours."""


class Labour:
    """Some hours of work by a crew, in one stretch or, if it may pause, in several.

    ``hours`` is what is planned, and ``factor`` times that is what it takes. A crew counted in labour hours that
    never has the heads for the job takes that much longer over it.
    """

    def __init__(self, crews: Crews, needs: Needs, hours: float, factor: float, pausable: bool) -> None:
        self.crews, self.pausable = crews, pausable
        self.needs = tuple((resource, self._heads(resource, amount)) for resource, amount in needs)
        stretch = max((asked / given for (_, asked), (_, given) in zip(needs, self.needs, strict=True)), default=1.0)
        self.planned_hours, self.real_hours = hours * stretch, hours * stretch * factor
        self.call: Call | None = None
        self._worked = 0.0
        self._since: float | None = None

    def worked_hours(self) -> float:
        return self._worked + (0.0 if self._since is None else self.crews.env.now - self._since)

    def begin(self, urgency: float, down_hours: float = 0.0, blackouts: Sequence[Interval] = ()) -> Steps:
        """Waits for the crew."""
        call = self._new_call(urgency, down_hours, blackouts)
        self.crews.ask(call)
        yield call.granted

    def take_over(self) -> None:
        """Takes the crew whether or not it is free, for work that is going on as the simulation begins."""
        self.crews.grant(self._new_call(UNDER_WAY, 0.0, ()))

    def finish(self, urgency: float) -> Steps:
        """Works to the end, waiting for the crew whenever it is not there."""
        env = self.crews.env
        while self.call is not None or self.real_hours - self._worked > INSTANT:
            if self.call is None:
                yield from self.begin(urgency)
            assert self.call is not None
            self._since, done = env.now, env.timeout(self.real_hours - self._worked)
            yield done if self.call.recalled is None else done | self.call.recalled
            self._worked, self._since = self.worked_hours(), None
            self.crews.release(self.call)
            self.call = None

    def _new_call(self, urgency: float, down_hours: float, blackouts: Sequence[Interval]) -> Call:
        env = self.crews.env
        self.call = Call(
            needs=self.needs,
            urgency=urgency,
            hours=self.planned_hours,
            down_hours=down_hours,
            blackouts=blackouts,
            granted=env.event(),
            recalled=env.event() if self.pausable else None,
        )
        return self.call

    def _heads(self, resource: int, amount: float) -> float:
        roster = self.crews.rosters[resource]
        return min(amount, max(roster.levels) or amount) if roster.in_hours else amount


@dataclass(kw_only=True, eq=False)
class Order:
    """One job of a plan, and what has become of it. Times are hours from the start of the simulation.

    Attributes
    ----------
    down_hours
        The planned downtime.
    claims, over
        What it has to itself on its tool, such as its work areas, and the event of its giving them back.
    down_first
        Whether the chambers go down at the planned start, before the crew is there.
    wafers
        The tool's count of wafers when the job ended.
    """

    tool: int
    tasks: tuple[Task, ...]
    job_type: JobType
    labour: Labour
    planned: float
    down_hours: float
    qualification_hours: float
    claims: frozenset[Hashable]
    over: simpy.Event
    urgency: float = UNDER_WAY
    down_first: bool = False
    withdrawn: bool = False
    started: float | None = None
    worked_until: float | None = None
    ended: float | None = None
    wafers: float = 0.0

    @property
    def inherited(self) -> bool:
        """Whether the job was in progress before the simulation began."""
        return self.tasks[0].status == "in_progress"


def carry_out(
    order: Order,
    machine: Machine,
    ahead: Sequence[Order],
    blackouts: Sequence[Interval],
    on_start: Callable[[Order], None],
) -> Steps:
    """A PM. Its tool goes on producing until the jobs ``ahead`` of it are over and the crew is there."""
    env, labour = machine.env, order.labour
    if order.planned > env.now:
        yield env.timeout(order.planned - env.now)
    if waits := [other.over for other in ahead if other.ended is None]:
        yield env.all_of(waits)
    if order.withdrawn:
        return
    if order.inherited and not labour.pausable and labour.real_hours > INSTANT:
        labour.take_over()
    elif not (order.inherited or order.down_first):
        yield from labour.begin(order.urgency, order.down_hours, blackouts)
    order.started = env.now
    on_start(order)
    _take_down(machine, machine.jobs, order.job_type.state)
    yield from labour.finish(UNDER_WAY)
    order.worked_until = env.now
    yield env.timeout(order.qualification_hours)
    _bring_up(machine, machine.jobs, order.job_type.state)
    order.ended, order.wafers = env.now, machine.wafers
    order.over.succeed()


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
