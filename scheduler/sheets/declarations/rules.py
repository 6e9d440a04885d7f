"""The sheets ``rules``, ``history``, ``policies`` and ``failures``, and the step that turns them into tasks."""

import re
from collections.abc import Iterable, Mapping, Sequence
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
    TIME,
    VALUE,
    YES_NO,
    Kind,
    choice,
    keywords,
)
from scheduler.sheets.values.quantities import Style
from scheduler.windows.rows import Failure, History, PolicyValue, Rule

if TYPE_CHECKING:
    from scheduler.windows.derive import Windows


def _parse_length(cell: Cell, style: Style) -> float | str:
    """A bare number takes the unit of its header, as under ``every (days)``."""
    value = VALUE.parse(cell, style)
    if isinstance(cell, str) and re.fullmatch(r"[+±\N{MINUS SIGN}-][\d\s.,/+\N{MINUS SIGN}-]*\d", cell.strip()):
        return f"{cell} {style.unit}".strip()  # as a number, it would lose its plus sign
    return f"{value:.12g} {style.unit}" if style.unit and isinstance(value, float) else value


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
_FAILED = keywords(
    {"yes": True, "no": False},
    dict.fromkeys(["y", "true", "1", "failed", "failure"], "yes")
    | dict.fromkeys(["n", "false", "0", "censored", "suspended", "running", "pm"], "no"),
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
        Column("read_at", TIME, "When the two counters were read. Blank: at the start of the horizon."),
        Column(
            "first_due", _DAY_OR_TIME, "When a PM that was never done falls due. It also fixes the dates of a schedule."
        ),
        Column("condition", INTEGER, "For a policy that goes by condition: the tool's today, 1 being as new."),
        Column("machines_down", INTEGER, "For a group or fleet policy: how many machines are down today."),
    ),
)

POLICIES = Sheet(
    "policies",
    "Models that work out the best window, one value to a row. pmsched policy NAME --help lists a model's parameters.",
    (
        Column("policy", NAME, "A name of your own, which rules refer to.", required=True, names="policy"),
        Column("parameter", NAME, "model, tolerance, failures, or a parameter of the model.", required=True),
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
            "Hours from the last renewal to the failure, or to when the tool was last seen working.",
            required=True,
            aliases=("age", "hours", "time", "life", "lifetime", "lifetime_hours", "duration", "duration_hours"),
        ),
        Column(
            "failed",
            _FAILED,
            "yes (the default) for a failure; no if the life ended in a PM or still goes on.",
            default=True,
            aliases=("event", "status", "failure", "observed"),
        ),
        Column("censored", YES_NO, "The opposite of failed, for data that are kept that way.", default=False),
        Column(
            "entry_hours",
            HOURS,
            "The age at which records began, if that was not at the renewal.",
            default=0.0,
            aliases=("entry", "entry_age", "entry_time", "late_entry"),
        ),
    ),
)

_SHEETS = (RULES, HISTORY, POLICIES, FAILURES)


def rules_from(rows: Mapping[str, Sequence[Row]]) -> dict[str, Any]:
    """The rows of the four sheets, as the keyword arguments of `derive_windows`."""
    return {
        "rules": [Rule(**_values(RULES, row)) for row in rows["rules"]],
        "history": [History(**_values(HISTORY, row)) for row in rows["history"]],
        "policies": [PolicyValue(**_values(POLICIES, row)) for row in rows["policies"]],
        "failures": [
            Failure(
                **{name: row[name] for name in ("policy", "type", "tool", "pm", "age_hours", "entry_hours")},
                failed=row["failed"] and not row["censored"],
            )
            for row in rows["failures"]
        ],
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
