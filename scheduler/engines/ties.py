"""Of plans that lose the same, the one that a planner expects: each task as planned, or nearest its due date."""

import numpy as np

from scheduler.compiled.delta import DeltaEvaluator
from scheduler.compiled.problem import CompiledProblem
from scheduler.model.starts import StartWindow
from scheduler.runtime.clock import Budget

MOST_STARTS = 6000
"""That are tried in all, which takes about a third of a second."""


def settle_ties(compiled: CompiledProblem, periods: list[int], unit: float, budget: Budget) -> list[int]:
    """Moves tasks whose start has no price of its own towards their aim, wherever that costs nothing."""
    if not any(map(_better_starts, compiled.windows, periods)):
        return periods
    trial, tries, before = DeltaEvaluator(compiled, periods), MOST_STARTS, None
    while trial.periods != before:  # one task's move can clear the way for another, as in a run of repeats
        before, groups = list(trial.periods), dict[tuple[int, int], list[int]]()
        wishes = dict(enumerate(map(_better_starts, compiled.windows, before)))
        for task, period in enumerate(before):
            groups.setdefault((compiled.tool_of[task], period), []).append(task)
        for together in groups.values():
            if tries <= 0 or not budget.seconds_left:
                return trial.periods
            if len(together) > 1:
                shared = [start for start in wishes[together[0]] if all(start in wishes[task] for task in together)]
                tries -= 5 * len(together) * len(shared)
                if any(_move_together(trial, together, start, unit) for start in shared):
                    continue
            for task in filter(wishes.get, together):
                changes, tries = trial.changes(task, wishes[task]), tries - len(wishes[task]) - 5
                if len(free := np.flatnonzero((changes.loss <= 1e-7 * unit) & (changes.breach <= 1e-9))):
                    trial.move(task, wishes[task][free[0]])
    return trial.periods


def _better_starts(window: StartWindow, here: int) -> list[int]:
    """Those nearer the task's aim, and no dearer or cheaper in timing, the nearest first."""
    horizon, due = window.horizon, window.due
    if window.planned is None and due is None:
        return []
    first, last = window.reach()
    aim = 0.0 if due is None else due / horizon.period_hours

    def distance(start: int) -> tuple[bool, float]:
        return window.moved(start), abs(start - aim) if due is not None else 0.0

    nearer = [start for start in range(first, last + 1) if distance(start) < distance(here)]
    return sorted((start for start in nearer if window.timing_cost(start) == window.timing_cost(here)), key=distance)


def _move_together(trial: DeltaEvaluator, tasks: list[int], start: int, unit: float) -> bool:
    """Moves tasks that start together, if that costs nothing."""
    here, loss, breach = trial.periods[tasks[0]], 0.0, 0.0
    for task in tasks:
        change = trial.changes(task, [start])
        loss, breach = loss + change.loss[0], breach + change.breach[0]
        trial.move(task, start)
    if not (free := bool(loss <= 1e-7 * unit and breach <= 1e-9)):
        for task in tasks:
            trial.move(task, here)
    return free
