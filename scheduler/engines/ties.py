"""Of plans that lose the same, the one that a planner expects: each task as planned, or nearest its due date."""

import numpy as np

from scheduler.engines.limits import Limits
from scheduler.model.plant import Plant
from scheduler.model.starts import Starts
from scheduler.model.what_if import WhatIf

MOST_STARTS = 6000
"""That are tried in all, which takes about a third of a second."""


def settle_ties(plant: Plant, periods: list[int], unit: float, limits: Limits) -> list[int]:
    """Moves tasks whose start has no price of its own towards their aim, wherever that costs nothing."""
    groups: dict[tuple[int, int], list[int]] = {}
    for task, period in enumerate(periods):
        groups.setdefault((plant.tool_of[task], period), []).append(task)
    wishes = {task: _better_starts(own, periods[task]) for task, own in enumerate(plant.starts)}
    if not any(wishes.values()):
        return periods
    trial, tries = WhatIf(plant, periods), MOST_STARTS
    for together in groups.values():
        if tries <= 0 or not limits.seconds_left:
            break
        if len(together) > 1:
            shared = [start for start in wishes[together[0]] if all(start in wishes[task] for task in together)]
            tries -= 5 * len(together) * len(shared)
            if any(_move_together(trial, together, start, unit) for start in shared):
                continue
        for task in filter(wishes.get, together):
            options, tries = trial.options(task, wishes[task]), tries - len(wishes[task]) - 5
            if len(free := np.flatnonzero((options.loss <= 1e-7 * unit) & (options.breach <= 1e-9))):
                trial.move(task, wishes[task][free[0]])
    return trial.periods


def _better_starts(starts: Starts, here: int) -> list[int]:
    """Those nearer the task's aim, and no dearer or cheaper in timing, the nearest first."""
    horizon, due = starts.horizon, starts.task.due
    if starts.planned is None and due is None:
        return []
    first, last = starts.reach()
    aim = 0.0 if due is None else horizon.hours(due) / horizon.period_hours

    def distance(start: int) -> tuple[bool, float]:
        return starts.moved(start), abs(start - aim) if due else 0.0

    nearer = [start for start in range(first, last + 1) if distance(start) < distance(here)]
    return sorted((start for start in nearer if starts.timing_cost(start) == starts.timing_cost(here)), key=distance)


def _move_together(trial: WhatIf, tasks: list[int], start: int, unit: float) -> bool:
    """Moves tasks that start together, if that costs nothing."""
    here, loss, breach = trial.periods[tasks[0]], 0.0, 0.0
    for task in tasks:
        change = trial.options(task, [start])
        loss, breach = loss + change.loss[0], breach + change.breach[0]
        trial.move(task, start)
    if not (free := bool(loss <= 1e-7 * unit and breach <= 1e-9)):
        for task in tasks:
            trial.move(task, here)
    return free
