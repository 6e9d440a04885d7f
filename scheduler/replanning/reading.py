"""Reads an output of ``pmsched plan`` back: the workbook or CSV file, perhaps edited, or the JSON."""

import contextlib
import dataclasses
import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from scheduler.model import Fault, InputError, Problem, Result, Schedule, Task, Trigger
from scheduler.model.evaluation import State
from scheduler.model.field_checks import YEARS
from scheduler.model.items import BEGUN
from scheduler.replanning.earlier import EarlierPlan, earlier_from, earlier_in, status_of
from scheduler.replanning.ticks import (
    TICKS,
    checked_readings,
    counters_from,
    json_ticks,
    read_readings,
    tick_faults,
    ticks_in,
)
from scheduler.sheets.declarations.columns import Column, Row, Sheet
from scheduler.sheets.formats.files import TABLE_SUFFIXES, FilePath
from scheduler.sheets.formats.text import from_csv_text
from scheduler.sheets.reader import read_table
from scheduler.sheets.values.kinds import ANY, HOURS, NAME, NUMBER, TEXT, TIME, choice

FORMAT_VERSION = 1
"""The newest that can be read."""

MAX_JSON_BYTES = 200_000_000
NAMES = ("task", "tool", "pm")
TIMES = ("start", "end", "earliest", "due", "latest", "planned")
TRIGGER = {
    "slot_from": "from",
    "slot_until": "until",
    "max_waiting_wafers": "max_waiting_wafers",
    "max_tools_down": "max_tools_down",
}
"""The columns of a trigger, and their keys in the JSON."""
STATES = get_args(State)

SCHEDULE = Sheet(
    "schedule",
    "The tasks of a plan.",
    (
        *(Column(name, NAME, "", required=True) for name in NAMES),
        Column("status", choice(*STATES, synonyms={"open": "scheduled"}), "", default="scheduled"),
        *(Column(name, TIME, "") for name in TIMES),
        Column("note", TEXT, "", default=""),
        Column("queue", NAME, ""),
        *(Column(name, TIME if name.startswith("slot") else NUMBER, "") for name in TRIGGER),
        Column("hours_down", HOURS, "", lenient=True),
        Column("consolidated_with", TEXT, ""),
        *TICKS,
    ),
)
RUN = Sheet("run", "How the plan was made.", (Column("setting", NAME, ""), Column("value", ANY, "")))


Earlier = Any
"""A `Result`, a `Schedule`, the tasks of `Result.to_frames`, or the path of an output."""


def earlier_plan(earlier: Earlier, problem: Problem) -> EarlierPlan:
    """Raises `InputError` with every fault that was found."""
    if isinstance(earlier, Schedule):
        return earlier_in(earlier, problem)
    if isinstance(earlier, Result):
        if earlier.evaluation is None:
            raise InputError(f"The earlier result has no plan: its status is {earlier.status}.")
        return earlier_from(earlier.evaluation)
    plan = read_earlier(earlier) if isinstance(earlier, str | os.PathLike) else _from_frame(earlier, problem)
    return checked_readings(plan, problem)


def read_earlier(path: FilePath) -> EarlierPlan:
    """Raises `InputError` with every fault that was found."""
    return _from_json(Path(path)) if Path(path).suffix.lower() == ".json" else _from_table(Path(path))


def is_a_plan(path: Path, refusal: InputError) -> bool:
    """Whether a file that was refused as an input is an output."""
    try:
        with warnings.catch_warnings(action="ignore"):
            lacks_sheets = any(fault.cell is None for fault in refusal.faults)
            return lacks_sheets and path.is_file() and read_earlier(path).start is not None
    except (InputError, OSError):
        return False


