"""Of plans that lose about the same, the one that a planner would choose: see `Preferences`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scheduler.compiled.delta import DeltaEvaluator
from scheduler.compiled.preferences import Preferences
from scheduler.compiled.score import Score
from scheduler.model import Problem, Task
from scheduler.model.problem import detached
from scheduler.runtime.clock import Budget

MOST_STARTS = 30_000
"""That are tried in all, which takes a second or two."""
MOST_WISHES = 400
"""For one task. Only very short periods give it more."""


def with_nights_priced(problem: Problem, score: Score, total: float) -> Problem | None:
    """The problem with a price on night work, such that this plan's comes to a ``total``. None if it has none.

    The price is part of each task's timing curve, so any solver can search with it. Each task is taken to stay in the
    job that it has, and a planned start is free.
    """
    compiled = score.compiled
    preferences, horizon = compiled.preferences, compiled.horizon
    job_types = dict(enumerate(compiled.alone)) | {task: job.job_type for job in score.jobs for task in job.tasks}

    def night(task: int, period: int) -> float:
        window = compiled.windows[task]
        return (period != window.planned) * (preferences.night(task, job_types[task], period) + window.moved(period))

    if not (now := sum(night(task, period) for task, period in enumerate(score.periods))):
        return None
    priced, times = dict[str, Task](), list(map(horizon.period_start, range(compiled.deferred + 1)))
    for index, (task, window) in enumerate(zip(compiled.tasks, compiled.windows, strict=True)):
        first, last = window.reach()
        periods = sorted({*range(first, last + 1), score.periods[index]})
        costs = compiled.start_costs.due_dates.at(np.full(len(periods), index), np.array(periods)).tolist()
        curve = tuple(
            (times[period], (cost + total / now * night(index, period)) / compiled.timing_weights.item(index))
            for period, cost in zip(periods, costs, strict=True)
        )
        priced[task.name] = replace(window.task, timing_curve=curve)
    return detached(problem).replace(tasks=[priced.get(task.name, task) for task in problem.tasks])


def settle_ties(score: Score, slack: float, spent: bool, unit: float, budget: Budget) -> list[int]:
    """Moves tasks to starts with fewer drawbacks, for at most ``slack`` more loss. Nearness alone gets none of that.

    If slack has been spent, a task also takes any cheaper start that has no more drawbacks.
    """
    ties = _Ties(score, slack, spent, unit)
    before = None
    while ties.periods != before:  # one task's move can clear the way for another, as in a run of repeats
        before, groups = list(ties.periods), defaultdict(list)
        for task, period in enumerate(before):
            groups[score.compiled.tool_of[task], period].append(task)
        for together in groups.values():
            if ties.tries <= 0 or not budget.seconds_left:
                return ties.periods
            if not (len(together) > 1 and ties.move_together(together)):
                for task in together:
                    ties.move_alone(task)
    return ties.periods


class _Ties:
    def __init__(self, score: Score, slack: float, spent: bool, unit: float) -> None:
        self._compiled, self._slack, self._noise, self.tries = score.compiled, slack, 1e-7 * unit, MOST_STARTS
        self._preferences: Preferences = score.compiled.preferences
        self._spent = spent
        self._trial = DeltaEvaluator(score.compiled, score.periods)
        self.periods = self._trial.periods

    def move_alone(self, task: int) -> None:
        if wishes := self._wishes([task]):
            changes = self._trial.changes(task, list(wishes))
            self.tries -= len(wishes) + 5
            if len(fine := np.flatnonzero((changes.loss <= list(wishes.values())) & (changes.breach <= 1e-9))):
                self._trial.move(task, list(wishes)[fine[0]])
                self._spend(changes.loss[fine[0]])

    def move_together(self, tasks: list[int]) -> bool:
        here = self.periods[tasks[0]]
        for start, price in self._wishes(tasks).items():
            loss, breach, self.tries = 0.0, 0.0, self.tries - 12 * len(tasks)
            for task in tasks:
                change = self._trial.changes(task, [start])
                loss, breach = loss + change.loss[0], breach + change.breach[0]
                self._trial.move(task, start)
            if loss <= price and breach <= 1e-9:
                self._spend(loss)
                return True
            for task in tasks:
                self._trial.move(task, here)
        return False

    def _spend(self, loss: float) -> None:
        self._slack -= loss
        self._spent |= loss > self._noise

    def _wishes(self, tasks: Sequence[int]) -> dict[int, float]:
        """The starts that some tasks would rather have, the best first, each with the most that it may cost.

        Those that differ by more than that in timing alone are left out: a tie there would be a coincidence.
        """
        compiled, here = self._compiled, self.periods[tasks[0]]
        firsts, lasts = zip(*(compiled.windows[task].reach() for task in tasks), strict=True)
        starts = np.append(here, np.arange(max(firsts), min(lasts) + 1))
        timing = compiled.start_costs.due_dates.at(np.array(tasks)[:, None], starts).sum(axis=0)
        most, aparts = max(self._slack, 0.0) + self._noise, abs(timing - timing[0])
        near = (starts != here) & ((aparts <= most) | self._spent)
        if not near.any():
            return {}
        now, found = self._preferences.drawbacks(tasks, here, self.periods), []
        for start, apart in zip(starts[near].tolist(), aparts[near].tolist(), strict=True):
            then = self._preferences.drawbacks(tasks, start, self.periods)
            price = most if then[:-1] < now[:-1] else self._noise
            if then < now and apart <= price:
                found.append((then, start, price))
            elif self._spent and then[:-1] <= now[:-1]:
                found.append((then, start, -self._noise))
        return {start: price for _, start, price in sorted(found)[:MOST_WISHES]}
