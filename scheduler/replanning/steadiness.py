"""What keeps a new plan close to the earlier one: a frozen near term, and a price on each move."""

import dataclasses
from collections.abc import Collection
from datetime import datetime

from scheduler.constraints import compile_problem
from scheduler.evaluator import due_date_schedule, evaluate
from scheduler.model import Problem, Schedule, Task
from scheduler.model.starts import StartWindow
from scheduler.replanning.earlier import noted
from scheduler.review.reasons import FROZEN, KEPT_OUT

FREEZE_HOURS = 24.0
MOVE_SHARE = 0.05
"""The default price of a move, as a share of what the average PM loses."""
LINKS = ("order", "gap", "short_gap", "repeat_order", "after", "joint_start")
LATENESS = ("overdue", "no_boundary", "late", "undone", "gap")


def default_move_cost(problem: Problem) -> float:
    """The input's own ``move_cost`` if it has one, or else one that follows the scale of its prices."""
    tasks = len(compile_problem(problem).tasks)
    if problem.move_cost or not tasks:
        return problem.move_cost
    terms = evaluate(problem, due_date_schedule(problem)).loss_terms
    return MOVE_SHARE * max(terms.total - terms.timing - terms.margin, 0.0) / tasks


def with_deferrals_planned(problem: Problem, deferred: Collection[str]) -> Problem:
    """Plans these tasks for the end of the horizon, where their windows allow, so that bringing one in is a move."""
    staying = {
        s.task.name
        for s in compile_problem(problem).windows
        if s.task.name in deferred and s.planned is None and s.first < s.deferred == s.reach()[1]
    }
    tasks = [dataclasses.replace(task, planned=problem.end) if task.name in staying else task for task in problem.tasks]
    return problem.replace(tasks=tasks) if staying else problem


def freeze(problem: Problem, known: Collection[str], periods: int) -> tuple[list[Task], list[str], list[str]]:
    """The tasks with the first ``periods`` periods frozen, and the names of those pinned and of those left free.

    Of the ``known`` tasks, those planned in that time are pinned unless they would now break a rule, and the others
    are kept out of it where their windows allow. New tasks, and those that were missed, may go anywhere.
    """
    until = problem.horizon.period_start(periods)
    starts = {s.task.name: s for s in compile_problem(problem).windows if s.task.name in known and not s.pinned}
    near = [name for name, s in starts.items() if s.planned is not None and s.planned < periods]
    broken = _breaking(problem, near)
    tasks = []
    for task in problem.tasks:
        window = starts.get(task.name)
        if window and window.planned is not None and window.planned < periods:
            task = task if task.name in broken else _frozen(window.task, problem.horizon.period_start(window.planned))
        elif window and window.first < periods <= window.reach()[1] and not _waiting(window, until):
            task = _kept_out(window.task, until)
        tasks.append(task)
    return tasks, [name for name in near if name not in broken], [name for name in near if name in broken]


def is_upset(problem: Problem) -> bool:
    """Whether a change has made some planned start impossible. Lateness is no sign of that: a relaxed plan has it."""
    planned = {task.name: task.planned for task in problem.tasks if task.planned and task.planned < problem.end}
    violations = evaluate(problem, Schedule(planned)).violations
    return any(own.rule not in LATENESS and not planned.keys().isdisjoint(own.tasks) for own in violations)


def _breaking(problem: Problem, near: list[str]) -> set[str]:
    """Those that would break a rule at their planned starts.

    One that is late already stays where it is, as does one that is only linked to a task that is still free.
    """
    chosen = set(near)
    tasks = [task for task in problem.tasks if task.name in chosen or task.status == "pinned"]
    violations = evaluate(problem, Schedule({task.name: task.planned for task in tasks})).violations
    placed = {task.name for task in tasks}
    return {
        name
        for violation in violations
        if violation.rule not in ("overdue", "no_boundary")
        and (violation.rule not in LINKS or placed.issuperset(violation.tasks))
        for name in violation.tasks
    }


def _waiting(window: StartWindow, until: datetime) -> bool:
    """Whether a task has no start, and not because it can well be deferred."""
    return window.planned is None and (window.reach()[1] < window.deferred or (window.task.due or until) < until)


def _frozen(task: Task, start: datetime) -> Task:
    return noted(dataclasses.replace(task, status="pinned", planned=start), FROZEN)


def _kept_out(task: Task, until: datetime) -> Task:
    return noted(dataclasses.replace(task, earliest=min(until, task.latest or until)), KEPT_OUT)
