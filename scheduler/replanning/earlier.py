"""An earlier plan, and which of today's tasks each of its rows is."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from scheduler.constraints import compile_problem
from scheduler.model import Evaluation, Problem, Task, Trigger
from scheduler.model.items import BEGUN, TaskStatus
from scheduler.review.reasons import FROZEN


@dataclass(frozen=True, kw_only=True)
class EarlierPlan:
    """A plan that was made before.

    Attributes
    ----------
    start, end
        Its horizon, if known.
    tasks
        With ``planned`` and ``status`` as that plan has them.
    deferred
        The names of those that it leaves for a later horizon.
    warnings
        What was doubtful as it was read.
    triggers, ends, queues
        By task, its standing order and when its job ends; and by tool, its queue.
    """

    start: datetime | None
    end: datetime | None
    tasks: tuple[Task, ...]
    deferred: frozenset[str]
    warnings: tuple[str, ...] = ()
    triggers: Mapping[str, Trigger] = field(default_factory=dict)
    ends: Mapping[str, datetime] = field(default_factory=dict)
    queues: Mapping[str, str] = field(default_factory=dict)

    def covers(self, problem: Problem) -> bool:
        """Whether it has looked as far ahead as the problem does. Without its horizon, whether no job lies before."""
        if self.end is not None:
            return self.end >= problem.end
        return all(task.planned >= problem.start for task in self.tasks if task.planned and task.status == "open")


def status_of(state: str, note: str, *, edited: bool = False) -> TaskStatus:
    """The status that a task takes on from its state in a plan. A replan's own pin lapses, unless it was ``edited``."""
    if state == "pinned" and FROZEN in note and not edited:
        return "open"
    statuses: dict[str, TaskStatus] = {"pinned": "pinned", "in_progress": "in_progress", "done": "done"}
    return statuses.get(state, "open")


def with_full_windows(problem: Problem) -> list[Task]:
    """The tasks as a plan shows them, with the default window where one has none."""
    filled = {task.name: task for task in compile_problem(problem).tasks}
    return [filled.get(task.name, task) for task in problem.tasks]


def noted(task: Task, sentence: str) -> Task:
    return task if sentence in task.note else dataclasses.replace(task, note=f"{task.note} {sentence}".lstrip())


def earlier_from(evaluation: Evaluation) -> EarlierPlan:
    tasks = [
        Task(
            name=p.task.name,
            tool=p.task.tool,
            pm=p.task.pm,
            earliest=p.task.earliest,
            due=p.task.due,
            latest=p.task.latest,
            planned=p.task.planned if p.state == "done" else p.start,
            status=status_of(p.state, p.task.note),
            note=p.task.note,
        )
        for p in evaluation.placements
    ]
    deferred = frozenset(p.task.name for p in evaluation.placements if p.state == "deferred")
    return EarlierPlan(
        start=evaluation.problem.start,
        end=evaluation.problem.end,
        tasks=tuple(tasks),
        deferred=deferred,
        triggers=evaluation.schedule.triggers,
        ends={p.task.name: p.end for p in evaluation.placements if p.end},
        queues={tool.name: tool.queue_name for tool in evaluation.problem.tools},
    )


def match(tasks: Sequence[Task], earlier: EarlierPlan, now: datetime) -> dict[str, Task]:
    """The earlier row of each task that has one, by today's name.

    Both are the same PM on the same tool. The name decides, unless the row lies in the past and the task has since
    been given a window ahead, which means that it is still to do. A task from a rule is renamed when its history is
    brought up to date, so rows still ahead that are left over go to the tasks whose windows overlap theirs.
    """
    named = {(row.name, row.tool, row.pm): row for row in earlier.tasks}
    matched, renamed = {}, []
    for task in tasks:
        row = named.pop((task.name, task.tool, task.pm), None)
        if row is None:
            renamed.append(task)
        elif not (task.status == "open" and is_past(row, now) and _put_off(task, row, now)):
            matched[task.name] = row
    spare: dict[tuple[str, str], list[Task]] = defaultdict(list)
    for row in sorted((row for row in named.values() if not is_past(row, now)), key=_middle):
        spare[row.tool, row.pm].append(row)
    for task in sorted((task for task in renamed if task.status == "open"), key=_middle):
        if found := next((row for row in spare[task.tool, task.pm] if _overlap(task, row)), None):
            matched[task.name] = found
            spare[task.tool, task.pm].remove(found)
    return matched


def is_past(row: Task, now: datetime) -> bool:
    """Whether the earlier plan has the task begun by now."""
    return row.status in BEGUN or (row.planned is not None and row.planned < now)


def _put_off(task: Task, row: Task, now: datetime) -> bool:
    opens, opened = task.earliest or task.due, row.earliest or row.due
    return opens is not None and opens >= now and opened is not None and opens > opened


def _overlap(one: Task, other: Task) -> bool:
    (first, last), (begin, end) = _span(one), _span(other)
    return first <= end and begin <= last


def _span(task: Task) -> tuple[datetime, datetime]:
    times = [time for time in (task.earliest, task.due, task.latest) if time] or [task.planned or datetime.max]
    return min(times), max(times)


def _middle(task: Task) -> datetime:
    return task.due or _span(task)[0]
