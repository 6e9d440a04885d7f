"""Puts every task back in its window, at the least overload, so that the evaluator can name what is short."""

import numpy as np

from scheduler.model import Evaluation, evaluate
from scheduler.model.problem import plant_of
from scheduler.model.schedule import periods_of, schedule_from
from scheduler.model.what_if import WhatIf

MAX_PASSES = 4


def back_in_windows(evaluation: Evaluation) -> Evaluation:
    """The plan with each task inside its window, or as near as can be, and with little else broken.

    After the strays are put back, the tasks that have a part in a broken rule move, one at a time, while that helps.
    The overload that remains is enough to hold every task; a deeper search might find a smaller one.
    """
    problem, plant = evaluation.problem, plant_of(evaluation.problem)
    what_if = WhatIf(plant, periods_of(problem, evaluation.schedule))
    periods = what_if.periods
    reaches = [starts.reach() for starts in plant.starts]
    strays = [task for task, (first, last) in enumerate(reaches) if not first <= periods[task] <= last]
    movable = sorted(strays, key=lambda task: reaches[task][1] - reaches[task][0])
    for number in range(MAX_PASSES + 1):
        moved = [task for task in movable if _move_to_least_breach(what_if, task)]
        if moved:
            evaluation = evaluate(problem, schedule_from(problem, periods))
        if evaluation.valid or (number and not moved):
            break
        named = {name for violation in evaluation.violations for name in violation.tasks}
        movable = [index for index, task in enumerate(plant.tasks) if task.name in named]
    return evaluation


def _move_to_least_breach(what_if: WhatIf, task: int) -> bool:
    """A shortage is the easiest fault to mend, so the rules that no extra hands would help come first."""
    here, (first, last) = what_if.periods[task], what_if.plant.starts[task].reach()
    candidates = np.arange(first, last + 1)
    options = what_if.options(task, candidates)
    rules = [options.blackout, options.link, options.share, options.resource, options.wip]
    keys = [*(np.round(rule, 7) for rule in rules), candidates != here, options.loss]
    best = int(candidates[np.lexsort(keys[::-1])[0]])
    what_if.move(task, best)
    return best != here
