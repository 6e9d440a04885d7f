"""What a problem is before any rule applies: its tasks, tools and queues by number, and what each job costs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scheduler.compiled.congestion import Congestion
from scheduler.compiled.queues import Queues
from scheduler.compiled.uptime import Uptime
from scheduler.model.default_window import with_default_window
from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.items import ProblemData
from scheduler.model.jobs import Footprint, Job, JobType, JobTypes
from scheduler.model.margin import Ramp, SafetyMargin
from scheduler.model.starts import StartWindow

GRACE = 1.5 / 3600
"""Hours. A deadline of a whole day stands as 23:59:59, and a job that ends at midnight keeps it."""


class Alternative(NamedTuple):
    """One of a group of opportunities, by its place in the problem's list."""

    opportunity: int
    tool: int
    span: Interval


class IndexedProblem:
    """The part of a compiled problem that rules build on.

    Attributes
    ----------
    tasks, windows, tool_of, alone
        By task, for the open and pinned tasks only: those that a plan places. Default windows are filled in.
    deferred
        The start that stands for "not in this horizon", one past the last period.
    hourly_value, period_value
        By tool: what an hour after the horizon is worth, and what a period inside it earns apart from wafers.
    congestion_value
        By tool, what an hour of it usually costs in congestion. An hour after the horizon pays that too.
    alternatives
        The groups of opportunities, of each of which only one counts.
    """

    def __init__(self, problem: ProblemData) -> None:
        self.problem, self.horizon, self.deferred = problem, problem.horizon, problem.horizon.periods
        self.jobs = jobs = JobTypes(problem)
        self.tool_index, self.matrix_of = jobs.tool_index, [jobs.matrices[tool.type] for tool in problem.tools]
        pms = [jobs.pms[problem.tools[tool].type, task.pm] for task, tool in zip(jobs.tasks, jobs.tool_of, strict=True)]
        waiting = [(task, pm) for task, pm in zip(jobs.tasks, pms, strict=True) if task.status != "in_progress"]
        self.tasks = [with_default_window(problem, task, pm) for task, pm in waiting]
        self.task_index = {task.name: index for index, task in enumerate(self.tasks)}
        self.tool_of, self.alone = jobs.tool_of[: len(self.tasks)], jobs.alone[: len(self.tasks)]
        self.windows: list[StartWindow] = []
        self.tasks_on: list[list[int]] = [[] for _ in problem.tools]
        for index, (task, tool) in enumerate(zip(self.tasks, self.tool_of, strict=True)):
            self.windows.append(StartWindow(self.horizon, task, pms[index].early_cost, pms[index].late_cost))
            self.tasks_on[tool].append(index)
        for index, task in enumerate(self.tasks):
            if task.finish_by:
                first, last = self.windows[index].first, min(self.horizon.period_of(task.finish_by), self.deferred)
                in_time = (period for period in range(last, first - 1, -1) if self.can_finish(index, period))
                self.windows[index].last_in_time = next(in_time, first - 1)
        self.running = list(jobs.running())

        self.priced = priced = problem.priced
        hours = self.horizon.period_hours
        self.throughput = priced and problem.objective == "throughput"
        self.queues = queues = Queues(problem, self.throughput)
        if self.throughput:
            self.hourly_value = queues.rate / hours * queues.wafer_value[queues.queue_of]
        else:
            self.hourly_value = np.array([t.availability_value if priced else 1 for t in problem.tools], dtype=float)
        self.period_value = self.hourly_value * (0.0 if self.throughput else hours)
        self._add_uptimes(problem)
        pm_hours: list[list[float]] = [[] for _ in queues.names]
        for index, tool in enumerate(self.tool_of):
            pm_hours[queues.queue_of[tool]].append(self._tool_hours(index))
        self.congestion = congestion = Congestion(problem, queues, self.idle_availability, pm_hours)
        by_wafer = congestion.usual_price.mean(axis=1) / np.where(congestion.tools, congestion.tool_rate, 1.0)
        self.congestion_value = by_wafer[queues.queue_of] * queues.rate / hours
        self.safety_margin = SafetyMargin(problem, jobs)
        self._to_finish: dict[tuple[int, JobType], Ramp] = {}

    @cached_property
    def timing_weights(self) -> np.ndarray:
        """By task. A shift wastes or risks a share of what a PM costs, and a forecast finds that it costs more.

        Without this, the PMs of a bottleneck would move for next to nothing.
        """
        weights = np.ones(len(self.tasks))
        for task, (tool, job) in enumerate(zip(self.tool_of, self.alone, strict=True)) if self.problem.forecast else ():
            hours = self._tool_hours(task)
            if plain := job.cost + hours * self.hourly_value[tool]:
                weights[task] += hours * self.congestion_value[tool] / plain
        return weights

    def _tool_hours(self, task: int) -> float:
        """What a task takes of its tool if it is done alone."""
        job = self.alone[task]
        return job.down_hours * (1 - self.uptimes[self.tool_of[task]].table[job.state])

    def jobs_at(self, together: Sequence[int], period: int) -> list[Job]:
        """The jobs that tasks of one tool become if they start together in a period. Deferred tasks make none."""
        formed = self.jobs.form(together) if period < self.deferred else ()
        return [Job(self.tool_of[own[0]], period, own, job, self.jobs.footprint(job, period)) for job, own in formed]

    def while_down(self, footprint: Footprint) -> list[tuple[range, float]]:
        """The profile of a limit whose rows are the periods, and which a job holds while it is down.

        That is exact: jobs start as periods begin, so all that touch one period are down at its start.
        """
        return [(self.horizon.touched(footprint.begin, footprint.end), 1.0)]

    def last_period(self, footprint: Footprint) -> int:
        """The last period of the horizon that a planned job touches."""
        return self.horizon.touched(footprint.begin, footprint.end).stop - 1

    def last_periods(self, jobs: Iterable[Job]) -> dict[int, int]:
        """For each task of some jobs, the last period of its job."""
        return {task: self.last_period(job.footprint) for job in jobs for task in job.tasks}

    def last_period_alone(self, task: int, period: int) -> int:
        """That of a task which starts in a period with no other. A deferred task stays deferred."""
        return self.last_period(self.jobs.footprint(self.alone[task], period)) if period < self.deferred else period

    def carry_over(self, tool: int, job_type: JobType, end: float | None) -> float:
        """The price of a job's downtime after the horizon; all of it, if the job has no ``end`` because it waits."""
        hours = job_type.down_hours if end is None else end - self.horizon.length
        if hours <= INSTANT:
            return 0.0
        value = self.hourly_value[tool] + self.congestion_value[tool]
        return float(hours * value * (1 - self.uptimes[tool].table[job_type.state]))

    def job_cost(self, tool: int, job_type: JobType, footprint: Footprint | None) -> float:
        """What a job costs apart from its downtime inside the horizon. One that is deferred has no footprint."""
        premium, end = (footprint.premium, footprint.end) if footprint else (0.0, None)
        margin = self.finish_margin_cost(job_type, footprint.begin) if footprint else 0.0
        return job_type.cost + premium + margin + self.carry_over(tool, job_type, end)

    def finish_margin_cost(self, job_type: JobType, start: float) -> float:
        """What a job pays for ending inside the safety margin of its tasks' ``finish_by``."""
        cost = 0.0
        for name in job_type.tracked if self.problem.safety_margin_hours else ():
            if (task := self.task_index.get(name)) is None:
                continue
            if (key := (task, job_type)) not in self._to_finish:
                self._to_finish[key] = self.safety_margin.to_finish(self.windows[task], self.alone[task], job_type)
            if start > self._to_finish[key].safe:
                cost += self.stake(task) * float(self._to_finish[key].risk(start))
        return cost

    def stake(self, task: int) -> float:
        """The price of a start that leaves a task no room for overruns."""
        hours, tool, queues = self.horizon.period_hours, self.tool_of[task], self.queues
        wip_cost = 0.0 if self.throughput else queues.wip_price[queues.queue_of[tool], 0] / hours
        pile_up = queues.rate[tool] / hours * wip_cost
        return self.safety_margin.stake(self.windows[task], self.alone[task], self.hourly_value[tool], pile_up)

    def can_finish(self, task: int, period: int) -> bool:
        """Whether a task can end by its ``finish_by`` from a start, by itself or in a consolidation.

        A visit only adds work. One that is deferred counts as started by itself when the horizon ends.
        """
        if (finish_by := self.tasks[task].finish_by) is None:
            return True
        limit = self.horizon.hours(finish_by) + GRACE
        job_types = [self.alone[task], *(self._joinable(task) if period < self.deferred else ())]
        return any(self.jobs.footprint(job_type, period).end <= limit for job_type in job_types)

    def _joinable(self, task: int) -> list[JobType]:
        present = {self.tasks[other].pm for other in self.tasks_on[self.tool_of[task]]}
        return [row for row in self.jobs.consolidations(task) if present.issuperset(row.pms)]

    def _add_uptimes(self, problem: ProblemData) -> None:
        hours = self.horizon.hours
        tables = {matrix: matrix.table.tolist() for matrix in set(self.matrix_of)}
        self.uptimes = [Uptime(horizon=self.horizon, table=tables[matrix]) for matrix in self.matrix_of]
        for outage in problem.outages:
            tool = self.tool_index[outage.tool]
            state = self.matrix_of[tool].state(outage.chambers)
            self.uptimes[tool].outages.append((hours(outage.start), hours(outage.end), state))
        # The loss is measured from a horizon with outages but no tasks, so this comes before work in progress.
        self.idle_availability = np.array([uptime.of_jobs([])[0] for uptime in self.uptimes])
        for job in self.running:
            self.uptimes[job.tool].in_progress.append((job.footprint.begin, job.footprint.end, job.job_type.state))
        groups: dict[str, list[Alternative]] = defaultdict(list)
        for index, row in enumerate(problem.opportunities):
            tool, span = self.tool_index[row.tool], (hours(row.start), hours(row.end))
            if row.group is None:
                self.uptimes[tool].opportunities.append(span)
            else:
                groups[row.group].append(Alternative(index, tool, span))
        self.alternatives = list(groups.values())
