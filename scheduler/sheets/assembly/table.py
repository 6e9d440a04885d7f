"""Turns the cells of a table into values, as its columns are written, with a fault for each that cannot be read."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from functools import partial
from typing import Any

from policies.units import DURATIONS, meter_key
from scheduler.model import Fault
from scheduler.model.errors import suggestion
from scheduler.model.words import counted, listed
from scheduler.sheets.assembly.layout import MAX_TITLE_ROWS, Layout, Strip, stated_unit
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.formats.cells import Broken, Cell
from scheduler.sheets.formats.text import fold, quoted, word_key
from scheduler.sheets.values.blanks import NO_END, is_no_date, is_no_end, is_no_value
from scheduler.sheets.values.kinds import HOURS, SHARE
from scheduler.sheets.values.quantities import AmbiguityError, Style, bare_number, is_unit_of_number, typed_decimal_mark
from scheduler.sheets.values.times import date_order_of


@dataclass(kw_only=True)
class Conventions:
    """What the settings state, and the tables that can show what they do not."""

    date_order: str | None = None
    decimal_mark: str | None = None
    layouts: Sequence[Layout] = ()
    _marks: dict[str, set[str]] = field(default_factory=dict)

    def style(self, layout: Layout, column: Column, strip: Strip) -> Style:
        style = Style(decimal_mark=partial(self.mark_of, layout), epoch=layout.grid.epoch, per=column.per)
        style.date_order, style.order_stated = self.date_order, self.date_order is not None
        style.unit = stated_unit(strip)
        if column.kind.family == "date":
            in_sheet = (cell for other in _strips(layout, "date") for cell in other.cells)
            style.date_order = self.date_order or date_order_of(strip.cells) or date_order_of(in_sheet)
            style.whole_days = all(cell.time() == time() for cell in strip.cells if isinstance(cell, datetime))
        if style.unit == "%" and not any(_exceeds_one(cell) for cell in strip.cells):
            style.unit = ""
        return style

    def mark_of(self, layout: Layout, separator: str) -> str | None:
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
            self._marks[layout.sheet.name] = set(filter(None, map(typed_decimal_mark, texts)))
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
        return None if unit in DURATIONS or unit in ("h:mm", "hh:mm") else f"{quoted(unit)} is not a unit of time."
    if unit == "%" or column.kind is SHARE or is_unit_of_number(unit, column.per):
        return None
    wanted = f"per {column.per}" if column.per else "as a plain number"
    return f"{column.name} cannot be read in the unit {quoted(unit)}. Give it {wanted}, and take the unit away."


def doubts_about(column: Column, strip: Strip) -> Iterator[str]:
    """Signs that a column of dates is not read as meant, as when a spreadsheet has changed what was typed."""
    if column.name == "latest" and word_key(strip.header).startswith("finish"):
        yield "This is read as the latest start. If the work must be over by then, head the column finish_by."
    if column.kind.family != "date":
        return
    stored = [cell for cell in strip.cells if isinstance(cell, date)]
    if stored and all(day.day <= 12 for day in stored) and date_order_of(strip.cells):
        yield "Some dates are text and others are not, as when a spreadsheet swaps day and month. Check them."


UNREAD = ""
"""Stands for a value that could not be read. The model refuses it, and so judges nothing that depends on it."""

NOTE_HEADERS = ("note", "notes")
MAX_SUGGESTIONS = 50

_TIME_HEADER = re.compile(
    r"hours|minutes|duration|(?<![a-z])(?:hrs?|mins)(?![a-z])|(?:_h|_min|_days|(?<!full.)(?<!part.)[ _]time)$"
    r"|[(\[](?:h|min|d|days?)[)\]]",
    re.IGNORECASE,
)


@dataclass(kw_only=True)
class Table:
    """The values of one sheet.

    ``unread`` has the row index and the column of each value that could not be read; the index is None for a whole
    column.
    """

    layout: Layout
    rows: list[dict[str, Any]]
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    unread: set[tuple[int | None, str]] = field(default_factory=set)
    _of_row: dict[Fault, int | None] = field(default_factory=dict)

    def locate(self, fault: Fault) -> Fault:
        """A fault that names a row's index and a column, with its file and cell."""
        return self.layout.locate(fault)

    def refuse(self, index: int | None, column: str, message: str, *, of_column: bool = False) -> None:
        """With ``of_column``, the fault stands even if its row is dropped."""
        self.faults.append(self.locate(Fault(index=index, column=column, message=message)))
        self._of_row[self.faults[-1]] = None if of_column else index
        self.unread.add((index, column))

    def drop(self, indices: Collection[int]) -> None:
        """Takes rows out, with their faults. This can be done once."""
        place = {old: new for new, old in enumerate(i for i in range(len(self.rows)) if i not in indices)}
        self.rows[:], self.layout.lines = [self.rows[i] for i in place], [self.layout.lines[i] for i in place]
        self.faults = [fault for fault in self.faults if self._of_row.get(fault) not in indices]
        self.unread = {(None if i is None else place[i], name) for i, name in self.unread if i not in indices}


