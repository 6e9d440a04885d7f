"""The look that all workbooks share."""

from datetime import date, datetime
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from scheduler.report.table import NUMERIC, Cell, Kind, Precision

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
    "entry": {"border": 1, "border_color": RULE, "bg_color": "#FFFBE6"},
    "box": {"border": 1, "border_color": BOX, "valign": "top"},
    "alert box": {"border": 1, "border_color": BOX, "valign": "top", "bg_color": "#FDECEA", "font_color": "#8C1D18"},
    "total": {"bold": True, "top": 1},
    "good": {"bold": True, "font_size": 12, "bg_color": "#E3F3E6", "font_color": "#1B5E20"},
    "caution": {"bold": True, "font_size": 12, "bg_color": "#FFF3D6", "font_color": "#6B4A00"},
    "bad": {"bold": True, "font_size": 12, "bg_color": "#FDECEA", "font_color": "#8C1D18"},
}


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

    def of(self, look: str, kind: Kind, precision: Precision, value: Cell) -> Format:
        """The format for a value in a column."""
        if isinstance(value, (int, float)):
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
