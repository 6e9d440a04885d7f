"""Edits one table of a worksheet: its cells, its rows, and the formats and ranges that belong to them."""

import contextlib
from collections.abc import Iterator, Mapping
from copy import copy
from datetime import date, datetime, time
from typing import Any

from openpyxl.formatting.formatting import ConditionalFormattingList
from openpyxl.formula.translate import Translator
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.cell_range import CellRange, MultiCellRange
from openpyxl.worksheet.table import TableColumn

from scheduler.sheets.formats.cells import Cell, Shown, writable
from scheduler.sheets.formats.number_formats import converter
from scheduler.sheets.formats.text import cell_text
from scheduler.sheets.revision.edits import Edit
from scheduler.sheets.revision.references import GoneError, Shift, renumbered

WIDEST = 40
_FORMATS = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", time: "hh:mm"}


def shift_of(edit: Edit) -> Shift:
    """A table that would have no row left keeps an empty one, which holds its formats and the ranges of formulas.

    The next rows that it gets take that one's place, unless it is all that parts the table from a total.
    """
    layout, first = edit.layout, edit.layout.headers.row + 1
    is_vacant = edit.added and not layout.lines and not any(layout.grid.rows.get(row) for row in (first, first + 1))
    is_emptied = bool(edit.dropped) and edit.dropped.issuperset(layout.lines)
    return Shift(
        first=first + 1,
        last=(first if is_vacant else layout.last_line) + 1,
        dropped=[first + 1] if is_vacant else sorted(row + 1 for row in edit.dropped),
        added=len(edit.added) or is_emptied,
        aside={place + 1 for place in edit.aside()},
    )


def part_merged_cells(page: Any, edit: Edit) -> None:
    """Each row gets its own copy of a merged cell that covers a row which changes."""
    touched = {row + 1 for row in edit.dropped} | {row + 1 for row, _ in edit.cells}
    aside = edit.aside()
    for merged in list(page.merged_cells.ranges):
        if merged.min_col - 1 not in aside and any(merged.min_row <= row <= merged.max_row for row in touched):
            first = page.cell(merged.min_row, merged.min_col)
            page.unmerge_cells(merged.coord)
            for row, column in list(merged.cells)[1:]:
                page.cell(row, column)._style = copy(first._style)
                if column - 1 in edit.read:
                    put(page.cell(row, column), edit.layout.grid.rows.get(first.row - 1, {}).get(first.column - 1))


def edit_cells(page: Any, edit: Edit, shift: Shift) -> None:
    """Formulas must have been renumbered already."""
    for place, name in edit.headers.items():
        texts = [own[place] for own in edit.added if isinstance(own.get(place), str)]
        _add_column(page, shift.first - 1, place + 1, name)
        _widen(page, place + 1, min(max(len(str(text)) for text in [name, *texts]) + 5, WIDEST))
    for (row, place), value in edit.cells.items():
        put(page.cell(row + 1, place + 1), value)
    model = {column: cell for (row, column), cell in page._cells.items() if row == shift.last >= shift.first}
    kept = max((line + 1 for line in edit.layout.lines if line not in edit.dropped), default=0)
    helpers = {column: cell for (row, column), cell in page._cells.items() if row == kept and cell.data_type == "f"}
    _move_rows(page, shift)
    for row, cells in enumerate(edit.added or [{}] * shift.added, start=shift.row(shift.last + 1) - shift.added):
        for column in (model.keys() | {place + 1 for place in cells}) - shift.aside:
            cell = page.cell(row, column)
            cell._style = copy(model[column]._style) if column in model else None
            if column - 1 in cells:
                put(cell, cells[column - 1])
            elif column - 1 not in edit.read and (above := helpers.get(column)) and isinstance(above.value, str):
                cell.value = Translator(above.value, above.coordinate).translate_formula(cell.coordinate)


def put(cell: Any, value: Cell | None) -> None:
    """The cell keeps its number format, unless that would change what the value means."""
    value = writable(value)
    if not cell.has_style:
        cell._style = copy(_dimension(cell.parent, cell.column)._style)
    code, epoch = cell.number_format, cell.parent.parent.epoch
    cell.value = cell_text(value) if isinstance(value, str) else value
    if isinstance(value, str):
        cell.data_type = "s"
    elif value is not None and not isinstance(value, bool):
        shown = converter(code, epoch)(float(value if isinstance(value, int | float) else to_excel(value, epoch)))
        hides_time = isinstance(value, datetime) and "h" not in code.lower()
        fits = shown == value and not (isinstance(shown, Shown) or hides_time or code == "@")
        cell.number_format = code if fits else _FORMATS.get(type(value), "General")
        if isinstance(value, date):
            _widen(cell.parent, cell.column, len(cell.number_format) + 2)


