"""Rolling mode: plan, live through a week, bring the history up to date, and plan again from there."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from scheduler.constraints import compile_problem
from scheduler.evaluator import score_of
from scheduler.model.errors import InputError
from scheduler.model.evaluation import Schedule
from scheduler.model.field_checks import MAX_PERIODS
from scheduler.model.horizon import Horizon
from scheduler.model.items import BEGUN, Arrival, Outage, Part, Queue, Task
from scheduler.model.problem import Problem
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.study.simulation.fab import Fab
from scheduler.study.simulation.findings import Sample
from scheduler.study.simulation.logbook import Logbook, RuleSheets
from scheduler.study.simulation.random_streams import RandomStreams
from scheduler.study.simulation.work import Order
from scheduler.windows.wearing import Wearings

WEEK = 168.0
LEAST_LEFT = 0.1
"""A PM that has run over is still expected to need this share of its duration."""

Planner = Callable[[Problem], Schedule]


@dataclass(frozen=True, kw_only=True)
class RollingHorizon:
    """Some weeks of a fab. ``problem`` is the first, with only the tasks that its sheet lists."""

    problem: Problem
    rule_sheets: RuleSheets
    weeks: int
    wearing: Wearings = ()

    @property
    def week(self) -> int:
        """The periods from one plan to the next."""
        return max(round(WEEK / self.problem.period_hours), 1)

    @property
    def lookahead(self) -> int:
        """The periods that each plan covers."""
        return max(self.problem.horizon.periods, self.week)

    def whole(self) -> Problem:
        """All the weeks as one problem, without the tasks that are yet to be planned."""
        periods = self.weeks * self.week
        if periods > MAX_PERIODS:
            most = MAX_PERIODS // self.week
            raise InputError(f"With periods of {self.problem.period_hours:g} h, at most {most} weeks can be simulated.")
        running = [_unlinked(task) for task in self.problem.tasks if task.status == "in_progress"]
        return self.problem.replace(periods=periods, tasks=running, arrivals=self.arrivals(0, periods))

    def arrivals(self, first: int, periods: int) -> list[Arrival]:
        """The forecast for some periods. Where it ends, at the end of a horizon, it begins again."""
        horizon = self.problem.horizon
        by_period: dict[int, list[tuple[str, float]]] = {}
        for row in self.problem.arrivals:
            for period, share in _shares(horizon, row):
                by_period.setdefault(period, []).append((row.queue, row.wafers * share))
        cycle = max(horizon.periods, max(by_period, default=0) + 1)
        return [
            Arrival(queue=queue, time=time, wafers=wafers)
            for period in range(first, first + periods)
            for time in [horizon.period_start(period)]
            for queue, wafers in by_period.get(period % cycle, ())
        ]


def _shares(horizon: Horizon, row: Arrival) -> list[tuple[int, float]]:
    """The periods in which a row's wafers arrive, as far as any run can reach, each with its share of them."""
    if not row.end or row.end <= row.time:
        return [(horizon.period_of(row.time), 1.0)]
    begin, end = (horizon.hours(time) / horizon.period_hours for time in (row.time, row.end))
    periods = range(max(math.floor(begin), 0), min(horizon.period_from(row.end), 2 * MAX_PERIODS))
    return [(period, (min(period + 1, end) - max(period, begin)) / (end - begin)) for period in periods]


def roll(rolling: RollingHorizon, planner: Planner, conditions: Conditions, streams: RandomStreams) -> Sample:
    """One replication of one way of planning, with a step for each week."""
    fab = Fab(rolling.whole(), conditions, streams, rolling.wearing)
    logbook = Logbook(rolling.rule_sheets, fab)
    for _ in range(rolling.weeks):
        problem = logbook.with_tasks_due(_as_it_stands(rolling, fab))
        schedule = planner(problem)
        fab.follow(score_of(problem, schedule), rolling.week, schedule.triggers)
        fab.advance(rolling.week)
        fab.withdraw_unstarted()
        fab.mark()
    started = {task.name for order in fab.orders for task in order.tasks}
    end = fab.problem.end
    owed = [task for task in compile_problem(problem).tasks if (task.due or task.latest or task.finish_by or end) < end]
    return fab.close(task for task in owed if task.name not in started)


