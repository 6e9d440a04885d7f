"""Entries that are allowed but often a slip, and that would otherwise drop a constraint or a cost unseen."""

import math
from collections.abc import Iterator

from scheduler.model.errors import Fault, suggestion
from scheduler.model.horizon import clock
from scheduler.model.items import ProblemData
from scheduler.model.jobs import JobTypes
from scheduler.model.starts import StartWindow
from scheduler.model.words import duration, listed


def find_doubts(problem: ProblemData) -> Iterator[Fault]:
    for find in (_resources, _people, _parts, _tool_groups, _queues, _routes, _types, _jobs, _prices, _tasks):
        yield from find(problem)


def _needed(problem: ProblemData) -> dict[str, str]:
    """The resources and parts that any job needs, each with a sheet that says so."""
    needed = {name: "consolidations" for row in problem.consolidations for name, n in row.resources.items() if n}
    return needed | {name: "pms" for pm in problem.pms for name, amount in pm.resources.items() if amount}


def _skills(problem: ProblemData) -> dict[str, int]:
    """Each skill, with the first row of people that has it."""
    return {skill: index for index, row in reversed(list(enumerate(problem.people))) for skill in row.skills}


def _resources(problem: ProblemData) -> Iterator[Fault]:
    needed, skills = _needed(problem), _skills(problem)
    limited = {shift.resource: ("shifts", index) for index, shift in enumerate(problem.shifts)}
    limited |= {row.resource: ("resources", index) for index, row in enumerate(problem.resources)}
    known = {*limited, *skills, *(part.name for part in problem.parts)}
    sheets = "resources, people or parts" if problem.people or problem.parts else "resources"
    for name, sheet in needed.items():
        if name not in known:
            message = f"'{name}' has no row in {sheets}, so it is not limited.{suggestion(name, sorted(known))}"
            yield Fault(sheet=sheet, column=name, message=message)
    for name, (sheet, index) in limited.items():
        if name in skills:
            continue
        rows = [row for row in problem.resources if row.resource == name]
        if name not in needed:
            message = f"No PM needs '{name}', so its capacity limits nothing.{suggestion(name, needed)}"
            yield Fault(sheet=sheet, index=index, column="resource", message=message)
        elif rows and all(row.start or row.end for row in rows) and all(s.resource != name for s in problem.shifts):
            for start in map(problem.horizon.period_start, range(problem.horizon.periods)):
                if not any((row.start or start) <= start and (row.end is None or start < row.end) for row in rows):
                    message = f"No row covers '{name}' at {clock(start)}; periods that no row covers have none of it."
                    yield Fault(sheet=sheet, index=index, column="from", message=message)
                    break


def _people(problem: ProblemData) -> Iterator[Fault]:
    needed = _needed(problem)
    for skill, index in sorted(_skills(problem).items(), key=lambda entry: entry[1]):
        if skill not in needed:
            message = f"No PM needs the skill '{skill}'.{suggestion(skill, needed)}"
            yield Fault(sheet="people", index=index, column="skills", message=message)
        yield from _rows_of_skill(problem, skill)
    if problem.absences and not problem.people:
        message = "Nobody is listed in people, so absences change nothing."
        yield Fault(sheet="absences", index=0, column="person", message=message)


def _rows_of_skill(problem: ProblemData, skill: str) -> Iterator[Fault]:
    """What other sheets say about a skill, and that does not hold for one."""
    rows = {index: row for index, row in enumerate(problem.resources) if row.resource == skill}
    shifts = {index: row for index, row in enumerate(problem.shifts) if row.resource == skill}
    idle = [] if any(shift.hourly_cost for shift in shifts.values()) else list(shifts)
    counted = [index for index, shift in shifts.items() if shift.capacity is not None]
    in_hours = [index for index, row in rows.items() if row.counted_in == "hours"]
    for sheet, column, indices, outcome in (
        ("resources", "capacity", list(rows), "this capacity is not used"),
        ("resources", "counted_in", in_hours, "it is not counted in hours"),
        ("shifts", "capacity" if counted else "resource", counted or idle, "only the hourly_cost of a shift counts"),
    ):
        if indices:
            message = f"'{skill}' is a skill, staffed by its people in their own hours, so {outcome}."
            yield Fault(sheet=sheet, index=indices[0], column=column, message=message)
    for sheet in ("pms", "consolidations"):
        for index, row in enumerate(getattr(problem, sheet)):
            if (amount := row.resources.get(skill, 0)) % 1:
                message = f"A person fills a whole place, so {amount:g} of '{skill}' counts as {math.ceil(amount)}."
                yield Fault(sheet=sheet, index=index, column=skill, message=message)


