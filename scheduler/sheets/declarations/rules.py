"""The sheets ``rules``, ``history``, ``policies``, ``failures``, ``signals`` and ``readings``, and their step."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

from scheduler.model import Fault, Problem
from scheduler.sheets.declarations.columns import Column, Data, Extension, Row, Sheet
from scheduler.sheets.formats.cells import Cell
from scheduler.sheets.values.kinds import (
    HOURS,
    INTEGER,
    LATEST,
    NAME,
    NAMES,
    NUMBER,
    SHARE,
    TIME,
    VALUE,
    YES_NO,
    Kind,
    choice,
    keywords,
)
from scheduler.sheets.values.quantities import Style
from scheduler.windows.rows import Failure, History, PolicyValue, Reading, Rule, Signal

if TYPE_CHECKING:
    from scheduler.windows.derive import Windows


def _parse_length(cell: Cell, style: Style) -> float | str:
    """A bare number takes the unit of its header, as under ``every (days)``."""
    value = VALUE.parse(cell, style)
    if isinstance(cell, str) and re.fullmatch(r"[+±\N{MINUS SIGN}-][\d\s.,/+\N{MINUS SIGN}-]*\d", cell.strip()):
        return f"{cell} {style.unit}".strip()  # as a number, it would lose its plus sign
    return f"{value:.12g} {style.unit}" if style.unit and isinstance(value, float) else value


def _parse_time_if_any(cell: Cell, style: Style) -> date | None:
    """Beside an age, a column of dates is only a note, and may hold any text."""
    with suppress(ValueError):
        return TIME.parse(cell, style)
    return None


def _parse_day_or_time(cell: Cell, style: Style) -> date:
    """A `date` wherever ``latest`` would take the whole day. Here that needs no remark, since no limit was typed."""
    begins, ends = TIME.parse(cell, style), LATEST.parse(cell, replace(style, remarks=set()))
    return begins if begins == ends else begins.date()


_LENGTH = Kind(VALUE.label, _parse_length)
_DAY_OR_TIME = replace(TIME, parse=_parse_day_or_time)
_COUNTED_FROM = choice(
    "completion",
    "schedule",
    synonyms=dict.fromkeys(["last done", "floating", "actual"], "completion")
    | dict.fromkeys(["fixed", "scheduled", "due date"], "schedule"),
)
_TICKED, _UNSAID = "x", 1
"""A blank means a failure, except in a column where the failures are ticked."""
_FAILED = keywords(
    {"yes": True, "no": False, "x": _TICKED},
    dict.fromkeys(["y", "true", "1", "f", "fail", "failed", "failure"], "yes")
    | dict.fromkeys(["n", "false", "0", "s", "c", "censored", "suspended", "suspension", "running", "pm"], "no"),
)

RULES = Sheet(
    "rules",
    "How often each PM is due on every tool of a type. The tasks follow from these rules and from history.",
    (
        Column("type", NAME, "The type of tool.", required=True, aliases=("tool_type",), names="type"),
        Column("pm", NAME, "A PM of that type, as in pms.", required=True, names="pm"),
        Column(
            "every",
            _LENGTH,
            "Such as 10 d, 2 weeks, 1 month, 2000 wafers or 500 process hours. With several, as in "
            "30 d or 2000 wafers, whichever comes first.",
            aliases=("interval", "frequency"),
        ),
        Column(
            "tolerance",
            _LENGTH,
            "How far before or after its due date the PM may start: 10%, 2 d or 200 wafers. Minus is early and plus "
            "is late, as in +2/-1 d or -10%; begin with an apostrophe if Excel takes that for a formula. Blank: none.",
        ),
        Column(
            "counted_from",
            _COUNTED_FROM,
            "completion: the interval runs from the last PM. schedule: due dates stay fixed, whenever it was done.",
            default="completion",
        ),
        Column("policy", NAME, "A policy that sets the window. every is then only compared with it.", names="policy"),
        Column(
            "replaces",
            NAMES,
            "PMs that this one stands in for when their windows overlap, as A+B.",
            default=(),
            aliases=("supersedes",),
            names="pm",
        ),
        Column(
            "default_timing_cost",
            YES_NO,
            "yes (the default): if the PM has no early_cost or late_cost, a day either side of due costs the PM's cost "
            "and downtime over its interval. Only for rules counted from completion.",
            default=True,
        ),
    ),
)

HISTORY = Sheet(
    "history",
    "When each PM was last done on each tool. Of several rows for one tool and PM, the latest counts.",
    (
        Column("tool", NAME, "The tool.", required=True, names="tool"),
        Column("pm", NAME, "The PM.", required=True, names="pm"),
        Column(
            "last_done",
            _DAY_OR_TIME,
            "When it was last completed. From a bare date, the next PM is due on a whole day.",
            aliases=("last_completed", "lastcompdate"),
        ),
        Column(
            "wafers",
            NUMBER,
            "Wafers since then. Blank: estimated from the tool's projected output.",
            aliases=("wafers_since", "wafers_since_pm", "wafer_count"),
        ),
        Column(
            "process_hours",
            HOURS,
            "Process hours since then. Blank: the wafers over the tool's rate.",
            aliases=("process_hours_since", "hours_since", "hours", "run_hours", "rf_hours"),
        ),
        Column("read_at", TIME, "When the counters were read. Blank: at the start of the horizon."),
        Column(
            "first_due", _DAY_OR_TIME, "When a PM that was never done falls due. It also fixes the dates of a schedule."
        ),
        Column("condition", INTEGER, "For a policy that goes by condition: the tool's today, 1 being as new."),
        Column("machines_down", INTEGER, "For a group or fleet policy: how many machines are down today."),
        Column("stock", NUMBER, "For a policy that makes to stock: what there is today. Blank: the tool's WIP."),
        Column("meter_count", NUMBER, "For a policy with a meter of its own, such as kWh: the count since then."),
    ),
)

POLICIES = Sheet(
    "policies",
    "Models that work out the best window, one value to a row. pmsched policy NAME --help lists a model's parameters.",
    (
        Column("policy", NAME, "A name of your own, which rules refer to.", required=True, names="policy"),
        Column(
            "parameter",
            NAME,
            "model, one of its parameters, tolerance, failures, downtime_cost, meter, meter_rate or joint.",
            required=True,
        ),
        Column(
            "value", VALUE, "Such as age, 2.5, 1000 h, 8/d or 1, 2, 3. Times with no unit are hours.", required=True
        ),
    ),
)

FAILURES = Sheet(
    "failures",
    "Observed lives, to which a policy's lifetime is fitted. Include those that did not end in a failure.",
    (
        Column(
            "policy",
            NAME,
            "The policy that takes these data. Blank: that of the rule for this type or tool and PM, or the only one.",
            names="policy",
        ),
        Column("type", NAME, "The type of tool.", aliases=("tool_type",), names="type"),
        Column("tool", NAME, "Where the life was observed. It need not be in tools any more.", names="tool"),
        Column("pm", NAME, "The PM that renews the part.", names="pm"),
        Column(
            "age_hours",
            HOURS,
            "Hours from the last renewal to the failure, or to when the tool was last seen working. If the policy "
            "has a meter, the count on that.",
            aliases=("age", "hours", "time", "life", "lifetime", "lifetime_hours", "duration", "duration_hours"),
        ),
        Column(
            "failed",
            _FAILED,
            "yes or F for a failure; no, S or C if the life ended in a PM or still goes on. Blank: yes, unless the "
            "failures are ticked with x.",
            default=_UNSAID,
            aliases=("event", "status", "state", "failure", "observed", "f_or_s", "state_f_or_s"),
        ),
        Column("censored", YES_NO, "The opposite of failed, for data that are kept that way.", default=False),
        Column(
            "entry_hours",
            HOURS,
            "The age at which records began, if that was not at the renewal.",
            default=0.0,
            aliases=("entry", "entry_age", "entry_time", "late_entry"),
        ),
        Column(
            "last_ok_hours",
            HOURS,
            "If an inspection found the failure: the age, or the clock, at the last one that found none.",
            aliases=("last_ok", "last_inspected", "last_inspection"),
        ),
        Column(
            "count",
            INTEGER,
            "How many lives the row stands for. Blank: 1.",
            default=1,
            aliases=("quantity", "qty", "units", "number_in_state"),
        ),
        Column("age_wafers", NUMBER, "In place of age_hours, for a part that wears by wafers.", aliases=("wafers",)),
        Column(
            "clock_hours",
            HOURS,
            "In place of age_hours: a clock that is never reset. Each life runs from the tool's row before, or from 0.",
            aliases=("clock", "running_hours", "cumulative_hours", "total_hours", "hour_meter"),
        ),
        Column(
            "failed_at",
            replace(TIME, parse=_parse_time_if_any),
            "In place of age_hours: the date of the failure or PM. Each life runs from the tool's row before.",
            aliases=("date", "failure_date"),
        ),
    ),
)

SIGNALS = Sheet(
    "signals",
    "What is measured on a type of tool, such as particles, and moves the next PM as it drifts to its limit.",
    (
        Column("type", NAME, "The type of tool.", required=True, aliases=("tool_type",), names="type"),
        Column("pm", NAME, "The PM that brings it back to normal. It needs a rule.", required=True, names="pm"),
        Column("signal", NAME, "A name of your own, which readings refer to.", required=True, names="signal"),
        Column("upper_limit", NUMBER, "The value that it must stay below.", aliases=("limit", "usl", "ucl")),
        Column("lower_limit", NUMBER, "The value that it must stay above.", aliases=("lsl", "lcl")),
        Column(
            "max_delay_hours",
            HOURS,
            "The most that good readings may put the PM back. Blank: not at all.",
            default=Signal.max_delay_hours,
            aliases=("max_delay",),
        ),
        Column("risk", SHARE, "The chance of passing a limit that you accept. Blank: 5%.", default=Signal.risk),
        Column("failure_cost", NUMBER, "For pmsched simulate: what it costs to pass a limit.", default=0.0),
    ),
    added=True,
)

READINGS = Sheet(
    "readings",
    "Measurements of the signals, in any order. Those from before a tool's last PM are passed over.",
    (
        Column("tool", NAME, "The tool.", required=True, names="tool"),
        Column("signal", NAME, "As in signals.", required=True, names="signal"),
        Column("time", TIME, "When it was measured.", required=True, aliases=("date", "read_at")),
        Column("value", NUMBER, "What was measured.", required=True, aliases=("reading",)),
    ),
    added=True,
)

_SHEETS = (RULES, HISTORY, POLICIES, FAILURES, SIGNALS, READINGS)


def rules_from(rows: Mapping[str, Sequence[Row]]) -> dict[str, Any]:
    """The rows of the sheets, as the keyword arguments of `derive_windows`."""
    ticked = any(row["failed"] == _TICKED for row in rows["failures"])
    return {
        "rules": [Rule(**_values(RULES, row)) for row in rows["rules"]],
        "history": [History(**_values(HISTORY, row)) for row in rows["history"]],
        "policies": [PolicyValue(**_values(POLICIES, row)) for row in rows["policies"]],
        "failures": [
            Failure(
                **{name: value for name, value in _values(FAILURES, row).items() if name not in ("failed", "censored")},
                failed=bool(row["failed"]) and not (row["censored"] or (ticked and type(row["failed"]) is int)),
            )
            for row in rows["failures"]
        ],
        "signals": [Signal(**_values(SIGNALS, row)) for row in rows["signals"]],
        "readings": [Reading(**_values(READINGS, row)) for row in rows["readings"]],
    }


def windows_from(problem: Problem, rows: Mapping[str, Sequence[Row]]) -> "Windows":
    """What an input's rules ask for. ``problem`` has only the tasks that are typed in."""
    from scheduler.windows.derive import derive_windows

    return derive_windows(problem, **rules_from(rows))


def _values(sheet: Sheet, row: Row) -> dict[str, Any]:
    return {column.name: row[column.name] for column in sheet.columns}


def _add_tasks(problem: Problem, data: Data) -> tuple[Problem, Iterable[Fault]]:
    if not any(data.rows[sheet.name] for sheet in _SHEETS):
        return problem, ()
    windows = windows_from(problem, data.rows)
    return windows.problem, windows.doubts


EXTENSION = Extension(sheets=_SHEETS, step=_add_tasks)
