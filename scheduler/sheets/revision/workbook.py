"""Edits a workbook with openpyxl, so that its formats, formulas, notes and other sheets survive."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import openpyxl
from openpyxl.workbook.properties import CalcProperties

from scheduler.model import Fault, InputError
from scheduler.model.words import listed
from scheduler.sheets.formats.cells import UnreadableError
from scheduler.sheets.formats.xlsx import asks_to_calculate
from scheduler.sheets.revision import features
from scheduler.sheets.revision.edits import Edit
from scheduler.sheets.revision.formulas import Formulas, Place, text_of
from scheduler.sheets.revision.references import GoneError, Shift, renumbered
from scheduler.sheets.revision.worksheet import edit_cells, move_ranges, or_error, part_merged_cells, put, shift_of

RECORDS = ("settings", "tasks", "history", "queues", "parts")
"""The sheets that say how things stand. The others are calendars."""
OLD_ENGINE = 124519
"""Excel works out all formulas when it opens a workbook that an older version has calculated."""


def revised_workbook(content: bytes, edits: Sequence[Edit], with_macros: bool) -> tuple[bytes, list[str]]:
    """The new content, and what does not survive. The first edit is that of the settings.

    Raises `UnreadableError` for a workbook that openpyxl cannot open.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # of what `features.lost` puts in the planner's words
            book = openpyxl.load_workbook(io.BytesIO(content), rich_text=True, keep_vba=with_macros)
            formulas = Formulas(book, openpyxl.load_workbook(io.BytesIO(content), data_only=True))
        features.restore(book, content)
    except Exception as error:  # openpyxl is stricter than the reader, and raises whatever comes up
        raise UnreadableError(str(error)) from error
    following = formulas.dependants((edits[0].layout.page.name, row + 1, n + 1) for row, n in edits[0].cells)
    by_sheet = {_page(book, edit).title: _without_moving_rows(edit, following) for edit in edits}
    shifts = {name: shift_of(edit) for name, edit in by_sheet.items()}
    losses = list(_losses(book, by_sheet, shifts))
    for name, edit in by_sheet.items():
        part_merged_cells(book[name], edit)
    losses += _renumber(formulas, by_sheet, shifts)
    for page in book.worksheets:
        move_ranges(page, shifts)
    for holder in (book, *book.worksheets):
        for name in holder.defined_names.values():
            name.attr_text = or_error(name.attr_text, "", shifts)
    for name, edit in by_sheet.items():
        edit_cells(book[name], edit, shifts[name])
    book.calculation = book.calculation or CalcProperties()
    if book.calculation.calcMode == "manual":
        losses.append("Calculation becomes automatic, or a formula whose cells have changed would show 0.")
    book.calculation.calcId, book.calculation.calcMode = OLD_ENGINE, None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:  # openpyxl would ask for that in every workbook
        book.calculation.fullCalcOnLoad = asks_to_calculate(archive)
    revised = formulas.saved()
    return revised, [*features.lost(content, revised), *losses]


def _page(book: Any, edit: Edit) -> Any:
    page = edit.layout.page
    if page.file:
        return book[page.name]
    if page.name in map(str.lower, book.sheetnames):
        message = "The next input needs a sheet of this name, and this one is not read. Rename it."
        raise InputError([Fault(sheet=page.name, message=message)])
    new = book.create_sheet(page.name)
    new.freeze_panes = "A2"
    new.page_setup.orientation, new.page_setup.fitToHeight = "landscape", 0
    new.sheet_properties.pageSetUpPr.fitToPage = True
    return new


def _without_moving_rows(edit: Edit, following: Iterable[Any]) -> Edit:
    """A row of a calendar whose cells are worked out from the start moves on with it, and so is never over."""
    own = (cell for cell in following if cell.parent.title == edit.layout.page.name and cell.column - 1 in edit.read)
    moving = set() if edit.layout.sheet.name in RECORDS else {cell.row - 1 for cell in own}
    cells = {place: cell for place, cell in edit.cells.items() if place[0] not in moving}
    return replace(edit, dropped=edit.dropped - moving, cells=cells)


def _losses(book: Any, edits: Mapping[str, Edit], shifts: Mapping[str, Shift]) -> Iterator[str]:
    cells = [(cell, edit) for name, edit in edits.items() for cell in book[name]._cells.values()]
    if typed_over := [cell for cell, edit in cells if cell.data_type == "f" and _is_changed(cell, edit)]:
        yield f"A new value takes the place of the formula in {_named(typed_over)}."
    if notes := [cell for cell, _ in cells if cell.comment and _is_dropped(cell, shifts)]:
        yield f"The note on {_named(notes)} goes with its row."
    for name, shift in shifts.items():
        if shift.aside and shift.dropped:
            yield f"In {name}, rows move up, while the cells that an empty column parts from the table stay."


def _renumber(formulas: Formulas, edits: Mapping[str, Edit], shifts: Mapping[str, Shift]) -> list[str]:
    """Also forgets the results that no longer hold."""
    texts, frozen = {}, []
    for cell, twin in list(formulas.stored.items()):
        edit = edits.get(cell.parent.title)
        if _is_dropped(cell, shifts) or (edit and _is_changed(cell, edit)):
            del formulas.stored[cell]
            continue
        try:
            texts[cell] = renumbered(text_of(cell), cell.parent.title, shifts, cell.row)
        except GoneError:
            put(cell, twin.value)
            frozen.append(cell)
    for cell in formulas.dependants(_changed(edits, shifts)):
        del formulas.stored[cell]
    for cell, text in texts.items():
        if isinstance(cell.value, str):
            cell.value = text
        else:
            cell.value.text, cell.value.ref = text, or_error(cell.value.ref, cell.parent.title, shifts)
    return [f"The formula in {_named(frozen)} refers to a row that drops out, and becomes its value."] * bool(frozen)


def _changed(edits: Mapping[str, Edit], shifts: Mapping[str, Shift]) -> Iterator[Place]:
    for name, edit in edits.items():
        shift, filled = shifts[name], {place + 1 for place in edit.read.union(*edit.layout.grid.rows.values())}
        yield from ((name, row + 1, place + 1) for row, place in edit.cells)
        for row in [*shift.dropped, *[shift.last + 0.5] * bool(shift.added)]:
            yield from ((name, row, column) for column in filled - shift.aside)


def _is_changed(cell: Any, edit: Edit) -> bool:
    return (cell.row - 1, cell.column - 1) in edit.cells


def _is_dropped(cell: Any, shifts: Mapping[str, Shift]) -> bool:
    shift = shifts.get(cell.parent.title)
    return shift is not None and cell.column not in shift.aside and shift.drops(cell.row)


def _named(cells: Iterable[Any]) -> str:
    return listed([f"{cell.parent.title}!{cell.coordinate}" for cell in cells], 6)
