"""The look that all workbooks share, and the writing of one cell."""

import math
import re
from datetime import date, datetime
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from scheduler.report.table import NUMERIC, Cell, Kind, Precision, shown

NAVY, GREY, RULE, RED = "#1F3A5F", "#5B6675", "#D5DAE1", "#B3261E"
BOX = "#9AA4B1"
LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 18, "font_color": NAVY},
    "heading": {"bold": True, "font_size": 13, "font_color": NAVY, "bottom": 2, "bottom_color": NAVY},
    "note": {"font_color": GREY},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY, "text_wrap": True},
    "row": {"bottom": 1, "bottom_color": RULE},
    "alert": {"bottom": 1, "bottom_color": RULE, "bg_color": "#FDECEA", "font_color": "#8C1D18"},
    "box": {"border": 1, "border_color": BOX, "valign": "top"},
    "alert box": {"border": 1, "border_color": BOX, "valign": "top", "bg_color": "#FDECEA", "font_color": "#8C1D18"},
    "total": {"bold": True, "top": 1},
    "good": {"bold": True, "font_size": 12, "bg_color": "#E3F3E6", "font_color": "#1B5E20"},
    "caution": {"bold": True, "font_size": 12, "bg_color": "#FFF3D6", "font_color": "#6B4A00"},
    "bad": {"bold": True, "font_size": 12, "bg_color": "#FDECEA", "font_color": "#8C1D18"},
}
FIRST_DAY = datetime(1900, 3, 1)
"""Excel has no dates before 1900, and counts that year's first two months wrongly."""
LONGEST_TEXT = 32_767
_SURROGATE = re.compile("[\ud800-\udfff]")


class Styles:
    """The cell formats of a workbook, each made once. ``common`` are properties that they all start from."""

    def __init__(self, workbook: Workbook, **common: Any) -> None:
        self._workbook, self._common = workbook, common
        self._formats: dict[tuple[Any, ...], Format] = {}

    def get(self, look: str = "plain", kind: Kind = "text", decimals: int = 0, **more: Any) -> Format:
        """The format with one of `LOOKS`, for a kind of value, and any more of XlsxWriter's properties."""
        key = (look, kind, decimals, *more.items())
        if key not in self._formats:
            properties = {"valign": "vcenter", **self._common, **_of_kind(kind, decimals), **LOOKS[look], **more}
            self._formats[key] = self._workbook.add_format(properties)
        return self._formats[key]

    def of(self, value: Cell, look: str, kind: Kind, precision: Precision) -> Format:
        """The format for a value in a column."""
        if isinstance(value, int | float):
            return self.get(look, kind if kind in NUMERIC else "number", precision.of(value))
        if isinstance(value, date) and kind not in ("time", "date"):
            return self.get(look, "time" if isinstance(value, datetime) else "date")
        return self.get(look, kind, precision.usual)


def _of_kind(kind: Kind, decimals: int) -> dict[str, Any]:
    if kind in NUMERIC:
        digits = "#,##0" + ("." + "0" * decimals if decimals else "")
        codes = {"percent": f"{digits}%", "signed": f"+{digits};-{digits};0", "tool_hours": f'{digits}" tool hours"'}
        return {"num_format": codes.get(kind, digits), "align": "right", "indent": 1}
    if kind in ("time", "date"):
        return {"num_format": "ddd yyyy-mm-dd" + " hh:mm" * (kind == "time"), "align": "left"}
    return {"text_wrap": kind == "prose", "align": "left"}


def put(sheet: Worksheet, row: int, column: int, value: Cell, style: Format) -> None:
    """Write a cell. Text stays text whatever it looks like, and what Excel cannot hold becomes text."""
    if isinstance(value, str) and value:
        sheet.write_string(row, column, _fitted(value), style)
    elif isinstance(value, datetime) and value >= FIRST_DAY:
        sheet.write_datetime(row, column, value, style)
    elif value is None or isinstance(value, str):
        sheet.write_blank(row, column, None, style)
    elif isinstance(value, date):
        if isinstance(value, datetime) or value < FIRST_DAY.date():
            put(sheet, row, column, shown(value), style)
        else:
            sheet.write_datetime(row, column, value, style)
    elif isinstance(value, bool) or not math.isfinite(value):
        put(sheet, row, column, shown(value), style)
    else:
        sheet.write_number(row, column, value, style)


def _fitted(text: str) -> str:
    if text.isascii() and len(text) <= LONGEST_TEXT:
        return text
    units = _SURROGATE.sub("\ufffd", text).encode("utf-16-le")
    if len(units) <= 2 * LONGEST_TEXT:
        return units.decode("utf-16-le")
    return units[: 2 * LONGEST_TEXT - 2].decode("utf-16-le", "ignore") + "…"


class Sheet(Worksheet):
    """A worksheet whose filter can span columns that show no button.

    Excel sorts only the cells inside a filter, so it must span whole rows, but its buttons would hide narrow headers.
    """

    _buttonless = range(0)

    def filter_rows(self, header_row: int, last_row: int, buttons: int, columns: int) -> None:
        """A filter over the first ``columns``, of which the first ``buttons`` show theirs."""
        self.autofilter(header_row, 0, last_row, columns - 1)
        self._buttonless = range(buttons, columns)

    def _write_auto_filter(self) -> None:
        if not self._buttonless:
            super()._write_auto_filter()
            return
        self._xml_start_tag("autoFilter", [("ref", self.autofilter_ref)])
        for column in self._buttonless:
            self._xml_empty_tag("filterColumn", [("colId", column), ("hiddenButton", 1), ("showButton", 0)])
        self._xml_end_tag("autoFilter")
