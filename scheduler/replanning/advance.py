"""The problem as it stands at a later start, if the earlier plan was followed until then."""

import dataclasses
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from scheduler.evaluator import evaluate
from scheduler.model import Arrival, Evaluation, Job, Opportunity, Problem, Queue, Schedule, Task
from scheduler.model.horizon import INSTANT
from scheduler.model.items import BEGUN
from scheduler.model.jobs import JobType, JobTypes
from scheduler.model.shifts import MARGIN
from scheduler.model.staffing import Staffing


def advance(problem: Problem, rows: Mapping[str, Task], skipped: int) -> Problem:
    """The problem without its first ``skipped`` periods, with each task's progress taken from its earlier row."""
    now = problem.horizon.period_start(skipped)
    tasks = [with_row(task, rows.get(task.name), problem.start, now) for task in problem.tasks]
    if not skipped:
        later = problem.replace(tasks=[_begun(task, now) if task.name in rows else task for task in tasks])
        return later.replace(tasks=_with_ended_done(later, problem))
    followed = _followed(problem, tasks, now)
    tasks = [_as_followed(task, placed.job, now) for task, placed in zip(tasks, followed.placements, strict=True)]
    qualifying = dict(starts_of_qualifying(followed.problem, now))
    return problem.replace(
        start=now,
        periods=problem.periods - skipped,
        tasks=[
            dataclasses.replace(task, planned=qualifying[task.name], remaining_hours=None)
            if task.name in qualifying
            else task
            for task in tasks
        ],
        queues=_opening_wip(followed, skipped),
        arrivals=list(_arrivals_left(problem, skipped)),
        lots=(),
        forecast=problem.forecast,
        opportunities=_opportunities_left(followed),
    )


def with_row(task: Task, row: Task | None, input_start: datetime, now: datetime) -> Task:
    """A status in the input outranks the row. Work that is marked as begun ahead of its time began now."""
    if row is None:
        stale = task.status == "open" and task.planned is not None and task.planned < now
        return dataclasses.replace(task, planned=None) if stale else task
    if task.status != "open":
        start = row.planned and min(row.planned, input_start)
        prepared = task.remaining_hours is not None and start == input_start
        return dataclasses.replace(task, planned=task.planned or (None if prepared else start))
    ahead = row.status in BEGUN and row.planned is not None and row.planned > now
    return dataclasses.replace(task, status=row.status, planned=now if ahead else row.planned)


def _followed(problem: Problem, tasks: list[Task], now: datetime) -> Evaluation:
    """The earlier plan up to now, scored on the input's own horizon."""
    past = []
    for given, task in zip(problem.tasks, tasks, strict=True):
        if given.status == "open":
            start = task.planned if task.planned and task.planned < now else None
            running = start is not None and start < problem.start
            task = dataclasses.replace(task, planned=start, status="in_progress" if running else "open")
        past.append(task)
    return evaluate(problem.replace(tasks=past), Schedule({task.name: task.planned for task in past}))


def _as_followed(task: Task, job: Job | None, now: datetime) -> Task:
    if task.status == "done" or job is None or job.start >= now:
        return task
    left = sum((end - max(begin, now) for begin, end in job.work if end > now), timedelta())
    prepared = task.planned is None and task.remaining_hours is not None  # with a start, it would be prepared again
    return dataclasses.replace(
        task,
        planned=None if prepared else job.start,
        status="done" if job.end <= now else "in_progress",
        remaining_hours=None if task.remaining_hours is None else left / timedelta(hours=1),
    )


def starts_of_qualifying(past: Problem, now: datetime) -> Iterator[tuple[str, datetime]]:
    """Tasks with ``remaining_hours`` whose job is in qualification by now, each with a start that gives its end.

    With no hours remaining, the qualification would begin all over again.
    """
    jobs, hour = JobTypes(past), past.horizon.hours(now)
    for job in jobs.running():
        tasks, worked = [jobs.tasks[task] for task in job.tasks], job.footprint.work[-1][1]
        if worked < hour < job.footprint.end and any(task.remaining_hours is not None for task in tasks):
            start = _work_began(jobs.staffing, job.job_type, worked) - job.job_type.preparation_hours
            yield from ((task.name, past.horizon.time(start)) for task in tasks)


def _work_began(staffing: Staffing, job_type: JobType, ended: float) -> float:
    """The hour at which work must have begun, to end then without an overrun."""
    pauses, left = job_type.pausable and job_type.needs, job_type.duration_hours
    for begin, end in reversed(list(staffing.staffed(job_type.needs, -MARGIN)) if pauses else []):
        if min(end, ended) - begin > left - INSTANT:
            return min(end, ended) - left
        left -= max(min(end, ended) - begin, 0)
    return ended - job_type.duration_hours


def _arrivals_left(problem: Problem, skipped: int) -> Iterator[Arrival]:
    """Of wafers that arrive evenly over some time, those that have come by now are in the opening WIP."""
    now = problem.horizon.period_start(skipped)
    for row in problem.arrivals:
        if problem.horizon.period_of(row.time) >= skipped:
            yield row
        elif row.end and row.end > now:
            yield dataclasses.replace(row, time=now, wafers=row.wafers * ((row.end - now) / (row.end - row.time)))


def _opening_wip(followed: Evaluation, skipped: int) -> list[Queue]:
    closing = dict(zip(followed.queues, followed.wip[:, skipped - 1].tolist(), strict=True))
    listed = {queue.name: queue for queue in followed.problem.queues}
    unlisted = {name: Queue(name=name) for name, wip in closing.items() if wip > 0 and name not in listed}
    return [dataclasses.replace(queue, wip=max(closing[name], 0.0)) for name, queue in (listed | unlisted).items()]


def _opportunities_left(followed: Evaluation) -> list[Opportunity]:
    """Once a job has used one opportunity of a group, the others are gone."""
    used = {row.group: row for row in followed.opportunities if row.group is not None}
    return [row for row in followed.problem.opportunities if row.group is None or used.get(row.group, row) == row]


def _begun(task: Task, now: datetime) -> Task:
    begun = task.status in ("open", "pinned") and task.planned is not None and task.planned < now
    return dataclasses.replace(task, status="in_progress") if begun else task


def _with_ended_done(problem: Problem, given: Problem) -> list[Task]:
    """What the input itself calls in progress stays so."""
    jobs = JobTypes(problem)
    over = (job for job in jobs.running() if problem.horizon.time(job.footprint.end) <= problem.start)
    ended = {jobs.tasks[task].name for job in over for task in job.tasks}
    ended -= {task.name for task in given.tasks if task.status == "in_progress"}
    return [dataclasses.replace(task, status="done") if task.name in ended else task for task in problem.tasks]
