"""Puts every task back in its window, at a low and level overload, so that the evaluator can name what is short."""

from collections import defaultdict

import numpy as np

from scheduler.model import Evaluation, evaluate
from scheduler.model.breach import SLACK
from scheduler.model.problem import plant_of
from scheduler.model.schedule import periods_of, schedule_from
from scheduler.model.what_if import WhatIf

MAX_PASSES = 6

OFF_DUTY = 4.0
"""Calling people in when nobody is on shift weighs this many times as much as adding them to a shift."""


def back_in_windows(evaluation: Evaluation) -> Evaluation:
    """The plan with each task inside its window, or as near as can be, and with little else broken.

    After the strays are put back, the tasks that have a part in a broken rule move, one at a time, while that helps.
    The overload that remains is enough to hold every task; a deeper search might find a smaller one.
    """
    problem, plant = evaluation.problem, plant_of(evaluation.problem)
    repair = _Repair(WhatIf(plant, periods_of(problem, evaluation.schedule)))
    periods = repair.what_if.periods
    reaches = [starts.reach() for starts in plant.starts]
    strays = [task for task, (first, last) in enumerate(reaches) if not first <= periods[task] <= last]
    for task in sorted(strays, key=lambda task: reaches[task][1] - reaches[task][0]):
        repair.move(task, for_crew_only=False)
    moved = bool(strays)
    for number in range(MAX_PASSES + 1):
        if moved:
            evaluation = evaluate(problem, schedule_from(problem, periods))
        if evaluation.valid or number == MAX_PASSES or (number and not moved):
            break
        named = {name for violation in evaluation.violations for name in violation.tasks}
        otherwise = {name for v in evaluation.violations if v.rule != "resource" for name in v.tasks}
        movable = [(index, task.name) for index, task in enumerate(plant.tasks) if task.name in named]
        moved = sum(repair.move(index, for_crew_only=name not in otherwise) for index, name in movable) > 0
    return evaluation


class _Repair:
    """Overload counts by its square, since one more person on three days is easier to find than three on one."""

    def __init__(self, what_if: WhatIf) -> None:
        self.what_if, self._plant = what_if, what_if.plant
        self._capacity: list[float] = what_if.plant.staffing.capacity.tolist()

    def move(self, task: int, *, for_crew_only: bool) -> bool:
        """To the start that breaks least. Shortages are the easiest to mend, so the other rules come first."""
        here, (first, last) = self.what_if.periods[task], self._plant.starts[task].reach()
        candidates = np.arange(first, last + 1)
        overload = self._overloads(task, candidates.tolist())
        if for_crew_only:
            worth_trying = (overload < overload[here - first]) | (candidates == here)
            candidates, overload = candidates[worth_trying], overload[worth_trying]
        if candidates.tolist() == [here]:
            return False
        options = self.what_if.options(task, candidates)
        rules = [options.blackout, options.link, options.share, overload, options.wip]
        keys = [*(np.round(rule, 7) for rule in rules), candidates != here, options.loss]
        best = int(candidates[np.lexsort(keys[::-1])[0]])
        self.what_if.move(task, best)
        return best != here

    def _overloads(self, task: int, periods: list[int]) -> np.ndarray:
        """What the task adds to the squared overload at each of these starts."""
        now = self.what_if.periods
        mates: dict[int, list[int]] = defaultdict(list)
        for other in self._plant.tasks_on[self._plant.tool_of[task]]:
            if other != task:
                mates[now[other]].append(other)
        held = self._usage(task, now[task], mates[now[task]])
        totals = []
        for period in periods:
            total = 0.0
            for slot, amount in self._usage(task, period, mates[period]).items():
                over = self.what_if.load[slot] - held.get(slot, 0.0) - self._capacity[slot]
                if max(over, over + amount) > SLACK:
                    weight = 1.0 if self._capacity[slot] else OFF_DUTY
                    total += weight * (max(over + amount, 0.0) ** 2 - max(over, 0.0) ** 2)
            totals.append(total)
        return np.round(totals, 7)

    def _usage(self, task: int, period: int, mates: list[int]) -> dict[int, float]:
        """What the task adds to each slot, beside the others that start with it on its tool."""
        plant = self._plant
        if period == plant.horizon.periods:
            return {}
        if not mates:
            return plant.footprint(plant.kinds[task], period).usage
        added: dict[int, float] = defaultdict(float)
        for sign, tasks in ((1, [task, *mates]), (-1, mates)):
            for kind, _ in plant.jobs_of(tasks):
                for slot, amount in plant.footprint(kind, period).usage.items():
                    added[slot] += sign * amount
        return added
