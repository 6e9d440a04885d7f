"""Checks that each value of a problem makes sense by itself."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from itertools import pairwise
from numbers import Real
from typing import Any, get_args

from scheduler.model.errors import Fault
from scheduler.model.items import CountedIn, ProblemData, TaskStatus

MAX_PERIODS = 10_000
MAX_HOURS = 100_000.0
MAX_NUMBER = 1e15
YEARS = range(1900, 9000)

Check = tuple[Callable[[Any], bool], str]
"""A test of a value, and what the value must be."""


def _between(low: float, high: float, wanted: str) -> Check:
    return lambda value: isinstance(value, (float, int, Real)) and low <= float(value) <= high, wanted


def _optional(check: Check) -> Check:
    return lambda value: value is None or check[0](value), check[1]


def _one_of(*words: str) -> Check:
    return lambda value: value in words, "one of " + ", ".join(words)


def _is_time(value: Any) -> bool:
    return isinstance(value, datetime) and value.tzinfo is None and value.year >= YEARS.start


def _are_names(value: Any) -> bool:
    return isinstance(value, (tuple, list)) and all(NAME[0](name) for name in value)


def _whole(low: int, high: int) -> Check:
    is_inside, wanted = _between(low, high, f"a whole number from {low} to {high:,}")
    return lambda value: is_inside(value) and float(value).is_integer(), wanted


def _is_curve(points: Any) -> bool:
    sound = all(_is_time(when) and AMOUNT[0](money) for when, money in points)
    return sound and all(before[0] < after[0] for before, after in pairwise(points))


NAME: Check = (lambda value: isinstance(value, str) and bool(value.strip()), "a name")
NAMES: Check = (_are_names, "a list of names")
TIME: Check = (_is_time, "a date and time from 1900 on, with no time zone")
DAY: Check = (lambda value: isinstance(value, date) and not isinstance(value, datetime), "a date")
TIME_OF_DAY: Check = (lambda value: isinstance(value, time), "a time of day")
YES_NO: Check = (lambda value: value in (True, False, None), "True, False or None")
AMOUNT = _between(0, MAX_NUMBER, "a number from 0 to 1e15")
SHARE = _between(0, 1, "between 0 and 1 (0% and 100%)")
HOURS = _between(0, MAX_HOURS, f"from 0 to {MAX_HOURS:,.0f} hours")
DURATION = _between(1e-4, MAX_HOURS, f"more than 0 and at most {MAX_HOURS:,.0f} hours")
WAFERS = _between(1e-3, 1e9, "more than 0 and at most 1e9")
LOT = {"wafers": WAFERS, "priority": _between(-MAX_NUMBER, MAX_NUMBER, "a number")}
SPAN = {"start": TIME, "end": TIME}
SOME_NAMES: Check = (lambda value: _are_names(value) and bool(value), "a list of one or more names")
WEEKDAYS: Check = (
    lambda days: isinstance(days, Collection) and len(days) > 0 and all(day in range(7) for day in days),
    "days from 0 (Monday) to 6",
)
WORK = {
    "type": NAME,
    "duration_hours": DURATION,
    "cost": AMOUNT,
    **dict.fromkeys(["preparation_hours", "qualification_hours"], _optional(HOURS)),
}

SETTINGS: dict[str, Check] = {
    "start": (lambda value: _is_time(value) and value.year in YEARS, TIME[1]),
    "period_hours": _between(1 / 60, 24 * 31, "from one minute to 744 hours"),
    "periods": _whole(1, MAX_PERIODS),
    "objective": _one_of("availability", "throughput"),
    "move_cost": AMOUNT,
    "overlap": YES_NO,
    "safety_margin_hours": HOURS,
    "loss_tolerance": _optional(SHARE),
    "default_tolerance_hours": _optional(HOURS),
    **dict.fromkeys(["look_ahead", "congestion", "triggers"], YES_NO),
    "lot_size": _between(1e-3, 1e9, "a number from 0.001 to 1,000,000,000"),
    **dict.fromkeys(["arrival_cv", "process_cv"], _between(0, 10, "a number from 0 to 10")),
}

SHEETS: dict[str, dict[str, Check]] = {
    "tools": {"name": NAME, "type": NAME, "queue": _optional(NAME), "rate": AMOUNT, "availability_value": AMOUNT},
    "configurations": {"type": NAME, "availability": SHARE},
    "pms": {**WORK, "name": NAME, "chambers": NAMES, "work_area": NAMES, "early_cost": AMOUNT, "late_cost": AMOUNT},
    "consolidations": {**WORK, "pms": (lambda pms: _are_names(pms) and len(pms) > 1, "two or more PMs")},
    "tasks": {
        **dict.fromkeys(["name", "tool", "pm"], NAME),
        **dict.fromkeys(["earliest", "due", "latest", "finish_by", "planned"], _optional(TIME)),
        "status": _one_of(*get_args(TaskStatus)),
        "duration_hours": _optional(DURATION),
        "remaining_hours": _optional(HOURS),
        "after": NAMES,
        "starts_within_hours": HOURS,
        **dict.fromkeys(["trigger_from", "trigger_until"], _optional(TIME)),
        "trigger_wafers": _optional(AMOUNT),
        **dict.fromkeys(["actual_start", "actual_finish"], _optional((lambda v: DAY[0](v) or TIME[0](v), TIME[1]))),
        "min_gap_hours": _optional(HOURS),
        "max_gap_hours": _optional(_between(1e-4, math.inf, "more than 0")),
        "timing_curve": (_is_curve, "points (time, money) in order of time, with no money below 0"),
    },
    "resources": {
        "resource": NAME,
        "capacity": AMOUNT,
        **dict.fromkeys(SPAN, _optional(TIME)),
        "counted_in": _optional(_one_of(*get_args(CountedIn))),
    },
    "shifts": {
        "resource": NAME,
        **dict.fromkeys(SPAN, TIME_OF_DAY),
        "weekdays": WEEKDAYS,
        "capacity": _optional(AMOUNT),
        "hourly_cost": AMOUNT,
        **dict.fromkeys(["first_day", "last_day"], _optional(DAY)),
    },
    "people": {"name": NAME, "skills": SOME_NAMES, "weekdays": WEEKDAYS, **dict.fromkeys(SPAN, _optional(TIME_OF_DAY))},
    "absences": {"person": NAME, **SPAN},
    "parts": {"name": NAME, "quantity": AMOUNT, "start": _optional(TIME), "turnaround_hours": _optional(HOURS)},
    "tool_groups": {"name": NAME, "tools": SOME_NAMES, "max_down": _whole(0, 100_000)},
    "holidays": {"day": DAY, "capacity": AMOUNT},
    "queues": {
        "name": NAME,
        **dict.fromkeys(["wip", "wip_cost", "wafer_value"], AMOUNT),
        "wip_limit": _optional(AMOUNT),
        "min_share": SHARE,
    },
    "arrivals": {"queue": NAME, "time": TIME, "wafers": AMOUNT, "end": _optional(TIME)},
    "routes": {
        **dict.fromkeys(["product", "name"], NAME),
        **dict.fromkeys(["queue", "recipe", "setup", "rework_to", "same_tool_as"], _optional(NAME)),
        **dict.fromkeys(["hours", "wafer_hours", "transfer_hours", "setup_hours"], HOURS),
        **dict.fromkeys(["batch_size", "min_batch"], _optional(WAFERS)),
        "min_run": AMOUNT,
        "sampling": SHARE,
        "rework": _between(0, 0.99, "from 0 to 99%"),
    },
    "lots": {**dict.fromkeys(["name", "product", "step"], NAME), **LOT, "dedicated_to": NAMES},
    "releases": {
        "product": NAME,
        **LOT,
        "lots": _whole(0, 100_000),
        "every_hours": _optional(DURATION),
        **dict.fromkeys(["time", "end"], _optional(TIME)),
    },
    "outages": {"tool": NAME, **SPAN, "chambers": NAMES},
    "blackouts": SPAN,
    "opportunities": {"tool": NAME, **SPAN},
}


def names_in(value: Any) -> Sequence[str]:
    """The names of a list, or none if it is no list of names, which is a fault of its own."""
    return value if _are_names(value) else ()


def column_of(sheet: str, field: str) -> str:
    """The workbook's column for a field of one of the items."""
    if field == "name":
        return {"people": "person", "tool_groups": "group", "routes": "step"}.get(sheet, sheet.removesuffix("s"))
    return {"start": "from", "end": "to"}.get(field, field)