def _from_table(path: Path) -> EarlierPlan:
    table = read_table(path, SCHEDULE)
    if table is None or (not table.faults and "start" not in table.layout.headers.known):
        raise _refusal(
            path, "It holds no plan: there is no Schedule sheet with a start column, as pmsched plan writes."
        )
    run = _run_sheet(path)
    _check_version(path, run.get("format_version", FORMAT_VERSION))
    if faults := table.faults or list(map(table.locate, _row_faults(table.rows))):
        raise InputError(faults)
    doubts = tuple(str(doubt) for doubt in table.warnings if doubt.column)  # not of the columns that only people read
    start, end = (time if isinstance(time, datetime) else None for time in (run.get("start"), run.get("end")))
    if path.suffix.lower() in TABLE_SUFFIXES:
        return dataclasses.replace(_plan(list(map(_unguarded, table.rows)), start, end, table.locate), warnings=doubts)
    return dataclasses.replace(_plan(table.rows, start, end, table.locate), warnings=doubts, **read_readings(path))


def _unguarded(row: Row) -> Row:
    """A plan's CSV file puts an apostrophe before text that begins with one, too."""
    doubled = (name for name, cell in row.items() if isinstance(cell, str) and cell.startswith("''"))
    return {**row, **{name: row[name][1:] for name in doubled if from_csv_text(row[name]) == row[name]}}


def _from_frame(frame: Any, problem: Problem) -> EarlierPlan:
    """Of ``state`` and ``status``, the one that was edited counts. A tool and a PM that are left out are the task's."""
    if not {"task", "start"} <= {*frame.columns, *frame.index.names}:
        raise InputError("The frame holds no plan: it needs the columns task and start.")
    frame, attributes = frame.reset_index(drop="task" in frame.columns), frame.attrs
    if "state" in frame:
        status = frame.get("status", frame["state"])
        frame["status"] = frame["state"].where(frame["state"].isin(["pinned", *BEGUN]) & ~status.isin(BEGUN), status)
    for name in {"tool", "pm"} - {*frame.columns}:
        frame[name] = frame["task"].map({task.name: getattr(task, name) for task in problem.tasks})
    table = read_table({"schedule": frame}, SCHEDULE)
    assert table is not None
    if faults := table.faults or list(map(table.locate, _row_faults(table.rows))):
        raise InputError(faults)
    start, end = (_json_time(attributes, name) for name in ("start", "end"))
    return _plan(table.rows, start, end, table.locate)


def _run_sheet(path: Path) -> dict[str, Any]:
    table = None if path.suffix.lower() in TABLE_SUFFIXES else read_table(path, RUN)
    return {row["setting"]: row["value"] for row in table.rows} if table else {}


def _from_json(path: Path) -> EarlierPlan:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_JSON_BYTES + 1)
    except OSError as error:
        raise _refusal(path, f"It cannot be read: {error.strerror}.") from None
    if len(content) > MAX_JSON_BYTES:
        raise _refusal(path, f"It is larger than {MAX_JSON_BYTES // 10**6} MB.")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _refusal(path, f"It is not valid JSON: {error}.") from None
    if not isinstance(document, dict) or not isinstance(document.get("tasks"), list):
        raise _refusal(path, "This is not an output of pmsched plan: it has no list of tasks.")
    _check_version(path, document.get("format_version", FORMAT_VERSION))
    if document.get("status") in ("infeasible", "unknown"):
        raise _refusal(path, f"It holds no plan: its status is {document['status']}.")
    rows, faults = [], []
    for index, item in enumerate(document["tasks"]):
        try:
            rows.append(_json_row(item))
        except ValueError as error:
            faults.append(Fault(file=str(path), index=index, message=str(error)))
    faults = faults or [dataclasses.replace(fault, file=str(path), sheet=None) for fault in _row_faults(rows)]
    if faults:
        raise InputError(faults)
    try:
        start, end = _json_time(document, "start"), _json_time(document, "end")
        plan = _plan(rows, start, end, lambda fault: dataclasses.replace(fault, file=str(path), sheet=None))
        return dataclasses.replace(plan, counters=counters_from(document.get("counters")))
    except ValueError as error:
        raise _refusal(path, str(error)) from None


