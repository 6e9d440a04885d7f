"""What a number format says about the number in a cell: that it is a date, a time, a share, an ID or minutes."""

import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import partial

from scheduler.sheets.formats.cells import Cell, Shown

EPOCHS = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}
"""By whether the workbook uses the 1904 date system."""

BUILT_IN = {
    **dict.fromkeys([9, 10], "0%"),
    **dict.fromkeys([*range(14, 18), *range(27, 32), *range(34, 37), *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([*range(18, 22), 32, 33, 45, 46, 47], "hh:mm"),
    22: "yyyy-mm-dd hh:mm",
}
"""Stand-ins for the formats that a file gives by number alone (ECMA-376 part 1, 18.8.30)."""

_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am/pm|a/p')
_LITERAL = r'(?:"[^"]*"|\\.|[ -])*'
_LABELLED = re.compile(rf"({_LITERAL})([0#][0#,.]*|General)({_LITERAL})(?:;.*)?")


def converter(code: str, epoch: datetime) -> Callable[[float], Cell]:
    """The function that turns the stored number of a cell with this format into what the cell means."""
    if (label := _LABELLED.fullmatch(code)) and re.search(r"[^\W\d]", label[1] + label[3]):
        before, after = (re.sub(r'["\\]', "", literal) for literal in label.group(1, 3))
        return partial(_labelled, before, 0 if label[2].strip("0") else len(label[2]), after)
    code = _DECORATION.sub("", code.lower()).partition(";")[0]
    has_time = bool(re.search(r"[hs]|\[m", code))
    if re.search("[yd]", code) or ("m" in code and not has_time):
        return lambda days: _moment(days, epoch, has_time)
    if has_time:
        return span
    if "%" in code:
        return percentage
    return partial(_labelled, "", len(code), "") if re.fullmatch("00+", code) else float


def _labelled(before: str, digits: int, after: str, number: float) -> Shown:
    """``007``, ``CT07`` or ``90 min``, but never rounded."""
    return Shown(number, f"{before}{number:0{digits}.15g}{after}")


def percentage(number: float) -> Shown:
    return Shown(number, f"{number * 100:.12g}%")


def span(days: float) -> Cell:
    """A time of day if it is less than one day, else a length of time."""
    if not abs(days) < 1e6:
        return days
    length = timedelta(seconds=round(days * 86_400))
    return (datetime.min + length).time() if length.days == 0 else length


def _moment(days: float, epoch: datetime, has_time: bool) -> Cell:
    if not 0 <= days < 2_900_000:
        return days
    moment = epoch + timedelta(seconds=round(days * 86_400))
    return moment if has_time or moment.time() != time() else moment.date()
