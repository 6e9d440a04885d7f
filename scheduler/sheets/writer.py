"""Writes a problem as an input: a workbook, or a folder of CSV files."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from scheduler.model import Fault, Problem
from scheduler.sheets import files
from scheduler.sheets.columns import Column, Row, Sheet
from scheduler.sheets.input_book import Draft, workbook_bytes
from scheduler.sheets.kinds import as_text
from scheduler.sheets.registry import MODEL_SHEETS, all_settings, data_sheets
from scheduler.sheets.settings import FORMAT_VERSION, HEADERS_SHEET, PLAN_SETTINGS, SETTINGS_SHEET
from scheduler.sheets.text import csv_text, quoted, word_key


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
    path = Path(path)
    drafts = draft_sheets(problem, rows or {}, settings or {})
    if path.suffix.lower() == ".xlsx":
        files.write_bytes(path, workbook_bytes([draft for draft in drafts if draft.rows or draft.sheet.required]))
    elif path.is_dir() or not path.suffix:
        _write_folder(path, drafts)
    else:
        message = "An input is written as an .xlsx file, or as a folder of CSV files with no suffix."
        raise files.OutputError([Fault(file=str(path), message=message)])


def draft_sheets(
    problem: Problem, rows: Mapping[str, Sequence[Row]], settings: Mapping[str, Any], every_column: bool = False
) -> list[Draft]:
    """Every declared sheet as cells. Unless ``every_column`` is set, those with nothing but defaults are left out."""
    _check_declared("sheet", rows, [sheet.name for sheet in data_sheets()])
    _check_declared("setting", settings, [column.name for column in all_settings()])
    model = {sheet.name: sheet for sheet in MODEL_SHEETS}
    drafts = [_settings_draft(problem, settings, every_column)]
    for sheet in data_sheets():
        given = list(rows.get(sheet.name, ()))
        if sheet.name in model:
            own = [_row_of(item, model[sheet.name]) for item in getattr(problem, sheet.name)]
            given = [{**(given[index] if index < len(given) else {}), **row} for index, row in enumerate(own)]
        drafts.append(_draft(sheet, given, every_column))
    return [*drafts, _draft(HEADERS_SHEET, [], every_column)]


def _check_declared(what: str, names: Iterable[str], declared: Sequence[str]) -> None:
    if unknown := set(names) - set(declared):
        raise ValueError(f"There is no {what} {quoted(min(unknown))}.")


def _row_of(item: Any, sheet: Sheet) -> Row:
    return {c.name: getattr(item, c.field or c.name) for c in (*sheet.columns, sheet.others) if c}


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
    columns = [
        column
        for column in sheet.columns
        if every_column or column.required or any(row.get(column.name) not in (None, column.default) for row in rows)
    ]
    cells = [[_entry(row.get(column.name), column) for column in columns] for row in rows]
    if others := sheet.others:
        names = list(dict.fromkeys(name for row in rows for name in row[others.name]))
        _check_headers(names, sheet, columns)
        place = 1 if others.names == "chamber" else len(columns)
        columns[place:place] = [Column(name, others.kind, others.help) for name in names]
        for line, row in zip(cells, rows, strict=True):
            own = row[others.name]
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
    if value is None or (isinstance(value, str) and not column.kind.choices):
        return value
    return column.kind.show(value)


def _write_folder(folder: Path, drafts: Iterable[Draft]) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise files.OutputError([Fault(file=str(folder), message=f"It cannot be made: {error.strerror}.")]) from error
    for draft in drafts:
        path = folder / f"{draft.sheet.name}.csv"
        if draft.rows or draft.sheet.required or path.exists():  # an older table must not be read with the new ones
            files.write_text(path, _csv(draft), encoding="utf-8-sig")


def _csv(draft: Draft) -> str:
    text = io.StringIO()
    lines = [[column.name for column in draft.columns], *draft.rows]
    csv.writer(text).writerows([_field(cell) for cell in line] for line in lines)
    return text.getvalue()


def _field(cell: Any) -> str:
    if isinstance(cell, str):
        return csv_text(cell)
    return "" if cell is None else as_text(float(cell) if isinstance(cell, float) else cell)
