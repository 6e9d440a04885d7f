"""A problem in numbers: the one place where names become indices and rows become costs and footprints."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scheduler.model.flow import Flow
from scheduler.model.horizon import INSTANT
from scheduler.model.items import Blackout, Task
from scheduler.model.jobs import Footprint, Kind, consolidate, footprint, kind_of
from scheduler.model.matrix import matrices
from scheduler.model.staffing import Interval, Staffing
from scheduler.model.starts import Starts
from scheduler.model.uptime import Uptime

if TYPE_CHECKING:
    from scheduler.model.problem import Problem


class RunningJob(NamedTuple):
    """A job that is in progress as the horizon begins."""

    tool: int
    tasks: tuple[Task, ...]
    kind: Kind
    footprint: Footprint


class Alternative(NamedTuple):
    """One of a group of opportunities, by its place in the problem's list."""

    opportunity: int
    tool: int
    span: Interval


def has_prices(problem: "Problem") -> bool:
    """Whether any sheet gives a price."""
    return (
        any(tool.availability_value for tool in problem.tools)
        or any(pm.cost or pm.early_cost or pm.late_cost for pm in problem.pms)
        or any(row.cost for row in problem.consolidations)
        or any(queue.wip_cost or queue.wafer_value for queue in problem.queues)
    )


