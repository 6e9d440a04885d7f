"""The kinds of value that only rules and records hold."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time

from scheduler.model.days import read_season
from scheduler.sheets.formats.cells import Cell
from scheduler.sheets.values.blanks import is_no_value
from scheduler.sheets.values.kinds import DAY, LATEST, TIME, VALUE, Kind, as_text
from scheduler.sheets.values.quantities import Style


def _parse_length(cell: Cell, style: Style) -> float | str | None:
    """A bare number takes the unit of its header, as under ``every (days)``."""
    if is_no_value(cell):
        return None
    value = VALUE.parse(cell, style)
    if isinstance(cell, str) and re.fullmatch(r"[+±\N{MINUS SIGN}-][\d\s.,/+\N{MINUS SIGN}-]*\d", cell.strip()):
        return f"{cell} {style.unit}".strip()  # as a number, it would lose its plus sign
    return f"{value:.12g} {style.unit}" if style.unit and isinstance(value, float) else value


def _parse_time_if_any(cell: Cell, style: Style) -> date | None:
    """Beside an age, a column of dates is only a note, and may hold any text."""
    with suppress(ValueError):
        return TIME.parse(cell, style)
    return None


def _parse_day_or_time(cell: Cell, style: Style) -> date:
    """A `date` wherever ``latest`` would take the whole day. Here that needs no remark, since no limit was typed."""
    begins, ends = TIME.parse(cell, style), LATEST.parse(cell, replace(style, remarks=set()))
    return begins if begins == ends else begins.date()


def _show_day_or_time(when: date) -> date | str:
    """In a cell, midnight could not be told from the whole day."""
    return as_text(when) if isinstance(when, datetime) and when.time() == time() else when


def _parse_day_of_any_year(cell: Cell, style: Style) -> date | str:
    with suppress(ValueError):
        if isinstance(cell, str) and len(read_season(f"{cell} to {cell}")) == 1:
            return cell
    return DAY.parse(cell, style)


LENGTH = Kind(VALUE.label, _parse_length)
TIME_IF_ANY = replace(TIME, parse=_parse_time_if_any)
DAY_OR_TIME = replace(TIME, parse=_parse_day_or_time, show=_show_day_or_time)
DAY_OF_ANY_YEAR = replace(DAY, parse=_parse_day_of_any_year)