def field_faults(problem: ProblemData) -> Iterator[Fault]:
    """A fault for each value that is out of its range. A setting's name stands as its ``column``."""
    for name, (test, wanted) in SETTINGS.items():
        if not test(value := getattr(problem, name)):
            yield Fault(sheet="settings", column=name, message=f"{name} must be {wanted}, not {_shown(value)}.")
    if not problem.tools:
        yield Fault(sheet="tools", message="There are no tools.")
    for sheet, checks in SHEETS.items():
        for index, item in enumerate(getattr(problem, sheet)):
            for column, message in _item_faults(sheet, item, checks):
                yield Fault(sheet=sheet, index=index, column=column, message=message)


def _item_faults(sheet: str, item: Any, checks: Mapping[str, Check]) -> Iterator[tuple[str, str]]:
    for field, (test, wanted) in checks.items():
        if not test(value := getattr(item, field)):
            column = column_of(sheet, field)
            yield column, f"{column} must be {wanted}, not {_shown(value)}."
    if sheet in ("pms", "consolidations"):
        for name, amount in item.resources.items():
            if not AMOUNT[0](amount):
                yield name, f"{name} must be {AMOUNT[1]}, not {_shown(amount)}."
    elif sheet == "configurations":
        for name, state in item.chambers.items():
            if state not in (0, 1, None):
                yield name, f"A chamber is 1 (up), 0 (down) or either, not {_shown(state)}."
    elif "end" in checks:
        first = "time" if "time" in checks else "start"
        if _is_time(start := getattr(item, first)) and _is_time(item.end) and item.end <= start:
            yield "to", f"to must come after {column_of(sheet, first)}."


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)[:80]