def parse_table(layout: Layout, conventions: Conventions, named: Collection[str] = ()) -> Table:
    """``named`` are the resources, chambers or meters that other sheets name, and that may head a column here."""
    table = Table(layout=layout, rows=[{} for _ in layout.lines], faults=[*layout.faults], warnings=[*layout.warnings])
    headers = layout.headers
    key_of = _key_of(layout.sheet)
    folded = set(map(key_of, named))
    for name, strip in list(headers.known.items()):
        if key_of(strip.header) in folded and (
            word_key(strip.header) != word_key(name) or layout.sheet.column(name).added
        ):
            headers.unknown.append(headers.known.pop(name))  # the planner's own name comes before an alias
    for name, strip in headers.repeated:
        table.faults.append(layout.at(headers.row, strip.position, f"There is more than one column for {name}.", name))
    for column in layout.sheet.columns:
        for row, value in zip(table.rows, _column_values(table, column, conventions), strict=True):
            row[column.name] = value
    _read_others(table, conventions, folded)
    return table


def _key_of(sheet: Sheet) -> Callable[[str], str]:
    return meter_key if sheet.others and sheet.others.names == "meter" else fold


def _column_values(table: Table, column: Column, conventions: Conventions) -> Sequence[Any]:
    layout = table.layout
    if strip := layout.headers.known.get(column.name):
        return _values(table, column, strip, conventions)
    if column.required and (layout.grid.rows or layout.sheet.required):
        hint = suggestion(column.name, [strip.header for strip in layout.headers.unknown[:MAX_SUGGESTIONS]])
        hint = hint.replace("Did you mean", "Is it the one headed")
        if not layout.headers.known and len(layout.grid.rows) > MAX_TITLE_ROWS:
            hint += f" The header must be within the first {MAX_TITLE_ROWS} filled rows, which is the limit."
        message = f"There is no column '{column.name}', which this sheet needs.{hint}"
        first = min(layout.grid.rows.get(layout.headers.row, [0]))
        table.faults.append(layout.at(layout.headers.row, first, message))
        table.unread.add((None, column.name))
    return [UNREAD if column.required else column.default] * len(table.rows)


def _values(table: Table, column: Column, strip: Strip, conventions: Conventions) -> list[Any]:
    if message := unit_fault(column, strip):
        table.refuse(None, column.name, message)
        return [UNREAD] * len(strip.cells)
    style = conventions.style(table.layout, column, strip)
    values, asked = [], False
    seen: dict[str | int, Any] = {}
    first: dict[str, int] = {}
    passed: list[Fault] = []
    for index, cell in enumerate(strip.cells):
        key = cell if isinstance(cell, str) else id(cell)  # equal numbers may differ in what they show: 1, 001, 100%
        if key not in seen:
            try:
                seen[key] = parse_cell(cell, column, style)
            except ValueError as error:
                seen[key] = error
        if not isinstance(value := seen[key], ValueError):
            values.append(value)
        elif column.lenient:
            values.append(column.default)
            passed.append(Fault(index=index, column=column.name, message=f"{value} It counts as blank"))
        else:
            values.append(UNREAD)
            table.unread.add((index, column.name))
            is_question = isinstance(value, AmbiguityError)
            if not (asked and is_question):
                table.refuse(index, column.name, str(value), of_column=is_question)
            asked |= is_question
        if len(style.remarks) > len(first) and column.kind.family != "date":
            first = dict.fromkeys(style.remarks, index) | first
    if passed:
        more = f", like {counted(len(passed) - 1, 'further cell')}" * (len(passed) > 1)
        table.warnings.append(table.locate(replace(passed[0], message=f"{passed[0].message}{more}.")))
    for remark in [*sorted(style.remarks), *doubts_about(column, strip)]:
        table.warnings.append(table.locate(Fault(index=first.get(remark), column=column.name, message=remark)))
    return values


