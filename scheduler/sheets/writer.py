"""Writes a problem as an input: a folder of CSV files, or a workbook with notes, drop-downs and real dates."""

import csv
import io
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from scheduler.model import Fault, Problem
from scheduler.sheets.declarations.columns import Column, Row, Sheet
from scheduler.sheets.declarations.registry import ABOUT, MODEL_SHEETS, all_settings, all_sheets, data_sheets
from scheduler.sheets.declarations.settings import FORMAT_VERSION, HEADERS_SHEET, PLAN_SETTINGS, SETTINGS_SHEET
from scheduler.sheets.derivation import as_typed, data_of, derived, row_of
from scheduler.sheets.formats import files
from scheduler.sheets.formats.cells import column_letters
from scheduler.sheets.formats.text import csv_text, put_text, quoted, word_key
from scheduler.sheets.values.kinds import HOURS, LATEST, NAME, NAMES, SHARE, TEXT, VALUE, WEEKDAYS, as_text

SPARE_ROWS = 2_000
"""Drop-downs reach this far below the last row."""

LISTS = {
    "tool": "tools",
    "type": "tools",
    "pm": "pms",
    "task": "tasks",
    "resource": "resources",
    "person": "people",
    "queue": "queues",
}
"""The sheet whose column of the same name fills the drop-down for each kind of thing."""

PROSE_WIDTH = 80
FURTHER = (
    "When you need more",
    "Add a tab with one of these names, and type its headers in the first row. Those with * are required.",
    "Or copy it from another new workbook: pmsched new more.xlsx --with absences,holidays",
    "The sheets above have further columns too. To see every sheet and column: pmsched new more.xlsx --with all",
)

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
        page.set_column(1, 2, PROSE_WIDTH)
        page.fit_to_pages(1, 1)
        here = [(name, draft.sheet.help + " Required." * draft.sheet.required) for name, draft in self.drafts.items()]
        top = self._add_list(page, 0, about, [("sheet", "what it holds"), *here])
        further = [
            (sheet.name, sheet.help, ", ".join(column.name + "*" * column.required for column in sheet.columns))
            for sheet in all_sheets()
            if sheet.name not in self.drafts
        ]
        if further:
            self._add_list(page, top + 1, FURTHER, [("sheet", "what it holds", "its headers"), *further])

    def _add_list(self, page: Any, top: int, about: Sequence[str], lines: Sequence[Sequence[str]]) -> int:
        """Writes a title, paragraphs and a table of sheets, and returns the first row below them."""
        for row, paragraph in enumerate(about, start=top):
            put_text(page, row, 0, paragraph, self.looks["title"] if row == top else None)
        top += len(about) + 1
        page.write_row(top, 0, lines[0], self.looks["optional"])
        for row, line in enumerate(lines[1:], start=top + 1):
            page.set_row(row, 15.5 * max(len(textwrap.wrap(text, PROSE_WIDTH)) for text in line))
            page.write_row(row, 0, line, self.looks["prose"])
            if line[0] in self.drafts:
                page.write_url(row, 0, f"internal:{line[0]}!A1", self.looks["link"], line[0])
        return top + len(lines)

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
        # Names are text, so that 007 and 1-2 stay as typed, and so is a tolerance, or +2/-1 d would be a formula.
        # Dates get no format, so that a bare date stays one.
        is_text = column.kind in (NAME, NAMES, TEXT, WEEKDAYS) or column.name == "tolerance"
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
        lists_them = column.field == "name" or (source is draft and column.name == column.names)
        if source is None or column.kind is not NAME or lists_them:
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


