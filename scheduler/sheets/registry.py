"""Every sheet and setting that an input may have: those of the model, and those that features add."""

import dataclasses
import importlib
import importlib.util
from functools import cache

from scheduler.sheets import calendar_sheets, plant_sheets
from scheduler.sheets.columns import Column, Extension, Sheet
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


@cache
def extensions() -> tuple[Extension, ...]:
    """In the order in which their steps run."""
    names = [f"scheduler.sheets.{name}" for name in ("rule_sheets", "line_sheets", "simulation_sheets")]
    modules = [importlib.import_module(name) for name in names if importlib.util.find_spec(name)]
    return tuple(module.EXTENSION for module in modules if hasattr(module, "EXTENSION"))


@cache
def data_sheets() -> tuple[Sheet, ...]:
    """The sheets whose rows describe the fab, with all of their columns."""
    sheets = [*MODEL_SHEETS, *(sheet for extension in extensions() for sheet in extension.sheets)]
    return tuple(dataclasses.replace(sheet, columns=sheet.columns + _added_columns(sheet)) for sheet in sheets)


def all_sheets() -> tuple[Sheet, ...]:
    return (SETTINGS_SHEET, *data_sheets(), HEADERS_SHEET)


def all_settings() -> tuple[Column, ...]:
    return (*PLAN_SETTINGS, *(column for extension in extensions() for column in extension.settings), *READING_SETTINGS)


def _added_columns(sheet: Sheet) -> tuple[Column, ...]:
    return tuple(column for extension in extensions() for column in extension.columns.get(sheet.name, ()))