def _json_row(item: Any) -> Row:
    if not isinstance(item, dict) or not all(isinstance(item.get(name), str) for name in NAMES):
        raise ValueError("Each task needs task, tool and pm, as text.")
    state = item.get("state") or "scheduled"
    if state not in STATES:
        raise ValueError(f"The state of task '{item['task']}' must be one of {', '.join(STATES)}.")
    times = {name: _json_time(item, name) for name in TIMES}
    trigger = item.get("trigger") or dict.fromkeys(TRIGGER.values())
    limits = [trigger.get(key, "") for key in TRIGGER if key.startswith("max")] if isinstance(trigger, dict) else [""]
    if not all(limit is None or isinstance(limit, (int, float)) for limit in limits):
        raise ValueError(f"The trigger of task '{item['task']}' must be null, or have {', '.join(TRIGGER.values())}.")
    times |= {name: trigger[key] if key == name else _json_time(trigger, key) for name, key in TRIGGER.items()}
    queue = item["queue"] if isinstance(item.get("queue"), str) else None
    return {**item, **times, **json_ticks(item), "status": state, "note": str(item.get("note") or ""), "queue": queue}


def _json_time(item: Mapping[str, Any], name: str) -> datetime | None:
    if item.get(name) is None:
        return None
    with contextlib.suppress(TypeError, ValueError):
        if (time := datetime.fromisoformat(item[name])).tzinfo is None and time.year in YEARS:
            return time
    raise ValueError(f"{name} must be a time such as 2027-01-05T14:00:00, with no time zone, or null.")


def _check_version(path: Path, version: object) -> None:
    if not isinstance(version, (int, float)) or version > FORMAT_VERSION:
        raise _refusal(path, f"Its format_version is {version}, and this pmsched reads {FORMAT_VERSION}. Upgrade it.")


def _row_faults(rows: Sequence[Row]) -> Iterator[Fault]:
    seen = set()
    for index, row in enumerate(rows):
        if row["task"] in seen:
            yield Fault(sheet="schedule", index=index, column="task", message=f"'{row['task']}' is listed twice.")
        if row["status"] == "pinned" and row["start"] is None and row["planned"] is None:
            yield Fault(sheet="schedule", index=index, column="start", message="A pinned task needs a start.")
        yield from (Fault(sheet="schedule", index=index, column=name, message=text) for name, text in tick_faults(row))
        seen.add(row["task"])


def _plan(
    rows: Sequence[Row], start: datetime | None, end: datetime | None, locate: Callable[[Fault], Fault]
) -> EarlierPlan:
    tasks = tuple(map(_task, rows))
    put_off = (task for row, task in zip(rows, tasks, strict=True) if row["status"] == "deferred" and not task.planned)
    return EarlierPlan(
        start=start,
        end=end,
        tasks=tasks,
        deferred=frozenset(task.name for task in put_off),
        triggers={row["task"]: own for row, task in zip(rows, tasks, strict=True) if (own := _trigger(row, task))},
        ticks=ticks_in(rows, locate),
        ends={row["task"]: row["end"] for row in rows if row["end"]},
        queues={row["tool"]: row["tool"] for row in rows} | {row["tool"]: row["queue"] for row in rows if row["queue"]},
    )


def _trigger(row: Row, task: Task) -> Trigger | None:
    """It lapses if a cell of it is cleared, or the task has been pinned, put off or moved out of its slot."""
    opens, until, wafers, tools = (row[name] for name in TRIGGER)
    if None in (opens, until, wafers, tools) or task.status != "open" or not 0 <= tools < 1e9:
        return None
    kept = opens <= task.planned <= until if task.planned else row["end"] is None
    return Trigger(start=opens, until=until, max_waiting_wafers=wafers, max_tools_down=int(tools)) if kept else None


def _task(row: Row) -> Task:
    """A row that is marked as put off, and still has the start and end of its job, was marked by hand."""
    put_off = row["status"] in ("deferred", "undone") and row["end"] is not None
    start = row["start"] or (row["planned"] if row["status"] in ("done", "pinned") else None)
    return Task(
        name=row["task"],
        tool=row["tool"],
        pm=row["pm"],
        earliest=row["earliest"],
        due=row["due"],
        latest=row["latest"],
        planned=None if put_off else start,
        status=status_of(row["status"], row["note"], edited=start != row["planned"]),
        note=row["note"],
        actual_start=row["actual_start"],
    )


def _refusal(path: Path, message: str) -> InputError:
    return InputError([Fault(file=str(path), message=message)])
