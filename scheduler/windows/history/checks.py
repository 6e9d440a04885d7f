"""Faults and warnings about the history, and about listed tasks beside it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime

from policies.units import meter_key
from scheduler.model.checks import MAX_SUGGESTIONS
from scheduler.model.default_window import is_from_rule
from scheduler.model.errors import Fault, suggestion
from scheduler.model.field_checks import TIME, YEARS
from scheduler.model.items import Task, end_of_day
from scheduler.model.problem import Problem
from scheduler.model.words import first_few
from scheduler.windows.history.last_done import is_dated
from scheduler.windows.history.log import Log
from scheduler.windows.history.meters import COLUMNS, Meters
from scheduler.windows.rows import History, moment
from scheduler.windows.rules.cadence import Grid, Span, shown
from scheduler.windows.rules.checks import some
from scheduler.windows.rules.intervals import in_range

MOST_READINGS = 20
"""So many doubtful readings are named."""

_LEAST = {**dict.fromkeys([*COLUMNS, "machines_down"], 0), "reading": -1e12, "stock": -1e12, "condition": 1}
_OF_A_PM = ("last_done", "first_due", "next_due", "condition", "machines_down", "stock")


def history_faults(problem: Problem, history: Sequence[History], meters: Meters) -> Iterator[Fault]:
    tools = {tool.name: tool for tool in problem.tools}
    pms: dict[str, set[str]] = {tool.type: set() for tool in problem.tools}
    for pm in problem.pms:
        pms.setdefault(pm.type, set()).add(pm.name)
    unknown, end = 0, problem.end
    for index, row in enumerate(history):
        found, tool = list(_value_faults(row, end)), tools.get(row.tool)
        if tool is None or (row.pm is not None and row.pm not in pms[tool.type]):
            unknown += 1
            column, name, known, where = (
                ("pm", row.pm, pms[tool.type], "pms sheet for this tool's type")
                if tool
                else ("tool", row.tool, set(tools), "tools sheet")
            )
            hint = suggestion(str(name), known) if unknown <= MAX_SUGGESTIONS else ""
            found.append((column, f"'{name}' is not in the {where}.{hint}"))
        elif row.pm is None:
            counters = [*row.counts, *(name for name in COLUMNS if getattr(row, name) is not None)]
            needing = [name for name in _OF_A_PM if getattr(row, name) is not None]
            needing += [name for name in counters if not meters.on(tool, meters.unit(name)).lifetime]
            found += [("pm", f"A row with {name} needs the PM that it is about.") for name in needing[:1]]
        yield from (Fault(sheet="history", index=index, column=column, message=text) for column, text in found)


def _value_faults(row: History, end: datetime) -> Iterator[tuple[str, str]]:
    for column in ("last_done", "read_at", "first_due", "next_due", "due", "actual_start", "estimated_since"):
        if (time := getattr(row, column)) is None:
            continue
        if column not in ("read_at", "estimated_since") and isinstance(time, date):
            time = moment(time)
        if not TIME[0](time) or time.year not in YEARS:
            yield column, f"{column} must be {TIME[1]}, not {time}."
        elif column in ("last_done", "read_at") and time > end:
            yield column, f"{column} is {time:%Y-%m-%d}, which is after the end of the horizon."
    for column, value in [*((name, getattr(row, name)) for name in _LEAST), *row.counts.items()]:
        whole, least = column in ("condition", "machines_down"), _LEAST.get(column, 0)
        if value is not None and (not in_range(value, least) or (whole and value != int(value))):
            yield column, f"{column} must be a {'whole ' * whole}number from {least:g} to 1e12, not {value}."


def history_doubts(problem: Problem, log: Log, history: Sequence[History], used: Collection[str]) -> Iterator[Fault]:
    """``used`` has the `meter_key` of each meter that a rule goes by. Others, such as gauges, may read as they like."""
    today = end_of_day(problem.start)
    if ahead := [i for i, row in enumerate(history) if row.last_done and moment(row.last_done) > today]:
        message = (
            f"last_done is after the start of the horizon ({len(ahead)} in all), and is counted from as it stands."
        )
        yield Fault(sheet="history", index=ahead[0], column="last_done", message=message)
    if idle := [
        i for i, row in enumerate(history) if row.pm and not row.task and (row.tool, row.pm) not in log.counting
    ]:
        names = some(sorted({f"'{history[i].pm}'" for i in idle}))
        yield Fault(
            sheet="history", index=idle[0], column="pm", message=f"History makes no task with no rule: {names}."
        )
    if nameless := [i for i, row in enumerate(history) if row.reading is not None and not row.meter]:
        message = f"A reading with no name in the column meter is left out ({len(nameless)} in all)."
        yield Fault(sheet="history", index=nameless[0], column="reading", message=message)
    doubts = [fault for unit, fault in log.doubts if unit in COLUMNS or meter_key(unit) in used]
    doubts.sort(key=lambda fault: fault.index or 0)
    for fault, message in zip(doubts, first_few([fault.message for fault in doubts], MOST_READINGS), strict=False):
        yield Fault(sheet="history", index=fault.index, column=fault.column, message=message)


def listed_doubts(problem: Problem, grid: Grid, log: Log, late: Mapping[str, Span]) -> Iterator[Fault]:
    for index, task in enumerate(problem.tasks):
        limit = grid.time(late[task.name].latest) if task.name in late else None
        if limit and task.latest != limit:
            column = "latest" if task.status == "open" else "planned"
            message = f"Task '{task.name}' may start after its rule's limit, {shown(limit)}."
        elif not is_dated(task) and (task.tool, task.pm) in log.counting and not _is_logged(task, log):
            column = "planned"
            message = f"Task '{task.name}' is done but has no date, so its rule is counted from the history."
        elif task.status == "open" and not is_from_rule(task) and (done := _done_since_due(task, log)):
            column = "status"
            message = (
                f"Task '{task.name}' is still open, but its PM was done on {shown(done)}. If that was it, close it."
            )
        else:
            continue
        yield Fault(sheet="tasks", index=index, column=column, message=message)


def _is_logged(task: Task, log: Log) -> bool:
    record = log.records.get((task.tool, task.pm))
    return record is not None and any(row.task == task.name for row in record.completions)


def _done_since_due(task: Task, log: Log) -> datetime | None:
    record, due = log.records.get((task.tool, task.pm)), task.due or task.latest or task.finish_by
    done = moment(record.row.last_done) if record and record.row.last_done else None
    return done if done and due and done >= due else None
