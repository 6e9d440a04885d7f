"""What the jobs that have begun leave for the others: gaps to keep, and fewer parts."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from scheduler.evaluator import evaluate
from scheduler.model import Job, Part, Problem, Schedule, Task
from scheduler.model.horizon import INSTANT, Horizon, clock
from scheduler.model.items import BEGUN
from scheduler.replanning.earlier import noted, with_full_windows
from scheduler.replanning.stock import kits_away, stock_left

CARRIED = "Begun since an earlier plan."
"""The note by which the next replan knows that this one has counted a job's aftermath."""


def with_aftermath(later: Problem, given: Problem, rows: Mapping[str, Task], dropped: Sequence[Task]) -> Problem:
    """``later`` is ``given`` at the new start. ``dropped`` are the earlier rows, begun by then, that it lacks."""
    old = {task.name: task for task in given.tasks}
    begun = {
        task.name: _with_start(old.get(task.name, task), rows.get(task.name), later.start)
        for task in later.tasks
        if task.status in BEGUN
    }
    news = {name for name, task in begun.items() if _is_news(task, rows.get(name))}
    tasks = [
        with_gaps_kept(full, begun[task.follows], news, later.horizon) if task.follows in begun else task
        for task, full in zip(later.tasks, with_full_windows(later), strict=True)
    ]
    tasks = [noted(task, CARRIED) if task.name in news else task for task in tasks]
    later = later.replace(tasks=tasks, warnings=[*later.warnings, *_gaps_cut(tasks, begun, news, later.end)])
    past = [task for task in begun.values() if task.status == "in_progress" or (task.name in news and task.planned)]
    return _with_parts_taken(later, given, past, dropped) if given.parts else later


def _with_parts_taken(later: Problem, given: Problem, past: Sequence[Task], dropped: Sequence[Task]) -> Problem:
    """A task that was dropped, as by an updated history, stays on as done for the next replan if its parts count."""
    now, running = later.start, {task.name for task in later.tasks if task.status == "in_progress"}
    gone = [_as_done(row, now) for row in dropped if _is_lost(row, given)]
    parts, counting = stock_after(given, now, [*past, *gone], running)
    return later.replace(tasks=[*later.tasks, *(task for task in gone if task.name in counting)], parts=parts)


def stock_after(given: Problem, now: datetime, past: Sequence[Task], running: set[str]) -> tuple[list[Part], set[str]]:
    """The parts that are left once some tasks have begun, and the names of those that make a difference to them."""
    jobs = [job for job in jobs_of(given, past) if job.parts]
    done = [job for job in jobs if running.isdisjoint(job.tasks)]
    # The stock is that at the input's start. A job that the input has begun in its first period is counted in it.
    typed = {task.name for task in past if task.status in BEGUN} & {task.name for task in given.tasks}
    since = [job for job in jobs if given.horizon.period_of(job.start) >= (0 if typed.isdisjoint(job.tasks) else 1)]
    since = since if now > given.start else []
    holding = [job for job in jobs if running.intersection(job.tasks)]
    awaited = [job for job in done if kits_away(given.parts, job, now)]
    counting = {name for job in (*since, *awaited) for name in job.tasks}
    return stock_left(given.parts, now, done=done, running=holding, since=since), counting


def _with_start(task: Task, row: Task | None, now: datetime) -> Task:
    """A task as the input has it, but with the time at which it began, if that is known."""
    start = (task.planned if task.status != "open" else None) or (row.planned if row else None)
    return dataclasses.replace(task, planned=start and min(start, now))


def _is_news(task: Task, row: Task | None) -> bool:
    """Whether a task's aftermath is still to be counted.

    It is not if the earlier plan had the task so from its input too, since an unchanged input keeps its plan. Nor is
    it if the input is itself the problem of a replan that has counted it.
    """
    as_before = task.status in BEGUN and row is not None and row.status == task.status and CARRIED not in row.note
    return not as_before and not (task.status in BEGUN and CARRIED in task.note)


def with_gaps_kept(task: Task, first: Task, news: set[str], horizon: Horizon) -> Task:
    """A link to a task that has begun no longer binds, so its gaps go into the follower's window."""
    if first.planned is None or task.status != "open":
        return task
    earliest, latest = task.earliest, task.latest
    room = ((latest or datetime.max) - first.planned) / timedelta(hours=1)
    if task.max_gap_hours is not None and task.max_gap_hours < room - INSTANT:
        latest = first.planned + timedelta(hours=task.max_gap_hours)
    if task.min_gap_hours and first.name in news:
        earliest = max(earliest or datetime.min, first.planned + timedelta(hours=task.min_gap_hours))
    if (earliest, latest) == (task.earliest, task.latest):
        return task
    if earliest and latest:
        earliest = min(earliest, latest, horizon.period_start(horizon.period_of(latest)))
    return dataclasses.replace(task, earliest=earliest, latest=latest)


def _gaps_cut(tasks: Sequence[Task], begun: Mapping[str, Task], news: set[str], end: datetime) -> Iterator[str]:
    for task in tasks:
        first = begun[task.follows].planned if task.follows in news and task.status not in BEGUN else None
        start = task.planned if task.status == "pinned" else task.earliest
        gap = task.min_gap_hours
        if gap and first and start and start < end and (start - first) / timedelta(hours=1) < gap - INSTANT:
            yield (
                f"{task.follows} began {clock(first)}, so {task.name} cannot keep both its min_gap_hours and its "
                f"{'pin' if task.status == 'pinned' else 'window'}. The gap is cut short."
            )


def _is_lost(row: Task, given: Problem) -> bool:
    """Whether a dropped row is a job that the input could describe, and whose aftermath no plan has left out."""
    types = {tool.type for tool in given.tools if tool.name == row.tool}
    known = any(pm.name == row.pm and pm.type in types for pm in given.pms)
    free = all(task.name != row.name for task in given.tasks)
    return known and free and row.planned is not None and (row.status != "done" or CARRIED in row.note)


def _as_done(row: Task, now: datetime) -> Task:
    return Task(
        name=row.name, tool=row.tool, pm=row.pm, status="done", planned=min(row.planned or now, now), note=CARRIED
    )


def jobs_of(given: Problem, past: Sequence[Task]) -> tuple[Job, ...]:
    """The jobs of some tasks that began as ``planned``, laid out on the input's own horizon."""
    tasks = []
    for task in past:
        before = task.planned is None or task.planned <= given.start
        left = task.remaining_hours if before and task.status == "in_progress" else None
        own = Task(name=task.name, tool=task.tool, pm=task.pm, duration_hours=task.duration_hours, planned=task.planned)
        tasks.append(dataclasses.replace(own, status="in_progress" if before else "pinned", remaining_hours=left))
    return evaluate(given.replace(tasks=tasks), Schedule({task.name: task.planned for task in tasks})).jobs
