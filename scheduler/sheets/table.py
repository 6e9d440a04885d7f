"""Turns the cells of a table into values, with a fault for each that cannot be read."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from scheduler.model import Fault
from scheduler.model.errors import suggestion
from scheduler.sheets.cells import Broken, Cell
from scheduler.sheets.columns import Column
from scheduler.sheets.conventions import Conventions, doubts_about, unit_fault
from scheduler.sheets.headers import Strip
from scheduler.sheets.layout import Layout
from scheduler.sheets.style import AmbiguityError, Style
from scheduler.sheets.text import fold, quoted, word_key

UNREAD = ""
"""Stands for a value that could not be read. The model refuses it, and so judges nothing that depends on it."""

NOTE_HEADERS = ("note", "notes")
MAX_SUGGESTIONS = 50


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

    def locate(self, fault: Fault) -> Fault:
        """A fault that names a row's index and a column, with its file and cell."""
        return self.layout.locate(fault)

    def refuse(self, index: int | None, column: str, message: str) -> None:
        self.faults.append(self.locate(Fault(index=index, column=column, message=message)))
        self.unread.add((index, column))


def parse_table(layout: Layout, conventions: Conventions, named: Collection[str] = ()) -> Table:
    """``named`` are the resources or chambers that other sheets name, and that may head a column here."""
    table = Table(layout=layout, rows=[{} for _ in layout.lines], faults=[*layout.faults], warnings=[*layout.warnings])
    headers = layout.headers
    folded = {fold(name) for name in named}
    for name, strip in list(headers.known.items()):
        if fold(strip.header) in folded and (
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


def _column_values(table: Table, column: Column, conventions: Conventions) -> Sequence[Any]:
    layout = table.layout
    if strip := layout.headers.known.get(column.name):
        return _values(table, column, strip, conventions)
    if column.required and (layout.grid.rows or layout.sheet.required):
        hint = suggestion(column.name, [strip.header for strip in layout.headers.unknown[:MAX_SUGGESTIONS]])
        hint = hint.replace("Did you mean", "Is it the one headed")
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
    seen: dict[str, Any] = {}
    for index, cell in enumerate(strip.cells):
        try:
            if not isinstance(cell, str):
                value = parse_cell(cell, column, style)
            elif (value := seen.get(cell)) is None:
                value = seen[cell] = column.kind.parse(cell, style)
        except ValueError as error:
            value = UNREAD
            table.unread.add((index, column.name))
            if not (asked and isinstance(error, AmbiguityError)):
                table.refuse(index, column.name, str(error))
            asked |= isinstance(error, AmbiguityError)
        values.append(value)
    for remark in [*sorted(style.remarks), *doubts_about(column, strip)]:
        table.warnings.append(table.locate(Fault(column=column.name, message=remark)))
    return values


def parse_cell(cell: Cell | None, column: Column, style: Style) -> Any:
    """The value of a cell, or `ValueError` with the reason why it has none."""
    if isinstance(cell, Broken):
        raise ValueError(cell.reason)
    if cell is None and column.required:
        raise ValueError(f"The cell is empty, but {column.name} is needed.")
    return column.default if cell is None else column.kind.parse(cell, style)


def _read_others(table: Table, conventions: Conventions, named: Collection[str]) -> None:
    """Read the columns that are headed by a resource or a chamber, and warn of the rest."""
    layout, others = table.layout, table.layout.sheet.others
    absent = [
        column.name for column in layout.sheet.columns if column.name not in layout.headers.known and not column.added
    ]
    if others:
        for row in table.rows:
            row[others.name] = {}
    taken: set[str] = set()
    for count, strip in enumerate(layout.headers.unknown):
        key, is_note = fold(strip.header), word_key(strip.header) in NOTE_HEADERS
        hint = suggestion(strip.header[:80], absent) if count < MAX_SUGGESTIONS else ""
        if others and (key in named or (not (is_note or _misspells(strip.header, hint)) and _fits(strip, others))):
            if key in taken:
                message = f"There is more than one column for {quoted(strip.header)}."
                table.faults.append(layout.at(layout.headers.row, strip.position, message))
            taken.add(key)
            values = _values(table, Column(strip.header, others.kind, ""), strip, conventions)
            for row, cell, value in zip(table.rows, strip.cells, values, strict=True):
                if cell is not None:
                    row[others.name][strip.header] = value
        elif not is_note:
            message = f"Column {quoted(strip.header)} is unknown, and is not read.{hint}"
            table.warnings.append(layout.at(layout.headers.row, strip.position, message))


def _misspells(header: str, hint: str) -> bool:
    """Whether the column that a hint offers is so close to a header that the header can hardly be a resource."""
    return bool(hint) and abs(len(word_key(header)) - len(word_key(hint.split("'")[1]))) <= 2


def _fits(strip: Strip, others: Column) -> bool:
    """Whether most of a column's cells are what a resource's or a chamber's would be."""
    verdicts = list(_verdicts(strip.cells, others))
    return sum(verdicts) > len(verdicts) / 2


def _verdicts(cells: Iterable[Cell | None], column: Column) -> Iterator[bool]:
    style = Style()
    for cell in cells:
        if cell is not None:
            try:
                parse_cell(cell, column, style)
            except ValueError:
                yield False
            else:
                yield True
