"""Finds every fault of a problem in one pass."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from scheduler.model.errors import Fault, suggestion
from scheduler.model.field_checks import field_faults, names_in
from scheduler.model.items import ProblemData, Task
from scheduler.model.lots import Step
from scheduler.model.matrix_checks import matrix_faults
from scheduler.model.words import listed

MAX_SUGGESTIONS = 25
"""Per column. Looking for a close name is slow, and a column that is wrong throughout needs no more."""
MAX_CIRCLES = 25


def find_faults(problem: ProblemData) -> list[Fault]:
    """Every fault, except those that another fault makes impossible to judge."""
    faults = list(field_faults(problem))
    spoilt = {(fault.sheet, fault.index) for fault in faults}
    faults += [*_duplicates(problem), *_references(problem), *_links(problem), *_circles(problem), *_groups(problem)]
    faults += _parts(problem, {index for sheet, index in spoilt if sheet == "parts"})
    faults += _route_references(problem)
    if not any(fault.sheet == "routes" for fault in faults):
        faults += _steps(problem)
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
        ("tool_groups", "group", [(group.name, group.name) for group in problem.tool_groups]),
        ("routes", "step", [((step.product, step.name), step.name) for step in problem.routes]),
        ("lots", "lot", [(lot.name, lot.name) for lot in problem.lots]),
    ]
    for sheet, column, rows in keys:
        seen = set()
        for index, (key, name) in enumerate(rows):
            if key in seen:
                yield _fault(sheet, index, column, f"'{name}' is listed more than once.")
            seen.add(key)
    for index, group in enumerate(problem.tool_groups):
        for name in (name for name, times in Counter(names_in(group.tools)).items() if times > 1):
            yield _fault("tool_groups", index, "tools", f"'{name}' is in this group more than once.")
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


def _lists(rows: Sequence[Any], field: str, known: Collection[str]) -> list[tuple[int, str | None, Collection[str]]]:
    return [(index, name, known) for index, row in enumerate(rows) for name in names_in(getattr(row, field))]


def _skills(problem: ProblemData) -> set[str]:
    return {skill for row in problem.people for skill in names_in(row.skills)}


def _references(problem: ProblemData) -> Iterator[Fault]:
    type_of = {tool.name: tool.type for tool in problem.tools}
    pms_of: dict[str, set[str]] = {}
    for pm in problem.pms:
        pms_of.setdefault(pm.type, set()).add(pm.name)
    for sheet in ("tasks", "outages", "blackouts", "opportunities"):
        yield from _unknown(sheet, "tool", _column(getattr(problem, sheet), "tool", type_of), "in the tools sheet")
    yield from _unknown("tool_groups", "tools", _lists(problem.tool_groups, "tools", type_of), "in the tools sheet")
    if people := {row.name for row in problem.people}:
        yield from _unknown("absences", "person", _column(problem.absences, "person", people), "in the people sheet")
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
    resources = {row.resource for row in problem.resources} | _skills(problem)
    for index, shift in enumerate(problem.shifts):
        if shift.capacity is None and shift.resource not in resources:
            hint = suggestion(str(shift.resource), resources)
            message = f"'{shift.resource}' has no capacity here or in resources, and is nobody's skill in people.{hint}"
            yield _fault("shifts", index, "capacity", message)
    resources |= {shift.resource for shift in problem.shifts} | {name for pm in problem.pms for name in pm.resources}
    yield from _unknown("holidays", "resource", _column(problem.holidays, "resource", resources), "a resource")


def _route_references(problem: ProblemData) -> Iterator[Fault]:
    steps: dict[str, set[str]] = {}
    for step in problem.routes:
        steps.setdefault(step.product, set()).add(step.name)
    queues, tools = {tool.queue_name for tool in problem.tools}, {tool.name for tool in problem.tools}
    yield from _unknown("routes", "queue", _column(problem.routes, "queue", queues), "the queue of any tool")
    yield from _unknown("lots", "dedicated_to", _lists(problem.lots, "dedicated_to", tools), "in the tools sheet")
    for sheet in ("lots", "releases"):
        yield from _unknown(sheet, "product", _column(getattr(problem, sheet), "product", steps), "a product in routes")
    for sheet, column in [("routes", "rework_to"), ("routes", "same_tool_as"), ("lots", "step")]:
        rows = enumerate(getattr(problem, sheet))
        named = [(index, getattr(row, column), steps[row.product]) for index, row in rows if row.product in steps]
        yield from _unknown(sheet, column, named, "a step of this product in routes")


def _steps(problem: ProblemData) -> Iterator[Fault]:
    earlier: dict[tuple[str, str | None], Step] = {}
    recipes: dict[tuple[str | None, str], Step] = {}
    for index, step in enumerate(problem.routes):
        faults, first = {}, earlier.get((step.product, step.same_tool_as))
        earlier[step.product, step.name] = step
        if step.queue and not step.hours and not step.wafer_hours:
            faults["hours"] = "A step on a tool needs hours or wafer_hours."
        if step.rework_to and (step.product, step.rework_to) not in earlier:
            faults["rework_to"] = "Rework must go back to an earlier step."
        if step.same_tool_as and not (first and step.queue and first.queue == step.queue):
            faults["same_tool_as"] = f"'{step.same_tool_as}' must be an earlier step with the same queue."
        elif step.same_tool_as and step.batch_size:
            faults["same_tool_as"] = "A step with batches cannot be tied to one tool."
        if (step.min_batch or 0) > (step.batch_size or 0):
            faults["min_batch"] = "min_batch needs a batch_size that is at least as large."
        if step.recipe and step.batch_size:
            same = recipes.setdefault((step.queue, step.recipe), step)
            if (same.batch_size, same.min_batch, same.setup) != (step.batch_size, step.min_batch, step.setup):
                faults["recipe"] = f"An earlier step gives recipe '{step.recipe}' other batch sizes or another setup."
        yield from (_fault("routes", index, column, message) for column, message in faults.items())


def _task_faults(problem: ProblemData, task: Task) -> Iterator[tuple[str, str]]:
    if task.status == "open" and task.due is None and task.finish_by is None:
        for column in ("earliest", "latest"):
            if getattr(task, column) is None:
                yield column, f"Task '{task.name}' needs {column}, or else a due date or finish_by."
    if task.earliest and task.latest and task.latest < task.earliest:
        yield "latest", f"The window of task '{task.name}' ends before it begins."
    if task.earliest and task.finish_by and task.finish_by < task.earliest:
        yield "finish_by", f"Task '{task.name}' must be finished before its earliest start."
    if task.status == "pinned" and task.planned is None:
        yield "planned", f"Task '{task.name}' is pinned, so it needs a planned start."
    if task.status == "pinned" and task.planned and task.planned.date() < problem.start.date():
        yield "planned", f"Task '{task.name}' is pinned before the horizon. Move it, or mark it done or in progress."
    if task.status == "in_progress" and task.planned and problem.horizon.period_of(task.planned) > 0:
        yield "planned", f"Task '{task.name}' is in progress but starts after the first period. Pin it instead."
    gaps = [column for column in ("min_gap_hours", "max_gap_hours") if getattr(task, column) is not None]
    if gaps and task.follows is None:
        yield "follows", f"Task '{task.name}' has {listed(gaps)}, so it needs a task to follow."
    if task.min_gap_hours and task.max_gap_hours and task.min_gap_hours > task.max_gap_hours:
        yield "min_gap_hours", f"The shortest gap of task '{task.name}' is longer than its longest."
    if task.starts_within_hours and task.starts_with is None:
        yield "starts_with", f"Task '{task.name}' has starts_within_hours, so it needs a task to start with."
    if (task.trigger_from or task.trigger_until) and task.trigger_wafers is None:
        yield "trigger_wafers", f"Task '{task.name}' has the times of a trigger, so it needs trigger_wafers."


def _links(problem: ProblemData) -> Iterator[Fault]:
    tasks = {task.name: task for task in problem.tasks}
    yield from _unknown("tasks", "follows", _column(problem.tasks, "follows", tasks), "in the tasks sheet")
    yield from _unknown("tasks", "after", _lists(problem.tasks, "after", tasks), "in the tasks sheet")
    yield from _unknown("tasks", "starts_with", _column(problem.tasks, "starts_with", tasks), "in the tasks sheet")
    for index, task in enumerate(problem.tasks):
        if task.starts_with in tasks and tasks[task.starts_with].tool == task.tool:
            yield _fault("tasks", index, "starts_with", f"Task '{task.name}' can only start with one on another tool.")
        if task.follows in tasks and tasks[task.follows].tool != task.tool:
            message = f"Task '{task.name}' can only follow a task on its own tool. For any other, use after."
            yield _fault("tasks", index, "follows", message)


def _circles(problem: ProblemData) -> Iterator[Fault]:
    """Tasks that wait for each other, through any of their links. The first of each circle takes the fault."""
    place = {task.name: index for index, task in enumerate(problem.tasks)}
    waits_for = {
        index: [place[name] for name in (*names_in(task.after), task.follows, task.starts_with) if name in place]
        for index, task in enumerate(problem.tasks)
        if task.follows or task.starts_with or names_in(task.after)
    }
    for _ in range(MAX_CIRCLES):
        try:
            TopologicalSorter(waits_for).prepare()
            return
        except CycleError as error:
            circle = error.args[1][:0:-1]
        first = circle.index(min(circle))
        task, *others = (problem.tasks[index] for index in circle[first:] + circle[:first])
        column = next(
            (own for own in ("follows", "starts_with") if getattr(task, own) == (*others, task)[0].name), "after"
        )
        through = f", in a circle through {listed([repr(other.name) for other in others])}" if others else ""
        yield _fault("tasks", circle[first], column, f"Task '{task.name}' waits for itself{through}.")
        waits_for = {index: earlier for index, earlier in waits_for.items() if index not in circle}


def _parts(problem: ProblemData, spoilt: Collection[int | None]) -> Iterator[Fault]:
    skills = _skills(problem)
    turnaround: dict[str, float] = {}
    for index, part in enumerate(problem.parts):
        if index in spoilt:
            continue
        if part.name in skills:
            yield _fault("parts", index, "part", f"'{part.name}' is also a skill in people. Rename one of them.")
        if (hours := part.turnaround_hours) is not None and turnaround.setdefault(part.name, hours) != hours:
            message = f"An earlier row gives '{part.name}' a turnaround of {turnaround[part.name]:g} h. A part has one."
            yield _fault("parts", index, "turnaround_hours", message)


def _groups(problem: ProblemData) -> Iterator[Fault]:
    group_of: dict[str, str] = {}
    for index, row in enumerate(problem.opportunities):
        if row.group is not None and group_of.setdefault(row.tool, row.group) != row.group:
            yield _fault("opportunities", index, "group", f"Tool '{row.tool}' is in more than one group.")
