"""The problem as it stands at a later start, if the earlier plan was followed until then."""

import dataclasses
from collections.abc import Mapping
from datetime import datetime, timedelta

from scheduler.evaluator import evaluate
from scheduler.model import Evaluation, Job, Opportunity, Problem, Queue, Schedule, Task
from scheduler.model.horizon import INSTANT, Horizon
from scheduler.model.jobs import JobTypes


def advance(problem: Problem, rows: Mapping[str, Task], skipped: int) -> Problem:
    """The problem without its first ``skipped`` periods, with each task's progress taken from its earlier row."""
    now = problem.horizon.period_start(skipped)
    tasks = [_with_row(task, rows.get(task.name), problem.start, now) for task in problem.tasks]
    if not skipped:
        later = problem.replace(tasks=[_begun(task, now) if task.name in rows else task for task in tasks])
        return later.replace(tasks=_with_links_kept(_with_ended_done(later, problem), problem.horizon))
    followed = _followed(problem, tasks, now)
    tasks = [_as_followed(task, placed.job, now) for task, placed in zip(tasks, followed.placements, strict=True)]
    return problem.replace(
        start=now,
        periods=problem.periods - skipped,
        tasks=_with_links_kept(tasks, problem.horizon),
        queues=_opening_wip(followed, skipped),
        arrivals=[row for row in problem.arrivals if problem.horizon.period_of(row.time) >= skipped],
        opportunities=_opportunities_left(followed),
    )


def _with_row(task: Task, row: Task | None, input_start: datetime, now: datetime) -> Task:
    """A status in the input outranks the row. Work that is marked as begun ahead of its time began now."""
    if row is None:
        stale = task.status == "open" and task.planned is not None and task.planned < now
        return dataclasses.replace(task, planned=None) if stale else task
    if task.status != "open":
        return dataclasses.replace(task, planned=task.planned or (row.planned and min(row.planned, input_start)))
    ahead = row.status in ("done", "in_progress") and row.planned is not None and row.planned > now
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
    return dataclasses.replace(
        task,
        planned=job.start,
        status="done" if job.end <= now else "in_progress",
        remaining_hours=None if task.remaining_hours is None else left / timedelta(hours=1),
    )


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


def _with_links_kept(tasks: list[Task], horizon: Horizon) -> list[Task]:
    """A link to a task that has begun no longer binds, so its longest gap goes into the follower's window."""
    begun = {task.name: task.planned for task in tasks if task.status in ("done", "in_progress")}
    kept = []
    for task in tasks:
        start = begun.get(task.follows or "")
        if start and task.status == "open" and task.max_gap_hours is not None:
            room = ((task.latest or datetime.max) - start) / timedelta(hours=1)
            if task.max_gap_hours < room - INSTANT:
                latest = start + timedelta(hours=task.max_gap_hours)
                earliest = task.earliest and min(task.earliest, latest, horizon.period_start(horizon.period_of(latest)))
                task = dataclasses.replace(task, earliest=earliest, latest=latest)
        kept.append(task)
    return kept
