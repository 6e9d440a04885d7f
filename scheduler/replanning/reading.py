"""Reads an output of ``pmsched plan`` back: the workbook or CSV file, perhaps edited, or the JSON."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from scheduler.model import Fault, InputError, Task, Trigger
from scheduler.model.evaluation import State
from scheduler.model.field_checks import YEARS
from scheduler.replanning.earlier import EarlierPlan, status_of
from scheduler.sheets.declarations.columns import Column, Row, Sheet
from scheduler.sheets.formats.files import TABLE_SUFFIXES, FilePath
from scheduler.sheets.reader import read_table
from scheduler.sheets.values.kinds import ANY, NAME, NUMBER, TEXT, TIME, choice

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
    ),
)
RUN = Sheet("run", "How the plan was made.", (Column("setting", NAME, ""), Column("value", ANY, "")))


def read_earlier(path: FilePath) -> EarlierPlan:
    """Raises `InputError` with every fault that was found."""
    return _from_json(Path(path)) if Path(path).suffix.lower() == ".json" else _from_table(Path(path))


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
    return dataclasses.replace(_plan(table.rows, start, end), warnings=doubts)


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
        return _plan(rows, _json_time(document, "start"), _json_time(document, "end"))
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
    return {**item, **times, "status": state, "note": str(item.get("note") or ""), "queue": queue}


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
        seen.add(row["task"])


def _plan(rows: Sequence[Row], start: datetime | None, end: datetime | None) -> EarlierPlan:
    tasks = tuple(map(_task, rows))
    put_off = (task for row, task in zip(rows, tasks, strict=True) if row["status"] == "deferred" and not task.planned)
    return EarlierPlan(
        start=start,
        end=end,
        tasks=tasks,
        deferred=frozenset(task.name for task in put_off),
        triggers={row["task"]: own for row, task in zip(rows, tasks, strict=True) if (own := _trigger(row, task))},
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
    )


def _refusal(path: Path, message: str) -> InputError:
    return InputError([Fault(file=str(path), message=message)])
