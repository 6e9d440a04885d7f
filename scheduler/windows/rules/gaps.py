"""Shortest gaps between linked tasks, cut to what their windows and the periods allow."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

from scheduler.model.items import Task
from scheduler.model.starts import StartWindow
from scheduler.windows.rules.cadence import Grid


def with_shortest_gaps(grid: Grid, tasks: Sequence[Task], wanted: Mapping[str, float]) -> list[Task]:
    """The tasks, each with the hours ``wanted`` for its name as its ``min_gap_hours``.

    No gap is longer than it is in the plan nearest to the due dates, so the gaps alone never make a week impossible.
    """
    starts = _nearest_plan(grid, tasks) if wanted else {}

    def with_gap(task: Task) -> Task:
        if task.name not in wanted or task.follows not in starts:
            return task
        room = grid.periods_in(task.max_gap_hours)
        if starts[task.name] < grid.deferred:
            room = min(room, starts[task.name] - starts[task.follows])
        hours = min(wanted[task.name], room * grid.step)
        return replace(task, min_gap_hours=hours) if hours > 0 else task

    return [with_gap(task) for task in tasks]


def _nearest_plan(grid: Grid, tasks: Sequence[Task]) -> dict[str, int]:
    """Start periods, each as near its due date as the windows, the order and the longest gaps allow."""
    windows = {task.name: StartWindow(grid.horizon, task) for task in tasks if task.status in ("open", "pinned")}
    leader = {name: own.task.follows for name, own in windows.items() if own.task.follows in windows}
    order = list(TopologicalSorter({name: [leader[name]] if name in leader else [] for name in windows}).static_order())
    reach = {name: own.reach() for name, own in windows.items()}
    for name in reversed(order):
        if before := leader.get(name):
            (first, last), longest = reach[name], grid.periods_in(windows[name].task.max_gap_hours)
            reach[before] = max(reach[before][0], first - longest), min(reach[before][1], last - (last < grid.deferred))
    starts: dict[str, int] = {}
    for name in order:
        (first, last), due = reach[name], windows[name].due
        if before := leader.get(name):
            first = max(first, starts[before] + 1)
            last = min(last, starts[before] + grid.periods_in(windows[name].task.max_gap_hours))
        aim = (first + last) // 2 if due is None else math.floor(due / grid.step + 1e-9)
        starts[name] = max(min(max(aim, first), last), 0)
    return starts
