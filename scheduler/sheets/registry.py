"""Every sheet and setting that an input may have: those of the model, and those that features add."""

import dataclasses
from functools import cache

from scheduler.sheets import calendar_sheets, line_sheets, plant_sheets, rule_sheets, simulation_sheets
from scheduler.sheets.columns import Column, Sheet
from scheduler.sheets.settings import HEADERS_SHEET, PLAN_SETTINGS, READING_SETTINGS, SETTINGS_SHEET

MODEL_SHEETS = (
    plant_sheets.TOOLS,
    plant_sheets.CONFIGURATIONS,
    plant_sheets.PMS,
    plant_sheets.CONSOLIDATIONS,
    calendar_sheets.TASKS,
    calendar_sheets.RESOURCES,
    calendar_sheets.SHIFTS,
    calendar_sheets.HOLIDAYS,
    plant_sheets.QUEUES,
    plant_sheets.ARRIVALS,
    calendar_sheets.OUTAGES,
    calendar_sheets.BLACKOUTS,
    calendar_sheets.OPPORTUNITIES,
)

ABOUT = "about"
"""A sheet for people, which is never read."""

EXTENSIONS = (rule_sheets.EXTENSION, line_sheets.EXTENSION, simulation_sheets.EXTENSION)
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
