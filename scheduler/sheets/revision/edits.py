"""Finds the cells and rows of an input's files that must change, so that they say what a ledger says."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from itertools import count
from typing import Any

from policies.units import meter_key
from scheduler.sheets.assembly.layout import Layout, Strip, lay_out
from scheduler.sheets.assembly.table import Conventions, Table, parse_cell
from scheduler.sheets.declarations.columns import Column, Row, Sheet
from scheduler.sheets.declarations.registry import all_settings
from scheduler.sheets.formats.cells import Cell, Grid, Page
from scheduler.sheets.formats.text import word_key
from scheduler.sheets.handwriting import Handwriting
from scheduler.sheets.ledger import Ledger, Line
from scheduler.sheets.reader import Input
from scheduler.sheets.values.kinds import TIME, as_text
from scheduler.sheets.values.quantities import Style


@dataclass(kw_only=True)
class Edit:
    """The changes to one table, by its rows and columns as they were, from 0. A page with no file is a new one.

    ``added`` rows go below its last row. ``headers`` are those of new columns, and ``read`` has all that are read.
    """

    layout: Layout
    read: set[int]
    headers: dict[int, str] = field(default_factory=dict)
    cells: dict[tuple[int, int], Cell | None] = field(default_factory=dict)
    dropped: set[int] = field(default_factory=set)
    added: list[dict[int, Cell]] = field(default_factory=list)

    def aside(self) -> set[int]:
        """The filled columns that an empty one parts from the table."""
        rows = (cells for row, cells in self.layout.grid.rows.items() if row >= self.layout.headers.row)
        aside = set().union(*rows) - self.read
        for step, order in ((1, sorted(aside)), (-1, sorted(aside, reverse=True))):
            own = set(self.read)
            for place in order:
                if place - step in own:
                    own.add(place)
            aside -= own
        return aside


def edits_for(loaded: Input, ledger: Ledger) -> list[Edit]:
    """``ledger`` began as the rows of the ``loaded`` input."""
    found = loaded.found
    assert found.layout
    orders = {Handwriting.of(table, found.conventions).date_order for table in loaded.tables.values()} - {None}
    settings = dict(ledger.settings)
    if len(orders) == 1:  # the dates that prove it may drop out
        settings["date_order"] = orders.pop()
    conventions = replace(found.conventions, date_order=settings["date_order"] or None)
    edits = [_settings_edit(found.layout, found.rows, loaded.settings, settings)]
    for name, sheet in ledger.sheets.items():
        table = loaded.tables.get(name) or _new_table(sheet, found.layout.grid.delimiter)
        if ledger.rows[name] != table.rows or any(line.origin is None for line in ledger.rows[name]):
            edits.append(_Editor(table, found.conventions, conventions).edit(ledger.rows[name]))
    return edits


def _new_table(sheet: Sheet, delimiter: str | None) -> Table:
    page = Page(name=sheet.name, file=None, load=lambda: Grid(delimiter=delimiter))
    return Table(layout=lay_out(page, sheet, {}), rows=[])


def _settings_edit(layout: Layout, rows: Mapping[str, int], old: Mapping[str, Any], new: Mapping[str, Any]) -> Edit:
    names, values = (layout.headers.known[name].position for name in ("setting", "value"))
    edit = Edit(layout=layout, read={names, values})
    for name in (column.name for column in all_settings() if new[column.name] != old[column.name]):
        before = layout.grid.rows[rows[name]].get(values) if name in rows else None
        cell = as_text(new[name]) if layout.grid.delimiter or isinstance(before, str) else new[name]
        if name in rows:
            edit.cells[rows[name], values] = cell
        else:
            edit.added.append({names: name, values: cell})
    return edit


class _Editor:
    """``before`` and ``after`` are the conventions by which the table was read, and will be."""

    def __init__(self, table: Table, before: Conventions, after: Conventions) -> None:
        self._table, self._layout, self._before, self._after = table, table.layout, before, after
        self._hand, headers = Handwriting.of(table, before), table.layout.headers
        self._strips = dict(headers.known)
        if others := table.layout.sheet.others:
            named = {name for row in table.rows for name in row[others.name]}
            self._strips |= {strip.header: strip for strip in headers.unknown if strip.header in named}
        self._edit = Edit(layout=table.layout, read={strip.position for strip in self._strips.values()})

    def edit(self, lines: list[Line]) -> Edit:
        kept = {line.origin: line for line in lines if line.origin is not None}
        self._edit.dropped = {row for index, row in enumerate(self._layout.lines) if index not in kept}
        changes = {self._layout.lines[index]: list(self._changes(index, line)) for index, line in kept.items()}
        added = [(line, list(self._stated(line))) for line in lines if line.origin is None]
        self._add_columns([pair for own in [*changes.values(), *(own for _, own in added)] for pair in own])
        for row, own in changes.items():
            self._edit.cells |= {(row, place): cell for place, cell in self._cells(own)}
        for line, own in added:
            cells = dict(self._cells(own)) | self._as_exported(line)
            self._edit.added.append({place: cell for place, cell in cells.items() if cell is not None})
        for column in self._layout.sheet.columns:
            if column.kind.family == "date" and column.name in self._strips:
                self._keep_meanings(column, [*changes.items(), *((-1 - n, own) for n, (_, own) in enumerate(added))])
        return self._edit

    def _values(self, row: Row) -> dict[Column, Any]:
        sheet = self._layout.sheet
        values = {column: row[column.name] for column in sheet.columns}
        if sheet.others:
            headers = {meter_key(strip.header): strip.header for strip in self._layout.headers.unknown}
            for name, value in row[sheet.others.name].items():
                values[Column(headers.get(meter_key(name), name), sheet.others.kind, "")] = value
        return values

    def _changes(self, index: int, line: Line) -> Iterator[tuple[Column, Any]]:
        """A status may have followed from the row's dates, and is written out when these change."""
        if line != self._table.rows[index]:
            old, cells = self._values(self._table.rows[index]), self._layout.grid.rows[self._layout.lines[index]]
            for column, value in (dict.fromkeys(old) | self._values(line)).items():
                before = old.get(column)
                if column.name == "status":
                    strip = self._strips.get(column.name)
                    before = _value(cells.get(strip.position) if strip else None, column, Style())
                if value != before:
                    yield column, value

    def _stated(self, line: Line) -> Iterator[tuple[Column, Any]]:
        for column, value in self._values(line).items():
            if value != column.default or (column.name == "status" and column.name in self._strips):
                yield column, value

    def _add_columns(self, values: list[tuple[Column, Any]]) -> None:
        """Beside the table if there is room, and otherwise past what stands next to it."""
        layout = self._layout
        wanted = dict.fromkeys(column.name for column, value in values if value not in (column.default, None, "", ()))
        self._strips |= {strip.header: strip for strip in layout.headers.unknown if strip.header in wanted}
        declared = [column.name for column in layout.sheet.columns if column.name in wanted]
        names = [name for name in dict.fromkeys([*declared, *wanted]) if name not in self._strips]
        aside = set() if layout.grid.delimiter else self._edit.aside()
        filled = set().union(*(cells for row, cells in layout.grid.rows.items() if row >= layout.headers.row))
        free = (
            n for n in count(max(filled - aside, default=-1) + 1) if aside.isdisjoint(range(n - 1, n + len(names) + 1))
        )
        for place, name in enumerate(names, start=next(free)):
            self._strips[name], self._edit.headers[place] = Strip(header=name, position=place), name
        self._edit.read = {strip.position for strip in self._strips.values()}

    def _cells(self, values: list[tuple[Column, Any]]) -> Iterator[tuple[int, Cell | None]]:
        for column, value in values:
            if strip := self._strips.get(column.name):
                yield strip.position, self._like_the_others(self._hand.cell(column, value), column, strip)

    def _like_the_others(self, cell: Cell | None, column: Column, strip: Strip) -> Cell | None:
        other = next((own for own in reversed(strip.cells) if own is not None), None)
        if column.kind is TIME and isinstance(cell, datetime) and cell.time() == time():
            cell = cell if isinstance(other, datetime) or ":" in str(other) else cell.date()
        is_text = self._layout.grid.delimiter or (isinstance(cell, date) and isinstance(other, str))
        return self._hand.text(cell) if is_text and cell is not None else cell

    def _as_exported(self, line: Line) -> dict[int, Cell | None]:
        """An order from a fresh export keeps the word for its status, and its cells in columns that are not read."""
        headers, cells = self._layout.headers, {word_key(header): cell for header, cell in line.cells.items()}
        strips = [own for own in (*headers.unknown, *headers.ignored) if own.position not in self._edit.read]
        if (status := headers.known.get("status")) and word_key(status.header) in cells:
            says = _value(cells[word_key(status.header)], self._layout.sheet.column("status"), Style())
            strips += [status] * (says == line["status"])
        found = {strip.position: cells[key] for strip in strips if (key := word_key(strip.header)) in cells}
        return {place: self._hand.text(cell) if self._layout.grid.delimiter else cell for place, cell in found.items()}

    def _keep_meanings(self, column: Column, written: list[tuple[int, list[tuple[Column, Any]]]]) -> None:
        """How a date is read depends on the others in its column, so one that would change is written out in full.

        In ``written``, the added rows are numbered from -1 down.
        """
        edit, strip, grid = self._edit, self._strips[column.name], self._layout.grid
        style, place = self._before.style(self._layout, column, strip), strip.position
        cells = {row: grid.rows[row].get(place) for row, _ in written if row >= 0}
        meant = {row: _value(cell, column, style) for row, cell in cells.items()}
        meant |= {row: value for row, own in written for other, value in own if other == column}
        cells |= {row: cell for (row, own), cell in edit.cells.items() if own == place}
        cells |= {-1 - number: added.get(place) for number, added in enumerate(edit.added)}
        for as_words in (bool(grid.delimiter), True):
            after = self._after.style(self._layout, column, replace(strip, cells=list(cells.values())))
            for row, value in meant.items():
                if isinstance(value, date) and _value(cells[row], column, after) != value:
                    cells[row] = cell = as_text(column.kind.show(value)) if as_words else column.kind.show(value)
                    if row < 0:
                        edit.added[-1 - row][place] = cell
                    else:
                        edit.cells[row, place] = cell


def _value(cell: Cell | None, column: Column, style: Style) -> Any:
    with contextlib.suppress(ValueError):
        return parse_cell(cell, column, style)
    return None
