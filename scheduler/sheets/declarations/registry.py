"""Every sheet and setting that an input may have: those of the model, and those that features add."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

from scheduler.sheets.declarations import calendar, equipment, lines, routes, rules, simulation
from scheduler.sheets.declarations.columns import Column, Extension, Sheet
from scheduler.sheets.declarations.settings import (
    HEADERS_SHEET,
    PLAN_SETTINGS,
    READING_SETTINGS,
    RECORDED_UNTIL,
    SETTINGS_SHEET,
)
from scheduler.sheets.formats.text import word_key

MODEL_SHEETS = (
    equipment.TOOLS,
    equipment.CONFIGURATIONS,
    equipment.PMS,
    equipment.CONSOLIDATIONS,
    calendar.TASKS,
    calendar.RESOURCES,
    calendar.SHIFTS,
    calendar.PEOPLE,
    calendar.ABSENCES,
    calendar.HOLIDAYS,
    equipment.PARTS,
    equipment.TOOL_GROUPS,
    equipment.QUEUES,
    equipment.ARRIVALS,
    routes.ROUTES,
    routes.LOTS,
    routes.RELEASES,
    calendar.OUTAGES,
    calendar.BLACKOUTS,
    calendar.OPPORTUNITIES,
)

ABOUT = "about"
"""A sheet for people, which is never read."""

RECORDS = Extension(
    columns={"tools": (equipment.TOOL_STATUS,), "tasks": calendar.OF_ORDERS, "queues": (equipment.WIP_ESTIMATED,)},
    settings=(RECORDED_UNTIL,),
)

EXTENSIONS = (RECORDS, rules.EXTENSION, lines.EXTENSION, simulation.EXTENSION)
"""In the order in which their steps run."""

_HOMONYMS = ("wafers", "status")
"""Names of columns that do not hold the same thing in every sheet."""


@cache
def data_sheets() -> tuple[Sheet, ...]:
    """The sheets whose rows describe the fab, with all of their columns."""
    sheets = [*MODEL_SHEETS, *(sheet for extension in EXTENSIONS for sheet in extension.sheets)]
    sheets = [dataclasses.replace(sheet, columns=sheet.columns + _added_columns(sheet)) for sheet in sheets]
    aliases: dict[object, tuple[str, ...]] = defaultdict(tuple)
    for column in (column for sheet in sheets for column in sheet.columns):
        aliases[meaning(column)] += column.aliases
    return tuple(with_aliases(sheet, aliases) for sheet in sheets)


def meaning(column: Column) -> object:
    """What columns of different sheets have in common if they hold the same thing."""
    if column.name in _HOMONYMS:
        return column.name, column.kind.choices or column.help
    return "tool" if column.name == "tools" else column.name, column.names, column.kind.family


def with_aliases(sheet: Sheet, aliases: Mapping[object, Sequence[str]]) -> Sheet:
    """``aliases`` go by `meaning`. A header that already means something in a sheet keeps that meaning there."""
    taken = {word_key(name) for column in sheet.columns for name in (column.name, *column.aliases)}
    columns = []
    for column in sheet.columns:
        more = [name for name in dict.fromkeys(aliases.get(meaning(column), ())) if word_key(name) not in taken]
        columns.append(dataclasses.replace(column, aliases=(*column.aliases, *more)))
    return dataclasses.replace(sheet, columns=tuple(columns))


def all_sheets() -> tuple[Sheet, ...]:
    return (SETTINGS_SHEET, *data_sheets(), HEADERS_SHEET)


def all_settings() -> tuple[Column, ...]:
    return (*PLAN_SETTINGS, *(column for extension in EXTENSIONS for column in extension.settings), *READING_SETTINGS)


def _added_columns(sheet: Sheet) -> tuple[Column, ...]:
    return tuple(column for extension in EXTENSIONS for column in extension.columns.get(sheet.name, ()))