def _add_column(page: Any, row: int, column: int, name: str) -> None:
    put(cell := page.cell(row, column), name)
    if (neighbour := page._cells.get((row, column - 1))) and neighbour.has_style:
        cell._style = copy(neighbour._style)
    else:
        cell.font = Font(name=cell.font.name, size=cell.font.size, bold=True)
    _dimension(page, column).alignment = Alignment(horizontal=cell.alignment.horizontal)
    for holder in (page.auto_filter, *page.tables.values(), *(table.autoFilter for table in page.tables.values())):
        if holder and holder.ref and (area := CellRange(holder.ref)).min_row == row and area.max_col == column - 1:
            area.expand(right=1)
            holder.ref = area.coord
            if (columns := getattr(holder, "tableColumns", None)) is not None:
                columns.append(TableColumn(id=max(own.id for own in columns) + 1, name=name))


def _dimension(page: Any, column: int) -> Any:
    """That of one column. In a file, neighbours that look alike share one."""
    for shared in list(page.column_dimensions.values()):
        if (shared.min or 0) <= column <= (shared.max or 0) and shared.min < shared.max:
            for first, last in ((shared.min, column - 1), (column, column), (column + 1, shared.max)):
                if first <= last:
                    page.column_dimensions[letter := get_column_letter(first)] = part = copy(shared)
                    part.index, part.min, part.max = letter, first, last
    return page.column_dimensions[get_column_letter(column)]


def _widen(page: Any, column: int, width: float) -> None:
    dimension = _dimension(page, column)
    dimension.width = max(dimension.width or 0, width)


def _move_rows(page: Any, shift: Shift) -> None:
    """openpyxl's own way to delete rows takes quadratic time, and moves neither heights nor links."""
    cells = {}
    for (row, column), cell in page._cells.items():
        if column in shift.aside or not shift.drops(row):
            cell.row = row if column in shift.aside else shift.row(row)
            cells[cell.row, column] = cell
            if cell.hyperlink:
                cell.hyperlink.ref = cell.coordinate
    page._cells = cells
    heights = [dimension for row, dimension in page.row_dimensions.items() if not shift.drops(row)]
    page.row_dimensions.clear()
    for dimension in heights:
        dimension.index = shift.row(dimension.index)
        page.row_dimensions[dimension.index] = dimension


def move_ranges(page: Any, shifts: Mapping[str, Shift]) -> None:
    """All that refers to cells, other than their own formulas."""
    shift, formats = shifts.get(page.title), page.conditional_formatting
    page.conditional_formatting = ConditionalFormattingList()
    for group in formats:
        for rule in group.rules if (cells := _moved(group.sqref, shift)) else ():
            rule.formula = [_rule(text, group.sqref, page.title, shifts) for text in rule.formula]
            page.conditional_formatting.add(cells, rule)
    for rule in page.data_validations.dataValidation:
        rule.formula1, rule.formula2 = (
            text and _rule(text, rule.sqref, page.title, shifts) for text in (rule.formula1, rule.formula2)
        )
        rule.sqref = MultiCellRange(_moved(rule.sqref, shift))
    for source in _chart_sources(page._charts):
        source.f = or_error(source.f, page.title, shifts)
    if shift:
        for merged in page.merged_cells.ranges:
            _, merged.min_row, _, merged.max_row = range_boundaries(shift.range(merged.coord, grows=False))
        for table in (page, *page.tables.values()):
            for holder in (page.auto_filter,) if table is page else (table, table.autoFilter):
                if holder and holder.ref:
                    holder.ref, holder.sortState = _moved(MultiCellRange(holder.ref), shift) or None, None
        if page.print_area:
            page.print_area = _moved(page._print_area, shift).split()


def or_error(formula: str, sheet: str, shifts: Mapping[str, Shift]) -> str:
    try:
        return renumbered(formula, sheet, shifts)
    except GoneError:
        return "#REF!"


def _moved(ranges: MultiCellRange, shift: Shift | None) -> str:
    moved = []
    for area in ranges.sorted():
        with contextlib.suppress(GoneError):
            whole = area.coord if ":" in area.coord else f"{area.coord}:{area.coord}"
            moved.append(shift.range(whole) if shift else area.coord)
    return " ".join(moved)


def _rule(formula: str, cells: MultiCellRange, sheet: str, shifts: Mapping[str, Shift]) -> str:
    """A rule is written for its first row, which may be one that is dropped."""
    top, shift = min((area.min_row for area in cells.ranges), default=1), shifts.get(sheet)
    if not (shift and shift.drops(top)):
        return or_error(formula, sheet, shifts)
    below = next(row for row in range(top, shift.last + 2) if not shift.drops(row))
    moved = or_error(Translator(f"={formula}", "A1").translate_formula(row_delta=below - top), sheet, shifts)
    return str(Translator(moved, "A1").translate_formula(row_delta=shift.row(top) - shift.row(below))).removeprefix("=")


def _chart_sources(parts: Any) -> Iterator[Any]:
    for part in parts if isinstance(parts, list | tuple) else [parts]:
        if isinstance(getattr(part, "f", None), str):
            yield part
        for other in getattr(part, "_charts", ())[1:]:
            yield from _chart_sources(other.ser)
        for name in ("ser", "tx", "cat", "val", "xVal", "yVal", "numRef", "strRef"):
            yield from _chart_sources(getattr(part, name, None) or [])
