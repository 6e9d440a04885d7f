"""Checks of the history and failures sheets."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

from scheduler.model.checks import MAX_SUGGESTIONS
from scheduler.model.errors import Fault, suggestion
from scheduler.model.field_checks import TIME, YEARS
from scheduler.model.problem import Problem
from scheduler.windows.lengths import LARGEST_COUNT
from scheduler.windows.rows import Failure, History

_LEAST = {"wafers": 0, "process_hours": 0, "condition": 1, "machines_down": 0}


def history_faults(problem: Problem, history: Sequence[History]) -> Iterator[Fault]:
    type_of = {tool.name: tool.type for tool in problem.tools}
    pms: dict[str, set[str]] = {name: set() for name in type_of.values()}
    for pm in problem.pms:
        pms.setdefault(pm.type, set()).add(pm.name)
    unknown, end = 0, problem.end
    for index, row in enumerate(history):
        found = list(_value_faults(row, end))
        if row.tool not in type_of or row.pm not in pms[type_of[row.tool]]:
            unknown += 1
            column, name, known, where = (
                ("pm", row.pm, pms[type_of[row.tool]], "pms sheet for this tool's type")
                if row.tool in type_of
                else ("tool", row.tool, set(type_of), "tools sheet")
            )
            hint = suggestion(str(name), known) if unknown <= MAX_SUGGESTIONS else ""
            found.append((column, f"'{name}' is not in the {where}.{hint}"))
        yield from (Fault(sheet="history", index=index, column=column, message=text) for column, text in found)


def failure_faults(failures: Sequence[Failure]) -> Iterator[Fault]:
    for index, row in enumerate(failures):
        if not _in_range(row.age_hours, 0) or (row.failed and not row.age_hours):
            column, message = "age_hours", f"age_hours must be more than 0 and at most 1e12, not {row.age_hours}."
        elif not _in_range(row.entry_hours, 0) or row.entry_hours > row.age_hours:
            column, message = "entry_hours", f"entry_hours must be from 0 to age_hours, not {row.entry_hours}."
        elif row.failed and row.entry_hours == row.age_hours:
            column, message = "entry_hours", "A failure must come after entry_hours."
        else:
            continue
        yield Fault(sheet="failures", index=index, column=column, message=message)


def _value_faults(row: History, end: datetime) -> Iterator[tuple[str, str]]:
    for column in ("last_done", "read_at", "first_due"):
        if (time := getattr(row, column)) is None:
            continue
        if not TIME[0](time) or time.year not in YEARS:
            yield column, f"{column} must be {TIME[1]}, not {time}."
        elif column != "first_due" and time > end:
            yield column, f"{column} is {time:%Y-%m-%d}, which is after the end of the horizon."
    for column, least in _LEAST.items():
        if (value := getattr(row, column)) is None:
            continue
        whole = column in ("condition", "machines_down")
        if not _in_range(value, least) or (whole and value != int(value)):
            yield column, f"{column} must be a {'whole ' * whole}number from {least} to 1e12, not {value}."


def _in_range(value: Any, least: float) -> bool:
    return isinstance(value, (float, int, Real)) and least <= float(value) <= LARGEST_COUNT