def _as_it_stands(rolling: RollingHorizon, fab: Fab) -> Problem:
    """What the planner knows now: the WIP, the work done and under way, the parts, and the tools that are broken."""
    first, now = rolling.problem, fab.compiled.horizon.time(fab.env.now)
    return first.replace(
        start=now,
        periods=rolling.lookahead,
        arrivals=rolling.arrivals(fab.period, rolling.lookahead),
        tasks=_tasks(first.tasks, fab),
        queues=_queues(first.queues, fab),
        lots=list(fab.production.lots()) if fab.period else first.lots,
        releases=[replace(row, time=row.time or first.start) for row in first.releases],
        parts=_parts(fab) if fab.period else first.parts,
        outages=[*first.outages, *_repairs(fab, now)],
    )


def _tasks(listed: Sequence[Task], fab: Fab) -> list[Task]:
    tasks = {task.name: task for task in listed}
    for order in fab.orders:
        for task in order.tasks:
            if order.started is not None and (order.ended is None or task.name in tasks):
                tasks[task.name] = _begun(task, order, fab.compiled.horizon.time(order.started))
    return [_with_gap_kept(task, tasks) for task in tasks.values()]


def _with_gap_kept(task: Task, tasks: Mapping[str, Task]) -> Task:
    """A link to a task that has begun binds no plan, so its shortest gap goes into the follower's window."""
    first = tasks.get(task.follows or "")
    if task.status != "open" or not (task.min_gap_hours and first and first.planned and first.status in BEGUN):
        return task
    earliest = max(first.planned + timedelta(hours=task.min_gap_hours), task.earliest or datetime.min)
    return replace(task, earliest=min(earliest, task.latest or earliest))


def _begun(task: Task, order: Order, start: datetime) -> Task:
    task = replace(_unlinked(task), planned=task.planned if order.inherited else start)
    if order.ended is not None:
        return replace(task, status="done", remaining_hours=None)
    planned = order.labour.planned_hours
    left = max(planned - order.labour.worked_hours(), LEAST_LEFT * planned) if order.worked_until is None else 0.0
    return replace(task, status="in_progress", remaining_hours=left)


def _unlinked(task: Task) -> Task:
    """A task that has begun waits for no other."""
    return replace(
        task, follows=None, min_gap_hours=None, max_gap_hours=None, after=(), starts_with=None, starts_within_hours=0.0
    )


def _parts(fab: Fab) -> list[Part]:
    in_use = Counter[str]()
    for order in fab.orders:
        if order.worked_until is None:
            in_use.update(order.job_type.parts)
    return list(fab.floor.stock.rows(in_use))


def _queues(rows: Sequence[Queue], fab: Fab) -> list[Queue]:
    wip = dict(zip(fab.compiled.queues.names, fab.production.listed_wip().tolist(), strict=True))
    listed = [replace(row, wip=wip.pop(row.name)) for row in rows]
    return [*listed, *(Queue(name=name, wip=wafers) for name, wafers in wip.items() if wafers)]


def _repairs(fab: Fab, now: datetime) -> Iterator[Outage]:
    """Each repair under way, expected to take the mean time from now."""
    broken = [(mode.tool, mode.row.mttr_hours, mode.row.chambers) for mode in fab.failure_modes if mode.broken]
    for own in fab.ageing.components.values():
        if own.repaired and own.repaired[0] > fab.env.now:
            hours = own.part and own.part.wear.repair_time
            pm = fab.compiled.jobs.pms[fab.problem.tools[own.machine.number].type, own.spec.pm]
            broken.append((own.machine.number, hours or own.job.down_hours, pm.chambers))
    for tool, hours, chambers in broken:
        end = fab.compiled.horizon.time(fab.env.now + max(hours, 1 / 60))
        yield Outage(tool=fab.problem.tools[tool].name, start=now, end=end, chambers=chambers, reason="Under repair")
