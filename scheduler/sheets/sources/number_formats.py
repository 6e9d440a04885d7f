"""What a number format says about the number in a cell: that it is a date, a time, a share or an ID."""

import re
from collections.abc import Callable
from datetime import datetime, time, timedelta

from scheduler.sheets.cells import Cell, Shown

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


def converter(code: str, epoch: datetime) -> Callable[[float], Cell]:
    """The function that turns the stored number of a cell with this format into what the cell means."""
    code = _DECORATION.sub("", code.lower()).partition(";")[0]
    has_time = bool(re.search(r"[hs]|\[m", code))
    if re.search("[yd]", code) or ("m" in code and not has_time):
        return lambda days: _moment(days, epoch, has_time)
    if has_time:
        return span
    if "%" in code:
        return percentage
    if re.fullmatch("00+", code):
        return lambda number: Shown(number, f"{number:0{len(code)}.0f}") if number.is_integer() else number
    return float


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
