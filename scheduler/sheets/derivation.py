"""Keeps a problem's rules with it, so that it can be changed, rolled on and written without losing any."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from scheduler.model import Fault, InputError, Problem, Task
from scheduler.model.problem import detached
from scheduler.model.source import RULE_SHEETS, Source
from scheduler.sheets.assembly.problem import assemble, run_steps
from scheduler.sheets.declarations.columns import Data, Row, Sheet
from scheduler.sheets.declarations.registry import EXTENSIONS, MODEL_SHEETS, all_settings, data_sheets
from scheduler.sheets.declarations.rules import RULE_TOLERANCE, rows_from, rules_from, windows_from
from scheduler.sheets.declarations.settings import PLAN_SETTINGS
from scheduler.windows.history.counters import counters_in, with_times_read

if TYPE_CHECKING:
    from scheduler.windows.derive import Windows

KEPT_COLUMNS = {"tools": ("tool", "reliability"), "queues": ("queue", "estimated_since")}
"""The columns of the model's sheets that are no field of its items, and still matter once the input is read."""


def with_source(problem: Problem, typed: Problem, data: Data, doubts: Mapping[str, str], export: Any = None) -> Problem:
    """The problem that ``data`` gives, made to remember it. ``typed`` is what it was before anything was derived."""
    sheets = {name: tuple(items) for name, items in rules_from({**data.rows, "tasks": ()}).items()}
    further = (sheet.name for sheet in data_sheets() if sheet.item is None and sheet.name not in RULE_SHEETS)
    settings = (column for extension in EXTENSIONS for column in extension.settings if column is not RULE_TOLERANCE)
    source = Source(
        sheets=sheets,
        rows={name: data.rows[name] for name in further},
        columns={
            sheet: {row[key]: {name: row[name]} for row in data.rows[sheet] if row[name] is not None}
            for sheet, (key, name) in KEPT_COLUMNS.items()
        },
        settings={column.name: data.settings[column.name] for column in settings},
        listed={task.name: task for task in typed.tasks},
        tasks={task.name: task for task in problem.tasks},
        opportunities=tuple(problem.opportunities[len(typed.opportunities) :]),
        doubts=doubts,
        counters=tuple(counters_in(typed, sheets["history"], sheets["meters"])),
        export=export,
    )
    return detached(problem, source)


def problem_from(data: Data, export: Any = None) -> Problem:
    """Raises `InputError`, whose faults name rows by their index."""
    assembly = assemble(data, set())
    if assembly.faults or assembly.problem is None or assembly.typed is None:
        raise InputError(assembly.faults)
    doubts = {fault.message: str(fault) for fault in assembly.warnings}
    return with_source(assembly.problem.replace(warnings=list(doubts.values())), assembly.typed, data, doubts, export)


def as_typed(problem: Problem) -> Problem:
    """The problem without what its rules and lines have added, and with no source.

    A rule's task that has been changed, in more than its ``planned``, counts as typed in, with those that it needs.
    """
    if not (source := problem.source) or not source.derives:
        return detached(problem)
    tasks = {task.name: task for task in problem.tasks}
    kept: dict[str, Task] = {}
    for name, task in tasks.items():
        known = source.tasks.get(name)
        if task == known and name in source.listed:
            kept[name] = source.listed[name]
        elif known is None or dataclasses.replace(task, planned=known.planned) != known:
            kept[name] = task
        elif name in source.listed:
            kept[name] = dataclasses.replace(source.listed[name], planned=task.planned)
    waiting = list(kept.values())
    for task in waiting:
        for name in filter(None, (task.follows, task.starts_with, *task.after)):
            if name not in kept:
                kept[name] = tasks[name]
                waiting.append(tasks[name])
    return detached(problem).replace(
        tasks=[kept[name] for name in tasks if name in kept],
        opportunities=[row for row in problem.opportunities if row not in source.opportunities],
    )