def write_input(
    path: files.FilePath,
    problem: Problem,
    *,
    rows: Mapping[str, Sequence[Row]] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Write a problem so that `read` gives it back: to an .xlsx file, or to a folder for a path with no suffix.

    Parameters
    ----------
    rows
        The rows of further sheets, such as ``rules``. For a sheet of the problem, further columns, row by row.
    settings
        Further settings. Wherever the problem has a value, it is the one that is written.

    Raises
    ------
    InputError
        If the file cannot be written. An older one is left as it was.
    """
    contents = input_contents(path := Path(path), problem, rows=rows, settings=settings)
    files.write_all(contents, None if path in contents else path)


def input_contents(
    path: Path,
    problem: Problem,
    *,
    rows: Mapping[str, Sequence[Row]] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> dict[Path, bytes]:
    """The files that `write_input` writes."""
    if problem.source:
        typed = as_typed(problem)
        data = data_of(typed, problem.source)
        rows, settings = {**data.rows, **(rows or {})}, {**data.settings, **(settings or {})}
        if problem.source.derives and derived(typed, problem.source) == problem:
            problem = typed
        else:  # the rules would not give these tasks back
            rows = {**rows, "tasks": (), "opportunities": ()}
    drafts = draft_sheets(problem, rows or {}, settings or {})
    if path.suffix.lower() == ".xlsx":
        return {path: workbook_bytes([draft for draft in drafts if draft.rows or draft.sheet.required])}
    if path.is_dir() or not path.suffix:
        return _tables(path, drafts)
    message = "An input is written as an .xlsx file, or as a folder of CSV files with no suffix."
    raise files.OutputError([Fault(file=str(path), message=message)])


def draft_sheets(
    problem: Problem, rows: Mapping[str, Sequence[Row]], settings: Mapping[str, Any], in_full: Collection[str] = ()
) -> list[Draft]:
    """Every declared sheet as cells. Columns with nothing but defaults are left out, except in sheets ``in_full``."""
    _check_declared("sheet", rows, [sheet.name for sheet in data_sheets()])
    _check_declared("setting", settings, [column.name for column in all_settings()])
    model = {sheet.name: sheet for sheet in MODEL_SHEETS}
    drafts = [_settings_draft(problem, settings, SETTINGS_SHEET.name in in_full)]
    for sheet in data_sheets():
        given = list(rows.get(sheet.name, ()))
        if sheet.name in model:
            own = [row_of(item, model[sheet.name]) for item in getattr(problem, sheet.name)]
            given = [{**(given[index] if index < len(given) else {}), **row} for index, row in enumerate(own)]
        drafts.append(_draft(sheet, given, sheet.name in in_full))
    return [*drafts, _draft(HEADERS_SHEET, [], HEADERS_SHEET.name in in_full)]


def _check_declared(what: str, names: Iterable[str], declared: Sequence[str]) -> None:
    if unknown := set(names) - set(declared):
        raise ValueError(f"There is no {what} {quoted(min(unknown))}.")


def _settings_draft(problem: Problem, settings: Mapping[str, Any], every_column: bool) -> Draft:
    values = {**settings, **{c.name: getattr(problem, c.name) for c in PLAN_SETTINGS}, "format_version": FORMAT_VERSION}
    values |= {"decimal_mark": None}  # numbers are written with a point, whatever they were read with
    rows = []
    for column in all_settings():
        value = values.get(column.name)
        if every_column or column.name in ("objective", "format_version") or value not in (None, column.default):
            rows.append([column.name, _cell(value, column)])
    return Draft(sheet=SETTINGS_SHEET, columns=list(SETTINGS_SHEET.columns), rows=rows)


def _draft(sheet: Sheet, rows: Sequence[Row], every_column: bool) -> Draft:
    declared = [column.name for column in (*sheet.columns, sheet.others) if column]
    _check_declared(f"column of {sheet.name} called", {name for row in rows for name in row}, declared)
    names = list(dict.fromkeys(name for row in rows for name in row.get(sheet.others.name, ()))) if sheet.others else []
    columns = [
        column
        for column in sheet.columns
        if every_column
        or column.required
        or any(row.get(column.name) not in (None, column.default) for row in rows)
        or set(map(word_key, names)) & set(map(word_key, column.aliases))  # or a crew called vent would be read as it
    ]
    cells = [[_entry(row.get(column.name), column) for column in columns] for row in rows]
    if others := sheet.others:
        _check_headers(names, sheet, columns)
        place = 1 if others.names == "chamber" else len(columns)
        columns[place:place] = [Column(name, others.kind, others.help) for name in names]
        for line, row in zip(cells, rows, strict=True):
            own = row.get(others.name, {})
            line[place:place] = [others.kind.show(own[name]) if name in own else None for name in names]
    return Draft(sheet=sheet, columns=columns, rows=cells)


def _check_headers(names: Iterable[str], sheet: Sheet, written: Sequence[Column]) -> None:
    taken = {word_key(column.name) for column in sheet.columns if column in written or not column.added}
    if clashes := [name for name in names if word_key(name) in taken]:
        message = f"{quoted(clashes[0])} cannot head a column, because the sheet has its own of that name. Rename it."
        raise files.OutputError([Fault(sheet=sheet.name, message=message)])


def _entry(value: Any, column: Column) -> Any:
    """A default is left blank, as a planner would leave it."""
    return None if not column.required and value == column.default else _cell(value, column)


def _cell(value: Any, column: Column) -> Any:
    if column.kind is VALUE and isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    if value is None or (isinstance(value, str) and not column.kind.choices):
        return value
    return column.kind.show(value)


def _tables(folder: Path, drafts: Iterable[Draft]) -> dict[Path, bytes]:
    tables = {}
    for draft in drafts:
        path = folder / f"{draft.sheet.name}.csv"
        if draft.rows or draft.sheet.required or path.exists():  # an older table must not be read with the new ones
            tables[path] = _csv(draft).encode("utf-8-sig", errors="replace")
    return tables


def _csv(draft: Draft) -> str:
    text = io.StringIO()
    lines = [[column.name for column in draft.columns], *draft.rows]
    csv.writer(text).writerows([_field(cell) for cell in line] for line in lines)
    return text.getvalue()


def _field(cell: Any) -> str:
    if isinstance(cell, str):
        return csv_text(cell)
    return "" if cell is None else as_text(float(cell) if isinstance(cell, float) else cell)
