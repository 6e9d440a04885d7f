"""Lays out an input workbook for the planner who will edit it: notes on the headers, drop-downs and real dates."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from scheduler.sheets.cells import column_letters
from scheduler.sheets.columns import Column, Sheet
from scheduler.sheets.kinds import HOURS, LATEST, NAME, NAMES, SHARE, TEXT, WEEKDAYS, as_text
from scheduler.sheets.registry import ABOUT, all_settings
from scheduler.sheets.settings import SETTINGS_SHEET
from scheduler.sheets.text import put_text

SPARE_ROWS = 2_000
"""Drop-downs reach this far below the last row."""

LISTS = {"tool": "tools", "type": "tools", "pm": "pms", "task": "tasks", "resource": "resources", "queue": "queues"}
"""The sheet whose column of the same name fills the drop-down for each kind of thing."""

_HEADER = {"bold": True, "bottom": 1, "valign": "vcenter"}
_CENTRED = {"align": "center"}
_LOOKS: dict[str, dict[str, Any]] = {
    "required": {**_HEADER, "bg_color": "#1F3A5F", "font_color": "#FFFFFF"},
    "optional": {**_HEADER, "bg_color": "#DCE6F1", "font_color": "#1F3A5F"},
    "text": {"num_format": "@"},
    "share": {**_CENTRED, "num_format": "0%"},
    "datetime": {**_CENTRED, "num_format": "yyyy-mm-dd hh:mm"},
    "date": {**_CENTRED, "num_format": "yyyy-mm-dd"},
    "time": {**_CENTRED, "num_format": "hh:mm"},
    "centred": _CENTRED,
    "title": {"bold": True, "font_size": 14, "font_color": "#1F3A5F"},
    "prose": {"text_wrap": True, "valign": "top"},
    "link": {"font_color": "#1F5FBF", "underline": 1, "valign": "top"},
    "hint": {"font_color": "#666666", "indent": 1},
}
_LOOKS |= {f"{name} centred": _LOOKS[name] | _CENTRED for name in ("required", "optional")}


@dataclass(frozen=True, kw_only=True)
class Draft:
    """The cells of one sheet, ready to be written."""

    sheet: Sheet
    columns: list[Column]
    rows: list[list[Any]]


def workbook_bytes(drafts: Sequence[Draft], about: Sequence[str] = ()) -> bytes:
    """With ``about``, a title and paragraphs, the workbook opens on a sheet that has them and lists the others."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})  # the same input gives the same bytes
        book = _Book(workbook, drafts)
        if about:
            book.add_about(about)
        for draft in drafts:
            book.add(draft)
    return content.getvalue()


