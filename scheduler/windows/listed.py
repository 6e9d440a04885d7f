"""Open and pinned tasks of the tasks sheet, which take the place of a rule's occurrences."""

import math

from scheduler.model.items import Task
from scheduler.model.starts import StartWindow
from scheduler.windows.cadence import Cadence
from scheduler.windows.spans import Grid, Span


def listed_span(grid: Grid, cadence: Cadence, task: Task) -> Span:
    """The task's own window. It is due when it is pinned, due or planned, or else in the middle."""
    hours = grid.horizon.hours
    if task.status == "pinned" and task.planned:
        period = StartWindow(grid.horizon, task).period_for(task.planned)
        earliest = due = latest = grid.step * period if period < grid.deferred else hours(task.planned)
    else:
        earliest = hours(task.earliest) if task.earliest else -math.inf
        latest = hours(task.latest) if task.latest else math.inf
        aim = task.due or task.planned
        due = min(max(hours(aim), earliest), latest) if aim else (earliest + latest) / 2
    return Span(earliest=earliest, due=due, latest=latest, onward=cadence.origin_at(due))