def parse_cell(cell: Cell | None, column: Column, style: Style) -> Any:
    """The value of a cell, or `ValueError` with the reason why it has none."""
    if isinstance(cell, Broken):
        raise ValueError(cell.reason)
    if cell is None and column.required:
        raise ValueError(f"The cell is empty, but {column.name} is needed.")
    if cell is None:
        return column.default
    if column.is_end and is_no_end(cell):
        return NO_END
    try:
        return column.kind.parse(cell, style)
    except ValueError:
        if column.required or not _is_blank(cell, column):
            raise
    return column.default


def _is_blank(cell: Cell, column: Column) -> bool:
    return is_no_value(cell) or (column.kind.family == "date" and (is_no_date(cell) or is_no_end(cell)))


def _read_others(table: Table, conventions: Conventions, named: Collection[str]) -> None:
    """Read the columns that are headed by a resource, a chamber or a meter, and warn of the rest."""
    layout, others = table.layout, table.layout.sheet.others
    absent = [column.name for column in layout.sheet.columns if column.name not in layout.headers.known]
    if others:
        for row in table.rows:
            row[others.name] = {}
    taken: set[str] = set()
    unknown: list[tuple[Strip, str]] = []
    for count, strip in enumerate(layout.headers.unknown):
        key, is_note = _key_of(layout.sheet)(strip.header), word_key(strip.header) in NOTE_HEADERS
        hint = suggestion(strip.header[:80], absent) if count < MAX_SUGGESTIONS else ""
        is_slip = is_note or _misspells(strip.header, hint, layout.sheet)
        if others and others.names == "resource" and key not in named and (advice := _as_time(strip, layout)):
            message = f"Column {quoted(strip.header)} looks like a length of time, and is not read.{hint or advice}"
            table.warnings.append(layout.at(layout.headers.row, strip.position, message))
        elif others and (key in named or (others.names != "meter" and not is_slip and _fits(strip, others))):
            if key in taken:
                message = f"There is more than one column for {quoted(strip.header)}."
                table.faults.append(layout.at(layout.headers.row, strip.position, message))
            taken.add(key)
            values = _values(table, Column(strip.header, others.kind, ""), strip, conventions)
            for row, cell, value in zip(table.rows, strip.cells, values, strict=True):
                if cell is not None and not is_no_value(cell):
                    row[others.name][strip.header] = value
        elif not is_note:
            unknown.append((strip, hint))
    table.warnings += _unknown_columns(layout, unknown)


def _unknown_columns(layout: Layout, unknown: Sequence[tuple[Strip, str]]) -> Iterator[Fault]:
    """An export has many, and gets one warning for all that are no near miss."""
    rest = {strip.position: strip.header for strip, hint in unknown if not _misspells(strip.header, hint, layout.sheet)}
    rest = rest if len(rest) > 2 else {}
    for strip, hint in unknown:
        if strip.position not in rest:
            message = f"Column {quoted(strip.header)} is unknown, and is not read.{hint}"
            yield layout.at(layout.headers.row, strip.position, message)
    if rest:
        names = listed([quoted(header) for header in rest.values()], MAX_SUGGESTIONS)
        yield layout.at(layout.headers.row, next(iter(rest)), f"Columns {names} are unknown, and are not read.")


def _as_time(strip: Strip, layout: Layout) -> str | None:
    """What to do with a column whose header is that of a length of time, and so hardly that of a crew."""
    if strip.claims in layout.headers.known and layout.sheet.column(strip.claims).kind is HOURS:
        return (
            f" Only {quoted(layout.headers.known[strip.claims].header)} counts as {strip.claims}: give the total there."
        )
    if _TIME_HEADER.search(strip.header):
        return " Downtime belongs in preparation_hours or qualification_hours. If it is a crew, list it in resources."
    return None


def _misspells(header: str, hint: str, sheet: Sheet) -> bool:
    """Whether the column that a hint offers is so close to a header that the header can hardly be a resource."""
    column = sheet.column(hint.split("'")[1]) if hint else None
    return column is not None and not column.added and abs(len(word_key(header)) - len(word_key(column.name))) <= 2


def _fits(strip: Strip, others: Column) -> bool:
    """Whether most of a column's cells are what a resource's or a chamber's would be."""
    verdicts = list(_verdicts(strip.cells, others))
    return sum(verdicts) > len(verdicts) / 2


def _verdicts(cells: Iterable[Cell | None], column: Column) -> Iterator[bool]:
    style = Style()
    for cell in cells:
        if cell is not None and not is_no_value(cell):
            try:
                parse_cell(cell, column, style)
            except ValueError:
                yield False
            else:
                yield True
