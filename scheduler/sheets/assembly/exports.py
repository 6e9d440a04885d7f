"""Fills in what the rows of an export leave unsaid: how far an order has really got, and how a rule is counted."""

from datetime import datetime, timedelta
from typing import Any

from scheduler.model import Fault
from scheduler.sheets.assembly.layout import is_basic_start
from scheduler.sheets.assembly.table import UNREAD, Table
from scheduler.sheets.declarations.columns import Data
from scheduler.sheets.declarations.rules import completed
from scheduler.sheets.values.blanks import NO_END
from scheduler.windows.rows import moment

_ACTUALS = ("actual_start", "actual_finish")


def settle_rules(rules: Table, data: Data) -> None:
    """Changes the rows in place. A list of PMs that gives their next due dates keeps to them, unless it says not to."""
    for row in rules.rows:
        if not row["policy"]:
            if row["tolerance"] is None:
                row["tolerance"] = data.settings["rule_tolerance"] or None
            if row["next_due"] and "counted_from" not in rules.layout.headers.known:
                row["counted_from"] = "schedule"


def settle_orders(tasks: Table, data: Data) -> None:
    """Changes the rows in place. What has happened outranks what was planned."""
    start, periods, hours = (data.settings[name] for name in ("start", "periods", "period_hours"))
    try:
        end = start + timedelta(hours=periods * hours)
    except (TypeError, OverflowError):  # the settings are refused
        return
    type_of = {row["tool"]: row["type"] for row in data.rows["tools"]}
    pms = {(row["type"], row["pm"]): row for row in data.rows["pms"]}
    logged = {
        (row["task"], row["tool"], row["pm"])
        for row in data.rows["history"]
        if completed(row) and not row["estimated_since"]
    }
    opens = tasks.layout.headers.known.get("earliest")
    opens_when_due = opens is not None and is_basic_start(opens.header)
    for index, row in enumerate(tasks.rows):
        if row["duration_hours"] == 0:  # an order that nobody has estimated
            row["duration_hours"] = None
        _check_actuals(tasks, index, end)
        if row["status"] not in ("cancelled", UNREAD):
            pm = pms.get((type_of.get(row["tool"]), row["pm"]), {})
            _take_progress(row, (row["task"], row["tool"], row["pm"]) in logged, pm, start)
        _close_window(row, end, opens_when_due)


def _check_actuals(tasks: Table, index: int, end: datetime) -> None:
    row = tasks.rows[index]
    for name in _ACTUALS:
        if row[name] and moment(row[name]) > end:
            tasks.refuse(index, name, f"{name} is {row[name]:%Y-%m-%d}, which is after the end of the horizon.")
            row[name] = None
    began, ended = (row[name] and moment(row[name]) for name in _ACTUALS)
    if began and ended and ended.date() < began.date():
        message = "The order finishes before it starts. Its finish is counted as it stands."
        tasks.warnings.append(tasks.locate(Fault(index=index, column="actual_finish", message=message)))


def _take_progress(row: dict[str, Any], is_logged: bool, pm: Any, start: datetime) -> None:
    """Work that was begun too long ago to be under way, on an order that is still open, is still to do."""
    began = row["actual_start"] and moment(row["actual_start"])
    if row["actual_finish"] or is_logged:
        row["status"] = "done"
    elif began and row["status"] in ("open", "pinned"):
        hours = [
            row["duration_hours"] or pm.get("duration_hours"),
            pm.get("preparation_hours"),
            pm.get("qualification_hours"),
        ]
        if row["remaining_hours"] or (start - began) / timedelta(hours=1) < sum(filter(None, hours)):
            row["status"] = "in_progress"
    if row["status"] == "done" and not began and row["actual_finish"]:
        row["planned"] = min(row["planned"] or datetime.max, moment(row["actual_finish"]))
    elif began and row["status"] in ("done", "in_progress"):
        row["planned"] = began if row["status"] == "done" else min(began, start)


def _close_window(row: dict[str, Any], end: datetime, opens_when_due: bool) -> None:
    """An order with no deadline may be put off past the horizon. SAP's basic start is otherwise when it is due."""
    endless = [name for name in ("latest", "finish_by") if row[name] == NO_END]
    row |= dict.fromkeys(endless)
    if endless and not (row["latest"] or row["finish_by"]):
        row["latest"] = max(filter(None, [end, row["earliest"], row["due"]]))
    if opens_when_due and (row["status"] == "done" or not (row["latest"] or row["finish_by"])):
        row["due"] = row["due"] or row["earliest"]
