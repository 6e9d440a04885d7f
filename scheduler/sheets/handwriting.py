"""How a sheet writes its dates, numbers, names and statuses, so that new cells can be written the same way."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Self

from scheduler.sheets.assembly.layout import Strip, stated_unit
from scheduler.sheets.assembly.table import Conventions, Table
from scheduler.sheets.declarations.columns import Column
from scheduler.sheets.formats.cells import Cell, Shown
from scheduler.sheets.values.kinds import HOURS, as_text
from scheduler.sheets.values.quantities import Style
from scheduler.sheets.values.times import date_order_of

_SPELT = ("tool", "pm", "status")
_DAY_FIRST = re.compile(r"\d\d?([./-])\d\d?\1\d{2,4}\b")


@dataclass(frozen=True, kw_only=True)
class Handwriting:
    """``spellings`` has the sheet's own cell for a column and a value. ``with_units`` are columns that state one."""

    date_order: str | None = None
    day_format: str = "%Y-%m-%d"
    time_separator: str = " "
    decimal_mark: str = "."
    spellings: Mapping[tuple[str, str], Cell] = field(default_factory=dict)
    with_units: frozenset[str] = frozenset()

    @classmethod
    def of(cls, table: Table, conventions: Conventions) -> Self:
        layout, known = table.layout, table.layout.headers.known
        columns = [column for column in layout.sheet.columns if column.name in known]
        dates = {c for own in columns if own.kind.family == "date" for c in known[own.name].cells if isinstance(c, str)}
        order = conventions.date_order or date_order_of(dates)
        mark = min((found[1] for text in dates if (found := _DAY_FIRST.match(text))), default=None)
        formats = {"dmy": f"%d{mark}%m{mark}%Y", "mdy": f"%m{mark}%d{mark}%Y"} if mark else {}
        spellings: dict[tuple[str, str], Cell] = {}
        for column in (column for column in columns if column.name in _SPELT):
            cells = (layout.grid.rows[line].get(known[column.name].position) for line in layout.lines)
            for cell, value in dict(zip(cells, (row[column.name] for row in table.rows), strict=True)).items():
                if cell is not None and _says(cell, value, column):
                    spellings.setdefault((column.name, value), cell)
        return cls(
            date_order=order,
            day_format=formats.get(order or "", cls.day_format),
            time_separator="T" if any(re.match(r"[\d-]{10}T", text) for text in dates) else " ",
            decimal_mark=conventions.mark_of(layout, ",") or ".",
            spellings=spellings,
            with_units=frozenset(name for name, strip in known.items() if _has_unit(strip)),
        )

    def cell(self, column: Column, value: Any) -> Cell | None:
        """What to put in a workbook."""
        if value is None or value in ("", ()):
            return None
        if column.name in _SPELT and (column.name, value) in self.spellings:
            return self.spellings[column.name, value]
        if column.kind is HOURS and column.name in self.with_units:
            return f"{self.text(value)} h"
        return value if isinstance(value, str) and not column.kind.choices else column.kind.show(value)

    def text(self, cell: Cell | None) -> str:
        """A cell as a CSV file would have it."""
        if isinstance(cell, datetime):
            return f"{cell:{self.day_format}}{self.time_separator}{as_text(cell.time())}"
        if isinstance(cell, date):
            return f"{cell:{self.day_format}}"
        if type(cell) is float:
            return as_text(cell).replace(".", self.decimal_mark)
        return "" if cell is None else as_text(cell)


def _has_unit(strip: Strip) -> bool:
    return bool(stated_unit(strip)) or any(isinstance(cell, Shown) for cell in strip.cells)


def _says(cell: Cell, value: Any, column: Column) -> bool:
    """A row's status may have come from its dates, and not from its word."""
    with contextlib.suppress(ValueError):
        return not column.kind.choices or column.kind.parse(cell, Style()) == value
    return False
