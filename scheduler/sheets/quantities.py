"""Numbers, shares and durations as people type them."""

import math
import re
import unicodedata
from datetime import date, datetime, time, timedelta

from scheduler.sheets.cells import Cell, Shown
from scheduler.sheets.style import AmbiguityError, Style
from scheduler.sheets.text import quoted, tidy

HOURS_IN = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1 / 3600),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 1 / 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "hourly", "std"], 1.0),
    **dict.fromkeys(["d", "day", "days", "daily"], 24.0),
    **dict.fromkeys(["w", "wk", "week", "weeks", "weekly"], 168.0),
}

_SIMPLE = re.compile(r"-?(?:\d+|0?\.\d+|\d+\.(?:\d\d?|\d{4,}))", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_POINT = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?)")
_SWAP_MARKS = str.maketrans(".,", ",.")
_GROUP_GAP = re.compile("(?<=\\d)[ '\u2019](?=\\d{3}(?!\\d))")
_MONEY = r"(?:us|nt|s)?\$|[€£¥₩₪₹]|usd|eur|gbp|jpy|cny|rmb|krw|twd|sgd|chf|myr|euros?|dollars?"
_THINGS = r"wafers?|wfrs?|pcs|pieces?|units?|people|persons?|heads?|techs?|technicians?"
_AMOUNT = re.compile(rf"(?:(?:{_MONEY}) ?)?([+-]?[\d.,]*\d[.,]?(?:e[+-]?\d+)?) ?(.*)")
_UNIT = re.compile(rf"(?:{_MONEY}|{_THINGS}|money|count|number|[#-])?(?: ?(?:/|per ) ?(?:wafer)?)*(?P<per>[a-z]*)")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h(?:ours?|rs?)?)?")
_PART = re.compile(r" ?(\d*[.,]?\d+) ?([a-z]*)\.?(?:,(?= ))?")
_LONGEST_TEXT = 80


def plain(text: str) -> str:
    """Text in lower case and in ordinary digits, signs and spaces."""
    if len(text) > _LONGEST_TEXT:
        text = text[:_LONGEST_TEXT] + "?"
    return unicodedata.normalize("NFKC", tidy(text)).lower().replace("\u2212", "-").replace("\u2013", "-")


def decimal_mark_in(text: str) -> str | None:
    """The decimal mark that a typed number proves to be in use, if it proves one."""
    match = _AMOUNT.fullmatch(_GROUP_GAP.sub("", plain(text)))
    if not match or _EITHER.fullmatch(match[1]):
        return None
    point, comma = (bool(_WITH_POINT.fullmatch(digits)) for digits in (match[1], match[1].translate(_SWAP_MARKS)))
    return None if point == comma else "." if point else ","


def bare_number(text: str, style: Style) -> float | None:
    """The value of digits with separators and nothing else; None for any other text."""
    if either := _EITHER.fullmatch(text):
        mark = style.decimal_mark(either[1])
        if mark is None:
            raise AmbiguityError(
                f"{quoted(text)} may have a decimal mark or a thousands separator. "
                "Add the setting decimal_mark, with the value point or comma."
            )
        return float(text.replace(either[1], "." if either[1] == mark else ""))
    for digits in (text, text.translate(_SWAP_MARKS)):
        if _WITH_POINT.fullmatch(digits):
            return float(digits.replace(",", ""))
    return None


def _amount(cell: Cell, style: Style) -> tuple[float, str] | None:
    """A finite number, and whatever is typed after it."""
    number, rest = None, ""
    if isinstance(cell, str):
        if _SIMPLE.fullmatch(cell):
            number = float(cell)
        elif match := _AMOUNT.fullmatch(_GROUP_GAP.sub("", plain(cell))):
            number, rest = bare_number(match[1], style), match[2]
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        number = float(cell)
    return (number, rest) if number is not None and math.isfinite(number) else None


def is_unit_of_number(unit: str, per: str | None) -> bool:
    """Whether a unit leaves a number as it is: money or a count, for the column's own span of time."""
    match = _UNIT.fullmatch(unit.replace("wph", "wafers/h").replace("wafer-", "wafer/"))
    return bool(match and (not match["per"] or (per and HOURS_IN.get(match["per"]) == HOURS_IN[per])))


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
    return None if amount is None else amount[0] * HOURS_IN.get(style.unit, 1.0)


def _typed_hours(text: str, style: Style) -> float | None:
    amount = _amount(text, style)
    if amount and (not amount[1] or amount[1] in HOURS_IN):
        return amount[0] * HOURS_IN.get(amount[1] or style.unit, 1.0)
    text = plain(text)
    if clock := _CLOCK.fullmatch(text):
        return float(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    return _sum_of_parts(text.removeprefix("pt"), style)


def _sum_of_parts(text: str, style: Style) -> float | None:
    """``1 h 30 min``, ``1h30`` or ``2 days 04:00:00``."""
    hours, position, previous = 0.0, 0, math.inf
    while position < len(text):
        if position and (clock := _CLOCK.fullmatch(text[position:].strip())):
            return hours + float(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
        part = _PART.match(text, position)
        if not part:
            return None
        size = HOURS_IN.get(part[2] or ("min" if previous == 1 else ""))
        number = bare_number(part[1], style)
        if size is None or number is None or size >= previous:
            return None
        hours, position, previous = hours + number * size, part.end(), size
    return hours if position else None
