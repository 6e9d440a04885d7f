"""The window of a task that comes with a due date, but with no earliest or no latest start.

Were those ends left open, a plan could do a PM months early, or put it off for good, at no cost.
"""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

from scheduler.model.horizon import Horizon
from scheduler.model.items import PM, ProblemData, Task, end_of_day
from scheduler.model.starts import StartWindow
from scheduler.model.words import counted

DEFAULT_TOLERANCE_HOURS = 72.0
"""Long enough for a PM that is due at a weekend to reach a working day on either side."""


def is_from_rule(task: Task) -> bool:
    """Whether a rule made the task. It is told by its name, which it keeps in every file."""
    return task.name.startswith(f"{task.tool}/{task.pm}/")


def day_or_time(due: datetime) -> date:
    """A due date with no time of day, as that day."""
    return due.date() if due_until(due) > due else due


def due_until(due: datetime) -> datetime:
    """The last moment that is on time. A due date with no time of day stands for that whole day."""
    return end_of_day(due) if due.time() == time() else due


def lacks_window(task: Task, pm: PM) -> bool:
    """Whether a task has an open end, and no price on lateness to hold it near its due date."""
    open_end = task.earliest is None or (task.latest is None and task.finish_by is None)
    waiting = task.status in ("open", "pinned")
    return waiting and open_end and task.due is not None and not (pm.late_cost or task.timing_curve)


def default_tolerance(problem: ProblemData) -> tuple[float, str]:
    """The problem's default tolerance, in hours and in words."""
    hours = DEFAULT_TOLERANCE_HOURS if problem.default_tolerance_hours is None else problem.default_tolerance_hours
    return hours, counted(int(hours // 24), "day") if hours % 24 == 0 else f"{hours:g} h"


def with_default_window(problem: ProblemData, task: Task, pm: PM) -> Task:
    """The task as it is planned."""
    if not lacks_window(task, pm):
        return task
    hours, words = default_tolerance(problem)
    note = f"Default window: {words} either side of due, where it gives no limit of its own."
    return with_window(problem.horizon, task, pm, hours, hours, note)


def with_window(horizon: Horizon, task: Task, pm: PM, early_hours: float, late_hours: float, note: str) -> Task:
    """The task with its open ends closed, that many hours from its due date.

    What the planner gave prevails: the new ends make room for the other end, for ``finish_by`` and for a pin, and
    for one period start.
    """
    assert task.due is not None
    early, late = timedelta(hours=early_hours), timedelta(hours=late_hours)
    opens, closes = task.due - early, due_until(task.due) + late
    if task.latest and task.latest < task.due:
        opens = task.latest - early
    if task.finish_by:
        down = pm.preparation_hours + (task.duration_hours or pm.duration_hours) + pm.qualification_hours
        opens = min(opens, task.finish_by - timedelta(hours=down) - early)
    if task.earliest and task.earliest > closes:
        closes = due_until(task.earliest) + late
    if task.status == "pinned" and task.planned:
        pin = horizon.period_start(StartWindow(horizon, task).period_for(task.planned))
        opens, closes = min(opens, pin), max(closes, pin, task.planned)
    if task.earliest:
        opens = task.earliest
        if closes >= horizon.start:
            closes = max(closes, horizon.period_start(horizon.period_from(opens)))
    elif (last := horizon.period_of(task.latest or closes)) >= 0:
        opens = min(opens, horizon.period_start(last))
    latest = task.latest or (None if task.finish_by else closes)
    return replace(task, earliest=opens, latest=latest, note=f"{task.note} {note}".lstrip())
