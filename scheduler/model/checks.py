"""Finds every fault of a problem in one pass."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from scheduler.model.errors import Fault, suggestion
from scheduler.model.field_checks import field_faults
from scheduler.model.items import ProblemData, Task
from scheduler.model.matrix_checks import matrix_faults

MAX_SUGGESTIONS = 25
"""Per column. Looking for a close name is slow, and a column that is wrong throughout needs no more."""


def find_faults(problem: ProblemData) -> list[Fault]:
    """Every fault, except those that another fault makes impossible to judge."""
    faults = list(field_faults(problem))
    spoilt = {(fault.sheet, fault.index) for fault in faults}
    faults += [*_duplicates(problem), *_references(problem), *_links(problem), *_groups(problem)]
    if not any(sheet == "settings" for sheet, _ in spoilt):
        for index, task in enumerate(problem.tasks):
            if ("tasks", index) not in spoilt:
                faults += [_fault("tasks", index, column, text) for column, text in _task_faults(problem, task)]
    return faults + matrix_faults(problem, faults)


def _fault(sheet: str, index: int, column: str, message: str) -> Fault:
    return Fault(sheet=sheet, index=index, column=column, message=message)


def _duplicates(problem: ProblemData) -> Iterator[Fault]:
    keys: list[tuple[str, str, list[tuple[Any, str]]]] = [
        ("tools", "tool", [(tool.name, tool.name) for tool in problem.tools]),
        ("pms", "pm", [((pm.type, pm.name), pm.name) for pm in problem.pms]),
        ("tasks", "task", [(task.name, task.name) for task in problem.tasks]),
        ("queues", "queue", [(queue.name, queue.name) for queue in problem.queues]),
    ]
    for sheet, column, rows in keys:
        seen = set()
        for index, (key, name) in enumerate(rows):
            if key in seen:
                yield _fault(sheet, index, column, f"'{name}' is listed more than once.")
            seen.add(key)
    counted: dict[str, str] = {}
    for index, row in enumerate(problem.resources):
        if row.counted_in and counted.setdefault(row.resource, row.counted_in) != row.counted_in:
            yield _fault("resources", index, "counted_in", f"'{row.resource}' is counted in both heads and hours.")


def _unknown(
    sheet: str, column: str, names: Iterable[tuple[int, str | None, Collection[str]]], what: str
) -> Iterator[Fault]:
    hints: dict[tuple[str, int], str] = {}
    for index, name, known in names:
        if name is not None and name not in known:
            key = (name, id(known))
            if key not in hints and len(hints) < MAX_SUGGESTIONS:
                hints[key] = suggestion(str(name), map(str, known))
            yield _fault(sheet, index, column, f"'{name}' is not {what}.{hints.get(key, '')}")


def _column(rows: Sequence[Any], field: str, known: Collection[str]) -> list[tuple[int, str | None, Collection[str]]]:
    return [(index, getattr(row, field), known) for index, row in enumerate(rows)]


def _references(problem: ProblemData) -> Iterator[Fault]:
    type_of = {tool.name: tool.type for tool in problem.tools}
    pms_of: dict[str, set[str]] = {}
    for pm in problem.pms:
        pms_of.setdefault(pm.type, set()).add(pm.name)
    for sheet in ("tasks", "outages", "blackouts", "opportunities"):
        yield from _unknown(sheet, "tool", _column(getattr(problem, sheet), "tool", type_of), "in the tools sheet")
    task_pms = [
        (index, task.pm, pms_of.get(type_of[task.tool], ()))
        for index, task in enumerate(problem.tasks)
        if task.tool in type_of
    ]
    yield from _unknown("tasks", "pm", task_pms, "in the pms sheet for this tool's type")
    rows = problem.consolidations
    yield from _unknown("consolidations", "type", _column(rows, "type", pms_of), "a type in the pms sheet")
    members = [(i, name, pms_of[row.type]) for i, row in enumerate(rows) if row.type in pms_of for name in row.pms]
    yield from _unknown("consolidations", "pms", members, "in the pms sheet for this type")
    queues = {tool.queue_name for tool in problem.tools} | {queue.name for queue in problem.queues}
    yield from _unknown("arrivals", "queue", _column(problem.arrivals, "queue", queues), "a queue")
    resources = {row.resource for row in problem.resources}
    for index, shift in enumerate(problem.shifts):
        if shift.capacity is None and shift.resource not in resources:
            hint = suggestion(str(shift.resource), resources)
            yield _fault("shifts", index, "capacity", f"'{shift.resource}' has no capacity here or in resources.{hint}")
    resources |= {shift.resource for shift in problem.shifts} | {name for pm in problem.pms for name in pm.resources}
    yield from _unknown("holidays", "resource", _column(problem.holidays, "resource", resources), "a resource")


def _task_faults(problem: ProblemData, task: Task) -> Iterator[tuple[str, str]]:
    if task.status == "open" and task.due is None:
        for column in ("earliest", "latest"):
            if getattr(task, column) is None:
                yield column, f"Task '{task.name}' needs {column}, or else a due date."
    if task.earliest and task.latest and task.latest < task.earliest:
        yield "latest", f"The window of task '{task.name}' ends before it begins."
    if task.status == "pinned" and task.planned is None:
        yield "planned", f"Task '{task.name}' is pinned, so it needs a planned start."
    if task.status == "pinned" and task.planned and task.planned.date() < problem.start.date():
        yield "planned", f"Task '{task.name}' is pinned before the horizon. Move it, or mark it done or in progress."
    if task.status == "in_progress" and task.planned and problem.horizon.period_of(task.planned) > 0:
        yield "planned", f"Task '{task.name}' is in progress but starts after the first period. Pin it instead."
    if task.max_gap_hours is not None and task.follows is None:
        yield "follows", f"Task '{task.name}' has max_gap_hours, so it needs a task to follow."


def _links(problem: ProblemData) -> Iterator[Fault]:
    tasks = {task.name: task for task in problem.tasks}
    yield from _unknown("tasks", "follows", _column(problem.tasks, "follows", tasks), "in the tasks sheet")
    walk_of: dict[str, int] = {}
    for index, task in enumerate(problem.tasks):
        if task.follows in tasks and tasks[task.follows].tool != task.tool:
            yield _fault("tasks", index, "follows", f"Task '{task.name}' can only follow a task on its own tool.")
        name: str | None = task.name
        while name in tasks and name not in walk_of:
            walk_of[name] = index
            name = tasks[name].follows
        if name is not None and walk_of.get(name) == index:
            yield _fault("tasks", index, "follows", f"Following on from task '{task.name}' leads round in a circle.")


def _groups(problem: ProblemData) -> Iterator[Fault]:
    group_of: dict[str, str] = {}
    for index, row in enumerate(problem.opportunities):
        if row.group is not None and group_of.setdefault(row.tool, row.group) != row.group:
            yield _fault("opportunities", index, "group", f"Tool '{row.tool}' is in more than one group.")
