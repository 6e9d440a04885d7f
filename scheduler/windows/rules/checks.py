"""Faults and warnings about rules and history. A warning stands once, however many tools it touches."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from numbers import Real
from typing import Any

from scheduler.model.checks import MAX_SUGGESTIONS
from scheduler.model.errors import Fault, suggestion
from scheduler.model.field_checks import TIME, YEARS
from scheduler.model.items import end_of_day
from scheduler.model.problem import Problem
from scheduler.windows.rows import History, Rule, moment
from scheduler.windows.rules.cadence import Grid, Span, shown
from scheduler.windows.rules.intervals import LARGEST_COUNT
from scheduler.windows.rules.last_done import is_dated
from scheduler.windows.rules.rule_book import ReadRule

_LEAST = {"wafers": 0, "process_hours": 0, "meter_count": 0, "stock": -1e12, "condition": 1, "machines_down": 0}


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


def _value_faults(row: History, end: datetime) -> Iterator[tuple[str, str]]:
    for column in ("last_done", "read_at", "first_due"):
        if (time := getattr(row, column)) is None:
            continue
        if column != "read_at" and isinstance(time, date):
            time = moment(time)
        if not TIME[0](time) or time.year not in YEARS:
            yield column, f"{column} must be {TIME[1]}, not {time}."
        elif column != "first_due" and time > end:
            yield column, f"{column} is {time:%Y-%m-%d}, which is after the end of the horizon."
    for column, least in _LEAST.items():
        if (value := getattr(row, column)) is None:
            continue
        whole = column in ("condition", "machines_down")
        if not in_range(value, least) or (whole and value != int(value)):
            yield column, f"{column} must be a {'whole ' * whole}number from {least:g} to 1e12, not {value}."


def in_range(value: Any, least: float) -> bool:
    return isinstance(value, (float, int, Real)) and least <= float(value) <= LARGEST_COUNT


_TROUBLES = {
    "no history": "'{pm}' has no history on {tools}, so it is due at once. Give last_done or first_due in history.",
    "no wafers": "History has no wafers for '{pm}' on {tools}, so they are estimated.",
    "no process_hours": "History has no process_hours for '{pm}' on {tools}, so they are estimated.",
    "no meter_count": "History has no meter_count for '{pm}' on {tools}, so it is estimated.",
    "never due": "The policy calls for no '{pm}' on {tools}, so there is no task.",
    "at once": "The policy calls for '{pm}' at once even on a tool as new, so only the next one is planned on {tools}.",
    "too often": "'{pm}' falls due more than once a period on {tools}, and is planned only once. Shorten period_hours.",
}


def rule_doubts(rules: Sequence[ReadRule], troubles: Mapping[tuple[int, str], Sequence[str]]) -> Iterator[Fault]:
    ruled = {(read.rule.type, read.rule.pm) for read in rules}
    for read in rules:
        for trouble, text in _TROUBLES.items():
            if tools := troubles.get((read.index, trouble)):
                column = "policy" if "policy" in text else "pm"
                yield read.fault(column, text.format(pm=read.rule.pm, tools=_some(tools)))
        for name in read.rule.replaces:
            if (read.rule.type, name) not in ruled:
                yield read.fault("replaces", f"'{name}' has no rule, so it is never replaced.")


def history_doubts(problem: Problem, rules: Sequence[Rule], history: Sequence[History]) -> Iterator[Fault]:
    type_of, ruled = {tool.name: tool.type for tool in problem.tools}, {(rule.type, rule.pm) for rule in rules}
    today = end_of_day(problem.start)
    ahead = [i for i, row in enumerate(history) if row.last_done and moment(row.last_done) > today]
    if ahead:
        message = (
            f"last_done is after the start of the horizon ({len(ahead)} in all), and is counted from as it stands."
        )
        yield Fault(sheet="history", index=ahead[0], column="last_done", message=message)
    if idle := [i for i, row in enumerate(history) if (type_of[row.tool], row.pm) not in ruled]:
        names = _some(list(dict.fromkeys(f"'{history[i].pm}'" for i in idle)))
        yield Fault(
            sheet="history", index=idle[0], column="pm", message=f"History makes no task with no rule: {names}."
        )


def listed_doubts(problem: Problem, grid: Grid, rules: Sequence[Rule], late: Mapping[str, Span]) -> Iterator[Fault]:
    type_of, ruled = {tool.name: tool.type for tool in problem.tools}, {(rule.type, rule.pm) for rule in rules}
    for index, task in enumerate(problem.tasks):
        limit = grid.time(late[task.name].latest) if task.name in late else None
        if limit and task.latest != limit:
            message = f"Task '{task.name}' may start after its rule's limit, {shown(limit)}."
            yield Fault(
                sheet="tasks", index=index, column="latest" if task.status == "open" else "planned", message=message
            )
        elif not is_dated(task) and (type_of[task.tool], task.pm) in ruled:
            message = f"Task '{task.name}' is done but has no date, so its rule is counted from the history."
            yield Fault(sheet="tasks", index=index, column="planned", message=message)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3:,} more"
