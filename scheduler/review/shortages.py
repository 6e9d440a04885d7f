"""Which resource is short, by how much and when: what is overloaded once every task is back in its window."""

from collections import defaultdict

import numpy as np

from scheduler.compiled.constraint import SLACK
from scheduler.compiled.delta import DeltaEvaluator, LoadedPlan
from scheduler.constraints import Crews, Windows, WipLimits, compile_problem
from scheduler.evaluator import evaluate, periods_of, schedule_from
from scheduler.model import Evaluation, Load
from scheduler.model.horizon import clock
from scheduler.model.words import listed
from scheduler.review.findings import Shortage

MAX_PASSES = 6

OFF_DUTY = 4.0
"""Calling people in when nobody is on shift weighs this many times as much as adding them to a shift."""


def back_in_windows(evaluation: Evaluation) -> Evaluation:
    """The plan with each task inside its window, or as near as can be, and with little else broken.

    After the strays are put back, the tasks that have a part in a broken rule move, one at a time, while that helps.
    The overload that remains is enough to hold every task; a deeper search might find a smaller one.
    """
    problem, compiled = evaluation.problem, compile_problem(evaluation.problem)
    plan = DeltaEvaluator(compiled, periods_of(problem, evaluation.schedule))
    periods = plan.periods
    reaches = [window.reach() for window in compiled.windows]
    strays = [task for task, (first, last) in enumerate(reaches) if not first <= periods[task] <= last]
    for task in sorted(strays, key=lambda task: reaches[task][1] - reaches[task][0]):
        _move_back(plan, task, for_crew_only=False)
    moved = bool(strays)
    for number in range(MAX_PASSES + 1):
        if moved:
            evaluation = evaluate(problem, schedule_from(problem, periods))
        if evaluation.valid or number == MAX_PASSES or (number and not moved):
            break
        named = {name for violation in evaluation.violations for name in violation.tasks}
        otherwise = {name for v in evaluation.violations if v.rule != "resource" for name in v.tasks}
        movable = [(index, task.name) for index, task in enumerate(compiled.tasks) if task.name in named]
        moved = sum(_move_back(plan, index, for_crew_only=name not in otherwise) for index, name in movable) > 0
    return evaluation


def _move_back(plan: DeltaEvaluator, task: int, *, for_crew_only: bool) -> bool:
    """To the start that breaks least. Shortages and WIP are the easiest to allow, so the other rules come first."""
    compiled, here = plan.compiled, plan.periods[task]
    first, last = compiled.windows[task].reach()
    starts = np.arange(first, last + 1)
    overload = _overloads(plan, task, starts.tolist())
    if for_crew_only:
        worth_trying = (overload < overload[here - first]) | (starts == here)
        starts, overload = starts[worth_trying], overload[worth_trying]
    if starts.tolist() == [here]:
        return False
    changes = plan.changes(task, starts)
    windows, crews, wip = (changes.by_rule[compiled.rule(rule)] for rule in (Windows, Crews, WipLimits))
    keys = [*np.round([changes.breach - windows - crews - wip, overload, wip], 7), starts != here, changes.loss]
    plan.move(task, int(starts[np.lexsort(keys[::-1])[0]]))
    return plan.periods[task] != here


def _overloads(plan: DeltaEvaluator, task: int, periods: list[int]) -> np.ndarray:
    """What a task adds to the squared overload of the crews at each of some starts.

    It counts by its square, since one more person on three days is easier to find than three on one.
    """
    compiled, here, totals = plan.compiled, plan.periods[task], np.zeros(len(periods))
    LoadedPlan.move(plan, task, compiled.deferred)  # the loads alone, since it goes straight back
    for place, period in enumerate(periods):
        for row, amount in plan.usage_change(*plan.joining([task], period)).items():
            over = plan.load[row] - plan.capacity[row]
            if max(over, over + amount) > SLACK and isinstance(compiled.rule_of[compiled.locate(row)[0]], Crews):
                weight = 1.0 if plan.capacity[row] else OFF_DUTY
                totals[place] += weight * (max(over + amount, 0.0) ** 2 - max(over, 0.0) ** 2)
    LoadedPlan.move(plan, task, here)
    return totals.round(7)


def find_shortages(repaired: Evaluation, strays: set[str]) -> tuple[Shortage, ...]:
    """The overloads of a plan, in order of time. ``strays``, the tasks that had no room, are named first."""
    runs: dict[str, list[list[Load]]] = defaultdict(list)
    for load in repaired.loads:
        if _excess(load) > SLACK:
            earlier = runs[load.resource]
            if earlier and _continues(earlier[-1][-1], load):
                earlier[-1].append(load)
            else:
                earlier.append([load])
    shortages = [_shortage(run, repaired, strays) for of_resource in runs.values() for run in of_resource]
    return tuple(sorted(shortages, key=lambda shortage: shortage.start))


def _excess(load: Load) -> float:
    return 0.0 if load.capacity is None else load.used - load.capacity


def _continues(last: Load, load: Load) -> bool:
    return last.end == load.start and (last.used, last.capacity) == (load.used, load.capacity)


def _shortage(run: list[Load], repaired: Evaluation, strays: set[str]) -> Shortage:
    """Labour hours add up over the run of periods; heads do not."""
    load, start, end = run[0], run[0].start, run[-1].end
    in_hours = load.counted_in == "hours"
    used, capacity = (amount * (len(run) if in_hours else 1) for amount in (load.used, load.capacity or 0.0))
    users = [
        name
        for job in repaired.jobs
        if load.resource in job.resources and any(begin < end and start < finish for begin, finish in job.work)
        for name in job.tasks
    ]
    tasks = tuple(sorted(users, key=lambda name: name not in strays))
    wanting = [name for name in tasks if name in strays] or tasks
    text = (
        f"{load.resource}: short by {used - capacity:g}{' labour hours' * in_hours} from {clock(start)} to "
        f"{clock(end)} ({used:g} needed, {capacity:g} available), for {listed(wanting)}."
    )
    return Shortage(
        resource=load.resource,
        start=start,
        end=end,
        amount=used - capacity,
        capacity=capacity,
        counted_in=load.counted_in,
        tasks=tasks,
        text=text,
    )