class _Book:
    def __init__(self, workbook: Any, drafts: Sequence[Draft]) -> None:
        self.workbook = workbook
        self.drafts = {draft.sheet.name: draft for draft in drafts}
        self.looks = {name: workbook.add_format(look) for name, look in _LOOKS.items()}

    def add_about(self, about: Sequence[str]) -> None:
        page = self._page(ABOUT)
        page.hide_gridlines(2)
        page.set_column(0, 0, 18)
        page.set_column(1, 1, 110)
        put_text(page, 0, 0, about[0], self.looks["title"])
        for row, paragraph in enumerate(about[1:], start=2):
            put_text(page, row, 0, paragraph)
        top = len(about) + 2
        page.write_row(top, 0, ["sheet", "what it holds"], self.looks["optional"])
        for row, draft in enumerate(self.drafts.values(), start=top + 1):
            page.write_url(row, 0, f"internal:{draft.sheet.name}!A1", self.looks["link"], draft.sheet.name)
            put_text(page, row, 1, draft.sheet.help + " Required." * draft.sheet.required, self.looks["prose"])

    def add(self, draft: Draft) -> None:
        page = self._page(draft.sheet.name)
        page.freeze_panes(1, 0)
        page.repeat_rows(0)
        page.set_row(0, 20)
        page.set_tab_color("#1F3A5F" if draft.sheet.required else "#9DB7D5" if draft.rows else "#D9D9D9")
        for place, column in enumerate(draft.columns):
            self._add_column(page, draft, place, column)
        if draft.sheet is SETTINGS_SHEET:
            self._explain_settings(page, draft)
        else:
            page.autofilter(0, 0, len(draft.rows), len(draft.columns) - 1)

    def _page(self, name: str) -> Any:
        page = self.workbook.add_worksheet(name)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.set_header("&L&A")
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return page

    def _add_column(self, page: Any, draft: Draft, place: int, column: Column) -> None:
        cells = [row[place] for row in draft.rows]
        if column.kind is LATEST and all(cell.time() == time() for cell in cells if isinstance(cell, datetime)):
            cells = [as_text(cell) if isinstance(cell, datetime) else cell for cell in cells]  # or they read as days
        width = max([len(column.name) + 3, *(len(as_text(cell)) for cell in cells[:500] if cell is not None)])
        # Names are text, so that 007 and 1-2 stay as typed. Dates get no format, so that a bare date stays one.
        is_text = column.kind in (NAME, NAMES, TEXT, WEEKDAYS)
        look = self.looks["text" if is_text else "centred"]
        page.set_column(place, place, min(max(width, 16 if column.kind.family == "date" else 0) + 3, 60), look)
        header = ("required" if column.required else "optional") + ("" if is_text else " centred")
        put_text(page, 0, place, column.name, self.looks[header])
        note = (
            column.help
            + " Required." * column.required
            + " 4.5, 4:30 and 270 min are the same." * (column.kind is HOURS)
        )
        page.write_comment(0, place, note, {"width": 300, "height": 40 + 18 * (len(note) // 45), "font_size": 9})
        for row, cell in enumerate(cells, start=1):
            self._put(page, row, place, cell, column)
        if rule := self._drop_down(draft, column):
            page.data_validation(1, place, len(cells) + SPARE_ROWS, place, rule)

    def _put(self, page: Any, row: int, place: int, cell: Any, column: Column) -> None:
        if isinstance(cell, str):
            put_text(page, row, place, cell)
        elif isinstance(cell, date | time):
            look = "datetime" if isinstance(cell, datetime) else "date" if isinstance(cell, date) else "time"
            page.write_datetime(row, place, cell, self.looks[look])
        elif cell is not None:
            whole_percent = column.kind is SHARE and round(cell, 2) == cell
            page.write_number(row, place, float(cell), self.looks["share"] if whole_percent else None)

    def _drop_down(self, draft: Draft, column: Column) -> dict[str, Any] | None:
        """Lists only offer, because the reader also takes other spellings, and says more about a wrong one."""
        offer = {"validate": "list", "show_error": False}
        if column.kind.choices:
            return offer | {"source": list(column.kind.choices)}
        if column.kind is WEEKDAYS:
            return offer | {"source": ["Mon-Fri", "Sat-Sun", "Mon-Sat", "Mon-Sun"]}
        source = self.drafts.get(LISTS.get(column.names or "", ""))
        if source is None or column.kind is not NAME or (source is draft and column.name == column.names):
            return None
        letter = column_letters([other.name for other in source.columns].index(column.names or ""))
        return offer | {"source": f"={source.sheet.name}!${letter}$2:${letter}${len(source.rows) + SPARE_ROWS}"}

    def _explain_settings(self, page: Any, draft: Draft) -> None:
        declared = {column.name: column for column in all_settings()}
        page.set_column(2, 2, 100)
        put_text(page, 0, 2, "note", self.looks["optional"])
        page.write_comment(0, 2, "What the setting means. This column is not read.")
        for row, (name, _) in enumerate(draft.rows, start=1):
            put_text(page, row, 2, declared[name].help, self.looks["hint"])
            if choices := declared[name].kind.choices:
                page.data_validation(row, 1, row, 1, {"validate": "list", "source": list(choices)})
