"""Numbers, shares and durations as people type them, and the style of a column that settles how."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import partial

from policies import units
from scheduler.sheets.formats.cells import Cell, Shown
from scheduler.sheets.formats.text import quoted, tidy


class AmbiguityError(ValueError):
    """A cell can be read in two ways. One setting settles the whole column, so it is reported once."""


@dataclass(kw_only=True)
class Style:
    """How a column is written.

    Attributes
    ----------
    decimal_mark
        Finds out, for a separator in a number like ``1,234``, which mark is the decimal one; None if nothing tells.
    date_order
        ``dmy``, ``mdy`` or ``ymd``, from the setting (``order_stated``) or from the sheet's other dates.
    whole_days
        Whether every date cell of the column is at 00:00, which is how a spreadsheet stores a date with no time.
    unit, per
        The unit that the header states, and the span of time that the column is a rate for.
    remarks
        Warnings about the column, which parsers add.
    """

    decimal_mark: Callable[[str], str | None] = lambda separator: "."
    date_order: str | None = None
    order_stated: bool = False
    epoch: datetime = datetime(1899, 12, 30)
    whole_days: bool = False
    unit: str = ""
    per: str | None = None
    remarks: set[str] = field(default_factory=set)


_SIMPLE = re.compile(r"-?(?:\d+|0?\.\d+|\d+\.(?:\d\d?|\d{4,}))", re.ASCII)
_MONEY = r"(?:us|nt|s)?\$|[€£¥₩₪₹]|usd|eur|gbp|jpy|cny|rmb|krw|twd|sgd|chf|myr|euros?|dollars?"
_THINGS = r"wafers?|wfrs?|pcs|pieces?|units?|people|persons?|heads?|techs?|technicians?"
_MONEY_FIRST = re.compile(rf"^(?:{_MONEY}) ?")
_UNIT = re.compile(rf"(?:{_MONEY}|{_THINGS}|money|count|number|[#-])?(?: ?(?:/|per ) ?(?:wafer)?)*(?P<per>[a-z]*)")
_LONGEST_TEXT = 80


def plain(text: str) -> str:
    """Text in lower case and in ordinary digits, signs and spaces."""
    if len(text) > _LONGEST_TEXT:
        text = text[:_LONGEST_TEXT] + "?"
    return unicodedata.normalize("NFKC", tidy(text)).lower().replace("\u2212", "-").replace("\u2013", "-")


def typed_decimal_mark(text: str) -> str | None:
    """The decimal mark that a typed number proves to be in use, if it proves one."""
    return units.decimal_mark_in(_split(text)[0])


def _split(text: str) -> tuple[str, str]:
    return units.split_quantity(_MONEY_FIRST.sub("", plain(text)))


def bare_number(text: str, style: Style) -> float | None:
    """The value of digits with separators and nothing else; None for any other text."""
    return units.read_number(text, partial(_settled_mark, text, style))


def _settled_mark(text: str, style: Style, separator: str) -> str:
    if mark := style.decimal_mark(separator):
        return mark
    raise AmbiguityError(
        f"{quoted(text)} may have a decimal mark or a thousands separator. "
        "Add the setting decimal_mark, with the value point or comma."
    )


def _amount(cell: Cell, style: Style) -> tuple[float, str] | None:
    """A finite number, and whatever is typed after it."""
    number, rest = None, ""
    if isinstance(cell, str):
        if _SIMPLE.fullmatch(cell):
            number = float(cell)
        else:
            digits, rest = _split(cell)
            number = bare_number(digits, style)
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        number = float(cell)
    return (number, rest) if number is not None and math.isfinite(number) else None


def is_unit_of_number(unit: str, per: str | None) -> bool:
    """Whether a unit leaves a number as it is: money or a count, for the column's own span of time."""
    match = _UNIT.fullmatch(unit.replace("wph", "wafers/h").replace("wafer-", "wafer/"))
    return bool(match and (not match["per"] or (per and units.DURATIONS.get(match["per"]) == units.DURATIONS[per])))


def parse_number(cell: Cell, style: Style) -> float:
    amount = _amount(cell, style)
    if amount is None:
        is_date = isinstance(cell, date | time | timedelta)
        raise ValueError(f"{quoted(cell)} is {'a date or time, ' if is_date else ''}not a number.")
    number, unit = amount
    if unit == "%" or (style.unit == "%" and not unit and not isinstance(cell, Shown)):
        return float(f"{number / 100:.15g}")
    if unit and not is_unit_of_number(unit, style.per):
        wanted = f"a number per {style.per}" if style.per else "a plain number"
        raise ValueError(f"{quoted(cell)} is not {wanted}.")
    return number


def parse_integer(cell: Cell, style: Style) -> int:
    number = parse_number(cell, style)
    if not number.is_integer():
        raise ValueError(f"{quoted(cell)} is not a whole number.")
    return int(number)


def parse_hours(cell: Cell, style: Style) -> float:
    hours = _typed_hours(cell, style) if isinstance(cell, str) else _stored_hours(cell, style)
    if hours is None or not math.isfinite(hours):
        raise ValueError(f"{quoted(cell)} is not a length of time, such as 4.5, 4:30, 90 min or 2 d.")
    return hours


def _stored_hours(cell: Cell, style: Style) -> float | None:
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    elif isinstance(cell, datetime) and cell - style.epoch < timedelta(days=60):
        cell = cell - style.epoch
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, Shown):
        return _typed_hours(cell.text, Style(unit=style.unit))
    amount = _amount(cell, style)
    return None if amount is None else amount[0] * units.DURATIONS.get(style.unit, 1.0)


def _typed_hours(text: str, style: Style) -> float | None:
    amount = _amount(text, style)
    if amount and (not amount[1] or amount[1] in units.DURATIONS):
        return amount[0] * units.DURATIONS.get(amount[1] or style.unit, 1.0)
    return units.read_hours(plain(text), partial(_settled_mark, text, style))
