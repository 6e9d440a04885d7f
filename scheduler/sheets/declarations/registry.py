"""Every sheet and setting that an input may have: those of the model, and those that features add."""

import dataclasses
from functools import cache

from scheduler.sheets.declarations import calendar, equipment, lines, routes, rules, simulation
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.declarations.settings import HEADERS_SHEET, PLAN_SETTINGS, READING_SETTINGS, SETTINGS_SHEET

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

EXTENSIONS = (rules.EXTENSION, lines.EXTENSION, simulation.EXTENSION)
"""In the order in which their steps run."""


@cache
def data_sheets() -> tuple[Sheet, ...]:
    """The sheets whose rows describe the fab, with all of their columns."""
    sheets = [*MODEL_SHEETS, *(sheet for extension in EXTENSIONS for sheet in extension.sheets)]
    return tuple(dataclasses.replace(sheet, columns=sheet.columns + _added_columns(sheet)) for sheet in sheets)


def all_sheets() -> tuple[Sheet, ...]:
    return (SETTINGS_SHEET, *data_sheets(), HEADERS_SHEET)


def all_settings() -> tuple[Column, ...]:
    return (*PLAN_SETTINGS, *(column for extension in EXTENSIONS for column in extension.settings), *READING_SETTINGS)


def _added_columns(sheet: Sheet) -> tuple[Column, ...]:
    return tuple(column for extension in EXTENSIONS for column in extension.columns.get(sheet.name, ()))