def data_of(typed: Problem, source: Source | None) -> Data:
    """The rows and settings of an input that says the same."""
    source = source or Source()
    given: dict[str, Iterable[Row]] = {**source.rows, **rows_from(source.sheets)}
    for sheet in MODEL_SHEETS:
        more = source.columns.get(sheet.name, {})
        given[sheet.name] = [
            {**row_of(item, sheet), **(more.get(item.name, {}) if more else {})} for item in getattr(typed, sheet.name)
        ]
    rows = {}
    for sheet in data_sheets():
        blank = blank_row(sheet)
        rows[sheet.name] = [{**blank, **row} for row in given.get(sheet.name, ())]
    settings = {column.name: column.default for column in all_settings()} | dict(source.settings)
    return Data(rows=rows, settings=settings | {column.name: getattr(typed, column.name) for column in PLAN_SETTINGS})


def windows_of(problem: Problem) -> "Windows":
    """What its rules ask for, with all that came up in deriving that."""
    typed = as_typed(problem)
    return windows_from(typed, data_of(typed, problem.source).rows)


def row_of(item: Any, sheet: Sheet) -> Row:
    return {c.name: getattr(item, c.field or c.name) for c in (*sheet.columns, sheet.others) if c}


def blank_row(sheet: Sheet) -> dict[str, Any]:
    return {column.name: column.default for column in sheet.columns} | ({sheet.others.name: {}} if sheet.others else {})


def derived(typed: Problem, source: Source, **sheets: Iterable[Any]) -> Problem:
    """A problem of typed tasks, with all that follows from a source, some of whose ``sheets`` may be replaced."""
    source = dataclasses.replace(source, sheets={**source.sheets, **{name: tuple(own) for name, own in sheets.items()}})
    data = data_of(typed, source)
    assembly = run_steps(typed.replace(forecast=None) if typed.forecast else typed, data, set())
    if assembly.faults or assembly.problem is None:
        raise InputError(assembly.faults)
    doubts = {fault.message: source.doubts.get(fault.message) or str(fault) for fault in assembly.warnings}
    others = [text for text in typed.warnings if text not in source.doubts.values()]
    problem = assembly.problem.replace(forecast=typed.forecast, warnings=[*others, *doubts.values()])
    return with_source(problem, typed, data, doubts, source.export)


def replaced(problem: Problem, changes: dict[str, Any]) -> Problem:
    """`Problem.replace`, for changes that bear on what is derived."""
    sheets = {name: changes.pop(name) for name in RULE_SHEETS if name in changes}
    source, plain = problem.source or Source(), detached(problem)
    if "tasks" in changes:
        changes["tasks"] = tasks = tuple(changes["tasks"])
        if source.tasks.keys() - source.listed.keys() - {task.name for task in tasks} and not sheets:
            return plain.replace(**changes)
        if changes.keys() == {"tasks"} and not sheets:
            return detached(plain.replace(tasks=tasks), source)
    planned = {task.name: task.planned for task in changes.get("tasks", problem.tasks) if task.planned}
    edited = {name: changes[name] for name in ("tasks", "opportunities") if name in changes}
    moved = changes.get("start", problem.start) != problem.start
    dated = {"history": with_times_read(problem, problem.history, problem.meters)} if moved else {}
    try:
        typed = as_typed(detached(plain.replace(**changes), source) if edited else problem)
        changed = derived(typed if edited else typed.replace(**changes), source, **{**dated, **sheets})
    except InputError as error:
        if sheets:
            raise
        return _without_rules(plain, changes, error.faults)
    tasks = tuple(dataclasses.replace(task, planned=task.planned or planned.get(task.name)) for task in changed.tasks)
    return changed if tasks == changed.tasks else detached(detached(changed).replace(tasks=tasks), changed.source)


def _without_rules(plain: Problem, changes: Mapping[str, Any], faults: tuple[Fault, ...]) -> Problem:
    """A change that the rules do not fit, such as of the tools, is sound for the tasks as they stand."""
    try:
        changed = plain.replace(**changes)
    except InputError:
        raise InputError(faults) from None
    return changed.replace(warnings=[*changed.warnings, f"The rules no longer apply, so the tasks stay. {faults[0]}"])
