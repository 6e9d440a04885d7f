"""Shortest gaps between linked tasks, cut to what their windows and the periods allow."""

import math
from collections.abc import Mapping
from dataclasses import replace

from scheduler.compiled.problem import CompiledProblem
from scheduler.constraints import compile_problem
from scheduler.model.items import Task
from scheduler.model.problem import Problem
from scheduler.windows.rules.cadence import Grid


def with_shortest_gaps(problem: Problem, grid: Grid, wanted: Mapping[str, float]) -> Problem:
    """The problem with the hours ``wanted`` for a task's name as its ``min_gap_hours``.

    No gap is longer than it is in the plan nearest to the due dates, so the gaps alone never make a week impossible.
    """
    if not wanted:
        return problem
    compiled = compile_problem(problem)
    starts = dict(zip(compiled.task_index, _nearest_plan(compiled), strict=True))

    def with_gap(task: Task) -> Task:
        if task.name not in wanted or task.follows not in starts:
            return task
        room = grid.periods_in(task.max_gap_hours)
        if starts[task.name] < grid.deferred:
            room = min(room, starts[task.name] - starts[task.follows])
        hours = min(wanted[task.name], room * grid.step)
        return replace(task, min_gap_hours=hours) if hours > 0 else task

    return problem.replace(tasks=[with_gap(task) for task in problem.tasks])


def _nearest_plan(compiled: CompiledProblem) -> list[int]:
    """Start periods near the due dates that keep the windows, the order and the longest gaps, if any do.

    The latest such plan comes first. Then each task starts when due, or as in that plan if that is sooner, and moves
    back towards that plan only as far as its links require.
    """
    links, end, step = compiled.precedences, compiled.deferred, compiled.horizon.period_hours
    reach = [window.reach() for window in compiled.windows]
    latest, known = [last for _, last in reach], None
    while latest != known:
        known = list(latest)
        for link in reversed(links):
            if latest[link.after] < end:
                latest[link.before] = max(min(latest[link.before], latest[link.after] - link.min_lag), 0)
        for link in links:
            latest[link.after] = min(latest[link.after], latest[link.before] + link.max_lag)
    aims = [
        (first + last) // 2 if window.due is None else max(math.floor(window.due / step + 1e-9), first)
        for window, (first, last) in zip(compiled.windows, reach, strict=True)
    ]
    starts, known = list(map(min, aims, latest)), None
    while starts != known:
        known = list(starts)
        for link in links:
            starts[link.after] = min(max(starts[link.after], starts[link.before] + link.min_lag), latest[link.after])
        for link in reversed(links):
            starts[link.before] = min(max(starts[link.before], starts[link.after] - link.max_lag), latest[link.before])
    return starts