class Plant:
    """What the evaluator and the engines share.

    Attributes
    ----------
    tasks, starts, tool_of, kinds
        By task, for the open and pinned tasks only: those that a plan places.
    hourly_value, period_value
        By tool: what an hour after the horizon is worth, and what a period inside it earns apart from wafers.
    joinable
        By tool, its type's consolidations in order of precedence.
    links
        (earlier task, later task, longest gap in periods).
    groups
        The opportunities that are alternatives to each other.
    """

    def __init__(self, problem: "Problem") -> None:
        self.horizon = horizon = problem.horizon
        self.move_cost = problem.move_cost
        self.tool_index = {tool.name: index for index, tool in enumerate(problem.tools)}
        priced = has_prices(problem)
        self.throughput = priced and problem.objective == "throughput"
        self.flow = Flow(problem, self.throughput)
        self.staffing = Staffing(problem)
        if self.throughput:
            self.hourly_value = self.flow.rate / horizon.period_hours * self.flow.wafer_value[self.flow.queue_of]
        else:
            self.hourly_value = np.array([t.availability_value if priced else 1 for t in problem.tools], dtype=float)
        self.period_value = self.hourly_value * (0.0 if self.throughput else horizon.period_hours)
        self._types = [tool.type for tool in problem.tools]
        self._pms = {(pm.type, pm.name): pm for pm in problem.pms}
        self._matrices = matrices(problem.configurations, [*self._types, *(pm.type for pm in problem.pms)])
        self.matrix_of = [self._matrices[name] for name in self._types]
        self._footprints: dict[tuple[Kind, int], Footprint] = {}
        self._add_kinds(problem)
        self._add_tasks(problem)
        self._add_surroundings(problem)

    def kind_alone(self, task: Task) -> Kind:
        """The job that a task is by itself."""
        kind = self._pm_kinds[self._types[self.tool_index[task.tool]], task.pm]
        if task.duration_hours is None or task.duration_hours == kind.duration_hours:
            return kind
        return dataclasses.replace(kind, duration_hours=task.duration_hours)

    def jobs_of(self, together: Sequence[int]) -> list[tuple[Kind, tuple[int, ...]]]:
        """The jobs, each with its tasks, that tasks become when they start together on their tool."""
        if len(together) < 2:
            return [(self.kinds[task], (task,)) for task in together]
        ordered = sorted(together)
        jobs = consolidate([self.tasks[task].pm for task in ordered], self.joinable[self.tool_of[ordered[0]]])
        return [(row or self.kinds[ordered[places[0]]], tuple(ordered[p] for p in places)) for row, places in jobs]

    def footprint(self, kind: Kind, period: int) -> Footprint:
        key = (kind, period)
        if key not in self._footprints:
            self._footprints[key] = footprint(kind, period * self.horizon.period_hours, self.staffing)
        return self._footprints[key]

    def carry_over(self, tool: int, kind: Kind, end: float | None) -> float:
        """The price of a job's downtime after the horizon; all of it, if the job has no ``end`` because it waits."""
        hours = kind.duration_hours + kind.qualification_hours if end is None else end - self.horizon.length
        if hours <= INSTANT:
            return 0.0
        return float(hours * self.hourly_value[tool] * (1 - self.uptimes[tool].table[kind.state]))

    def start_cost(self, task: int, period: int) -> float:
        """What a task pays for its start, whichever job it is in. If it waits, that is all that it costs."""
        starts = self.starts[task]
        cost = starts.timing_cost(period) + self.move_cost * starts.moved(period)
        return cost + self.job_cost(self.tool_of[task], self.kinds[task], None) if period == starts.deferred else cost

    def job_cost(self, tool: int, kind: Kind, end: float | None) -> float:
        """What a job costs apart from its downtime inside the horizon."""
        return kind.cost + self.carry_over(tool, kind, end)

    def blackouts_hit(self, tool: int, job: Footprint) -> list[Blackout]:
        spans = self.blackouts[tool]
        return [row for begin, end, row in spans if begin < job.end - INSTANT and job.begin < end - INSTANT]

    def _add_kinds(self, problem: "Problem") -> None:
        names = self.staffing.names
        self._pm_kinds = {key: kind_of(pm, [pm], self._matrices[pm.type], names) for key, pm in self._pms.items()}
        rows: dict[str, list[Kind]] = defaultdict(list)
        for row in sorted(problem.consolidations, key=lambda row: -len(row.pms)):
            pms = [self._pms[row.type, name] for name in row.pms]
            rows[row.type].append(kind_of(row, pms, self._matrices[row.type], names))
        self.joinable = [rows[name] for name in self._types]

    def _add_tasks(self, problem: "Problem") -> None:
        self.tasks = [task for task in problem.tasks if task.status in ("open", "pinned")]
        self.task_index = {task.name: index for index, task in enumerate(self.tasks)}
        self.tool_of = [self.tool_index[task.tool] for task in self.tasks]
        self.kinds = [self.kind_alone(task) for task in self.tasks]
        self.starts = [
            Starts(self.horizon, task, self._pms[self._types[tool], task.pm])
            for task, tool in zip(self.tasks, self.tool_of, strict=True)
        ]
        self.tasks_on: list[list[int]] = [[] for _ in problem.tools]
        for index, tool in enumerate(self.tool_of):
            self.tasks_on[tool].append(index)
        self.links = [
            (self.task_index[task.follows], index, self.starts[index].longest_gap())
            for index, task in enumerate(self.tasks)
            if task.follows in self.task_index
        ]

    def _add_surroundings(self, problem: "Problem") -> None:
        hours = self.horizon.hours
        tables = {name: self._matrices[name].table.tolist() for name in set(self._types)}
        self.uptimes = [Uptime(horizon=self.horizon, table=tables[name]) for name in self._types]
        for outage in problem.outages:
            tool = self.tool_index[outage.tool]
            state = self.matrix_of[tool].state(outage.chambers)
            self.uptimes[tool].outages.append((hours(outage.start), hours(outage.end), state))
        self.idle_availability = self._availability_without_jobs()
        self.running = list(self._running_jobs(problem))
        for job in self.running:
            self.uptimes[job.tool].in_progress.append((job.footprint.begin, job.footprint.end, job.kind.state))
        groups: dict[str, list[Alternative]] = defaultdict(list)
        for index, row in enumerate(problem.opportunities):
            tool, span = self.tool_index[row.tool], (hours(row.start), hours(row.end))
            if row.group is None:
                self.uptimes[tool].opportunities.append(span)
            else:
                groups[row.group].append(Alternative(index, tool, span))
        self.groups = list(groups.values())
        self.blackouts: list[list[tuple[float, float, Blackout]]] = [[] for _ in problem.tools]
        for blackout in problem.blackouts:
            for tool in [self.tool_index[blackout.tool]] if blackout.tool else range(len(problem.tools)):
                self.blackouts[tool].append((hours(blackout.start), hours(blackout.end), blackout))

    def _availability_without_jobs(self) -> np.ndarray:
        availability = np.repeat([[uptime.table[0]] for uptime in self.uptimes], self.horizon.periods, axis=1)
        for tool, uptime in enumerate(self.uptimes):
            for period in uptime.disturbed():
                availability[tool, period] = uptime.in_period(period, [])[0]
        return availability

    def _running_jobs(self, problem: "Problem") -> Iterator[RunningJob]:
        together: dict[tuple[int, float], list[Task]] = defaultdict(list)
        for task in problem.tasks:
            if task.status == "in_progress":
                together[self.tool_index[task.tool], self.horizon.hours(task.planned or problem.start)].append(task)
        for (tool, start), tasks in together.items():
            for row, places in consolidate([task.pm for task in tasks], self.joinable[tool]):
                members = tuple(tasks[place] for place in places)
                kind = row or self.kind_alone(members[0])
                left = [task.remaining_hours for task in members if task.remaining_hours is not None]
                mark = footprint(kind, max(start, 0) if left else start, self.staffing, max(left, default=None))
                yield RunningJob(tool, members, kind, mark._replace(begin=start))
