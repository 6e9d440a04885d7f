"""The step from the rows of rules, history and policies, and of completed orders, to tasks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from policies.units import split_quantity
from scheduler.model import Fault, InputError, Problem, Tool
from scheduler.model.default_window import day_or_time
from scheduler.sheets.declarations.columns import Data, Extension, Row
from scheduler.sheets.declarations.rule_sheets import RULE_TOLERANCE, SHEETS, TICKED
from scheduler.sheets.formats.labels import in_english
from scheduler.windows.rows import Failure, History, Meter, PolicyValue, Reading, Rule, Signal, rules_by_tool

if TYPE_CHECKING:
    from scheduler.windows.derive import Windows

Rows = Mapping[str, Sequence[Row]]


class _Event(NamedTuple):
    """A row of history, with the place that it comes from."""

    row: History
    sheet: str
    line: int


def rules_from(rows: Rows) -> dict[str, Any]:
    """The rows of the sheets, as the keyword arguments of `derive_windows`."""
    ticked = any(row["failed"] == TICKED for row in rows["failures"])
    return {
        "rules": list(map(_rule, rows["rules"])),
        "history": [event.row for event in _events(rows)],
        "meters": [_item(Meter, row) for row in rows["meters"]],
        "policies": [_item(PolicyValue, row) for row in rows["policies"]],
        "failures": [
            _item(
                Failure,
                row,
                failed=bool(row["failed"]) and not (row["censored"] or (ticked and type(row["failed"]) is int)),
            )
            for row in rows["failures"]
        ],
        "signals": [_item(Signal, row) for row in rows["signals"]],
        "readings": [_item(Reading, row) for row in rows["readings"]],
    }


def rows_from(sheets: Mapping[str, Iterable[Any]]) -> dict[str, list[Row]]:
    """The inverse of `rules_from`."""
    columns = {"first_day": "from", "last_day": "to"}
    return {
        name: [{columns.get(field, field): value for field, value in vars(item).items()} for item in items]
        for name, items in sheets.items()
    }


def windows_from(problem: Problem, rows: Rows) -> "Windows":
    """What an input's rules ask for. ``problem`` has only the tasks that are typed in."""
    from scheduler.windows.derive import derive_windows

    try:
        windows = derive_windows(problem, **rules_from(rows))
    except InputError as error:
        raise InputError(_at_source(error.faults, rows)) from None
    return replace(windows, doubts=_at_source(windows.doubts, rows))


def completed(row: Row) -> date | None:
    """When a row of history says that its PM was done. A start alone says so only for an order that is done."""
    if row["status"] == "cancelled":
        return None
    return row["last_done"] or (row["actual_start"] if row["status"] == "done" else None)


def _item(kind: type, row: Row, **changes: Any) -> Any:
    return kind(**{field.name: row[field.name] for field in fields(kind) if field.name in row} | changes)


def _rule(row: Row) -> Rule:
    """A count takes the unit beside it, and a ``from`` and a ``to`` with no year are a season."""
    every, ends = row["every"], (row["from"], row["to"])
    count = f"{every:.12g}" if isinstance(every, float) else every or ""
    if (row["meter"] or row["unit"]) and count and not split_quantity(count)[1]:
        every = f"{count} {row['meter'] or in_english(row['unit'])}"
    if all(isinstance(end, str) for end in ends):
        return _item(Rule, row, every=every, season="; ".join(filter(None, [" to ".join(ends), row["season"]])))
    return _item(Rule, row, every=every, first_day=ends[0], last_day=ends[1])


def _events(rows: Rows) -> Iterator[_Event]:
    """The history, then the orders that are known to have been done, then the dates on a list of PMs."""
    orders = {row["task"] for row in rows["tasks"]}
    for line, row in enumerate(rows["history"]):
        if not (row["estimated_since"] and row["task"] in orders):  # the order knows better than what was assumed
            done = completed(row)
            yield _Event(
                _item(History, row, last_done=done, actual_start=done and row["actual_start"]), "history", line
            )
    for line, row in enumerate(rows["tasks"]):
        if row["status"] == "done" and (done := row["actual_finish"] or row["actual_start"]):
            due = row["due"] and day_or_time(row["due"])
            yield _Event(_item(History, row, last_done=done, due=due), "tasks", line)
    if any(row["last_done"] or row["next_due"] for row in rows["rules"]):
        tools = {row["tool"]: Tool(name=row["tool"], type=row["type"]) for row in rows["tools"]}
        pms = {(row["type"], row["pm"]) for row in rows["pms"]}
        for (tool, pm), line in rules_by_tool(list(tools.values()), list(map(_rule, rows["rules"]))).items():
            row = rows["rules"][line]
            if (row["last_done"] or row["next_due"]) and (tools[tool].type, pm) in pms:
                yield _Event(_item(History, row, tool=tool), "rules", line)


def _at_source(faults: Sequence[Fault], rows: Rows) -> tuple[Fault, ...]:
    events = list(_events(rows)) if any(fault.sheet == "history" for fault in faults) else []

    def moved(fault: Fault) -> Fault:
        if fault.sheet != "history" or fault.index is None:
            return fault
        _, sheet, line = events[fault.index]
        column = "actual_finish" if (sheet, fault.column) == ("tasks", "last_done") else fault.column
        return replace(fault, sheet=sheet, index=line, column=column)

    return tuple(dict.fromkeys(map(moved, faults)))


def _add_tasks(problem: Problem, data: Data) -> tuple[Problem, Iterable[Fault]]:
    if not any(data.rows[sheet.name] for sheet in SHEETS):
        return problem, ()
    windows = windows_from(problem, data.rows)
    return windows.problem, windows.doubts


EXTENSION = Extension(sheets=SHEETS, settings=(RULE_TOLERANCE,), step=_add_tasks)
