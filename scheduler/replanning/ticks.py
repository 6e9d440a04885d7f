"""What the planner types into a plan as the week goes: outcomes on the Schedule, and counts on Readings."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, get_args

from scheduler.model import Fault, InputError, Problem
from scheduler.model.field_checks import AMOUNT, MAX_HOURS
from scheduler.model.source import Counter
from scheduler.model.week import Outcome
from scheduler.replanning.earlier import EarlierPlan, Tick
from scheduler.sheets.assembly.table import parse_cell
from scheduler.sheets.declarations.columns import Column, Row, Sheet
from scheduler.sheets.formats.frames import as_cell
from scheduler.sheets.reader import read_table
from scheduler.sheets.values.kinds import HOURS, NAME, NUMBER, TIME, choice
from scheduler.sheets.values.quantities import Style
from scheduler.sheets.values.records import DAY_OR_TIME
from scheduler.windows.rows import is_bare, moment

_WORDS = {
    "done": "x, yes, y, ok, ✓, ✔, complete, completed, finished, closed",
    "running": "in progress, started, under way",
    "missed": "no, n, not done, skipped, postponed",
    "cancelled": "canceled",
}
OUTCOME = choice(*get_args(Outcome), synonyms={word: own for own, text in _WORDS.items() for word in text.split(", ")})
TICKS = (
    Column("outcome", OUTCOME, ""),
    Column("actual_start", DAY_OR_TIME, ""),
    Column("actual_finish", DAY_OR_TIME, "", aliases=("actual_end",)),
    Column("hours_left", HOURS, "", aliases=("remaining_hours",)),
)
READINGS = Sheet(
    "readings",
    "The counters and the WIP that a plan went by.",
    (
        Column("tool_or_queue", NAME, "", required=True),
        Column("pm", NAME, ""),
        Column("meter", NAME, "", required=True),
        Column("last_count", NUMBER, ""),
        Column("as_of", TIME, ""),
        Column("new_count", NUMBER, ""),
        Column("read_at", TIME, ""),
    ),
)
WIP = "WIP"


def tick_faults(row: Row) -> Iterator[tuple[str, str]]:
    outcome, start, finish, left = (row[column.name] for column in TICKS)
    if start and finish and (moment(start).date() > finish if is_bare(finish) else moment(start) > finish):
        yield "actual_finish", "The work cannot finish before it starts."
    if finish and outcome not in (None, "done"):
        yield "actual_finish", f"A task that is {outcome} has no finish. Clear this, or tick it as done."
    if left is not None and not 0 <= left <= MAX_HOURS:
        yield "hours_left", f"hours left must be from 0 to {MAX_HOURS:,.0f}, not {left:g}."
    elif left and (finish or outcome not in (None, "running")):
        yield "hours_left", "Only a task that is running has hours left."


def ticks_in(rows: Sequence[Row], locate: Callable[[Fault], Fault]) -> dict[str, Tick]:
    """By task. The tasks of one job share what is ticked for any of them, unless they have a tick of their own."""
    ticks = {}
    for index, row in enumerate(rows):
        if (tick := _tick(row)) != Tick():
            column = "actual_finish" if tick.finish else "actual_start"
            ticks[row["task"]] = dataclasses.replace(tick, place=locate(Fault(index=index, column=column, message="")))
    shared = [row for row in rows if row["consolidated_with"] and row["start"]]
    of_job = {(row["tool"], row["start"], row["end"]): ticks[row["task"]] for row in shared if row["task"] in ticks}
    for row in shared:
        if (tick := of_job.get((row["tool"], row["start"], row["end"]), Tick())).outcome not in (None, "cancelled"):
            ticks.setdefault(row["task"], tick)
    return ticks


def _tick(row: Row) -> Tick:
    outcome: Outcome | None = row["outcome"]
    start, finish, left = row["actual_start"], row["actual_finish"], row["hours_left"]
    times, hours = (row["start"], row["end"]), row["hours_down"]
    put_back = all(times) and hours and times[1] - times[0] > timedelta(hours=min(hours, MAX_HOURS), minutes=1)
    until = row["end"] if put_back and (outcome or row["status"]) in ("running", "in_progress") else None
    if outcome is None and (finish or left is not None or until):
        outcome = "done" if finish else "running"
    if outcome in ("missed", "cancelled"):
        return Tick(outcome=outcome)
    return Tick(outcome=outcome, start=start, finish=finish, hours_left=left, until=None if left else until)


def json_ticks(item: Mapping[str, Any]) -> dict[str, Any]:
    """The cells that a task in a JSON file stands for. Raises `ValueError`."""
    row = {column.name: parse_cell(as_cell(item.get(column.name)), column, Style()) for column in TICKS}
    return row | {"hours_down": None, "consolidated_with": item.get("consolidated_with")}


def counters_from(items: Any) -> tuple[Counter, ...] | None:
    """Those of a JSON file; None if it has no list of them."""
    try:
        return tuple(
            Counter(
                tool=str(item["tool"]),
                pm=item["pm"] and str(item["pm"]),
                meter=str(item["meter"]),
                count=item["count"] and float(item["count"]),
                read_at=item["read_at"] and datetime.fromisoformat(item["read_at"]).replace(tzinfo=None),
            )
            for item in items
        )
    except (TypeError, KeyError, ValueError):
        return None


def read_readings(path: Path) -> dict[str, Any]:
    """The fields of an `EarlierPlan` that come from a workbook's sheet Readings."""
    if (table := read_table(path, READINGS)) is None or "new_count" not in table.layout.headers.known:
        return {}
    for index, row in enumerate(table.rows):
        if isinstance(row["new_count"], float) and not AMOUNT[0](row["new_count"]):
            table.refuse(index, "new_count", f"A count must be {AMOUNT[1]}.")
    if table.faults:
        raise InputError(table.faults)
    queues = [row for row in table.rows if row["meter"] == WIP and not row["pm"]]
    meters = [row for row in table.rows if row["meter"] != WIP or row["pm"]]

    def counter(row: Row, count: str, time: str) -> Counter:
        return Counter(tool=row["tool_or_queue"], pm=row["pm"], meter=row["meter"], count=row[count], read_at=row[time])

    return {
        "counters": tuple(counter(row, "last_count", "as_of") for row in meters),
        "readings": tuple(counter(row, "new_count", "read_at") for row in meters if row["new_count"] is not None),
        "wip": {row["tool_or_queue"]: row["new_count"] for row in queues if row["new_count"] is not None},
    }


def checked_readings(plan: EarlierPlan, problem: Problem) -> EarlierPlan:
    """Without the counts of tools, PMs and queues that the input lacks, and with a warning for each."""
    pms = {
        (tool.name, pm.name) for pm in problem.pms for tool in problem.tools if plan.readings and pm.type == tool.type
    }
    pms |= {(tool.name, None) for tool in problem.tools}  # type: ignore[misc]
    queues = {tool.queue_name for tool in problem.tools}
    unknown = [own.tool for own in plan.readings if (own.tool, own.pm) not in pms] + sorted(plan.wip.keys() - queues)
    return dataclasses.replace(
        plan,
        readings=tuple(own for own in plan.readings if (own.tool, own.pm) in pms),
        wip={name: wafers for name, wafers in plan.wip.items() if name in queues},
        warnings=(
            *plan.warnings,
            *(f"Readings has a count for '{name}' that fits nothing in the input." for name in unknown),
        ),
    )
