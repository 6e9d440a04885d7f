"""Puts every task of a plan back in its window, so that what is then overloaded shows what is short."""

import dataclasses

import numpy as np

from scheduler.compiled.constraint import SLACK
from scheduler.compiled.delta import DeltaEvaluator
from scheduler.compiled.loaded_plan import LoadedPlan
from scheduler.constraints import Crews, Parts, Skills, Windows, WipLimits, compile_problem
from scheduler.evaluator import evaluate, periods_of, schedule_from
from scheduler.model import Evaluation, Person, Problem
from scheduler.model.problem import detached
from scheduler.model.teams import skills_of

SUPPLIES = (Crews, Skills, Parts)
SUPPLY_RULES = {rule for supply in SUPPLIES for rule in supply.labels}

MAX_PASSES = 6

OFF_DUTY = 4.0
"""Calling people in when nobody is on shift weighs this many times as much as adding them to a shift."""


def with_every_skill(problem: Problem) -> list[Person]:
    """The people, if each were certified in everything."""
    skills = skills_of(problem.people)
    return [dataclasses.replace(row, skills=skills) for row in problem.people]


def back_in_windows(evaluation: Evaluation) -> Evaluation:
    """The plan with each task inside its window, or as near as can be, and with little else broken.

    After the strays are put back, the tasks that have a part in a broken rule move, one at a time, while that helps.
    The overload that remains is enough to hold every task; a deeper search might find a smaller one.
    """
    problem, compiled = evaluation.problem, compile_problem(evaluation.problem)
    plan = DeltaEvaluator(compiled, periods_of(problem, evaluation.schedule))
    periods, certified = plan.periods, None
    if len(skills_of(problem.people)) > 1:
        certified = LoadedPlan(compile_problem(detached(problem).replace(people=with_every_skill(problem))), periods)
    reaches = [window.reach() for window in compiled.windows]
    strays = [task for task, (first, last) in enumerate(reaches) if not first <= periods[task] <= last]
    for task in sorted(strays, key=lambda task: reaches[task][1] - reaches[task][0]):
        _move_back(plan, certified, task, for_supplies_only=False)
    moved = bool(strays)
    for number in range(MAX_PASSES + 1):
        if moved:
            evaluation = evaluate(problem, schedule_from(problem, periods))
        if evaluation.valid or number == MAX_PASSES or (number and not moved):
            break
        named = {name for violation in evaluation.violations for name in violation.tasks}
        otherwise = {name for v in evaluation.violations if v.rule not in SUPPLY_RULES for name in v.tasks}
        movable = [(index, task.name) for index, task in enumerate(compiled.tasks) if task.name in named]
        moved = sum(_move_back(plan, certified, n, for_supplies_only=name not in otherwise) for n, name in movable) > 0
    return evaluation


def _move_back(plan: DeltaEvaluator, certified: LoadedPlan | None, task: int, *, for_supplies_only: bool) -> bool:
    """To the start that breaks least. Shortages and WIP are the easiest to allow, so the other rules come first.

    ``certified`` is the same plan if everyone had every skill. It steers a shortage to where someone is free.
    """
    compiled, here = plan.compiled, plan.periods[task]
    first, last = compiled.windows[task].reach()
    starts = np.arange(first, last + 1)
    overload = _overloads(plan, task, starts.tolist())
    if certified and (short := overload > 0).any():
        overload[short] += OFF_DUTY * _overloads(certified, task, starts[short].tolist())
    if for_supplies_only:
        worth_trying = (overload < overload[here - first]) | (starts == here)
        starts, overload = starts[worth_trying], overload[worth_trying]
    if starts.tolist() == [here]:
        return False
    changes = plan.changes(task, starts)
    soft = {rule: changes.by_rule[compiled.rule(rule)] for rule in (Windows, *SUPPLIES, WipLimits)}
    breaches = [changes.breach - sum(soft.values()), overload, soft[Skills], soft[WipLimits]]
    keys = [*np.round(breaches, 7), starts != here, changes.loss]
    plan.move(task, int(starts[np.lexsort(keys[::-1])[0]]))
    if certified:
        certified.move(task, plan.periods[task])
    return plan.periods[task] != here


def _overloads(plan: LoadedPlan, task: int, periods: list[int]) -> np.ndarray:
    """What a task adds to the squared overload of crews, skills and parts at each of some starts.

    It counts by its square, since one more person on three days is easier to find than three on one.
    """
    compiled, here, totals = plan.compiled, plan.periods[task], np.zeros(len(periods))
    LoadedPlan.move(plan, task, compiled.deferred)  # the loads alone, since it goes straight back
    for place, period in enumerate(periods):
        for row, amount in plan.usage_change(*plan.joining([task], period)).items():
            over = plan.load[row] - plan.capacity[row]
            if max(over, over + amount) > SLACK and isinstance(compiled.rule_of[compiled.locate(row)[0]], SUPPLIES):
                weight = 1.0 if plan.capacity[row] else OFF_DUTY
                totals[place] += weight * (max(over + amount, 0.0) ** 2 - max(over, 0.0) ** 2)
    LoadedPlan.move(plan, task, here)
    return totals.round(7)
