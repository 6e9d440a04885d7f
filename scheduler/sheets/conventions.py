"""Works out how a column is written (its date order, decimal mark and unit) from the settings and its neighbours."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import partial

from scheduler.sheets.columns import Column
from scheduler.sheets.headers import Strip
from scheduler.sheets.kinds import HOURS, SHARE
from scheduler.sheets.layout import Layout, stated_unit
from scheduler.sheets.quantities import HOURS_IN, bare_number, decimal_mark_in, is_unit_of_number
from scheduler.sheets.style import Style
from scheduler.sheets.text import quoted
from scheduler.sheets.times import date_order_of


@dataclass(kw_only=True)
class Conventions:
    """What the settings state, and the tables that can show what they do not."""

    date_order: str | None = None
    decimal_mark: str | None = None
    layouts: Sequence[Layout] = ()
    _marks: dict[str, set[str]] = field(default_factory=dict)

    def style(self, layout: Layout, column: Column, strip: Strip) -> Style:
        style = Style(decimal_mark=partial(self._decimal_mark, layout), epoch=layout.grid.epoch, per=column.per)
        style.date_order, style.order_stated = self.date_order, self.date_order is not None
        style.unit = stated_unit(strip)
        if column.kind.family == "date":
            in_sheet = (cell for other in _strips(layout, "date") for cell in other.cells)
            style.date_order = self.date_order or date_order_of(strip.cells) or date_order_of(in_sheet)
            style.whole_days = all(cell.time() == time() for cell in strip.cells if isinstance(cell, datetime))
        if style.unit == "%" and not any(_exceeds_one(cell) for cell in strip.cells):
            style.unit = ""
        return style

    def _decimal_mark(self, layout: Layout, separator: str) -> str | None:
        """From the setting, else from the numbers of this sheet, else from those of the sheets saved like it."""
        if self.decimal_mark:
            return self.decimal_mark
        marks = self._marks_in(layout)
        if len(marks) != 1 and separator == "." and (layout.grid.delimiter == "," or layout.page.file is None):
            return "."  # where commas separate the fields, and in Python, the point is the decimal mark
        alike = (other for other in self.layouts if other.grid.delimiter == layout.grid.delimiter)
        marks = marks or {mark for other in alike for mark in self._marks_in(other)}
        return next(iter(marks)) if len(marks) == 1 else None

    def _marks_in(self, layout: Layout) -> set[str]:
        if layout.sheet.name not in self._marks:
            texts = {cell for strip in _strips(layout, "number") for cell in strip.cells if isinstance(cell, str)}
            self._marks[layout.sheet.name] = set(filter(None, map(decimal_mark_in, texts)))
        return self._marks[layout.sheet.name]


def _strips(layout: Layout, family: str) -> Iterable[Strip]:
    known = layout.headers.known
    return [known[c.name] for c in layout.sheet.columns if c.kind.family == family and c.name in known]


def _exceeds_one(cell: object) -> bool:
    number = bare_number(cell, Style()) if isinstance(cell, str) else cell
    return isinstance(number, int | float) and number > 1


def unit_fault(column: Column, strip: Strip) -> str | None:
    """Why the unit that a header states cannot be used, if so."""
    unit = stated_unit(strip)
    if not unit or column.kind.family != "number":
        return None
    if column.kind is HOURS:
        return None if unit in HOURS_IN or unit in ("h:mm", "hh:mm") else f"{quoted(unit)} is not a unit of time."
    if unit == "%" or column.kind is SHARE or is_unit_of_number(unit, column.per):
        return None
    wanted = f"per {column.per}" if column.per else "as a plain number"
    return f"{column.name} cannot be read in the unit {quoted(unit)}. Give it {wanted}, and take the unit away."


def doubts_about(column: Column, strip: Strip) -> Iterator[str]:
    """Signs that a spreadsheet has changed what was typed into a column of dates."""
    if column.kind.family != "date":
        return
    stored = [cell for cell in strip.cells if isinstance(cell, date)]
    if stored and all(day.day <= 12 for day in stored) and date_order_of(strip.cells):
        yield "Some dates are text and others are not, as when a spreadsheet swaps day and month. Check them."