def _parts(problem: ProblemData) -> Iterator[Fault]:
    needed = _needed(problem)
    limited = {row.resource for row in problem.resources} | {shift.resource for shift in problem.shifts}
    first_row = {part.name: index for index, part in reversed(list(enumerate(problem.parts)))}
    unused = [name for name in sorted(first_row, key=first_row.__getitem__) if name not in needed]
    if unused:  # once, since the sheet may be a whole stock list
        hint = next(filter(None, (suggestion(name, needed.keys() - first_row.keys()) for name in unused[:25])), "")
        message = (
            f"No PM takes {listed([repr(name) for name in unused])}: pms has no such column, or it is empty.{hint}"
        )
        yield Fault(sheet="parts", index=first_row[unused[0]], column="part", message=message)
    for name in sorted(limited & first_row.keys()):
        message = f"'{name}' is a part and also a resource. Both its stock and its capacity limit the plan."
        yield Fault(sheet="parts", index=first_row[name], column="part", message=message)


def _tool_groups(problem: ProblemData) -> Iterator[Fault]:
    for index, group in enumerate(problem.tool_groups):
        if not 0 < group.max_down < len(group.tools):
            outcome = "all of its tools be down at once" if group.max_down else "none of its tools have a PM"
            message = f"Group '{group.name}' lets {outcome}."
            yield Fault(sheet="tool_groups", index=index, column="max_down", message=message)


def _routes(problem: ProblemData) -> Iterator[Fault]:
    routed = {step.queue for step in problem.routes}
    if routed and not problem.releases:
        message = "There are routes but no releases, so no wafers are expected after the first three days."
        yield Fault(sheet="routes", index=0, column="product", message=message)
    doubled = {
        ("queues", "wip"): [bool(problem.lots and row.wip) and row.name in routed for row in problem.queues],
        ("arrivals", "wafers"): [row.queue in routed for row in problem.arrivals],
    }
    for (sheet, column), rows in doubled.items():
        if any(rows):
            message = "This queue is on a route, so these wafers come on top of those in lots and releases."
            yield Fault(sheet=sheet, index=rows.index(True), column=column, message=message)


def _queues(problem: ProblemData) -> Iterator[Fault]:
    served = {tool.queue_name for tool in problem.tools}
    listed = {queue.name: index for index, queue in enumerate(problem.queues)}
    for name, index in listed.items():
        if name not in served:
            message = f"No tool serves queue '{name}'.{suggestion(name, served - set(listed))}"
            yield Fault(sheet="queues", index=index, column="queue", message=message)
    first_tool = {tool.queue_name: index for index, tool in reversed(list(enumerate(problem.tools)))}
    over = [row.end <= problem.start if row.end else row.time < problem.start for row in problem.arrivals]
    end = problem.end
    inside = [row for row, is_over in zip(problem.arrivals, over, strict=True) if not is_over and row.time < end]
    fed = {row.queue for row in inside if row.wafers}
    fed |= {queue.name for queue in problem.queues if queue.wip}
    working = {tool.queue_name for tool in problem.tools if tool.rate}
    for name, index in sorted(first_tool.items(), key=lambda entry: entry[1]):
        if listed and name not in listed and problem.tools[index].queue:
            message = f"Queue '{name}' has no row in queues, so its WIP costs nothing and has no limit."
            yield Fault(sheet="tools", index=index, column="queue", message=message)
        if name in fed and name not in working:
            message = f"Queue '{name}' has wafers, but none of its tools has a rate, so none is processed."
            yield Fault(sheet="tools", index=index, column="rate", message=message)
    if problem.arrivals and not inside:
        yield Fault(sheet="arrivals", index=0, column="time", message="No arrival lies inside the horizon.")
    elif any(over):
        message = f"Arrivals before the horizon ({sum(over)}) are left out; wafers already there belong in wip."
        yield Fault(sheet="arrivals", index=over.index(True), column="time", message=message)


