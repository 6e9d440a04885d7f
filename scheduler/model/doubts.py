"""Entries that are allowed but often a slip, and that would otherwise drop a constraint or a cost unseen."""

from collections.abc import Iterator

from scheduler.model.errors import Fault, suggestion
from scheduler.model.horizon import clock
from scheduler.model.items import ProblemData
from scheduler.model.jobs import JobTypes
from scheduler.model.starts import StartWindow


def find_doubts(problem: ProblemData) -> Iterator[Fault]:
    for find in (_resources, _queues, _types, _jobs, _prices, _tasks):
        yield from find(problem)


def _resources(problem: ProblemData) -> Iterator[Fault]:
    needed = {name: "consolidations" for row in problem.consolidations for name, n in row.resources.items() if n}
    needed |= {name: "pms" for pm in problem.pms for name, amount in pm.resources.items() if amount}
    limited = {shift.resource: ("shifts", index) for index, shift in enumerate(problem.shifts)}
    limited |= {row.resource: ("resources", index) for index, row in enumerate(problem.resources)}
    for name, sheet in needed.items():
        if name not in limited:
            message = f"'{name}' has no row in resources, so it is not limited.{suggestion(name, limited)}"
            yield Fault(sheet=sheet, column=name, message=message)
    for name, (sheet, index) in limited.items():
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


def _queues(problem: ProblemData) -> Iterator[Fault]:
    served = {tool.queue_name for tool in problem.tools}
    listed = {queue.name: index for index, queue in enumerate(problem.queues)}
    for name, index in listed.items():
        if name not in served:
            message = f"No tool serves queue '{name}'.{suggestion(name, served - set(listed))}"
            yield Fault(sheet="queues", index=index, column="queue", message=message)
    first_tool = {tool.queue_name: index for index, tool in reversed(list(enumerate(problem.tools)))}
    fed = {row.queue for row in problem.arrivals if row.wafers and problem.start <= row.time < problem.end}
    fed |= {queue.name for queue in problem.queues if queue.wip}
    working = {tool.queue_name for tool in problem.tools if tool.rate}
    for name, index in sorted(first_tool.items(), key=lambda entry: entry[1]):
        if listed and name not in listed and problem.tools[index].queue:
            message = f"Queue '{name}' has no row in queues, so its WIP costs nothing and has no limit."
            yield Fault(sheet="tools", index=index, column="queue", message=message)
        if name in fed and name not in working:
            message = f"Queue '{name}' has wafers, but none of its tools has a rate, so none is processed."
            yield Fault(sheet="tools", index=index, column="rate", message=message)
    outside = [index for index, row in enumerate(problem.arrivals) if row.time < problem.start]
    if problem.arrivals and all(not problem.start <= row.time < problem.end for row in problem.arrivals):
        yield Fault(sheet="arrivals", index=0, column="time", message="No arrival lies inside the horizon.")
    elif outside:
        message = f"Arrivals before the horizon ({len(outside)}) are left out; wafers already there belong in wip."
        yield Fault(sheet="arrivals", index=outside[0], column="time", message=message)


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
    jobs = JobTypes(problem)
    over = {jobs.tasks[task].name for job in jobs.running() if job.footprint.end <= 0 for task in job.tasks}
    for index, task in enumerate(problem.tasks):
        if task.name in over:
            message = f"Task '{task.name}' is in progress but should have ended. Give remaining_hours, or mark it done."
            yield Fault(sheet="tasks", index=index, column="status", message=message)
        elif task.status == "pinned" and task.planned and task.planned < problem.end:
            start = problem.horizon.period_start(StartWindow(problem.horizon, task).reach()[0])
            if start != task.planned:
                message = f"Tasks start when a period begins, so '{task.name}' is pinned at {clock(start)}."
                yield Fault(sheet="tasks", index=index, column="planned", message=message)
