"""Rolling mode: plan, live through a week, and plan again from wherever that week left the fab."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.evaluator import periods_of
from scheduler.model.errors import InputError
from scheduler.model.evaluation import Schedule
from scheduler.model.field_checks import MAX_PERIODS
from scheduler.model.items import Arrival, Outage, Queue, Task
from scheduler.model.problem import Problem
from scheduler.sheets.simulation_sheets import Conditions
from scheduler.study.simulation.chance import Chance
from scheduler.study.simulation.fab import Fab
from scheduler.study.simulation.logbook import Logbook, Upkeep
from scheduler.study.simulation.measures import Sample
from scheduler.study.simulation.work import Order

WEEK = 168.0
LEAST_LEFT = 0.1
"""A PM that has run over is still expected to need this share of its duration."""

Planner = Callable[[Problem], Schedule]


@dataclass(frozen=True, kw_only=True)
class Season:
    """Some weeks of a fab. ``problem`` is the first, with only the tasks that its sheet lists."""

    problem: Problem
    upkeep: Upkeep
    weeks: int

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
        running = [task for task in self.problem.tasks if task.status == "in_progress"]
        running = [replace(task, follows=None, max_gap_hours=None) for task in running]
        return self.problem.replace(periods=periods, tasks=running, arrivals=self.arrivals(0, periods))

    def arrivals(self, first: int, periods: int) -> list[Arrival]:
        """The forecast for some periods. Where it ends, at the end of a horizon, it begins again."""
        horizon = self.problem.horizon
        by_period: dict[int, list[Arrival]] = {}
        for row in self.problem.arrivals:
            by_period.setdefault(horizon.period_of(row.time), []).append(row)
        cycle = max(horizon.periods, max(by_period, default=0) + 1)
        return [
            Arrival(queue=row.queue, time=time, wafers=row.wafers)
            for period in range(first, first + periods)
            for time in [horizon.period_start(period)]
            for row in by_period.get(period % cycle, ())
        ]


def roll(season: Season, planner: Planner, conditions: Conditions, chance: Chance) -> Sample:
    """One replication of one way of planning, with a step for each week."""
    fab = Fab(season.whole(), conditions, chance)
    logbook = Logbook(season.upkeep, fab)
    for _ in range(season.weeks):
        problem = logbook.with_tasks_due(_as_it_stands(season, fab))
        fab.follow(Score(compile_problem(problem), periods_of(problem, planner(problem))), season.week)
        fab.advance(season.week)
        fab.withdraw_unstarted()
        fab.mark()
    started = {task.name for order in fab.orders for task in order.tasks}
    end = fab.problem.end
    owed = [task for task in compile_problem(problem).tasks if (task.due or task.latest or end) < end]
    return fab.close(task for task in owed if task.name not in started)


def _as_it_stands(season: Season, fab: Fab) -> Problem:
    """What the planner knows now: the WIP, the work done and under way, and the tools that are broken."""
    first, now = season.problem, fab.compiled.horizon.time(fab.env.now)
    return first.replace(
        start=now,
        periods=season.lookahead,
        arrivals=season.arrivals(fab.period, season.lookahead),
        tasks=_tasks(first.tasks, fab),
        queues=_queues(first.queues, fab),
        outages=[*first.outages, *_repairs(fab, now)],
    )


def _tasks(listed: Sequence[Task], fab: Fab) -> list[Task]:
    tasks = {task.name: task for task in listed}
    for order in fab.orders:
        for task in order.tasks:
            if order.started is not None and (order.ended is None or task.name in tasks):
                tasks[task.name] = _begun(task, order, fab.compiled.horizon.time(order.started))
    return list(tasks.values())


def _begun(task: Task, order: Order, start: datetime) -> Task:
    task = replace(task, planned=task.planned if order.inherited else start, follows=None, max_gap_hours=None)
    if order.ended is not None:
        return replace(task, status="done", remaining_hours=None)
    planned = order.labour.planned_hours
    left = max(planned - order.labour.worked_hours(), LEAST_LEFT * planned) if order.worked_until is None else 0.0
    return replace(task, status="in_progress", remaining_hours=left)


def _queues(rows: Sequence[Queue], fab: Fab) -> list[Queue]:
    wip = {name: station.wip() for name, station in zip(fab.compiled.queues.names, fab.stations, strict=True)}
    listed = [replace(row, wip=wip.pop(row.name)) for row in rows]
    return [*listed, *(Queue(name=name, wip=wafers) for name, wafers in wip.items() if wafers)]


def _repairs(fab: Fab, now: datetime) -> Iterator[Outage]:
    """Each repair under way, expected to take the mean time from now."""
    for mode in fab.failure_modes:
        if mode.broken:
            end = fab.compiled.horizon.time(fab.env.now + max(mode.row.mttr_hours, 1 / 60))
            tool = fab.problem.tools[mode.tool].name
            yield Outage(tool=tool, start=now, end=end, chambers=mode.row.chambers, reason="Under repair")