def _types(problem: ProblemData) -> Iterator[Fault]:
    types = {tool.type for tool in problem.tools}
    configured = {row.type: index for index, row in reversed(list(enumerate(problem.configurations)))}
    for name, index in configured.items():
        if name not in types and (hint := suggestion(name, types)):
            yield Fault(sheet="configurations", index=index, column="type", message=f"No tool has type '{name}'.{hint}")
    bare = {pm.type: index for index, pm in enumerate(problem.pms) if pm.chambers and pm.type not in configured}
    for name, index in bare.items():
        message = f"Type '{name}' has no rows in configurations, so work on any chamber stops the whole tool."
        yield Fault(sheet="pms", index=index, column="chambers", message=message)


def _jobs(problem: ProblemData) -> Iterator[Fault]:
    for index, row in enumerate(problem.consolidations):
        if len(set(row.pms)) < len(row.pms):
            message = "This row names a PM twice. Two tasks of one PM never share a job, so it is not used."
            yield Fault(sheet="consolidations", index=index, column="pms", message=message)
    index = next((index for index, pm in enumerate(problem.pms) if pm.work_area), -1)
    if index >= 0 and problem.overlap is None:
        message = "Work areas keep jobs apart only if settings has the row overlap, no."
        yield Fault(sheet="pms", index=index, column="work_area", message=message)


def _prices(problem: ProblemData) -> Iterator[Fault]:
    if problem.objective == "throughput":
        sheet, column, costly = "queues", "wafer_value", any(queue.wafer_value for queue in problem.queues)
    else:
        costly = any(tool.availability_value for tool in problem.tools) or any(q.wip_cost for q in problem.queues)
        sheet, column = "tools", "availability_value"
    if problem.objective == "throughput" and not problem.priced:
        message = "There are no prices, so the plan keeps tools up, at 1 an hour, instead of counting wafers."
        yield Fault(sheet="settings", column="objective", message=message)
    elif problem.priced and not costly:
        yield Fault(sheet=sheet, column=column, message=f"There are prices but no {column}, so downtime costs nothing.")


def _tasks(problem: ProblemData) -> Iterator[Fault]:
    if not problem.tasks:
        yield Fault(sheet="tasks", message="There are no tasks, so there is nothing to plan.")
    jobs = JobTypes(problem)
    over = {jobs.tasks[task].name for job in jobs.running() if job.footprint.end <= 0 for task in job.tasks}
    for index, task in enumerate(problem.tasks):
        if task.status == "open" and task.earliest and task.finish_by:
            hours = jobs.single(task).down_hours
            if (task.finish_by - task.earliest).total_seconds() + 1 < hours * 3600:
                message = f"Task '{task.name}' takes {duration(hours)}, which is more than from earliest to finish_by."
                yield Fault(sheet="tasks", index=index, column="finish_by", message=message)
        if task.name in over:
            message = f"Task '{task.name}' is in progress but should have ended. Give remaining_hours, or mark it done."
            yield Fault(sheet="tasks", index=index, column="status", message=message)
        elif task.status == "pinned" and task.planned and task.planned < problem.end:
            start = problem.horizon.period_start(StartWindow(problem.horizon, task).reach()[0])
            if start != task.planned:
                message = f"Tasks start when a period begins, so '{task.name}' is pinned at {clock(start)}."
                yield Fault(sheet="tasks", index=index, column="planned", message=message)
