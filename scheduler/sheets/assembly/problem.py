"""Builds the problem from rows of values, and finds every fault that does not merely follow from another."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from scheduler.model import Fault, InputError, Problem
from scheduler.model.errors import suggestion
from scheduler.sheets.assembly.table import UNREAD
from scheduler.sheets.declarations.columns import Data, Extension, Row, Sheet
from scheduler.sheets.declarations.registry import EXTENSIONS, MODEL_SHEETS, data_sheets
from scheduler.sheets.declarations.settings import PLAN_SETTINGS
from scheduler.sheets.formats.text import quoted

Unread = set[tuple[str, int | None, str | None]]
"""Sheet, row index and column of what could not be read. None stands for every row, or every column."""

DEPENDENTS = {
    ("tools", "tool"): ("tool", "queue"),
    ("tools", "type"): ("pm",),
    ("tools", "queue"): ("queue",),
    ("queues", "queue"): ("queue",),
    ("pms", "type"): ("pm", "type"),
    ("pms", "pm"): ("pm",),
    ("configurations", "type"): ("chamber",),
    ("tasks", "task"): ("task",),
    ("tasks", "tool"): ("task",),
    ("resources", "resource"): ("resource",),
    ("people", "person"): ("person",),
    ("people", "skills"): ("resource",),
    ("routes", "product"): ("product", "step"),
    ("routes", "step"): ("step",),
}
"""The things whose names cannot be looked up while a cell of a column is unread."""

_SALVAGE_ROUNDS = 4


@dataclasses.dataclass(kw_only=True)
class Assembly:
    """``typed`` and ``problem`` are the problem before and after the steps, if there is no fault at all."""

    typed: Problem | None = None
    problem: Problem | None = None
    faults: list[Fault] = dataclasses.field(default_factory=list)
    warnings: list[Fault] = dataclasses.field(default_factory=list)


def assemble(data: Data, unread: Unread) -> Assembly:
    try:
        typed = _problem(data)
    except InputError as error:
        own = _blame_types(_own_faults(error.faults, unread), data)
        return Assembly(faults=own + _faults_of_steps(data, [*error.faults, *own], unread))
    assembly = run_steps(typed, data, unread)
    assembly.typed = typed
    return assembly


def _problem(data: Data) -> Problem:
    fields = {column.name: data.settings[column.name] for column in PLAN_SETTINGS}
    fields |= {sheet.name: _items(sheet, data.rows[sheet.name]) for sheet in MODEL_SHEETS}
    return Problem(**fields)


def _items(sheet: Sheet, rows: Iterable[Row]) -> list[Any]:
    assert sheet.item is not None
    fields = [(column.field or column.name, column.name) for column in (*sheet.columns, sheet.others) if column]
    return [sheet.item(**{field: row[name] for field, name in fields}) for row in rows]


def run_steps(problem: Problem, data: Data, unread: Unread) -> Assembly:
    assembly = Assembly()
    for extension in EXTENSIONS:
        if extension.step and not _is_affected(extension, data, unread):
            try:
                problem, warnings = extension.step(problem, data)
                assembly.warnings += warnings
            except InputError as error:
                assembly.faults += error.faults
    assembly.problem = problem
    return assembly


def _is_affected(extension: Extension, data: Data, unread: Unread) -> bool:
    sheets = {sheet.name for sheet in extension.sheets}
    columns = {(sheet, column.name) for sheet, added in extension.columns.items() for column in added}
    return any(sheet in sheets or (sheet, column) in columns for sheet, _, column in unread) or any(
        data.settings[column.name] == UNREAD for column in extension.settings
    )


def _own_faults(faults: Iterable[Fault], unread: Unread) -> list[Fault]:
    """The model's faults, less those that an unread cell has caused."""
    things = {(sheet.name, column.name): column.names for sheet in MODEL_SHEETS for column in sheet.columns}
    places = {(sheet, column) for sheet, _, column in unread}
    unsure = {thing for key, found in DEPENDENTS.items() if {key, (key[0], None)} & places for thing in found}
    nameless = {(sheet, index) for sheet, index, column in unread if things.get((sheet, column or ""))}
    return [
        fault
        for fault in faults
        if not {(fault.sheet, index, column) for index in (None, fault.index) for column in (None, fault.column)}
        & unread
        and (fault.index is None or nameless.isdisjoint({(fault.sheet, fault.index), (fault.sheet, None)}))
        and things.get((fault.sheet or "", fault.column or "")) not in unsure
        and not (fault.sheet == "tools" and fault.index is None and "tool" in unsure)
    ]


def _blame_types(faults: list[Fault], data: Data) -> list[Fault]:
    """If a tool's type has no PMs at all, the fault is in that one cell and not in each of the tool's tasks."""
    types = {row["type"] for row in data.rows["pms"]}
    bare = {row["tool"]: index for index, row in enumerate(data.rows["tools"]) if row["type"] not in types}
    blamed: dict[str, Fault] = {}
    kept = []
    for fault in faults:
        is_pm = (fault.sheet, fault.column) == ("tasks", "pm") and fault.index is not None
        index = bare.get(data.rows["tasks"][fault.index or 0]["tool"]) if is_pm else None
        if index is None:
            kept.append(fault)
        elif (name := data.rows["tools"][index]["type"]) not in blamed:
            message = f"Type {quoted(name)} has tasks, but no rows in the pms sheet.{suggestion(name, types)}"
            blamed[name] = Fault(sheet="tools", index=index, column="type", message=message)
    return [*blamed.values(), *kept]


def _faults_of_steps(data: Data, faults: Iterable[Fault], unread: Unread) -> list[Fault]:
    """Run the steps on the sound part of a faulty input, so that their sheets are checked in the same pass."""
    further = {sheet.name for sheet in data_sheets() if sheet.item is None and data.rows[sheet.name]}
    lost: set[str] = set()
    for _ in range(_SALVAGE_ROUNDS if further else 0):
        spoilt = {(fault.sheet, fault.index) for fault in faults}
        if any(index is None for _, index in spoilt):
            break
        lost |= set(_names_in(data.rows, spoilt))
        data = dataclasses.replace(data, rows=_without(data.rows, spoilt))
        try:
            found = run_steps(_problem(data), data, unread).faults
        except InputError as error:
            faults = error.faults
        else:
            return [fault for fault in found if fault.sheet in further and not _mentions(fault, lost)]
    return []


def _names_in(rows: Mapping[str, Any], places: set[tuple[str | None, int | None]]) -> Iterator[str]:
    for sheet, index in places:
        if sheet in ("tools", "pms"):
            yield from (rows[sheet][index][column] for column in ("type", sheet.removesuffix("s")))


def _without(rows: Mapping[str, Any], spoilt: set[tuple[str | None, int | None]]) -> dict[str, list[Row]]:
    kept = {sheet: [row for i, row in enumerate(found) if (sheet, i) not in spoilt] for sheet, found in rows.items()}
    return kept | ({"configurations": []} if any(sheet == "configurations" for sheet, _ in spoilt) else {})


def _mentions(fault: Fault, lost: set[str]) -> bool:
    """Whether a fault may be about a tool, a type or a PM that was left out."""
    if UNREAD in lost:
        return True
    return any(f"'{name}'" in fault.message for name in lost)
